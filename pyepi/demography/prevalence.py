"""Prevalence moved along birth cohorts, and the components of its change."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pyepi.demography.grid import NO_DISTANCE, chunks, refine_borders, step_borders
from pyepi.demography.lines import (
    as_lines,
    is_smooth,
    jump_ages,
    living_states,
    own_grids,
    rates_along,
    take,
)
from pyepi.demography.passes import forward
from pyepi.demography.process import Process, TransitionRate
from pyepi.demography.steps import Array, Pair
from pyepi.demography.trends import CarriedRate
from pyepi.errors import StudyError

Rates = Mapping[Pair, TransitionRate]


@dataclass(frozen=True)
class Population:
    """The living, well or ill, at the date from which prevalence is moved on.

    Attributes:
        period: The date.
        prevalence: The share who are ill at given ages, as an array (ages, draws).
        ages: The first and last border of the one-year classes, in whole years. From 0, the
            newborn are well. From a higher age, those who reach it are ill as often as at first.
        given: Values of covariates.
    """

    well: str
    ill: str
    period: float
    prevalence: Callable[[Array], Array]
    ages: tuple[int, int]
    given: Mapping[str, ArrayLike] = field(default_factory=dict)


def project_prevalence(
    population: Population, scenarios: Mapping[str, Rates], periods: ArrayLike
) -> Iterator[tuple[float, dict[str, Array]]]:
    """The prevalence in one-year classes of age at each of `periods`, under sets of rates.

    Along a cohort, (1 - p, p) is multiplied by the transition probabilities and scaled to sum
    to 1 again. A class has the mean over its ages, by Gauss's rule. Migrants are taken to be
    like those of their age who stay. Recovery is allowed.

    Yields (date, {scenario: array (classes, draws)}) one date at a time, to bound memory, and
    not always in order.
    """
    dates = np.unique(np.asarray(periods, dtype=float))
    if dates[0] < population.period - NO_DISTANCE:
        raise StudyError(f"Prevalence cannot be moved back from {population.period:g}.")
    projection = _Projection(population, scenarios, (population.period, dates[-1]))
    # Dates a whole number of years apart see the same cohorts at the same points of a class.
    phases = np.round(dates - population.period, 8) % 1
    for phase in np.unique(np.round(phases, 7)):
        yield from projection.run(phase, dates[np.round(phases, 7) == phase])


def fixed_rate_scenarios(rates: Rates, well: str, ill: str, period: float) -> dict[str, Rates]:
    """The four scenarios: rates as they were, and mortality, incidence or both as at `period`.

    Recovery, where there is any, goes with incidence.
    """
    held = {pair: CarriedRate(rate, period) for pair, rate in rates.items()}
    incidence = {pair: rate for pair, rate in held.items() if pair[1] in (well, ill)}
    mortality = {pair: rate for pair, rate in held.items() if pair not in incidence}
    return {
        "observed": rates,
        "mortality_fixed": {**rates, **mortality},
        "incidence_fixed": {**rates, **incidence},
        "both_fixed": held,
    }


def prevalence_components(scenarios: Mapping[str, Array], initial: Array) -> dict[str, Array]:
    """Split the `observed` scenario into four parts that keep their sign and add up to it.

    `imbalance` is the change that would have come with no change in any rate. `incidence` and
    `mortality` are each the mean of that rate's effect with the other changing and with it fixed.
    """
    both_change = scenarios["observed"] - scenarios["both_fixed"]
    contrast = scenarios["mortality_fixed"] - scenarios["incidence_fixed"]
    return {
        "initial": initial,
        "imbalance": scenarios["both_fixed"] - initial,
        "incidence": (both_change + contrast) / 2,
        "mortality": (both_change - contrast) / 2,
    }


@dataclass(frozen=True)
class _Projection:
    population: Population
    scenarios: Mapping[str, Rates]
    dates: tuple[float, float]

    def __post_init__(self) -> None:
        states = {self.population.well, self.population.ill}
        for rates in self.scenarios.values():
            if (living := set(living_states(Process(rates)))) != states:
                raise StudyError(
                    f"Prevalence needs exactly two living states, {' and '.join(sorted(states))}, "
                    f"each with a way out. These rates have {', '.join(sorted(living))}."
                )

    @cached_property
    def process(self) -> Process:
        """All scenarios side by side, so that they share steps and evaluations of a rate."""
        return Process(
            {
                (f"{origin} ({name})", f"{to} ({name})"): rate
                for name, rates in self.scenarios.items()
                for (origin, to), rate in rates.items()
            }
        )

    def steep(self, scale: str, ends: ArrayLike, other: dict[str, ArrayLike]) -> Array:
        """Where to cut age or period because steps of a year are too long for some rate."""
        if not is_smooth(self.process):
            return np.empty(0)
        process = replace(self.process, running=(scale,))
        lines = as_lines({**self.population.given, **other, scale: 0.0})
        distinct = {id(rate): pair for pair, rate in process.rates.items()}.values()
        jumps = [
            (breaks[:, None] - position).ravel()
            for state in living_states(process)
            for position, breaks in process.jumps(state, lines)
        ]

        def estimates(times: Array) -> list[Array]:
            at = process.points(lines, times[:, None])
            return [process.rate(*pair, at).reshape(len(times), -1) for pair in distinct]

        yearly = step_borders(ends, np.concatenate([np.empty(0), *jumps]))
        return np.setdiff1d(refine_borders(yearly, estimates), yearly)

    @cached_property
    def steep_ages(self) -> Array:
        return self.steep("age", self.population.ages, {"period": self.dates})

    @cached_property
    def steep_periods(self) -> Array:
        return self.steep(
            "period", self.dates, {"age": np.linspace(*self.population.ages, 5)[1:-1]}
        )

    def run(self, phase: float, dates: Array) -> Iterator[tuple[float, dict[str, Array]]]:
        offsets, weights = _class_nodes(phase, 2 if is_smooth(self.process) else 3)
        low, high = self.population.ages
        ages = (np.arange(low, high)[:, None] + offsets).ravel()
        first = np.clip(self.population.prevalence(np.maximum(ages - phase, low)), 0, 1)
        at_entry = np.clip(self.population.prevalence(np.array([float(low)])), 0, 1) * (low > 0)
        first = np.where((ages - phase < low)[:, None], at_entry, first)
        now, shares = self.population.period + phase, dict.fromkeys(self.scenarios, first)
        if phase:
            shares = self.advance(shares, ages, now, phase)
        for date in dates:
            while now < date - 0.5:
                now += 1
                shares = {name: _shift(p, at_entry, len(offsets)) for name, p in shares.items()}
                shares = self.advance(shares, ages, now, 1.0)
            by_class = {k: p.reshape(high - low, len(offsets), -1) for k, p in shares.items()}
            yield float(date), {name: weights @ p for name, p in by_class.items()}

    def advance(
        self, shares: Mapping[str, Array], ages: Array, period: float, years: float
    ) -> dict[str, Array]:
        """Move cohorts through the `years` before `period`, at which they reach `ages`."""
        lines = as_lines({**self.population.given, "age": ages, "period": period})
        steep = np.broadcast_to(self.steep_ages[:, None], (len(self.steep_ages), len(ages)))
        by_date = ages - (period - self.steep_periods[:, None])
        cuts = np.concatenate([steep, by_date, jump_ages(self.process, lines)])
        first = np.maximum(ages - years, self.population.ages[0])
        pieces: dict[str, list[Array]] = {name: [] for name in shares}
        order = []
        columns = max(share.shape[1] for share in shares.values())
        for alike, grids in own_grids(first, ages, cuts, is_smooth(self.process)):
            for part in chunks(len(alike), len(grids.nodes) * columns, limit=50_000):
                grid, chosen = replace(grids, borders=grids.borders[:, part]), alike[part]
                rates = rates_along(self.process, take(lines, chosen), grid.nodes, slice(None))
                steps = grid.solve(rates, absorbing=False)
                start = {}
                for name, share in shares.items():
                    well, ill = self.states(name)
                    start[well], start[ill] = 1 - share[chosen], share[chosen]
                end = forward(steps, start)
                order.append(chosen)
                for name in shares:
                    well, ill = self.states(name)
                    pieces[name].append(_ill_share(end[well][-1], end[ill][-1], start[ill]))
        back = np.argsort(np.concatenate(order))
        return {name: np.concatenate(found)[back] for name, found in pieces.items()}

    def states(self, scenario: str) -> tuple[str, str]:
        return f"{self.population.well} ({scenario})", f"{self.population.ill} ({scenario})"


def _class_nodes(phase: float, count: int) -> tuple[Array, Array]:
    """Gauss nodes and weights in a class, either side of the cohort born on the first date."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    edges = np.unique([0.0, phase, 1.0])
    widths = np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * (nodes + 1) / 2).ravel(), (widths * weights / 2).ravel()


def _shift(share: Array, at_entry: Array, count: int) -> Array:
    """Let in a new youngest class, and drop the oldest."""
    return np.concatenate([np.broadcast_to(at_entry, (count, share.shape[1])), share[:-count]])


def _ill_share(well: Array, ill: Array, before: Array) -> Array:
    # Under the rates of a wild draw nobody may survive the year; the share then stays as it was.
    alive = well + ill
    return np.divide(ill, alive, out=np.broadcast_to(before, alive.shape).copy(), where=alive > 0)
