"""The marts of `prevalence`, from a study file, against an ODE."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyepi.errors import DataError
from tests.prevalence.studies import by_ode, counted, study_with
from tests.support.country import counts, row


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
