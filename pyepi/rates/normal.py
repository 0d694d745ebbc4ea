"""The normal quantile behind every interval. It imports no NumPy, so any layer may use it."""

from statistics import NormalDist

from pyepi.errors import StudyError


def normal_quantile(level: float) -> float:
    """How many standard errors a two-sided interval of that level reaches on each side.

    >>> round(normal_quantile(0.95), 2)
    1.96
    """
    if not 0 < level < 1:
        raise StudyError(f"The level of an interval lies between 0 and 1, as 0.95, not {level}.")
    return NormalDist().inv_cdf((1 + level) / 2)
