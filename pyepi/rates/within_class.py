"""Where the time at risk lies inside a class, when only its sum is known.

The density of the time along a scale x is taken as

    exp(-tilt * x - H(x)),    H(x) = mortality * exp(0.1 * (x - 85)) / 0.1.

H is the cumulative rate of Gompertz's law, with `mortality` the death rate at 85. It is 0 on
scales other than age. The tilt stands for all else, such as cohorts of different sizes and people
who enter the state, and is chosen to agree with the time in the neighbouring classes.

A range is an array (n, 2) of left and right ends.
"""

from collections.abc import Callable

import numpy as np

from pyepi.rates.points import distinct_points
from pyepi.rates.quadrature import bisect, gauss_nodes, solve_falling

_SLOPE, _AGE = 0.1, 85.0
#: The death rate at 85 in a country of low mortality.
USUAL_MORTALITY = 0.1
_TILTS = (-0.5, 3.0)
_LOG_MORTALITIES = (np.log(1e-4), np.log(5))


def log_time(ranges: np.ndarray, tilt: np.ndarray, mortality: np.ndarray) -> np.ndarray:
    """The log of the density's integral over each range."""
    return _log_time_by_tilt(ranges, mortality)(tilt)


def _log_time_by_tilt(
    ranges: np.ndarray, mortality: np.ndarray
) -> Callable[[np.ndarray], np.ndarray]:
    """`log_time` as a function of the tilt alone, with all else worked out once."""
    if not mortality.any():
        return lambda tilt: _log_time_without_deaths(ranges, tilt)
    x, weights = gauss_nodes(ranges[:, 0], ranges[:, 1], 16)
    cumulative = _cumulative_rate(x, mortality[:, None])
    # With the nodes first, each sum over them is a few passes over long rows.
    x, weights, cumulative = (np.ascontiguousarray(each.T) for each in (x, weights, cumulative))

    def at(tilt: np.ndarray) -> np.ndarray:
        log_density = -tilt * x
        log_density -= cumulative
        highest = log_density.max(axis=0)
        log_density -= highest
        density = np.exp(log_density, out=log_density)
        return np.asarray(highest + np.log(np.einsum("ij,ij->j", weights, density)))

    return at


def _log_time_without_deaths(ranges: np.ndarray, tilt: np.ndarray) -> np.ndarray:
    """The density is then an exponential, which is integrated from its higher end."""
    width = ranges[:, 1] - ranges[:, 0]
    fall = np.maximum(np.abs(tilt) * width, 1e-100)
    higher_end = np.where(tilt > 0, ranges[:, 0], ranges[:, 1])
    return np.asarray(np.log(width * -np.expm1(-fall) / fall) - tilt * higher_end)


def tilt_between(
    lower: np.ndarray, upper: np.ndarray, ratio: np.ndarray, mortality: np.ndarray
) -> np.ndarray:
    """The tilt at which each `upper` range holds `ratio` times the time of its `lower` one."""
    # The time of a state stands once for each way out, so most problems come more than once.
    columns = {str(n): x for n, x in enumerate((*lower.T, *upper.T, ratio, mortality))}
    distinct, place = distinct_points(columns, len(ratio))
    problems = np.column_stack(list(distinct.values()))
    below, above = (_log_time_by_tilt(problems[:, k : k + 2], problems[:, 5]) for k in (0, 2))
    tilts = solve_falling(lambda tilt: above(tilt) - below(tilt), np.log(problems[:, 4]), *_TILTS)
    return np.asarray(tilts[place])


def mortality_of(ages: np.ndarray, death_rate: np.ndarray) -> np.ndarray:
    """The mortality at which a stationary population has that death rate in each range of ages."""

    def too_low(log_mortality: np.ndarray) -> np.ndarray:
        return _death_rate(ages, np.exp(log_mortality)) < death_rate

    return np.exp(np.mean(bisect(too_low, *_LOG_MORTALITIES, len(death_rate)), axis=0))


def _death_rate(ages: np.ndarray, mortality: np.ndarray) -> np.ndarray:
    first, last = _cumulative_rate(ages, mortality[:, None]).T
    log_lived = log_time(ages, np.zeros(len(ages)), mortality) + first
    return -np.expm1(first - last) / np.exp(np.maximum(log_lived, -200))


def _cumulative_rate(x: np.ndarray, mortality: np.ndarray) -> np.ndarray:
    # On a scale of dates the mortality is 0, and the exponential must not overflow.
    return mortality * np.exp(_SLOPE * (np.minimum(x, 200) - _AGE)) / _SLOPE
