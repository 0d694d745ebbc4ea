"""The drift, the three effects and the submodels of a fit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyepi.errors import StudyError
from pyepi.rates import (
    apc_effects,
    apc_submodels,
    drift,
    fit_rate,
)
from tests.rates.cells import APC, CELLS, EVENTS, YEARS, R


@pytest.fixture(scope="module")
def apc():
    return fit_rate(APC, CELLS, EVENTS, YEARS)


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
