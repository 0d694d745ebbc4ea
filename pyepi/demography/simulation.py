"""Simulation of life histories through a multistate process."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pyepi.demography.arrays import Values, chunks, take
from pyepi.demography.process import Process
from pyepi.demography.waiting import waiting_times
from pyepi.errors import DataError, StudyError
from pyepi.rates.points import NO_DISTANCE

CENSORED = -1
PERSONS_AT_ONCE = 20_000
MAX_SPELLS = 10_000


@dataclass(frozen=True)
class Histories:
    """Simulated spells, one entry each, sorted by person and time.

    Attributes:
        states: The names that `state` and `to` index.
        person: The person's position among the starting values.
        state: Where the spell is spent. Absorbing states have no spells.
        begin: Years from the person's start to the start of the spell.
        end: Years from the person's start to its end.
        to: The state entered at `end`, or -1 when follow-up ends there.
    """

    states: tuple[str, ...]
    person: np.ndarray
    state: np.ndarray
    begin: np.ndarray
    end: np.ndarray
    to: np.ndarray

    def entered(self, state: str) -> np.ndarray:
        """Years to each person's first transition into a state; NaN for those who make none."""
        if state not in self.states:
            raise StudyError(f"There is no state {state}. The states are {', '.join(self.states)}.")
        years = np.full(self.person[-1] + 1, np.nan)
        into = self.to == self.states.index(state)
        np.fmin.at(years, self.person[into], self.end[into])
        return years

    def followed(self) -> np.ndarray:
        """Years to each person's absorbing transition or horizon."""
        return self.end[np.append(self.person[1:] != self.person[:-1], True)]


@dataclass(frozen=True)
class Spells:
    """Spells in one state, at most one a person, with the time scales at their beginning."""

    state: str
    person: np.ndarray
    begin: np.ndarray
    end: np.ndarray
    to: np.ndarray
    values: Values


def simulate(
    process: Process,
    state: ArrayLike,
    start: Mapping[str, ArrayLike],
    horizon: ArrayLike,
    *,
    persons: int | None = None,
    seed: int | np.random.Generator = 1,
    max_step: float = 1.0,
) -> Histories:
    """Simulate life histories at the estimates of the rates.

    The time to leaving a state has survival function exp(-integral of the rates out of it), along
    the person's own time scales, and the way out is drawn in proportion to the rates at that time.
    Working memory does not grow with the number of persons or the horizon.

    Args:
        process: The states, rates and time scales.
        state: The starting state: one for all, or one a person.
        start: Time scales and covariates at the start, likewise.
        horizon: Years of follow-up, likewise.
        persons: How many, when all start alike.
        seed: The same arguments and seed give the same histories.
        max_step: The longest stretch, in years, over which a rate is taken to be a parabola.
            Shorten it for a rate with peaks narrower than this that are not declared as breaks.

    >>> from pyepi.demography import StatedRate
    >>> process = Process({("Alive", "Dead"): StatedRate(lambda: 0.1)})
    >>> round(simulate(process, "Alive", {}, 200, persons=50_000).followed().mean())
    10
    """
    states, values, years = _starting_persons(process, state, start, horizon, persons)
    random = np.random.default_rng(seed)
    parts = []
    for rows in chunks(len(years), 1, PERSONS_AT_ONCE):
        batch = take(values, rows)
        for spells in walk(process, states[rows], batch, years[rows], random, max_step):
            code = np.full(len(spells.person), process.states.index(spells.state))
            parts.append((rows.start + spells.person, code, spells.begin, spells.end, spells.to))
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return Histories(process.states, *(column[order] for column in columns))


def _starting_persons(
    process: Process,
    state: ArrayLike,
    start: Mapping[str, ArrayLike],
    horizon: ArrayLike,
    persons: int | None,
) -> tuple[np.ndarray, dict[str, np.ndarray], np.ndarray]:
    """Each person's state (as an index), values and horizon, checked."""
    names, years = np.asarray(state, dtype=str), np.asarray(horizon, dtype=float)
    sizes = {np.size(given) for given in (names, years, *start.values())} - {1}
    if persons is not None:
        sizes.add(persons)
    if len(sizes) > 1 or min(sizes, default=1) < 1:
        raise StudyError(
            "A simulation needs one or more persons, and for each starting value either one for "
            f"all or one a person. The lengths given are {sorted(sizes)}."
        )
    if not (np.isfinite(years).all() and (years >= 0).all()):
        raise StudyError("The horizon of a simulation must be a finite number of years, 0 or more.")
    shape = (max(sizes, default=1),)
    states, values = np.full(names.shape, -1), {}
    while (states < 0).any():
        name = str(names[states < 0].flat[0])
        values.update(process.starting_values(name, start))
        if not process.exits(name):
            raise StudyError(f"The starting state {name} is absorbing: nothing follows it.")
        states[names == name] = process.states.index(name)
    for scale, origin in process.since.items():
        if scale in start and np.any(np.isnan(values[scale]) & (names == origin)):
            raise StudyError(f"Those who start in {origin} need a value for {scale}, not NaN.")
    values = {name: np.broadcast_to(value, shape) for name, value in values.items()}
    return np.broadcast_to(states, shape), values, np.broadcast_to(years, shape)


def walk(
    process: Process,
    state: np.ndarray,
    values: Values,
    horizon: np.ndarray,
    random: np.random.Generator,
    max_step: float,
) -> Iterator[Spells]:
    """Everyone's spells, a state at a time. Each person's come in their order in time."""
    state, now = state.copy(), np.zeros(len(state))
    scales = {*process.running, *process.since}
    values = {name: x.astype(float) if name in scales else x.copy() for name, x in values.items()}
    for _ in range(MAX_SPELLS):
        # The living states come first among the states, so they have the lowest codes.
        if not np.isin(state, range(len(process.living))).any():
            return
        for code, name in enumerate(process.living):
            person = np.flatnonzero(state == code)
            if not len(person):
                continue
            before, left = take(values, person), horizon[person] - now[person]
            threshold = random.standard_exponential(len(person))
            waited = waiting_times(process, name, before, left, threshold, max_step)
            moves = np.flatnonzero(np.isfinite(waited))
            to = np.full(len(person), CENSORED)
            to[moves] = _ways_out(process, name, take(before, moves), waited[moves], random)
            end = np.minimum(now[person] + waited, horizon[person])
            yield Spells(name, person, now[person], end, to, before)

            for scale, value in process.advanced(before, end - now[person]).items():
                values[scale][person] = value
            for scale in process.since.keys() & values.keys():
                entered = [end for origin, end in process.restarting(scale) if origin == name]
                into = [process.states.index(end) for end in entered]
                values[scale][person[np.isin(to, into)]] = 0.0
            state[person], now[person] = to, end
    raise DataError(
        f"A simulated person made over {MAX_SPELLS:,} transitions. The rates are too high to "
        "simulate: check their units (per person-year) and the ages and times asked for."
    )


def _ways_out(
    process: Process, state: str, values: Values, waited: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """The state that each leaver enters, drawn in proportion to the rates at that moment."""
    exits = process.exits(state)
    codes = np.array([process.states.index(to) for to in exits])
    if len(exits) == 1 or not len(waited):
        return np.full(len(waited), codes[0])
    at = process.points(values, np.maximum(waited - NO_DISTANCE, waited / 2))
    summed = np.cumsum([process.rate(state, to, at)[:, 0] for to in exits], axis=0)
    drawn = (1 - random.random(len(waited))) * summed[-1]
    return codes[np.count_nonzero(summed[:-1] < drawn, axis=0)]
