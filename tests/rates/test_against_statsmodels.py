"""pyepi finds the maximum of the likelihood itself. statsmodels finds it again, from its own start.

The design matrices are written out here, so the two routes share no code.
"""

import subprocess
import sys

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from pyepi.rates import fit_prevalence, fit_rate
from tests.rates.cells import CELLS, EVENTS, YEARS

AGE, PERIOD = CELLS["age"] - 60.0, CELLS["period"] - 2010.0
AT = {"age": AGE, "period": PERIOD, "group": CELLS["group"]}
ONE, IN_B, IN_C = np.ones(len(AGE)), CELLS["group"] == "b", CELLS["group"] == "c"

# For each formula, its columns that are not aliased.
DESIGNS = {
    "poly(age, degree=2, ref=0) + period + group": [ONE, AGE, AGE**2, PERIOD, IN_B, IN_C],
    "age * group": [ONE, AGE, IN_B, IN_C, AGE * IN_B, AGE * IN_C],
    "age + period + cohort + group": [ONE, AGE, PERIOD, IN_B, IN_C],
}
COUNTS = {"plain": EVENTS, "sparse": np.random.default_rng(1).poisson(EVENTS / 600)}


def glm(counts, columns, family, **more):
    model = sm.GLM(counts, np.column_stack(columns), family=family, **more)
    return model.fit(tol=1e-12, tol_criterion="params")


def assert_same_fit(fit, other):
    kept = ~fit.aliased
    assert other.converged
    assert_allclose(fit.coefficients[kept], other.params, rtol=1e-8)
    assert_allclose(fit.covariance[np.ix_(kept, kept)], other.cov_params(), rtol=1e-8)
    assert_allclose([fit.deviance, fit.aic], [other.deviance, other.aic], rtol=1e-10)


@pytest.mark.parametrize("formula", DESIGNS)
@pytest.mark.parametrize("counts", COUNTS)
def test_a_poisson_fit(formula, counts):
    events = COUNTS[counts]
    fit = fit_rate(formula, AT, events, YEARS)
    other = glm(events, DESIGNS[formula], sm.families.Poisson(), exposure=YEARS)
    assert fit.aliased.sum() == formula.count("cohort")
    assert_same_fit(fit, other)
    dispersion = other.pearson_chi2 / other.df_resid
    if counts == "sparse":
        assert np.mean(events == 0) > 0.8
        dispersion /= np.mean(events / other.fittedvalues)  # Fletcher's correction
    assert_allclose(fit.dispersion, dispersion, rtol=1e-10)


def test_a_quasi_poisson_covariance():
    fit = fit_rate("age * group", AT, EVENTS, YEARS, quasi=True)
    other = glm(EVENTS, DESIGNS["age * group"], sm.families.Poisson(), exposure=YEARS)
    assert_allclose(fit.covariance, other.cov_params() * other.pearson_chi2 / other.df_resid)


@pytest.mark.filterwarnings("ignore:The Log link function does not respect the domain")
@pytest.mark.parametrize("formula", DESIGNS)
def test_a_log_binomial_fit(formula):
    persons = np.round(YEARS)
    fit = fit_prevalence(formula, AT, EVENTS, persons)
    family = sm.families.Binomial(sm.families.links.Log())
    other = glm(np.column_stack([EVENTS, persons - EVENTS]), DESIGNS[formula], family)
    assert_same_fit(fit, other)
    assert_allclose(fit.dispersion, other.pearson_chi2 / other.df_resid, rtol=1e-10)


def test_a_fit_does_not_import_statsmodels():
    code = (
        "import sys; from pyepi.rates import fit_rate;"
        "fit_rate('x', {'x': [1, 2, 3]}, [5, 9, 20], [10, 10, 10]);"
        "assert 'statsmodels' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
