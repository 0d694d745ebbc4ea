"""Ratios and differences of rates, within one model or between two."""

import numpy as np

from pyepi.rates.delta import Estimated, Interval, Linearised
from pyepi.rates.points import At, as_points


def rate_ratio(
    model: Estimated, at: At, reference: At, other: Estimated | None = None, level: float = 0.95
) -> Interval:
    """The rate at each point over that at the same point with the `reference` values put in.

    The reference rate comes from `other`, if given. The interval is Wald's on the log scale, with
    the covariance of the two rates where they come from one fit. Where either rate is 0 it is NaN.

    >>> from pyepi.rates import fit_rate
    >>> fit = fit_rate("period", {"period": [2000, 2010]}, [100, 50], [1000, 1000])
    >>> rate_ratio(fit, {"period": 2010}, {"period": 2000}).estimate.round(3)
    array([0.5])
    """
    rate, base = _pair(model, at, reference, other)
    _, lower, upper = (rate.log() - base.log()).interval(level)
    ratio = rate.value / np.where(base.value > 0, base.value, np.nan)
    return Interval(ratio, np.exp(lower), np.exp(np.minimum(upper, 700)))


def rate_difference(
    model: Estimated, at: At, reference: At, other: Estimated | None = None, level: float = 0.95
) -> Interval:
    """As `rate_ratio`, but the difference, with a symmetric interval by the delta method."""
    rate, base = _pair(model, at, reference, other)
    return (rate - base).interval(level)


def reference_points(at: At, reference: At) -> At:
    """The points with the reference values put in. Cohort follows a change of age or period."""
    moved = {**at, **reference}
    if {"age", "period"} <= set(at):
        if "cohort" not in reference:
            if {"age", "period"} & set(reference):
                moved.pop("cohort", None)
        elif "period" not in reference:
            moved["period"] = np.add(moved["cohort"], moved["age"])
        elif "age" not in reference:
            moved["age"] = np.subtract(moved["period"], moved["cohort"])
    return moved


def _pair(
    model: Estimated, at: At, reference: At, other: Estimated | None
) -> tuple[Linearised, Linearised]:
    points, size = as_points(at, at)
    moved = reference_points(points, reference)
    return model.linearised(points), (other or model).linearised(as_points(moved, moved, size)[0])
