"""From arrays of draws to the rows of a mart."""

from collections import defaultdict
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
        self._columns: dict[str, list[np.ndarray]] = defaultdict(list)

    def add(self, *groups: Mapping[str, Any]) -> None:
        """Every block has the same columns. A later group overrides an earlier one."""
        block = {name: value for group in groups for name, value in group.items()}
        arrays = {
            name: np.asarray(value, dtype=object if isinstance(value, str) else None)
            for name, value in block.items()
        }
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        for name, array in arrays.items():
            self._columns[name].append(np.broadcast_to(array, shape).ravel())

    def frame(self) -> pd.DataFrame:
        columns = {name: np.concatenate(blocks) for name, blocks in self._columns.items()}
        return pd.DataFrame(
            {k: pd.Series(v, dtype=v.dtype, copy=False) for k, v in columns.items()}
        )
