"""The small numerical tools under the cells and the fits, each against a plainer route."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad

from pyepi.modelling.numbering import numbered
from pyepi.rates.points import distinct_points
from pyepi.rates.within_class import tilt_between


def time_in(ends, tilt, mortality):
    def density(x):
        return np.exp(-tilt * (x - 70) - mortality * np.exp(0.1 * (x - 85)) / 0.1)

    return quad(density, *ends, epsabs=0, epsrel=1e-12)[0]


@pytest.mark.parametrize("mortality", [0.0, 0.1])
def test_the_tilt_is_found_again_from_the_time_in_two_classes(mortality):
    rng = np.random.default_rng(1)
    tilts, widths = rng.uniform(-0.49, 1.5, 40), rng.choice([1.0, 5.0, 10.0], (2, 40))
    lower = np.column_stack([70 - widths[0], np.full(40, 70.0)])
    upper = np.column_stack([np.full(40, 70.0), 70 + widths[1]])
    ratios = [
        time_in(above, tilt, mortality) / time_in(below, tilt, mortality)
        for below, above, tilt in zip(lower, upper, tilts, strict=True)
    ]
    found = tilt_between(lower, upper, np.array(ratios), np.full(40, mortality))
    assert_allclose(found, tilts, atol=1e-8)


def test_a_tilt_beyond_reason_stops_at_its_limit():
    lower, upper = np.array([[0.0, 1.0]] * 3), np.array([[1.0, 2.0]] * 3)
    found = tilt_between(lower, upper, np.array([1e9, 1.0, 1e-9]), np.zeros(3))
    assert_allclose(found, [-0.5, 0, 3], atol=1e-9)


@pytest.mark.parametrize("size", [0, 1, 300, 6000])
def test_rows_are_numbered_as_pandas_groups_them(size):
    rng = np.random.default_rng(size)
    age, period = rng.integers(0, 40, size) + 0.5, rng.integers(2000, 2005, size) + 0.5
    sex = rng.choice(np.array(["F", "M"], object), size)
    # The cohort follows from the columns before it, and the dose nearly does.
    dose = age + (rng.random(size) < 0.02)
    points = {"age": age, "period": period, "cohort": period - age, "dose": dose, "sex": sex}
    expected = pd.DataFrame(points).groupby(list(points)).ngroup()
    assert_array_equal(numbered(list(points.values())), expected)
    distinct, place = distinct_points(points, size)
    assert_array_equal(place, expected)
    for name, values in points.items():
        assert_array_equal(distinct[name][place], values)
