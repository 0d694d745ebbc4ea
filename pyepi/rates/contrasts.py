"""Ratios and differences of rates, within one model or between two."""

import numpy as np

from pyepi.rates.delta_method import Estimated, Interval, unseen_limit
from pyepi.rates.no_events import upper_limit_of_none
from pyepi.rates.points import At, as_points


def rate_ratio(
    model: Estimated, at: At, reference: At, other: Estimated | None = None, level: float = 0.95
) -> Interval:
    """The rate at each point over that at the same point with the `reference` values put in.

    The reference rate comes from `other`, if given. The interval is Wald's on the log scale, with
    the covariance of the two rates where they come from one fit. Where one rate has no events it
    is the exact one given the events of both, and what would be infinite is NaN.

    >>> from pyepi.rates import fit_rate
    >>> fit = fit_rate("period", {"period": [2000, 2010]}, [100, 50], [1000, 1000])
    >>> rate_ratio(fit, {"period": 2010}, {"period": 2000}).estimate.round(3)
    array([0.5])
    """
    rate, base = _pair(model, at, reference, other, level)
    _, lower, upper = (rate.estimate.log() - base.estimate.log()).interval(level)
    lower, upper = np.exp(lower), np.exp(np.minimum(upper, 700))
    lower = np.where(base.is_zero, 1 / _limit_against_none(base, rate, level), lower)
    lower = np.where(rate.is_zero & ~base.is_zero, 0.0, lower)
    upper = np.where(rate.is_zero, _limit_against_none(rate, base, level), upper)
    ratio = rate.estimate.value / np.where(base.is_zero, np.nan, base.estimate.value)
    return Interval(ratio, lower, upper)


def rate_difference(
    model: Estimated, at: At, reference: At, other: Estimated | None = None, level: float = 0.95
) -> Interval:
    """As `rate_ratio`, but the difference, with a symmetric interval by the delta method.

    A rate with no events adds its exact upper limit to the margin on its side, in squares.
    """
    rate, base = _pair(model, at, reference, other, level)
    difference, _, upper = (rate.estimate - base.estimate).interval(level)
    margin = upper - difference
    return Interval(
        difference,
        difference - np.hypot(margin, base.unseen),
        difference + np.hypot(margin, rate.unseen),
    )


class _Side:
    """A rate at some points. `unseen` is its upper limit where it has no events, and else 0."""

    def __init__(self, model: Estimated, at: At, level: float) -> None:
        self.estimate = model.linearised(at)
        self.is_zero = self.estimate.value == 0
        self.unseen = unseen_limit(model, at, self.estimate.value, level)


def _limit_against_none(none: _Side, some: _Side, level: float) -> np.ndarray:
    """The upper limit of a rate without events over a rate that rests on n events.

    Given n events in all, those of the first are binomial. None of n is just credible at the odds
    tail^(-1/n) - 1, and n is taken from the second rate's variance.
    """
    limit = upper_limit_of_none(level)
    growth = np.clip(limit * some.estimate.log().variance, 1e-12, 200)
    base = np.where(some.is_zero | ~none.is_zero, np.nan, some.estimate.value)
    return np.expm1(growth) / growth * none.unseen / base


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
    model: Estimated, at: At, reference: At, other: Estimated | None, level: float
) -> tuple[_Side, _Side]:
    points, size = as_points(at, at)
    moved = reference_points(points, reference)
    moved = as_points(moved, moved, size)[0]
    return _Side(model, points, level), _Side(other or model, moved, level)
