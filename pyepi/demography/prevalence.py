"""Prevalence moved along birth cohorts, and the components of its change."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from pyepi.demography.arrays import Array, Matrix, Pair, chunks
from pyepi.demography.lines import Lines
from pyepi.demography.passes import across
from pyepi.demography.process import Process, TransitionRate
from pyepi.demography.trends import CarriedRate, is_held_from
from pyepi.errors import StudyError
from pyepi.rates.points import NO_DISTANCE
from pyepi.rates.quadrature import gauss_nodes, step_borders

Rates = Mapping[Pair, TransitionRate]

# Numbers in one array: all scenarios together then stay near the processor's cache.
_AT_ONCE = 25_000
_REMEMBERED = 64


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

    >>> from pyepi.demography import StatedRate
    >>> rates = dict.fromkeys([("Well", "Ill"), ("Ill", "Well")], StatedRate(lambda: 0.1))
    >>> nobody_ill = Population("Well", "Ill", 2000, lambda ages: 0 * ages[:, None], (50, 52))
    >>> dict(project_prevalence(nobody_ill, {"steady": rates}, [2001]))[2001]["steady"].round(3)
    array([[0.047],
           [0.091]])
    """
    dates = np.unique(np.asarray(periods, dtype=float))
    if dates[0] < population.period - NO_DISTANCE:
        raise StudyError(f"Prevalence cannot be moved back from {population.period:g}.")
    projection = _Projection(population, scenarios, (population.period, dates[-1]))
    # Dates a whole number of years apart see the same cohorts at the same points of a class.
    phases = np.round((dates - population.period) % 1, 8) % 1
    for phase in np.unique(phases):
        yield from projection.run(phase, dates[phases == phase])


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
    remembered: dict[object, Matrix] = field(default_factory=dict)

    def __post_init__(self) -> None:
        states = {self.population.well, self.population.ill}
        for rates in self.scenarios.values():
            living = set(Process(rates).living)
            if living != states:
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
        if not self.process.smooth:
            return np.empty(0)
        process = replace(self.process, running=(scale,))
        lines = Lines.by_time(process, {**self.population.given, **other, scale: 0.0})
        yearly = step_borders(ends, lines.jumps())
        return np.setdiff1d(lines.refined(yearly), yearly)

    @cached_property
    def steep_ages(self) -> Array:
        return self.steep("age", self.population.ages, {"period": self.dates})

    @cached_property
    def steep_periods(self) -> Array:
        ages = np.linspace(*self.population.ages, 5)[1:-1]
        return self.steep("period", self.dates, {"age": ages})

    def run(self, phase: float, dates: Array) -> Iterator[tuple[float, dict[str, Array]]]:
        """Yield the `dates`, which all lie `phase` and some whole years after the first."""
        # Prevalence has a kink at the cohort born on the first date, so a class is cut there.
        edges = np.unique([0.0, phase, 1.0])
        count = 2 if self.process.smooth else 3
        offsets, weights = map(np.ravel, gauss_nodes(edges[:-1], edges[1:], count))
        low, high = self.population.ages
        ages = (np.arange(low, high)[:, None] + offsets).ravel()
        first = np.clip(self.population.prevalence(np.maximum(ages - phase, low)), 0, 1)
        at_entry = np.clip(self.population.prevalence(np.array([float(low)])), 0, 1)
        if low <= 0:
            at_entry[:] = 0
        first = np.where((ages - phase < low)[:, None], at_entry, first)
        shares = dict.fromkeys(self.scenarios, first)
        begin = self.population.period + phase
        if phase:
            shares = self.moved(shares, next(self.chances(ages, [begin], phase, first.shape[1])))
        years = np.round(dates - begin).astype(int)
        ahead = self.chances(ages, begin + np.arange(1, years[-1] + 1), 1.0, first.shape[1])
        for date, passing in zip(dates, np.diff(years, prepend=0), strict=True):
            for chances in islice(ahead, passing):
                for name, share in shares.items():
                    # Let in a new youngest class, and drop the oldest.
                    youngest = np.broadcast_to(at_entry, (len(offsets), share.shape[1]))
                    shares[name] = np.concatenate([youngest, share[: -len(offsets)]])
                shares = self.moved(shares, chances)
            by_class = (high - low, len(offsets), -1)
            means = {name: weights @ share.reshape(by_class) for name, share in shares.items()}
            yield float(date), means

    def chances(
        self, ages: Array, periods: ArrayLike, years: float, columns: int
    ) -> Iterator[Matrix]:
        """For each of `periods`, the transition probabilities (ages, draws) in the `years` before.

        They are those of the cohorts that reach `ages` on that date.
        """
        dates = np.asarray(periods)
        for some in chunks(len(dates), 2 * len(ages) * columns, _AT_ONCE):
            reached, period = np.tile(ages, len(dates[some])), np.repeat(dates[some], len(ages))
            ends = {**self.population.given, "age": reached, "period": period}
            found = self.solve(Lines.by_age(self.process, ends), years, columns)
            for rows in chunks(len(reached), 1, len(ages)):
                yield {pair: chance[rows] for pair, chance in found.items()}

    def solve(self, lines: Lines, years: float, columns: int) -> Matrix:
        """The transition probabilities in the `years` up to the point that gives each line."""
        last = lines.origin
        by_age = np.broadcast_to(self.steep_ages[:, None], (len(self.steep_ages), len(last)))
        by_date = last - (lines.start["period"] - self.steep_periods[:, None])
        cuts = np.concatenate([by_age, by_date, lines.jumps()])
        first = np.maximum(last - years, self.population.ages[0])
        found: Matrix = {}
        for rows, grid in lines.own_grids(first, last, cuts, columns, _AT_ONCE):
            rates = self.rates_at(lines.take(rows), grid.nodes)
            for pair, chance in across(grid.solve(rates, absorbing=False, sojourn=False)).items():
                if pair not in found:
                    found[pair] = np.empty((len(last), chance.shape[1]))
                found[pair][rows] = chance
        return found

    @cached_property
    def held_and_changing(self) -> tuple[Process, Process]:
        """The rates that depend on age alone from the first date on, and the others."""
        process, first = self.process, self.population.period
        held = process.only(lambda *pair: is_held_from(process.rates[pair], first))
        return held, process.only(lambda *pair: pair not in held.rates)

    def rates_at(self, lines: Lines, ages: Array) -> Matrix:
        """Each year's cohorts pass the same ages, so the held rates are remembered."""
        held, changing = self.held_and_changing
        key = (ages.shape, ages.tobytes())
        found = self.remembered.get(key) or replace(lines, process=held).rates(ages)
        if len(self.remembered) < _REMEMBERED:
            self.remembered[key] = found
        return found | replace(lines, process=changing).rates(ages)

    def moved(self, shares: Mapping[str, Array], chances: Matrix) -> dict[str, Array]:
        after = {}
        for name, share in shares.items():
            states = [f"{state} ({name})" for state in (self.population.well, self.population.ill)]
            before = dict(zip(states, (1 - share, share), strict=True))
            well, ill = (
                reduce(np.add, (before[i] * chances[i, j] for i in states if (i, j) in chances))
                for j in states
            )
            # Under the rates of a wild draw nobody may survive; the share then stays as it was.
            alive = well + ill
            unchanged = np.broadcast_to(share, alive.shape).copy()
            after[name] = np.divide(ill, alive, out=unchanged, where=alive > 0)
        return after
