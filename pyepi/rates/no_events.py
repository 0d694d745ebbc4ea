"""What can be said of a Poisson mean when no event was seen."""

import numpy as np


def upper_limit_of_none(level: float) -> float:
    """The upper limit of the exact two-sided interval: the mean at which none is just credible.

    >>> round(upper_limit_of_none(0.95), 2)
    3.69
    """
    return -float(np.log((1 - level) / 2))


def draws_of_none(draws: int, level: float, random: np.random.Generator) -> np.ndarray:
    """The estimate 0, and then draws of the mean whose percentiles are its exact limits.

    The draws above the quantile `level` are the exact upper limits at their own quantiles, and the
    rest are 0. So they widen an interval on the side that chance allows, and leave its centre.
    """
    quantile = np.minimum(np.linspace(0, 1, draws), 1 - 0.5 / max(draws, 1))
    means = np.where(quantile > level, -np.log1p(-quantile), 0.0)
    return np.concatenate([[0.0], random.permutation(means)])
