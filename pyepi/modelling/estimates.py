"""From arrays of draws to the rows of a mart."""

import math
from collections.abc import Callable, Mapping
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyepi.demography.arrays import Array
from pyepi.rates.normal import normal_quantile

_NORMAL = NormalDist()
_LIMITS = {"ci_lower": -1, "ci_upper": 1}
# In standard errors of the share of draws that lie below the estimate.
_CHANCE = 3.5


def interval(columns: Array, level: float, name: str = "") -> dict[str, Array]:
    """The estimate, which is column 0 of the last axis, and limits from the other columns.

    The keys are `estimate`, `ci_lower` and `ci_upper`, or `name`, `name_ci_lower` and so on.

    The limits are percentiles of the draws. Where the draws lie clearly beside the estimate, as
    they do for a curved function of few events, they are the percentiles that lie as far on either
    side of the estimate in normal scores. That is the delta method's interval on whatever scale
    makes the draws normal.
    """
    estimate, draws = columns[..., 0].copy(), np.sort(columns[..., 1:], axis=-1)
    count, prefix = draws.shape[-1], f"{name}_" if name else ""
    found = {name or "estimate": estimate}
    if not count:
        return found | {prefix + limit: np.full_like(estimate, np.nan) for limit in _LIMITS}
    # A draw with no value sorts last, and leaves the interval without one too.
    valid = ~np.isnan(draws[..., -1])
    score, z = _score_of(estimate, draws), normal_quantile(level)
    for limit, side in _LIMITS.items():
        share = np.full(estimate.shape, (1 + side * level) / 2)
        share[score != 0] = _for_each(_NORMAL.cdf, score[score != 0] + side * z)
        found[prefix + limit] = np.where(valid, _percentile(draws, share), np.nan)
    return found


def _score_of(estimate: Array, draws: Array) -> Array:
    """The estimate's normal score among its sorted draws, or 0 where chance could explain it."""
    count, score = draws.shape[-1], np.zeros(estimate.shape)
    # Most estimates lie between two draws near the middle, and then need no counting.
    middle, reach = (count - 1) // 2, max(int(_CHANCE * 0.5 * math.sqrt(count)) - 2, 0)
    low, high = draws[..., max(middle - reach, 0)], draws[..., min(middle + reach, count - 1)]
    doubtful = ~((low <= estimate) & (estimate <= high))
    if not doubtful.any():
        return score
    own, others = estimate[doubtful][:, None], draws[doubtful]
    rounding = 1e-12 * np.abs(own)
    below = np.count_nonzero(others < own - rounding, axis=-1) / count
    above = np.count_nonzero(others > own + rounding, axis=-1) / count
    share = np.clip(0.5, below, 1 - above)
    off_centre = np.abs(share - 0.5) > _CHANCE * 0.5 / np.sqrt(count)
    score[doubtful] = off_centre * _for_each(_NORMAL.inv_cdf, np.clip(share, 0.1, 0.9))
    return score


def _for_each(function: Callable[[float], float], values: Array) -> Array:
    return np.array([function(value) for value in values.tolist()])


def _percentile(ordered: Array, share: Array) -> Array:
    """As `np.quantile`, for sorted draws and a share for each row."""
    rows = ordered.reshape(-1, ordered.shape[-1])
    each, position = np.arange(len(rows)), share.ravel() * (ordered.shape[-1] - 1)
    low, high = (rows[each, rounded(position).astype(int)] for rounded in (np.floor, np.ceil))
    return (low + position % 1 * (high - low)).reshape(share.shape)


def without_certainty(found: dict[str, Array], where: ArrayLike = True) -> dict[str, Array]:
    """An `interval` with no limits where they coincide, as they do for want of events."""
    estimate, lower, upper = found.values()
    unknown = (lower == upper) & where
    limits = (np.where(unknown, np.nan, limit) for limit in (lower, upper))
    return dict(zip(found, (estimate, *limits), strict=True))


def scaled(found: dict[str, Array], factor: Array | float, name: str) -> dict[str, Array]:
    """An `interval` times a fixed factor that is not negative, under another name."""
    names = (name, f"{name}_ci_lower", f"{name}_ci_upper")
    return {key: value * factor for key, value in zip(names, found.values(), strict=True)}


def ratio(numerator: Array, denominator: Array) -> Array:
    """The quotient, with no value where the denominator is 0 but for rounding."""
    return numerator / np.where(np.abs(denominator) > 1e-9, denominator, np.nan)


class Rows:
    """Blocks of rows, each given as columns that broadcast against each other."""

    def __init__(self) -> None:
        self._blocks: list[dict[str, Any]] = []

    def add(self, *groups: Mapping[str, Any]) -> None:
        """Every block has the same columns. A later group overrides an earlier one."""
        self._blocks.append({name: value for group in groups for name, value in group.items()})

    def frame(self) -> pd.DataFrame:
        series = {
            name: pd.Series(x, dtype=x.dtype, copy=False) for name, x in self.columns().items()
        }
        return pd.DataFrame(series, copy=False)

    def columns(self) -> dict[str, np.ndarray]:
        shapes = [
            np.broadcast_shapes(*{getattr(v, "shape", ()) for v in block.values()})
            for block in self._blocks
        ]
        ends = np.cumsum([math.prod(shape) for shape in shapes]).tolist()
        columns = {}
        for name, first in self._blocks[0].items() if self._blocks else ():
            kind = {"U": object, "O": object, "b": bool}.get(np.asarray(first).dtype.kind, float)
            column = np.empty(ends[-1], dtype=kind)
            for block, shape, start, end in zip(
                self._blocks, shapes, [0, *ends], ends, strict=False
            ):
                column[start:end].reshape(shape)[...] = block[name]
            columns[name] = column
        return columns
