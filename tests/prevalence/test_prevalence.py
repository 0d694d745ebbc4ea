"""Prevalence along cohorts, its components and carried rates, against ODEs and closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from pyepi.demography.prevalence import (
    Population,
    fixed_rate_scenarios,
    prevalence_components,
    project_prevalence,
)
from pyepi.demography.process import StatedRate
from pyepi.demography.trends import CarriedRate, HeldRate
from pyepi.errors import StudyError

ONSET, WELL_DEATH, ILL_DEATH = ("Well", "Ill"), ("Well", "Dead"), ("Ill", "Dead")
RATES = {
    ONSET: StatedRate(
        lambda age, cohort: 1e-4 * np.exp(0.08 * age + 0.03 * (cohort - 1950)), ["age", "cohort"]
    ),
    WELL_DEATH: StatedRate(
        lambda age, period: 2e-5 * np.exp(0.1 * age - 0.02 * (period - 2000)), ["age", "period"]
    ),
    ILL_DEATH: StatedRate(
        lambda age, period: 4e-4 * np.exp(0.075 * age - 0.04 * (period - 2000)), ["age", "period"]
    ),
}


def initial(age):
    return (0.002 + 0.001 * age)[:, None]


def class_by_ode(age_class, date, fixed=()):
    """The mean over 10 cohorts of dp/dt = (1 - p) (onset - p (ill mortality - well mortality))."""
    age = age_class + (np.arange(10) + 0.5) / 10

    def slope(time, p):
        now = age - (date - time)
        rate = {}
        for pair, function in RATES.items():
            period = 2000.0 if pair in fixed else time
            rate[pair] = function({"age": now, "period": period, "cohort": period - now})[:, 0]
        return (now > 0) * (1 - p) * (rate[ONSET] - p * (rate[ILL_DEATH] - rate[WELL_DEATH]))

    first = age - (date - 2000)
    start = np.where(first > 0, initial(first)[:, 0], 0)
    return solve_ivp(slope, (2000, date), start, rtol=1e-9, atol=1e-10).y[:, -1].mean()


def test_every_scenario_matches_the_ode_on_whole_and_broken_dates():
    population = Population("Well", "Ill", 2000.0, initial, (0, 100))
    scenarios = fixed_rate_scenarios(RATES, "Well", "Ill", 2000.0)
    found = dict(project_prevalence(population, scenarios, [2000, 2003.3, 2012]))
    assert_allclose(found[2000]["both_fixed"], initial(np.arange(100) + 0.5))
    fixed = {
        "observed": (),
        "mortality_fixed": (WELL_DEATH, ILL_DEATH),
        "incidence_fixed": (ONSET,),
        "both_fixed": tuple(RATES),
    }
    for date in (2003.3, 2012):
        for name, pairs in fixed.items():
            expected = [class_by_ode(age, date, pairs) for age in (3, 60, 99)]
            assert_allclose(found[date][name][[3, 60, 99], 0], expected, atol=2e-6)


def test_components_add_up_and_a_rate_that_does_not_change_gets_none():
    rates = {**RATES, ONSET: StatedRate(lambda: 0.01)}
    population = Population("Well", "Ill", 2000.0, initial, (0, 100))
    scenarios = fixed_rate_scenarios(rates, "Well", "Ill", 2000.0)
    found = dict(project_prevalence(population, scenarios, [2000, 2010]))
    parts = prevalence_components(found[2010], found[2000]["observed"])
    assert_allclose(sum(parts.values()), found[2010]["observed"], atol=1e-15)
    assert_allclose(parts["incidence"], 0, atol=1e-15)
    assert_allclose(parts["mortality"], found[2010]["observed"] - found[2010]["mortality_fixed"])
    assert parts["mortality"][80] > 0.01


def test_without_excess_mortality_prevalence_is_the_cumulative_risk_from_the_first_age():
    onset = StatedRate(
        lambda period: np.where(period < 2001.4, 0.0, 0.1), ["period"], {"period": [2001.4]}
    )
    rates = {ONSET: onset, WELL_DEATH: RATES[WELL_DEATH], ILL_DEATH: RATES[WELL_DEATH]}
    population = Population(
        "Well", "Ill", 2000.0, lambda age: np.full((len(age), 1), 0.2), (30, 90)
    )
    ((_, found),) = project_prevalence(population, {"one": rates}, [2005])
    assert_allclose(found["one"][10:], 1 - 0.8 * np.exp(-0.36))
    assert_allclose(found["one"][0], 1 - 0.8 * (1 - np.exp(-0.1)) / 0.1, atol=1e-7)


def test_recovery_leads_to_its_equilibrium():
    rates = {pair: StatedRate(lambda: 0.01) for pair in RATES} | {
        ONSET: StatedRate(lambda: 1.0),
        ("Ill", "Well"): StatedRate(lambda: 3.0),
    }
    population = Population("Well", "Ill", 2000.0, initial, (0, 20))
    ((_, found),) = project_prevalence(population, {"one": rates}, [2010])
    assert_allclose(found["one"][10:], 0.25)


def test_a_third_living_state_is_refused():
    rates = {**RATES, ("Ill", "Worse"): RATES[ONSET], ("Worse", "Dead"): RATES[ONSET]}
    with pytest.raises(StudyError, match="Worse"):
        list(
            project_prevalence(
                Population("Well", "Ill", 2000, initial, (0, 9)), {"a": rates}, [2001]
            )
        )


@pytest.mark.parametrize(
    ("trend", "factor"),
    [
        ({}, 1),
        ({"damping": 1}, np.exp(0.03 * 10)),
        ({"damping": 0.8}, np.exp(0.03 * (1 - 0.8**10) / -np.log(0.8))),
        ({"annual_change": -0.02}, 0.98**10),
    ],
)
def test_a_carried_rate_follows_its_trend_only_after_the_origin(trend, factor):
    def at(period):
        return {
            "age": np.array([60.0]),
            "period": np.array([period]),
            "cohort": np.array([period - 60]),
        }

    carried = CarriedRate(RATES[ONSET], 2010, **trend)
    assert_allclose(carried(at(2004.0)), RATES[ONSET](at(2004.0)))
    assert_allclose(carried(at(2020.0)), factor * RATES[ONSET](at(2010.0)))


def test_a_held_rate_stays_at_its_ends():
    held = HeldRate(StatedRate(lambda duration: duration, ["duration"]), "duration", 1, 5)
    assert_allclose(held({"duration": [0, 3, 40]})[:, 0], [1, 3, 5])
    assert list(held.breaks("duration")) == [1, 5]


def test_a_short_epidemic_is_not_stepped_over():
    def wave(period):
        return 0.5 * np.exp(-(((period - 2001.5) / 0.05) ** 2))

    rates = {ONSET: StatedRate(wave, ["period"])} | dict.fromkeys(
        [WELL_DEATH, ILL_DEATH], RATES[WELL_DEATH]
    )
    population = Population("Well", "Ill", 2000.0, lambda age: np.zeros((len(age), 1)), (0, 50))
    ((_, found),) = project_prevalence(population, {"one": rates}, [2003])
    assert_allclose(found["one"][5:], 1 - np.exp(-0.025 * np.sqrt(np.pi)), atol=1e-5)
