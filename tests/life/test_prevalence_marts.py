"""The marts of `prevalence` and `forecast`, from a study file, against an ODE."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pyepi.errors import DataError, StudyError
from tests.life.country import ILL_HEART, ONSET, built, counts, lives, rate, row

TABLE = {"age": "age", "period": "period", "population": "population"}


def counted(age):
    return 0.01 * np.exp(0.03 * age)


def people(dates, ages=range(100)):
    table = pd.MultiIndex.from_product([ages, dates], names=["age", "period"]).to_frame(index=False)
    table["population"] = 2000.0 - 10 * table["age"]
    return table.assign(cases=table["population"] * counted(table["age"] + 0.5))


def study_with(model="age", files=None, start=2000, **keys):
    observed = {"file": "ill.csv", "cases": "cases", "model": model, **TABLE}
    prevalence = {
        "well": "Well",
        "ill": "Ill",
        "periods": [start, 2004, 2008],
        "observed": observed,
    }
    files = {"ill.csv": people([2000, 2008, 2015]), **(files or {})}
    return built(files=files, prevalence=prevalence, **keys)


def by_ode(age_class, first, last, date_of_rates=lambda date: date):
    shares = []
    for age in age_class + 0.5 + np.array([-1, 1]) / np.sqrt(12):
        before = age - (last - first)
        well, ill = lives(
            counted(before), before, lambda a, age=age: date_of_rates(last - age + a), age
        )[:2]
        shares.append(ill / (well + ill))
    return np.mean(shares)


@pytest.fixture(scope="module")
def study():
    return study_with()


def test_scenarios_and_persons(study):
    at = {"age": 70, "period": 2008}
    found = row(study["prevalence"], scenario="observed", **at)
    assert found.estimate == pytest.approx(by_ode(70, 2000, 2008), abs=1e-6)
    fixed = row(study["prevalence"], scenario="both_fixed", **at)
    assert fixed.estimate == pytest.approx(by_ode(70, 2000, 2008, lambda _: 2000), abs=1e-6)
    assert_allclose(
        [found.persons, found.persons_ci_upper], [1300 * found.estimate, 1300 * found.ci_upper]
    )
    assert study["prevalence"].query("period == 2004").persons.isna().all()
    assert not study["prevalence"].extrapolated.any()


def test_shares_are_of_all_cases_and_the_fit_stands_beside_the_count(study):
    persons = (
        study["prevalence_components"].query("period == 2008").groupby("component").persons.sum()
    )
    shares = study["prevalence_shares"].query("period == 2008").set_index("component")
    assert_allclose(shares.persons, persons)
    assert_allclose(shares.estimate, persons / persons.sum())
    assert (shares.ci_lower < shares.ci_upper).all()
    assert set(study["prevalence_shares"].period) == {2000, 2008}
    fit = row(study["prevalence_fit"], age=70, period=2008)
    assert_allclose(
        [fit.observed, fit.estimate], [counted(70.5), by_ode(70, 2000, 2008)], atol=1e-6
    )


def test_the_check_that_components_add_up_can_fail(study):
    for mart in ("prevalence", "prevalence_components"):
        study[mart]
    assert not study.check("components_add_up")
    study.connection.execute(
        "begin; delete from marts.prevalence_components where component = 'mortality'"
    )
    assert "do not add up" in study.check("components_add_up")[0]
    study.connection.execute("rollback")


def test_an_unsmoothed_start_is_as_counted_and_brings_its_binomial_uncertainty():
    found = row(
        study_with(None, intervals={"draws": 800})["prevalence"],
        scenario="observed",
        age=70,
        period=2000,
    )
    share = counted(70.5)
    assert found.estimate == pytest.approx(share)
    width = 2 * 1.96 * np.sqrt(share * (1 - share) / 1300)
    assert found.ci_upper - found.ci_lower == pytest.approx(width, rel=0.1)


def test_a_smoothed_start_is_uncertain_when_the_rates_are_not():
    found = study_with(cells=counts(1e6))["prevalence"]
    old, young = (row(found, scenario="observed", age=age, period=2008) for age in (70, 5))
    assert old.ci_upper - old.ci_lower > 1e-3
    assert young.ci_upper - young.ci_lower < 1e-5


def test_a_start_that_is_not_counted_is_refused():
    with pytest.raises(DataError, match="starting date, 2001"):
        study_with(start=2001)["prevalence"]


def test_data_that_begin_above_age_0_warn_of_the_entrants():
    study = study_with(cells=counts().query("age >= 30"))
    assert study["prevalence"].age.min() == 30
    assert any("begin at age 30" in text for text in study.warnings)


FORECAST = {
    "periods": [2020, 2025],
    "scenarios": {
        "held": "held",
        "continued": "continued",
        "damped": {"damping": 0.8},
        "prevention": {"default": "continued", "Well -> Ill": {"annual_change": "-3%"}},
    },
    "population": {"file": "future.csv", **TABLE},
}


def test_forecast_rates_prevalence_and_cases():
    study = study_with(files={"future.csv": people([2020], range(105))}, forecast=FORECAST)
    at = {"age": 62.5, "period": 2020}
    damped = 2010 + (0.8**10 - 1) / np.log(0.8)
    for scenario, expected in {
        "held": rate(ONSET, 62.5, 2010),
        "continued": rate(ONSET, 62.5, 2020),
        "damped": rate(ONSET, 62.5, damped),
        "prevention": rate(ONSET, 62.5, 2010) * 0.97**10,
    }.items():
        found = row(study["forecast_rates"], scenario=scenario, to_state="Ill", **at)
        assert found.estimate == pytest.approx(expected, rel=1e-6)
    heart = row(
        study["forecast_rates"], scenario="prevention", from_state="Ill", to_state="Heart", **at
    )
    assert heart.estimate == pytest.approx(rate(ILL_HEART, 62.5, 2020), rel=1e-6)

    held = study["forecast_prevalence"].query("scenario == 'held' and period == 2020")
    # The count of 2015 is after the data, and would let a back-test see its answer.
    assert set(held.start_period) == {2008}
    expected = by_ode(70, 2008, 2020, lambda date: min(date, 2010))
    assert row(held, age=70).estimate == pytest.approx(expected, abs=1e-6)
    cases = row(study["forecast_cases"], scenario="held")
    assert cases.estimate == pytest.approx(held.estimate @ (2000 - 10 * held.age))
    assert held.persons_ci_lower.sum() < cases.ci_lower < cases.estimate < cases.ci_upper
    assert any("lacks 1 of the dates" in text for text in study.warnings)


def test_a_forecast_needs_neither_a_projection_nor_prevalence():
    assert set(built(forecast={"periods": [2020]})["forecast_rates"].scenario) == {
        "held",
        "continued",
        "damped",
    }
    assert study_with(forecast={"periods": [2020]})["forecast_prevalence"].persons.isna().all()


def test_rates_in_steps_are_held_at_their_last_step_and_have_no_trend():
    rates = {"default": "observed"}
    found = built(rates=rates, forecast={"periods": [2020], "scenarios": {"a": "held"}})
    onset = row(found["forecast_rates"], to_state="Ill", age=62.5)
    assert onset.estimate == pytest.approx(rate(ONSET, 62.5, 2009.5))
    with pytest.raises(StudyError, match="no trend to continue"):
        built(rates=rates, forecast={"periods": [2020]})["forecast_rates"]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (people([2020], range(0, 100, 5)), "class of age 1 on 2020"),
        (people([2020, 2020]), "same stratum, age and date"),
        (people([2030]), "any of `forecast.periods`"),
        (people([2020]).assign(population=-1), "negative"),
    ],
)
def test_a_projection_that_would_miscount_is_refused(table, message):
    with pytest.raises(DataError, match=message):
        study_with(files={"future.csv": table}, forecast=FORECAST)["forecast_cases"]


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"annual_change": -0.02}, "percentage"),
        ({"Ill -> Well": "held"}, "no transition Ill -> Well"),
    ],
)
def test_a_wrong_scenario_is_refused(scenario, message):
    with pytest.raises(StudyError, match=message):
        built(forecast={"periods": [2020], "scenarios": {"one": scenario}})
