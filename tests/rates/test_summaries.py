"""What follows from a fit: contrasts, cumulative rates and age-period-cohort summaries."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyepi.errors import StudyError
from pyepi.rates import (
    apc_effects,
    apc_submodels,
    cumulative_rate,
    drift,
    fit_rate,
    rate_difference,
    rate_ratio,
    survival,
)
from tests.rates.cells import AGE, APC, AT, CELLS, EVENTS, YEARS, R, Z


@pytest.fixture(scope="module")
def by_group():
    return fit_rate(f"{AGE} * group + period:group", CELLS, EVENTS, YEARS)


@pytest.fixture(scope="module")
def apc():
    return fit_rate(APC, CELLS, EVENTS, YEARS)


def test_ratios_agree_with_ci_exp(by_group):
    ratio = rate_ratio(by_group, AT, {"age": 60, "group": "a"})
    assert_allclose(np.ravel(ratio), R["ratio"], rtol=1e-6)


def test_two_groups_have_the_textbook_ratio_and_difference():
    both = fit_rate("g", {"g": ["a", "b"]}, [25, 100], [1000, 2000])
    first, second = fit_rate("1", {}, [25], [1000]), fit_rate("1", {}, [100], [2000])
    for arguments in ((both, {"g": "b"}, {"g": "a"}), (second, {}, {}, first)):
        sides = np.array([0, -Z, Z])
        ratio = 2 * np.exp(sides * np.sqrt(1 / 25 + 1 / 100))
        assert_allclose(np.ravel(rate_ratio(*arguments)), ratio)
        difference = 0.025 + sides * np.sqrt(25 / 1000**2 + 100 / 2000**2)
        assert_allclose(np.ravel(rate_difference(*arguments)), difference)


def test_a_rate_against_itself_has_no_error(apc):
    assert_allclose(rate_ratio(apc, {"age": [50, 60], "period": 2005}, {"period": 2005}), 1)


def test_cohort_follows_the_reference_date_and_the_date_a_reference_cohort(apc):
    at = {"age": 60, "period": 2015, "cohort": 1955}
    expected = apc.predict(at) / apc.predict({"age": 60, "period": 2005})
    assert_allclose(rate_ratio(apc, at, {"period": 2005}).estimate, expected)
    assert_allclose(rate_ratio(apc, at, {"cohort": 1945}).estimate, expected)


def test_a_cumulative_rate_agrees_with_a_fine_sum_in_r(by_group):
    start = {"age": 50, "period": 2000, "group": "b"}
    estimate, _, upper = cumulative_rate(by_group, start, [20], running=["age", "period"])
    error = estimate * np.log(upper / estimate) / Z
    assert_allclose([estimate[0], error[0]], R["cumulative"], rtol=1e-6)


def test_survival_under_steps_is_the_closed_form():
    fit = fit_rate("cut(t, breaks=[1/3])", {"t": [0.1, 1]}, [16, 36], [100, 60])
    result = survival(cumulative_rate(fit, {"t": 0}, [2, 0, 0.25], running=["t"]))
    spent = np.array([[1 / 3, 5 / 3], [0.25, 0]])
    total, error = spent @ [0.16, 0.6], np.sqrt(spent**2 @ [0.04**2, 0.1**2])
    expected = np.exp(-total * np.exp(np.outer([0, Z, -Z], error / total)))
    assert_allclose(np.array(result)[:, [0, 2]], expected)
    assert_allclose(np.array(result)[:, 1], 1)


def test_the_drift_agrees_with_apc_fit(apc):
    assert_allclose(np.ravel(drift(apc, CELLS, EVENTS)), R["drift"], rtol=1e-6)


@pytest.mark.parametrize("terms", ["period", "cohort", "s(period, k=4) + s(cohort, k=4)"])
def test_a_steady_trend_is_the_drift_however_it_is_written(terms):
    events = YEARS * np.exp(-8 + 0.05 * CELLS["age"]) * 1.03 ** (CELLS["period"] - 2000)
    fit = fit_rate(f"s(age, k=4) + {terms} + group", CELLS, events, YEARS)
    assert drift(fit, CELLS, events).estimate == pytest.approx(3)


@pytest.mark.parametrize("formula", ["age", "age * period", "age + period * group"])
def test_a_model_with_no_single_drift_gets_none(formula):
    with pytest.raises(StudyError, match="no single drift"):
        drift(fit_rate(formula, CELLS, EVENTS, YEARS), CELLS, EVENTS)


@pytest.mark.parametrize(("drift_in", "reference"), [("cohort", 1950), ("period", 2011)])
def test_effects_agree_with_apc_fit_and_multiply_to_the_rate(apc, drift_in, reference):
    effects = apc_effects(apc, CELLS, EVENTS, reference, drift_in)
    for scale, part in {"age": "Age", "period": "Per", "cohort": "Coh"}.items():
        found = np.array(effects[scale][1])[:, [0, 3, 8]]
        assert_allclose(found.ravel(), R[f"{drift_in}_{part}"], rtol=1e-5)
    cells = CELLS | {"cohort": CELLS["period"] - CELLS["age"]}
    parts = [e.estimate[np.searchsorted(x, cells[scale])] for scale, (x, e) in effects.items()]
    assert_allclose(np.prod(parts, axis=0), apc.predict(CELLS))


def test_submodels_agree_with_anova():
    table = apc_submodels(APC, CELLS, EVENTS, YEARS)
    assert [row.fit.parameters for row in table.values()] == [4, 5, 6, 7, 8]
    assert_allclose([row.fit.deviance for row in table.values()], R["submodel_deviance"])
    middle = [table["age_period"], table["age_cohort"]]
    found = [row.p_against_simpler for row in middle] + [row.p_against_full for row in middle]
    assert_allclose(found, R["submodel_p"], rtol=1e-5)
    assert table["age"].p_against_simpler is table["age_period_cohort"].p_against_full is None
    quasi = apc_submodels(APC, CELLS, EVENTS, YEARS, quasi=True)
    assert_allclose(quasi["age_cohort"].p_against_full, R["submodel_p_quasi"], rtol=1e-5)
