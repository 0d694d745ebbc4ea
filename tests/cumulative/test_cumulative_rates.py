"""Cumulative rates and survival from a fit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyepi.rates import (
    cumulative_rate,
    fit_rate,
    survival,
)
from tests.rates.cells import AGE, CELLS, EVENTS, YEARS, R, Z


@pytest.fixture(scope="module")
def by_group():
    return fit_rate(f"{AGE} * group + period:group", CELLS, EVENTS, YEARS)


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


@pytest.mark.parametrize("start", [50, 50.1, 50.2])
def test_a_cumulative_rate_that_ends_where_the_events_begin_has_the_exact_limit(start):
    # 50.3 - start is a little less than the time, by rounding.
    fit = fit_rate("cut(age, breaks=[50.3])", {"age": [50.1, 50.6]}, [0, 20], [100, 100])
    time = round(50.3 - start, 1)
    found = cumulative_rate(fit, {"age": start}, [time], running=["age"])
    assert_allclose(np.ravel(found), [0, 0, time * -np.log(0.025) / 100])
