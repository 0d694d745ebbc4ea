"""The true value of the rows of each mart. A function returns None for a row to pass over."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from benchmarks.sweep import lives
from benchmarks.sweep.restated import SIGNIFICANCE
from benchmarks.sweep.studies import (
    DATE,
    FIRST_DATE,
    FUTURE_DATE,
    FUTURE_PERSONS,
    REFERENCE_COHORT,
    START_AGE,
    WEIGHTS,
    Register,
)
from benchmarks.sweep.world import DEATHS, Rates, World, follow, life_expectancy

Row = Any
_CLASSES = np.arange(40.0, 80.0)


@cache
def _compared(world: World, method: str) -> Rates:
    return world.rates_for(method, DATE)


@cache
def _ahead(world: World, method: str, state: str, age: float, years: float) -> tuple[dict, dict]:
    """At the rates of DATE. The ill meet the same rates under every method."""
    rates = _compared(world, method if state == "Well" else "susceptible")
    found = follow(rates, state, age, DATE, years)
    return tuple({name: value.item() for name, value in part.items()} for part in found)


def _alive(values: dict[str, float]) -> float:
    return sum(value for state, value in values.items() if state not in DEATHS)


def _rate(found: Register, row: Row, age: float, period: float) -> float | None:
    rate = found.world.rates.get((row.from_state, row.to_state))
    return rate(age, period) if rate else None


def rates(found: Register, row: Row) -> float | None:
    wanted = row.age % 15 < 5 and (row.period % 5 == 2.5 or len(found.design.periods) < 5)
    return _rate(found, row, row.age, row.period) if wanted else None


def rate_trends(found: Register, row: Row) -> float:
    return 100 * np.expm1(found.world.rates[row.from_state, row.to_state].by_period)


def rate_contrasts(found: Register, row: Row) -> float | None:
    rate, base = (_rate(found, row, row.age, date) for date in (row.period, FIRST_DATE))
    return base and (rate / base if row.measure == "ratio" else rate - base)


def cumulative_rates(found: Register, row: Row) -> float | None:
    rate = found.world.rates.get((row.from_state, row.to_state))
    if not rate or row.measure != "cumulative_rate":
        return None
    return (rate(START_AGE + row.time, DATE) - rate(START_AGE, DATE)) / rate.by_age


def forecast_rates(found: Register, row: Row) -> float | None:
    date = found.design.window[1] if row.scenario == "held" else row.period
    return _rate(found, row, row.age, date) if 55 < row.age < 85 and row.age % 15 < 5 else None


def apc_effects(found: Register, row: Row) -> float | None:
    """Rates that are log-linear in age and period have a drift, and no other trend."""
    rate = found.world.rates.get((row.from_state, row.to_state))
    if not rate or row.value % 15 >= 5 or row.ci_lower == row.ci_upper:
        return None
    if row.scale == "age":
        return rate(row.value, REFERENCE_COHORT + row.value)
    return np.exp(rate.by_period * (row.value - REFERENCE_COHORT)) if row.scale == "cohort" else 1.0


def apc_models(found: Register, row: Row) -> float:
    return SIGNIFICANCE


def _years(found: Register, method: str, state: str, age: float) -> dict[str, float]:
    return _ahead(found.world, method, state, age, found.max_age - age)[1]


def life_expectancy_of(found: Register, row: Row) -> float | None:
    repeated = row.state == "Ill" and row.method != "susceptible"
    return None if repeated else _alive(_years(found, row.method, row.state, row.age))


def _lost(found: Register, method: str, age: float) -> float:
    return _alive(_years(found, method, "Well", age)) - _alive(_years(found, method, "Ill", age))


def yll(found: Register, row: Row) -> float:
    return _lost(found, row.method, row.age)


def yll_differences(found: Register, row: Row) -> float:
    return _lost(found, row.method, row.age) - _lost(found, "susceptible", row.age)


def yll_by_cause(found: Register, row: Row) -> float:
    well, ill = (_years(found, row.method, state, row.age) for state in ("Well", "Ill"))
    return ill[row.cause] - well[row.cause]


def yll_by_cohort(found: Register, row: Row) -> float | None:
    if row.method == "total" or row.age < 80:
        return None
    well, ill = (
        life_expectancy(rates, state, row.age, row.cohort + row.age, found.max_age, True).item()
        for state, rates in (
            ("Well", _compared(found.world, row.method)),
            ("Ill", dict(found.world.rates)),
        )
    )
    return well - ill


def years_lived(found: Register, row: Row) -> float | None:
    return _years(found, "susceptible", row.start_state, row.age)[row.state] or None


def survival(found: Register, row: Row) -> float | None:
    if row.age not in (75, 90) or (row.state == "Ill" and row.method != "susceptible"):
        return None
    years = row.age - row.start_age
    return _alive(_ahead(found.world, row.method, row.state, row.start_age, years)[0])


@cache
def _lost_by_age(world: World, method: str, max_age: float) -> tuple[np.ndarray, np.ndarray]:
    ages = np.arange(40, max_age + 0.1, 0.5)
    well = life_expectancy(_compared(world, method), "Well", ages, DATE, max_age)
    return ages, well - life_expectancy(dict(world.rates), "Ill", ages, DATE, max_age)


def yll_cases(found: Register, row: Row) -> float:
    """The mean over the simulated cases, at their exact ages."""
    cut, periods = found.cut, found.design.periods
    place = np.searchsorted(periods, DATE, side="right")
    cut = cut[
        (cut["group"] == row.group) & cut["middle"].between(periods[place - 1], periods[place])
    ]
    has_it = cut["state"].str.contains("Ill")
    if row.cases == "incident":
        ages, weights = cut["end"] - cut["born"], cut["to"].str.contains("Ill") & ~has_it
    else:
        ages, weights = cut["middle"] - cut["born"], cut["years"] * has_it
    lost = np.interp(ages, *_lost_by_age(found.world, row.method, found.max_age))
    return np.average(lost, weights=weights * (ages < found.max_age))


def _from_start(world: World, measure: str, start: str, row: Row) -> float:
    if measure == "lifetime_risks":
        return _ever_ill(world, start, row.time)
    chances, years = _ahead(world, "susceptible", start, START_AGE, row.time)
    return (years if measure == "sojourn_times" else chances).get(row.state, 0.0)


@cache
def _ever_ill(world: World, start: str, years: float) -> float:
    stopped = {pair: rate for pair, rate in world.rates.items() if pair[0] != "Ill"}
    return follow(stopped, start, START_AGE, DATE, years)[0]["Ill"].item()


def _of_probabilities(measure: str) -> Callable[[Register, Row], float]:
    return lambda found, row: _from_start(found.world, measure, row.start_state, row)


def probability_contrasts(found: Register, row: Row) -> float:
    ill, well = (_from_start(found.world, row.measure, start, row) for start in ("Ill", "Well"))
    return ill / well if row.contrast == "ratio" else ill - well


@cache
def _prevalence(world: World, scenario: str, date: float) -> np.ndarray:
    held = {"mortality_fixed": DEATHS, "incidence_fixed": ("Well", "Ill")}.get(scenario, ())
    rates = {
        pair: (lambda age, period, rate=rate: rate(age, np.minimum(period, FIRST_DATE)))
        if pair[1] in held or scenario == "both_fixed"
        else rate
        for pair, rate in world.rates.items()
    }
    return _in_each_class(world, rates, date)


def _in_each_class(world: World, rates: Rates, date: float) -> np.ndarray:
    """Prevalence in the one-year age classes, by two-point Gaussian quadrature."""
    return np.mean([world.shares(rates, _CLASSES + x, date)["Ill"] for x in (0.211, 0.789)], axis=0)


def _is_shown(row: Row) -> bool:
    return row.age in (52, 64, 76) and row.period > FIRST_DATE


def prevalence(found: Register, row: Row) -> float | None:
    return (
        _prevalence(found.world, row.scenario, row.period)[int(row.age - 40)]
        if _is_shown(row)
        else None
    )


def prevalence_components(found: Register, row: Row) -> float | None:
    if not _is_shown(row) or row.component not in ("incidence", "mortality"):
        return None
    fixed = ["incidence_fixed", "mortality_fixed"][:: 1 if row.component == "incidence" else -1]
    both, without, alone, neither = (
        _prevalence(found.world, scenario, row.period)[int(row.age - 40)]
        for scenario in ("observed", *fixed, "both_fixed")
    )
    return (both - without + alone - neither) / 2


@cache
def _future_prevalence(world: World, held_from: float) -> np.ndarray:
    rates = {
        pair: lambda age, period, rate=rate: rate(age, np.minimum(period, held_from))
        for pair, rate in world.rates.items()
    }
    return _in_each_class(world, rates, FUTURE_DATE)


def _forecast(found: Register, row: Row) -> np.ndarray:
    held_from = found.design.window[1] if row.scenario == "held" else np.inf
    return _future_prevalence(found.world, held_from)


def forecast_prevalence(found: Register, row: Row) -> float | None:
    return _forecast(found, row)[int(row.age - 40)] if _is_shown(row) else None


def forecast_cases(found: Register, row: Row) -> float:
    return FUTURE_PERSONS * _forecast(found, row).sum()


def _staying(world: World, state: str, ways: tuple[str, ...] | None) -> Rates:
    """The rates out of one state: all that lead elsewhere, or those to some states."""
    return {
        (origin, to): rate
        for (origin, to), rate in world.rates.items()
        if origin == state != to and (ways is None or to in ways)
    }


@cache
def _life_in_state(world: World, state: str, age: float, max_age: float) -> float:
    return life_expectancy(
        _staying(world, state, DEATHS), state, age, DATE, min(max_age, 115)
    ).item()


def life_table(found: Register, row: Row) -> float | None:
    if found.world.trends or row.state not in found.world.living or row.age not in (45, 60, 80):
        return None
    return _life_in_state(found.world, row.state, row.age, found.design.ages[-1])


def standardised_rates(found: Register, row: Row) -> float | None:
    pair, cut = (row.from_state, row.to_state), found.cut
    if pair not in found.world.rates:
        return None
    in_grid = cut["age"] < found.design.ages[-1]
    cut = cut[in_grid & (cut["group"] == row.group) & (cut["state"] == row.from_state)]
    group = np.searchsorted(list(WEIGHTS), cut["age"], side="right") - 1
    events = np.bincount(group, lives.expected(found.world, cut, pair))
    return np.average(events / np.bincount(group, cut["years"]), weights=list(WEIGHTS.values()))


def smr(found: Register, row: Row) -> float | None:
    return 1.0 if row.from_state == "Well" else None


@cache
def _first_exit(world: World, state: str, age: float) -> dict[str, float]:
    chances = follow(_staying(world, state, None), state, START_AGE, DATE, age - START_AGE)[0]
    return {name: chance.item() for name, chance in chances.items()}


def _is_timeless(found: Register, row: Row, state: str) -> bool:
    """Curves along age mix the dates, so they have a simple truth only where nothing changes."""
    return not found.world.trends and row.time in (70, 85) and state in found.world.living


def kaplan_meier(found: Register, row: Row) -> float | None:
    if not _is_timeless(found, row, row.state):
        return None
    return _first_exit(found.world, row.state, row.time)[row.state]


def aalen_johansen(found: Register, row: Row) -> float | None:
    if not _is_timeless(found, row, row.from_state) or row.from_state == row.to_state:
        return None
    return _first_exit(found.world, row.from_state, row.time).get(row.to_state)


def nelson_aalen(found: Register, row: Row) -> float | None:
    rate = found.world.rates.get((row.from_state, row.to_state))
    if not rate or not _is_timeless(found, row, row.from_state):
        return None
    return (rate(row.time, DATE) - rate(START_AGE, DATE)) / rate.by_age


def state_occupancy(found: Register, row: Row) -> float | None:
    if not _is_timeless(found, row, row.start_state):
        return None
    years = row.time - START_AGE
    return (
        _ahead(found.world, "susceptible", row.start_state, START_AGE, years)[0][row.state] or None
    )


#: For each group of analyses, its marts and their truths.
TRUTHS: dict[str, dict[str, Callable[[Register, Row], float | None]]] = {
    "Rates and their summaries": {
        "rates": rates,
        "rate_trends": rate_trends,
        "rate_contrasts": rate_contrasts,
        "cumulative_rates": cumulative_rates,
        "forecast_rates": forecast_rates,
    },
    "Age, period and cohort": {"apc_effects": apc_effects, "apc_models": apc_models},
    "Life lost": {
        "life_expectancy": life_expectancy_of,
        "yll": yll,
        "yll_differences": yll_differences,
        "yll_by_cause": yll_by_cause,
        "yll_by_cohort": yll_by_cohort,
        "years_lived": years_lived,
        "survival": survival,
        "yll_cases": yll_cases,
    },
    "Probabilities": {
        **{
            m: _of_probabilities(m)
            for m in ("state_probabilities", "sojourn_times", "lifetime_risks")
        },
        "probability_contrasts": probability_contrasts,
        "simulated_persons": _of_probabilities("state_probabilities"),
    },
    "Prevalence": {"prevalence": prevalence, "prevalence_components": prevalence_components},
    "Forecast prevalence": {
        "forecast_prevalence": forecast_prevalence,
        "forecast_cases": forecast_cases,
    },
    "Tables": {"life_table": life_table, "standardised_rates": standardised_rates, "smr": smr},
    "Curves": {
        "kaplan_meier": kaplan_meier,
        "actuarial_table": kaplan_meier,
        "aalen_johansen": aalen_johansen,
        "nelson_aalen": nelson_aalen,
        "state_occupancy": state_occupancy,
    },
}
