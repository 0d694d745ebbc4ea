"""State probabilities when rates depend on the time since entering the present state.

The state alone then does not tell the rates, so `Grid` cannot solve it. Those who enter such a
state in one step form a cohort, which is taken to have entered at the step's middle and leaves at
its own rates. Everything else is a Markov step of `solve_steps`.
Nobody is lost, so the probabilities sum to 1. The error falls with the square of the step, which
Richardson extrapolation removes: the steps are halved until two extrapolations agree.
"""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pyepi.demography.arrays import Values
from pyepi.demography.grid import Grid
from pyepi.demography.lines import Lines
from pyepi.demography.process import ESTIMATE, Process
from pyepi.demography.steps import Steps, solve_steps
from pyepi.errors import PyepiWarning
from pyepi.rates.points import NO_DISTANCE
from pyepi.rates.quadrature import step_borders

# Errors are relative to the highest probability that a state reaches.
TOLERANCE = 2e-5
TOLERANCE_OF_DRAWS = 3e-3
WARN_ABOVE = 1e-3
MAX_STEPS = 2048
MAX_TIMES_AS_BORDERS = 128
NUMBERS_AT_ONCE = 200_000
# Those who enter during a step have, over that step, a mean duration of a third of it.
FRESH_DURATION = 1 / 3
FIRST_STAY = "\0first stay"


def solve_durations(
    process: Process,
    state: str,
    values: Values,
    times: np.ndarray,
    draws: slice,
    clocks: Mapping[str, list[str]],
) -> np.ndarray:
    """Probabilities and sojourn times at sorted `times`, as (2, times, states, columns).

    `clocks` gives, for each state that needs cohorts, the scales that restart on entering it.
    """
    cohorts = _Cohorts(process, state, values, clocks)
    jumps = Lines.by_time(process, values).jumps()
    levels = [cohorts.first_borders(times, jumps)]
    solved = [cohorts.solve(levels[0], ESTIMATE)]
    estimates: list[np.ndarray] = []
    error = np.inf
    while error > TOLERANCE and (len(estimates) < 2 or 2 * len(levels[-1]) <= MAX_STEPS + 2):
        coarse = levels[-1]
        levels.append(np.sort(np.append(coarse, (coarse[1:] + coarse[:-1]) / 2)))
        solved.append(cohorts.solve(levels[-1], ESTIMATE))
        extrapolated = (4 * solved[-1][:, ::2] - solved[-2]) / 3
        estimates.append(_read_off(extrapolated, coarse, times, jumps))
        if len(estimates) > 1:
            error = _distance(estimates[-2], estimates[-1], solved[-1])
    if error > WARN_ABOVE:
        warnings.warn(
            f"The probabilities from {state} may be off by {error:.1%} of their size: a rate "
            "changes too fast with the time since entering a state. Ask for a shorter span of "
            "times, or for `method: simulation`.",
            PyepiWarning,
            stacklevel=2,
        )
    estimate = np.maximum(estimates[-1], 0)
    if draws == ESTIMATE or process.columns(values, draws) == 1:
        return _normalised(estimate, times)

    # A draw errs by nearly the same factor as the estimate, so long steps will do for draws.
    for borders, result in zip(levels, solved, strict=True):
        rough = _read_off(result, borders, times, jumps)
        if _distance(rough, estimate, solved[-1]) < max(TOLERANCE_OF_DRAWS, 2 * error):
            break
    drawn = np.maximum(_read_off(cohorts.solve(borders, draws), borders, times, jumps), 0)
    corrected = np.where(rough > 0, drawn * estimate / np.where(rough > 0, rough, 1), estimate)
    return _normalised(corrected, times)


@dataclass(frozen=True)
class _Cohorts:
    """One start, solved on any borders. The attributes are as in `solve_durations`."""

    process: Process
    state: str
    values: Values
    clocks: Mapping[str, list[str]]

    def first_borders(self, times: np.ndarray, jumps: np.ndarray) -> np.ndarray:
        """Steps short enough to notice how the rates change after entering a state."""
        end = times[-1]
        step = min(1.0, end / 8)
        for state in self.clocks:
            exits = {(state, to): rate for to, rate in self.process.exits(state).items()}
            entering = {**self.values, **dict.fromkeys(self.clocks[state], np.zeros(()))}
            stay = Lines.by_time(replace(self.process, rates=exits), entering)
            needed = stay.refined(step_borders([0, end], self.own_breaks(state)), 1e-3)
            step = min(step, 2 * np.diff(needed[:-1]).min(initial=1))
        points = times if len(times) <= MAX_TIMES_AS_BORDERS else [end]
        borders = step_borders(np.append(0, points), jumps, max(step, end / 256))
        return Lines.by_time(self.process, self.values).refined(borders, 1e-3)

    def own_breaks(self, state: str) -> np.ndarray:
        rates = self.process.exits(state).values()
        return np.concatenate(
            [rate.breaks(scale) for rate in rates for scale in self.clocks[state]]
        )

    def solve(self, borders: np.ndarray, draws: slice) -> np.ndarray:
        """Probabilities and sojourn times at every border, to second order in the step."""
        width, middle = np.diff(borders), (borders[1:] + borders[:-1]) / 2
        columns = self.process.columns(self.values, draws)
        half = self.half_steps(middle, width, draws)
        index = {name: row for row, name in enumerate((*self.process.states, FIRST_STAY))}
        links = [(index[i], index[j], chance) for (i, j), chance in half.probability.items()]
        cohorts = {state: np.zeros((len(width), columns)) for state in self.clocks}
        fates = {state: self.fates(state, middle, width, draws, columns) for state in self.clocks}

        def moved(before: np.ndarray, step: int) -> np.ndarray:
            after = np.zeros_like(before)
            for origin, to, chance in links:
                after[to] += before[origin] * chance[step]
            return after

        now = np.zeros((len(index), columns))
        now[index[FIRST_STAY if self.state in self.clocks else self.state]] = 1
        probability = np.zeros((len(borders), *now.shape))
        probability[0] = now
        for step in range(len(width)):
            now = moved(now, step)
            for state, cohort in cohorts.items():
                stay, leave = next(fates[state])
                for to, chance in leave.items():
                    now[index[to]] += (cohort[:step] * chance).sum(axis=0)
                cohort[:step] *= stay
            now = moved(now, step)
            probability[step + 1] = now
            for state, cohort in cohorts.items():
                cohort[step] = now[index[state]]
                now[index[state]] = 0
                probability[step + 1, index[state]] = cohort[: step + 1].sum(axis=0)
        probability[:, index[self.state]] += probability[:, -1]
        probability = probability[:, :-1]
        years = np.zeros_like(probability)
        years[1:] = np.cumsum((probability[1:] + probability[:-1]) / 2 * width[:, None, None], 0)
        return np.stack([probability, years])

    def half_steps(self, middle: np.ndarray, width: np.ndarray, draws: slice) -> Steps:
        """Half of each step, for all but the cohorts that entered in earlier steps."""
        at = self.process.points(self.values, middle)
        rates = {}
        for origin, to in self.process.rates:
            fresh = dict.fromkeys(self.clocks.get(origin, ()), FRESH_DURATION * width)
            if origin != to:
                rates[origin, to] = self.process.rate(origin, to, at | fresh, draws)
            if fresh and origin == self.state:
                rates[FIRST_STAY, to] = self.process.rate(origin, to, at, draws)
        return solve_steps(rates, width / 2)

    def fates(
        self, state: str, middle: np.ndarray, width: np.ndarray, draws: slice, columns: int
    ) -> Iterator[tuple[np.ndarray, dict[str, np.ndarray]]]:
        """For each step, the chances that each earlier cohort stays and that it leaves each way."""
        jumps = np.unique(self.own_breaks(state))
        # The rates are evaluated for blocks of (step, earlier cohort) pairs at once.
        pairs_before = np.append(0, np.cumsum(np.arange(len(width))))
        block = pairs_before[:-1] * columns // NUMBERS_AT_ONCE
        edges = np.append(np.unique(block, return_index=True)[1], len(width))
        for first, last in pairwise(edges):
            step = np.repeat(np.arange(first, last), np.arange(first, last))
            cohort = pairs_before[first] + np.arange(len(step)) - pairs_before[step]
            hazards = dict.fromkeys(self.process.exits(state), np.zeros((1, 1)))
            at = self.process.points(self.values, middle[step])
            centre = middle[step] - middle[cohort]
            for duration, share in _durations(centre, width[step], width[cohort], jumps):
                at |= dict.fromkeys(self.clocks[state], duration)
                for to in hazards:
                    rate = self.process.rate(state, to, at, draws)
                    hazards[to] = hazards[to] + rate * (share * width[step])[:, None]
            total = sum(hazards.values(), np.array(1e-300))
            gone = -np.expm1(-total)
            stay = 1 - gone
            leave = {to: gone * (hazard / total) for to, hazard in hazards.items()}
            for start, stop in pairwise(pairs_before[first : last + 1] - pairs_before[first]):
                yield stay[start:stop], {to: chance[start:stop] for to, chance in leave.items()}


def _durations(
    centre: np.ndarray, step: np.ndarray, entry: np.ndarray, jumps: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray | float]]:
    """Where to take the rate of a cohort during a step, and with what weights.

    The durations are the difference of two uniform times, as wide as `step` and `entry`. Where a
    jump lies among them, each side gets its share of that trapezoid.
    """
    if not len(jumps):
        return [(centre, 1.0)]
    offset = jumps[np.searchsorted((jumps[1:] + jumps[:-1]) / 2, centre)] - centre
    reach, flat = (step + entry) / 2, np.abs(step - entry) / 2
    split = np.abs(offset) < reach - NO_DISTANCE
    inside = reach - np.minimum(np.abs(offset), reach)
    tail = (inside**2 - np.maximum(flat - np.abs(offset), 0) ** 2) / (2 * step * entry)
    below = np.where(offset < 0, tail, 1 - tail)
    return [
        (np.where(split, centre + (2 * offset - reach) / 3, centre), below),
        (np.where(split, centre + (2 * offset + reach) / 3, centre), 1 - below),
    ]


def _read_off(
    solved: np.ndarray, borders: np.ndarray, times: np.ndarray, jumps: np.ndarray
) -> np.ndarray:
    """Values at `times`, by cubic splines between the jumps where the times are not borders."""
    if len(times) <= MAX_TIMES_AS_BORDERS:
        return solved[:, Grid(borders, smooth=False).rows(times)]
    from scipy.interpolate import CubicSpline

    kinks = step_borders([0, times[-1]], jumps, max_step=2 * times[-1])
    result = np.empty((2, len(times), *solved.shape[2:]))
    for first, last in pairwise(Grid(borders, smooth=False).rows(kinks)):
        inside = times >= borders[first] - NO_DISTANCE
        inside &= times <= borders[last] + 2 * NO_DISTANCE
        spline = CubicSpline(borders[first : last + 1], solved[:, first : last + 1], axis=1)
        result[:, inside] = spline(times[inside])
    return result


def _distance(one: np.ndarray, other: np.ndarray, solved: np.ndarray) -> float:
    highest = solved.max(axis=1, keepdims=True)
    return float((np.abs(one - other) / np.maximum(highest, 1e-12)).max())


def _normalised(result: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Scaled so that probabilities sum to 1 and sojourn times to the time."""
    result = result / np.maximum(result.sum(axis=2, keepdims=True), 1e-300)
    result[1] *= times[:, None, None]
    return result
