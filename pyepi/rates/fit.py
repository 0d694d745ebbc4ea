"""A fitted model: predictions, intervals, draws, and its stored form."""

import hashlib
import json
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from pyepi.rates.delta import Interval, Linearised, normal_quantile
from pyepi.rates.design import Design
from pyepi.rates.points import At, as_points

_ARRAYS = ("coefficients", "root", "null")
# Far beyond any rate, yet safe to multiply and add.
_LOG_CEILING = {"poisson": 50.0, "binomial": 0.0}


def generator(seed: int, name: str) -> np.random.Generator:
    """Random numbers that depend on the seed and the name, and on nothing else."""
    digest = hashlib.sha256(f"{seed}:{name}".encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16]))


@dataclass(eq=False)
class Fit:
    """A log-linear model of a rate or a proportion, made by `fit_rate` or `fit_prevalence`.

    Methods take `at`, a value or an array for each variable, and give a row for each point.
    """

    formula: str
    family: str
    design: Design = field(repr=False)
    coefficients: np.ndarray = field(repr=False)
    root: np.ndarray = field(repr=False)  # root @ root.T is the covariance
    null: np.ndarray = field(repr=False)  # directions that the data say nothing about
    events: float
    cells: int
    parameters: float
    deviance: float
    aic: float
    dispersion: float | None  # Pearson's statistic over its degrees of freedom
    overdispersed: bool
    scale: float  # what the covariance was multiplied by
    notes: list[str]

    @property
    def variables(self) -> frozenset[str]:
        return self.design.variables

    @property
    def terms(self) -> list[str]:
        return self.design.labels()

    @property
    def aliased(self) -> np.ndarray:
        """Which coefficients were set to 0 because earlier columns already span theirs."""
        return np.abs(self.root).sum(axis=1) == 0

    @property
    def covariance(self) -> np.ndarray:
        return self.root @ self.root.T

    def matrix(self, at: At) -> np.ndarray:
        return self.design.matrix(*as_points(at, self.variables))

    def determined(self, rows: np.ndarray) -> np.ndarray:
        """Whether each row's product with the coefficients is the same whichever are aliased."""
        size = np.abs(rows) @ np.abs(self.null)
        return np.asarray((np.abs(rows @ self.null) <= 1e-8 * size + 1e-7).all(axis=1))

    def mean(self, log_mean: np.ndarray) -> np.ndarray:
        capped = np.minimum(log_mean, _LOG_CEILING[self.family])
        return np.exp(capped, out=capped)

    def predict(self, at: At) -> np.ndarray:
        """The rate or proportion at each point; NaN where the data do not determine it."""
        rows = self.matrix(at)
        return np.where(self.determined(rows), self.mean(rows @ self.coefficients), np.nan)

    def wald(self, rows: np.ndarray, level: float = 0.95) -> Interval:
        """Linear combinations of the coefficients; NaN where the data do not determine them."""
        estimate = np.where(self.determined(rows), rows @ self.coefficients, np.nan)
        margin = normal_quantile(level) * np.linalg.norm(rows @ self.root, axis=1)
        return Interval(estimate, estimate - margin, estimate + margin)

    def interval(self, at: At, level: float = 0.95) -> Interval:
        """Predictions with Wald intervals on the log scale."""
        return Interval(*map(self.mean, self.wald(self.matrix(at), level)))

    def linearised(self, at: At) -> Linearised:
        rows = self.matrix(at)
        mean = np.where(self.determined(rows), self.mean(rows @ self.coefficients), np.nan)
        return Linearised(mean, {self: mean[:, None] * (rows @ self.root)})

    def breaks(self, scale: str) -> np.ndarray:
        """The values of a variable at which the predictions jump."""
        return self.design.breaks(scale)

    def draw(self, draws: int, seed: int, name: str = "") -> "Draws":
        """Normal draws of the coefficients. Give independent models different names."""
        normal = generator(seed, name).standard_normal((draws, self.root.shape[1])).T
        shifts = np.column_stack([np.zeros(len(self.root)), self.root @ normal])
        return Draws(self, self.coefficients[:, None] + shifts)

    def to_json(self) -> str:
        stored: dict[str, Any] = {item.name: getattr(self, item.name) for item in fields(self)}
        stored |= {name: stored[name].tolist() for name in _ARRAYS}
        return json.dumps(stored | {"design": self.design.to_dict()}, allow_nan=False)

    @classmethod
    def from_json(cls, text: str) -> "Fit":
        stored = json.loads(text)
        stored |= {name: np.array(stored[name], dtype=float) for name in _ARRAYS}
        return cls(**stored | {"design": Design.from_dict(stored["design"])})


@dataclass(eq=False)
class Draws:
    """Called with points, gives (points, columns): column 0 is the estimate, the rest draws."""

    fit: Fit
    coefficients: np.ndarray

    def __call__(self, at: At, draws: slice = slice(None)) -> np.ndarray:
        return self.of_rows(self.fit.matrix(at), draws)

    def of_rows(self, rows: np.ndarray, draws: slice = slice(None)) -> np.ndarray:
        result = rows @ self.coefficients[:, draws]
        np.minimum(result, _LOG_CEILING[self.fit.family], out=result)
        return np.exp(result, out=result)
