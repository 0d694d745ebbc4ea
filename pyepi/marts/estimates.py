"""From arrays of draws to the rows of a mart."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[np.float64]


def interval(columns: Array, level: float, name: str = "") -> dict[str, Array]:
    """The estimate, which is column 0 of the last axis, and percentiles of the other columns.

    The keys are `estimate`, `ci_lower` and `ci_upper`, or `name`, `name_ci_lower` and so on.
    """
    draws = np.sort(columns[..., 1:], axis=-1)
    count, prefix = draws.shape[-1], f"{name}_" if name else ""
    found = {name or "estimate": columns[..., 0].copy()}
    for limit, share in (("ci_lower", (1 - level) / 2), ("ci_upper", (1 + level) / 2)):
        if not count:
            found[prefix + limit] = np.full(columns.shape[:-1], np.nan)
            continue
        below, part = divmod(share * (count - 1), 1)
        low, high = draws[..., int(below)], draws[..., min(int(below) + 1, count - 1)]
        # A draw with no value sorts last, and leaves the interval without one too.
        found[prefix + limit] = np.where(
            np.isnan(draws[..., -1]), np.nan, low + part * (high - low)
        )
    return found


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
        shapes = [
            np.broadcast_shapes(*{getattr(v, "shape", ()) for v in block.values()})
            for block in self._blocks
        ]
        ends = np.cumsum([math.prod(shape) for shape in shapes]).tolist()
        columns = {}
        for name, first in self._blocks[0].items() if self._blocks else ():
            kind = {"U": object, "b": bool}.get(np.asarray(first).dtype.kind, float)
            column = np.empty(ends[-1], dtype=kind)
            for block, shape, start, end in zip(
                self._blocks, shapes, [0, *ends], ends, strict=False
            ):
                column[start:end].reshape(shape)[...] = block[name]
            columns[name] = pd.Series(column, dtype=column.dtype, copy=False)
        return pd.DataFrame(columns, copy=False)
