"""Where the time at risk lies inside a class, when only its sum is known.

The density of the time along a scale x is taken as

    exp(-tilt * x - H(x)),    H(x) = mortality * exp(0.1 * (x - 85)) / 0.1.

H is the cumulative hazard of Gompertz's law, with `mortality` the death rate at 85. It is 0 on
scales other than age. The tilt stands for all else, such as cohorts of different sizes and people
who enter the state, and is chosen to agree with the time in the neighbouring classes.

A range is an array (n, 2) of left and right ends.
"""

import numpy as np

from pyepi.rates.quadrature import bisect, gauss_nodes

_SLOPE, _AGE = 0.1, 85.0
#: The death rate at 85 in a country of low mortality.
USUAL_MORTALITY = 0.1
_TILTS = (-0.5, 3.0)
_LOG_MORTALITIES = (np.log(1e-4), np.log(5))


def log_time(ranges: np.ndarray, tilt: np.ndarray, mortality: np.ndarray) -> np.ndarray:
    """The log of the density's integral over each range."""
    x, weights = gauss_nodes(ranges[:, 0], ranges[:, 1], 16)
    log_density = -tilt[:, None] * x - _cumulative_hazard(x, mortality[:, None])
    highest = log_density.max(axis=1)
    return highest + np.log(np.vecdot(weights, np.exp(log_density - highest[:, None])))


def tilt_between(
    lower: np.ndarray, upper: np.ndarray, ratio: np.ndarray, mortality: np.ndarray
) -> np.ndarray:
    """The tilt at which each `upper` range holds `ratio` times the time of its `lower` one."""

    def too_low(tilt: np.ndarray) -> np.ndarray:
        return log_time(upper, tilt, mortality) - log_time(lower, tilt, mortality) > np.log(ratio)

    return np.mean(bisect(too_low, *_TILTS, len(ratio)), axis=0)


def mortality_of(ages: np.ndarray, death_rate: np.ndarray) -> np.ndarray:
    """The mortality at which a stationary population has that death rate in each range of ages."""

    def too_low(log_mortality: np.ndarray) -> np.ndarray:
        return _death_rate(ages, np.exp(log_mortality)) < death_rate

    return np.exp(np.mean(bisect(too_low, *_LOG_MORTALITIES, len(death_rate)), axis=0))


def _death_rate(ages: np.ndarray, mortality: np.ndarray) -> np.ndarray:
    first, last = _cumulative_hazard(ages, mortality[:, None]).T
    log_lived = log_time(ages, np.zeros(len(ages)), mortality) + first
    return -np.expm1(first - last) / np.exp(np.maximum(log_lived, -200))


def _cumulative_hazard(x: np.ndarray, mortality: np.ndarray) -> np.ndarray:
    # On a scale of dates the mortality is 0, and the exponential must not overflow.
    return mortality * np.exp(_SLOPE * (np.minimum(x, 200) - _AGE)) / _SLOPE
