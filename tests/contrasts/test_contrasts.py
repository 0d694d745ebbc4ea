"""Rate ratios and differences of a fit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyepi.rates import (
    fit_rate,
    rate_difference,
    rate_ratio,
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
