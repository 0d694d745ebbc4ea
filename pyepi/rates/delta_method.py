"""The delta method: quantities that carry their gradient with respect to independent errors."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from pyepi.rates.normal import normal_quantile
from pyepi.rates.points import At


class Interval(NamedTuple):
    """Estimates and their confidence limits, one of each a point."""

    estimate: np.ndarray
    ci_lower: np.ndarray
    ci_upper: np.ndarray


@dataclass
class Linearised:
    """Values, and for each model they rest on, d value / d z with z standard normal.

    A gradient is a dense or sparse (points, parameters) array. Quantities from one model share
    its key, so their sums and differences keep the correlation.
    """

    value: np.ndarray
    gradients: dict[object, Any]

    def __add__(self, other: "Linearised") -> "Linearised":
        gradients = dict(self.gradients)
        for model, gradient in other.gradients.items():
            gradients[model] = gradients[model] + gradient if model in gradients else gradient
        return Linearised(self.value + other.value, gradients)

    def __sub__(self, other: "Linearised") -> "Linearised":
        return self + other.through(-other.value, np.full(len(other.value), -1.0))

    def through(self, value: np.ndarray, slope: np.ndarray) -> "Linearised":
        """The result of a function with these values and derivatives."""
        gradients = {model: own * slope[:, None] for model, own in self.gradients.items()}
        return Linearised(value, gradients)

    def log(self) -> "Linearised":
        """NaN where the value is 0."""
        positive = np.where(self.value > 0, self.value, np.nan)
        return self.through(np.log(positive), 1 / positive)

    @property
    def variance(self) -> np.ndarray:
        squares = ((gradient * gradient).sum(axis=1) for gradient in self.gradients.values())
        return sum(squares, np.zeros(len(self.value)))

    def interval(self, level: float) -> Interval:
        margin = normal_quantile(level) * np.sqrt(self.variance)
        return Interval(self.value, self.value - margin, self.value + margin)

    def log_interval(self, level: float) -> Interval:
        """Symmetric on the log scale. A value of 0 has no spread."""
        _, lower, upper = self.log().interval(level)
        zero = self.value == 0
        limits = (np.where(zero, 0, np.exp(np.minimum(limit, 700))) for limit in (lower, upper))
        return Interval(self.value, *limits)


class Estimated(Protocol):
    """A rate with a sampling error: a Fit, or a Rate."""

    def linearised(self, at: At) -> Linearised: ...

    def interval(self, at: At, level: float) -> Interval: ...

    def breaks(self, scale: str) -> np.ndarray: ...


def unseen_limit(model: Estimated, at: At, rate: np.ndarray, level: float) -> np.ndarray:
    """The exact upper limit where the rate is 0, which the delta method gives no error. Else 0."""
    if not (rate == 0).any():
        return np.zeros(len(rate))
    return np.where(rate == 0, model.interval(at, level).ci_upper, 0.0)
