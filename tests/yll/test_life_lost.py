"""Life expectancy and years of life lost against closed forms and plain integration."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import cumulative_trapezoid, solve_ivp

from pyepi.demography.life_lost import Comparison
from pyepi.demography.lifetime import years_ahead
from pyepi.demography.process import Process, StatedRate
from pyepi.errors import StudyError

ONE_DATE = {"age": 0.0, "period": 2000.0}


def constant(value):
    return StatedRate(lambda: value)


def onset(age, period):
    return 0.02 * np.exp(-(((age - 70) / 25) ** 2) + 0.03 * (period - 2000))


def well_death(age, period):
    return 2e-5 * np.exp(0.1 * age - 0.02 * (period - 2000))


def ill_death(age, period):
    return 4e-4 * np.exp(0.075 * age - 0.04 * (period - 2000))


def disease(running=("age",), ill=None, **more):
    rates = {
        ("Well", "Ill"): StatedRate(onset, ["age", "period"]),
        ("Well", "Dead"): StatedRate(well_death, ["age", "period"]),
        ("Ill", "Dead"): ill or StatedRate(ill_death, ["age", "period"]),
    }
    return Comparison(Process(rates, running, **more), "Well", "Ill")


def lived_by_ode(start, age, date, recovery=0.0):
    """Years as well and as ill up to age 100, where date(age) is the date of the rates."""

    def slope(a, y):
        falling = onset(a, date(a)) * y[0] - recovery * y[1]
        deaths = well_death(a, date(a)) * y[0], ill_death(a, date(a)) * y[1]
        return [-falling - deaths[0], falling - deaths[1], y[0], y[1]]

    return solve_ivp(slope, (age, 100), [*start, 0, 0], rtol=1e-10, atol=1e-12).y[2:, -1]


def test_constant_rates_give_the_closed_forms_of_all_three_methods():
    rates = {("W", "I"): constant(0.02), ("W", "D"): constant(0.01), ("I", "D"): constant(0.05)}
    comparison = Comparison(Process(rates), "W", "I", {"D": constant(0.015)})
    lost = comparison.lifetimes({"age": 0.0}, [60.0], 100).lost

    def area(rate):
        return (1 - np.exp(-40 * rate)) / rate

    # The onset rate equals the difference of the exit rates, so its factor is 1.
    assert_allclose(lost["susceptible"], 2 * area(0.03) - 2 * area(0.05))
    assert_allclose(lost["immune"], area(0.01) - area(0.05))
    assert_allclose(lost["total"], area(0.015) - area(0.05))


def test_equal_mortality_loses_nothing():
    comparison = disease(ill=StatedRate(well_death, ["age", "period"]))
    for lost in comparison.lifetimes(ONE_DATE, [0, 50, 99], 100).lost.values():
        assert_allclose(lost, 0, atol=1e-11)


@pytest.mark.parametrize("cohorts", [False, True])
def test_ages_off_any_grid_match_an_ode_at_one_date_and_along_a_cohort(cohorts):
    ages, dates = [31.4159, 50, 99.99, 100], [1950.0, 1962.5] if cohorts else [1996.0, 2010.25]
    comparison = disease(("age", "period") if cohorts else ("age",))
    found = comparison.lifetimes({"age": 0.0, "period": dates}, ages, 100, by_state=True)
    for line, date in enumerate(dates):
        for row, age in enumerate(ages):
            well, ill = (
                lived_by_ode(start, age, lambda a, date=date: date + cohorts * a)
                for start in ([1, 0], [0, 1])
            )
            lived = [found.lived["Well", state][row, line, 0] for state in ("Well", "Ill")]
            assert_allclose(lived, well, atol=3e-5)
            assert_allclose(found.lost["susceptible"][row, line], sum(well - ill), atol=3e-5)


def test_recovery_lengthens_the_life_of_the_ill():
    rates = {**disease().process.rates, ("Ill", "Well"): constant(0.2)}
    found = Comparison(Process(rates, ["age"]), "Well", "Ill").lifetimes(ONE_DATE, [50], 100)
    assert_allclose(found.ill, lived_by_ode([0, 1], 50, lambda a: 2000, 0.2).sum(), atol=1e-5)
    assert_allclose(found.well["immune"], disease().lifetimes(ONE_DATE, [50], 100).well["immune"])


def test_jumps_between_cohorts_are_met_exactly():
    stepped = StatedRate(
        lambda cohort: np.where(cohort < 1939.7, 0.1, 0.0), ["cohort"], {"cohort": [1939.7]}
    )
    found = disease(ill=stepped).lifetimes(ONE_DATE, [50], 100).ill
    assert_allclose(found, 10.3 + (1 - np.exp(-3.97)) / 0.1)


def test_causes_add_up_and_match_the_closed_form():
    rates = {
        ("W", "I"): constant(0.02),
        ("W", "Heart"): constant(0.01),
        ("W", "Other"): constant(0.02),
        ("I", "Heart"): constant(0.06),
        ("I", "Other"): constant(0.02),
    }
    found = Comparison(Process(rates), "W", "I").lifetimes({"age": 0.0}, [60], 100, by_cause=True)
    for method, lost in found.lost.items():
        assert_allclose(
            found.lost_by_cause[method, "Heart"] + found.lost_by_cause[method, "Other"], lost
        )

    def dead(rate):
        return 40 - (1 - np.exp(-40 * rate)) / rate

    assert_allclose(found.lost_by_cause["immune", "Heart"], dead(0.08) * 6 / 8 - dead(0.03) / 3)
    assert found.lost_by_cause["immune", "Other"] < 0


def spike(duration):
    return 0.6 * np.exp(-4 * duration) + 0.002 * duration


def step(duration):
    return np.where(duration < 0.7, 0.3, 0.0)


EXCESS = {
    "smooth": (spike, lambda d: 0.15 * (1 - np.exp(-4 * d)) + 0.001 * d**2, {}),
    "stepped": (step, lambda d: 0.3 * np.minimum(d, 0.7), {"duration": [0.7]}),
}


def ill_life(cumulative_excess, age, duration=0.0):
    time = np.linspace(0, 100 - age, 6001)
    hazard = (ill_death(age + time, 2000) - ill_death(age, 2000)) / 0.075
    hazard += cumulative_excess(duration + time) - cumulative_excess(duration)
    return np.trapezoid(np.exp(-hazard), time)


@pytest.mark.parametrize("shape", EXCESS)
def test_mortality_by_duration_matches_a_double_integral(shape):
    excess, cumulative, jumps = EXCESS[shape]
    rate = StatedRate(
        lambda age, duration: ill_death(age, 2000) + excess(duration), ["age", "duration"], jumps
    )
    comparison = disease(ill=rate, since={"duration": "Ill"})
    found = comparison.lifetimes(ONE_DATE, [50, 70.5], 100, by_cause=True, by_state=True)

    age = np.linspace(50, 100, 1001)
    leaving = cumulative_trapezoid(onset(age, 2000) + well_death(age, 2000), age, initial=0)
    later = np.array([ill_life(cumulative, a) for a in age])
    well = np.trapezoid(np.exp(-leaving) * (1 + onset(age, 2000) * later), age)
    assert_allclose(found.ill[:, 0, 0], [later[0], later[410]], atol=1e-4)
    assert_allclose(found.well["susceptible"][0], well, atol=1e-4)
    assert_allclose(
        found.lived["Well", "Well"] + found.lived["Well", "Ill"], found.well["susceptible"]
    )
    assert_allclose(
        found.lost_by_cause["susceptible", "Dead"], found.lost["susceptible"], atol=1e-9
    )

    start = {"age": [80.0, 55.0], "duration": [0.3, 12.0], "period": 2000.0}
    ahead = years_ahead(comparison.process, "Ill", start, 100, {"alive": ["Ill"]})["alive"]
    assert_allclose(
        ahead[:, 0], [ill_life(cumulative, 80, 0.3), ill_life(cumulative, 55, 12)], atol=1e-4
    )


def test_each_draw_is_the_answer_for_its_own_rates():
    def scaled(factors):
        return disease(ill=StatedRate(lambda age: np.outer(ill_death(age, 2000), factors), ["age"]))

    together = scaled([1, 0.5, 2]).lifetimes(ONE_DATE, [40, 80], 100).lost["susceptible"]
    alone = scaled([2]).lifetimes(ONE_DATE, [40, 80], 100).lost["susceptible"]
    assert_allclose(together[..., 2:], alone, atol=1e-5)


def test_duration_with_recovery_is_refused():
    rates = {**disease().process.rates, ("Ill", "Well"): StatedRate(spike, ["duration"])}
    comparison = Comparison(Process(rates, ["age"], {"duration": "Ill"}), "Well", "Ill")
    with pytest.raises(StudyError, match="time since entering Ill"):
        comparison.lifetimes(ONE_DATE, [50], 100)


def test_the_duration_route_agrees_with_the_markov_route_when_duration_has_no_effect():
    rates = {("W", "I"): constant(0.1), ("W", "D"): constant(0.2), ("I", "D"): constant(0.3)}
    flat = StatedRate(lambda duration: 0.3 + 0 * duration, ["duration"])
    timed = Process({**rates, ("I", "D"): flat}, since={"duration": "I"})
    ages = [80, 85, 85.00001]
    found, exact = (
        Comparison(process, "W", "I").lifetimes({"age": 0.0}, ages, 100).lost["susceptible"]
        for process in (timed, Process(rates))
    )
    assert_allclose(found, exact, atol=1e-5)


def test_the_immune_enter_no_state_with_the_disease():
    rates = {(state, "D"): constant(0.01) for state in ("W", "B")}
    rates |= {(state, "D"): constant(0.2) for state in ("A", "A+B")}
    rates |= dict.fromkeys([("W", "A"), ("W", "B"), ("A", "A+B"), ("B", "A+B")], constant(0.05))
    comparison = Comparison(Process(rates), "W", "A", also_ill=["A+B"])
    found = comparison.lifetimes({"age": 0.0}, [60], 100).well["immune"]
    assert_allclose(found, 100 * (1 - np.exp(-0.4)))
