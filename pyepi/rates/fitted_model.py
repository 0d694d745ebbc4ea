"""A fitted model: predictions, intervals, draws, and its stored form."""

import hashlib
import json
from dataclasses import asdict, dataclass, field, fields
from functools import lru_cache
from typing import Any

import numpy as np

from pyepi.errors import StudyError
from pyepi.rates.bases import Levels, Steps
from pyepi.rates.delta_method import Interval, Linearised
from pyepi.rates.design import Design
from pyepi.rates.empty_levels import EmptyLevel, place_among
from pyepi.rates.expressions import is_linear, variables_in
from pyepi.rates.no_events import draws_of_none, upper_limit_of_none
from pyepi.rates.points import At
from pyepi.rates.reference import Baseline, ReferenceTable

_ARRAYS = ("coefficients", "root", "null")
# Far beyond any rate, yet safe to multiply and add.
_LOG_CEILING = {"poisson": 50.0, "binomial": 0.0}


def named_generator(seed: int, name: str) -> np.random.Generator:
    """Random numbers that depend on the seed and the name, and on nothing else."""
    digest = hashlib.sha256(f"{seed}:{name}".encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16]))


@lru_cache(maxsize=16)
def _named_normals(seed: int, name: str, draws: int, columns: int) -> np.ndarray:
    """Every disease of an atlas asks for the same."""
    normals = named_generator(seed, name).standard_normal((draws, columns)).T
    normals.flags.writeable = False
    return normals


@dataclass(eq=False)
class Fit:
    """A log-linear model of a rate or a proportion, made by `fit_rate` or `fit_prevalence`.

    Methods take `at`, a value or an array for each variable, and give a row for each point.

    Attributes:
        coefficients: The estimates, on the scale of the log rate.
        events: The number of events that it was fitted to.
        cells: The number of cells that it was fitted to.
        dispersion: Pearson's statistic over its degrees of freedom: about 1 for Poisson counts.
        scale: What the covariance was multiplied by. It is 1 unless the fit is quasi-Poisson.
        notes: What a reader of the fit should know, in sentences.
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
    empty_levels: list[EmptyLevel] = field(default_factory=list)
    #: In a study, what a `relative` or `excess` formula is against. Predictions leave it out.
    baseline: Baseline | None = field(default=None, repr=False)

    @property
    def variables(self) -> frozenset[str]:
        return frozenset().union(*map(self.design.inputs, self.design.bases))

    @property
    def smooth_variables(self) -> frozenset[str]:
        """The variables in which it is not constant between steps."""
        smooth = (basis for basis in self.design.bases if not isinstance(basis, Levels | Steps))
        return frozenset().union(*map(self.design.inputs, smooth))

    @property
    def curved_variables(self) -> frozenset[str]:
        """The variables in a log, root, power or product, along which the rate can be steep."""
        curved = (each for each in self.design.derived.values() if not is_linear(each))
        return frozenset().union(*map(variables_in, curved))

    @property
    def terms(self) -> list[str]:
        return self.design.labels()

    @property
    def aliased(self) -> np.ndarray:
        """Which coefficients were set to 0 because earlier columns already span theirs."""
        return np.abs(self.root).sum(axis=1) == 0

    @property
    def covariance(self) -> np.ndarray:
        """The covariance matrix of the coefficients."""
        return self.root @ self.root.T

    def matrix(self, at: At) -> np.ndarray:
        return self.design.matrix(*self.design.points(at))

    def score_rows(self, at: At) -> np.ndarray:
        """The slope of the log of the whole rate in each coefficient: what an event there tells."""
        rows = self.matrix(at)
        if not (self.baseline and self.baseline.against == "excess"):
            return rows
        excess = self.mean(rows @ self.coefficients)
        return np.asarray(rows * (excess / (excess + self.baseline.as_fitted(at)))[:, None])

    def determined(self, rows: np.ndarray) -> np.ndarray:
        """Whether each row's product with the coefficients is the same whichever are aliased."""
        if not self.null.size:
            return np.ones(len(rows), dtype=bool)
        size = np.abs(rows) @ np.abs(self.null)
        return np.asarray((np.abs(rows @ self.null) <= 1e-8 * size + 1e-7).all(axis=1))

    def mean(self, log_mean: np.ndarray) -> np.ndarray:
        capped = np.minimum(log_mean, _LOG_CEILING[self.family])
        return np.exp(capped, out=capped)

    def empty_level(self, at: At) -> np.ndarray:
        """Which of `empty_levels` each point lies in, or -1."""
        return place_among(self.empty_levels, *self.design.points(at))

    def rate_of_one_event(self, rows: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """The rates that points in empty levels would have if their level had one event."""
        expected = np.array([level.expected for level in self.empty_levels])
        return self.mean(np.maximum(rows @ self.coefficients, -200)) / expected[levels]

    def predict(self, at: At) -> np.ndarray:
        """The rate or proportion at each point; NaN where the data do not determine it."""
        return self._predicted(at, self.matrix(at))

    def _predicted(self, at: At, rows: np.ndarray) -> np.ndarray:
        mean = np.where(self.determined(rows), self.mean(rows @ self.coefficients), np.nan)
        return np.where(self.empty_level(at) >= 0, 0.0, mean)

    def wald(self, rows: np.ndarray, level: float = 0.95) -> Interval:
        """Linear combinations of the coefficients; NaN where the data do not determine them."""
        estimate = np.where(self.determined(rows), rows @ self.coefficients, np.nan)
        return Linearised(estimate, {self: rows @ self.root}).interval(level)

    def interval(self, at: At, level: float = 0.95) -> Interval:
        """Predictions with Wald intervals on the log scale, or exact ones in an empty level."""
        rows, levels = self.matrix(at), self.empty_level(at)
        estimate, lower, upper = map(self.mean, self.wald(rows, level))
        empty = levels >= 0
        estimate[empty] = lower[empty] = 0
        one_event = self.rate_of_one_event(rows[empty], levels[empty])
        upper[empty] = upper_limit_of_none(level) * one_event
        return Interval(estimate, lower, upper)

    def linearised(self, at: At) -> Linearised:
        rows = self.matrix(at)
        mean = self._predicted(at, rows)
        return Linearised(mean, {self: mean[:, None] * (rows @ self.root)})

    def breaks(self, scale: str) -> np.ndarray:
        """The values of a variable at which the predictions jump."""
        steps = [basis for basis in self.design.bases if isinstance(basis, Steps)]
        for basis in steps:
            if basis.variable != scale and scale in self.design.inputs(basis):
                raise StudyError(
                    f"A rate in classes of {basis.variable} cannot be integrated along {scale}. "
                    f"Use ns() in place of cut()."
                )
        return np.unique([x for basis in steps if basis.variable == scale for x in basis.breaks])

    def draw(self, draws: int, seed: int, name: str = "") -> "Draws":
        """Normal draws of the coefficients. Give independent models different names."""
        return self.draw_from(self.normals(draws, seed, name), seed, name)

    def normals(self, draws: int, seed: int, name: str) -> np.ndarray:
        """The standard normal numbers behind the draws, (columns of `root`, draws)."""
        return _named_normals(seed, name, draws, self.root.shape[1])

    def draw_from(self, normals: np.ndarray, seed: int, name: str, level: float = 0.95) -> "Draws":
        shifts = np.column_stack([np.zeros(len(self.root)), self.root @ normals])
        unseen = [
            draws_of_none(normals.shape[1], level, named_generator(seed, f"{name}:{empty}"))
            for empty in self.empty_levels
        ]
        return Draws(self, self.coefficients[:, None] + shifts, np.array(unseen))

    def to_json(self) -> str:
        """All that `from_json` needs to predict and draw again, the knots included."""
        stored: dict[str, Any] = {item.name: getattr(self, item.name) for item in fields(self)}
        stored |= {name: stored[name].tolist() for name in _ARRAYS}
        stored["empty_levels"] = [asdict(level) for level in self.empty_levels]
        del stored["baseline"]
        if self.baseline:
            stored["baseline"] = [self.baseline.against, self.baseline.table.to_dict()]
        return json.dumps(stored | {"design": self.design.to_dict()}, allow_nan=False)

    @classmethod
    def from_json(cls, text: str) -> "Fit":
        """The fit that `to_json` wrote."""
        stored = json.loads(text)
        stored |= {name: np.array(stored[name], dtype=float) for name in _ARRAYS}
        stored["empty_levels"] = [EmptyLevel(**level) for level in stored.get("empty_levels", ())]
        if "baseline" in stored:
            against, table = stored["baseline"]
            stored["baseline"] = Baseline(against, ReferenceTable.from_dict(table))
        return cls(**stored | {"design": Design.from_dict(stored["design"])})


@dataclass(eq=False)
class Draws:
    """Called with points, gives (points, columns): column 0 is the estimate, the rest draws."""

    fit: Fit
    coefficients: np.ndarray
    #: Draws of the mean number of events in each empty level.
    unseen: np.ndarray

    def __call__(self, at: At, draws: slice = slice(None)) -> np.ndarray:
        rows = self.fit.matrix(at)
        return self._rates(at, rows, draws, rows @ self.coefficients[:, draws])

    def centred(self, at: At, rows: np.ndarray, draws: slice = slice(None)) -> np.ndarray:
        """The draws for a measure that sums the rates of many points. `rows` is their matrix.

        A log rate drawn with variance v gives a rate that is exp(v / 2) times too high on average.
        In a sum over many parameters the spread shrinks and that excess does not, so it is taken
        off here. The variance of the overall level is spared, as all points share it.
        """
        fit = self.fit
        own = np.maximum(((rows @ fit.root) ** 2).sum(axis=1) - fit.scale / fit.events, 0)
        # Past a variance of 1, a few wild draws make the mean. The rest must reach the estimate.
        excess = np.minimum(own, np.sqrt(own)) / 2
        # As one more term, 0 for the estimate, the excess costs no second pass over the result.
        is_draw = np.arange(self.coefficients.shape[1])[draws] > 0
        coefficients = np.vstack([self.coefficients[:, draws], is_draw])
        log_mean = np.column_stack([rows, -excess]) @ coefficients
        return self._rates(at, rows, draws, log_mean)

    def _rates(self, at: At, rows: np.ndarray, draws: slice, log_mean: np.ndarray) -> np.ndarray:
        ceiling = _LOG_CEILING[self.fit.family]
        if not log_mean.max(initial=ceiling) <= ceiling:
            np.minimum(log_mean, ceiling, out=log_mean)
        rates = np.exp(log_mean, out=log_mean)
        if self.fit.empty_levels:
            levels = self.fit.empty_level(at)
            empty = levels >= 0
            one_event = self.fit.rate_of_one_event(rows[empty], levels[empty])
            rates[empty] = one_event[:, None] * self.unseen[levels[empty], draws]
        return rates
