"""Number the distinct rows of some columns. This is the grouping under all work on cells."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

Column: TypeAlias = np.ndarray | pd.Series

#: Up to so many, sorting is quicker than hashing.
_FEW_ROWS = 5000
#: Whole numbers below so many times their count are ranked by marking those that occur.
_DENSE = 16


def numbered(columns: Sequence[Column]) -> np.ndarray:
    """The rank of each row among the distinct rows of one or more columns.

    >>> numbered([np.array(["b", "a", "b", "b"], object), np.array([1.5, 7.0, 0.5, 1.5])])
    array([2, 0, 1, 2])
    """
    ranks, count = _ranks(columns[0])
    for column in columns[1:]:
        if _tells_nothing_more(column, ranks, count):
            continue
        own, distinct = _ranks(column)
        ranks, count = ranks * distinct + own, count * distinct
        if count > _DENSE * len(ranks):
            ranks, count = _ranks(ranks)
    return _ranks(ranks)[0] if columns[1:] else ranks


def first_rows(numbers: np.ndarray) -> np.ndarray:
    """The first row that has each of the numbers that `numbered` gave.

    >>> first_rows(np.array([2, 0, 1, 2]))
    array([1, 2, 0])
    """
    first = np.full(numbers.max(initial=-1) + 1, len(numbers))
    np.minimum.at(first, numbers, np.arange(len(numbers)))
    return first


def _tells_nothing_more(column: Column, ranks: np.ndarray, count: int) -> bool:
    """Whether rows of one rank have one value, as a cell's cohort follows from age and period."""
    if not (isinstance(column, np.ndarray) and column.dtype.kind == "f"):
        return False
    of_rank = np.empty(count)
    of_rank[ranks] = column
    return bool((of_rank[ranks] == column).all())


def _ranks(column: Column) -> tuple[np.ndarray, int]:
    """Each value's rank among the distinct values, with NaN last, and how many those are."""
    if not len(column):
        return np.zeros(0, dtype=np.int64), 0
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "if":
        column = values = np.asarray(column)
        if values.dtype.kind == "i" and values.min() >= 0 and values.max() < _DENSE * len(values):
            reached = np.cumsum(np.bincount(values) > 0)
            return reached[values] - 1, int(reached[-1])
        if len(values) <= _FEW_ROWS:
            # Asked for the counts, NumPy sorts. Otherwise it hashes, and is slower.
            ordered = np.unique(values, return_counts=True)[0]
            return np.searchsorted(ordered, values), len(ordered)
    ranks, distinct = pd.factorize(column, sort=True, use_na_sentinel=False)
    return ranks.astype(np.int64, copy=False), len(distinct)
