"""Reads the counts as a run will, finds the grid that all tables fit, and sums them into it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from pyepi.drafting.attempts import Attempt, Implausible
from pyepi.drafting.counts.measures import Measure
from pyepi.study.tables import Column

# A table that reaches this age has everybody, though its last class is not written as open.
_LAST_AGE = 100


def load(
    measures: Sequence[Measure], strata: Sequence[str], attempt: Attempt
) -> list[pd.DataFrame]:
    """For each measure of one table: `count`, `stratum`, and both ends of each class."""
    layout = measures[0].layout
    columns = {scale: Column(name, "class") for scale, name in layout.scales.items()}
    keys = {f"key_{index}": Column(name, "stratum") for index, name in enumerate(strata)}
    counts = {f"count_{index}": Column(m.column, "number") for index, m in enumerate(measures)}
    table = layout.extract.load(columns | keys | counts, attempt, personal=False)
    stratum = " || ', ' || ".join(keys) or "''"
    connection = layout.extract.scratch.connection
    rows = connection.sql(f"select *, {stratum} as stratum from {table}").df()
    for scale in layout.scales:
        if rows[scale].isna().mean() > 0.5:
            raise Implausible(f"{layout.extract.label}: `{layout.scales[scale]}` has no classes.")
        rows[f"{scale}_end"] = rows[f"{scale}_end"].fillna(_right_ends(rows, scale))
    classes = [name for scale in layout.scales for name in (scale, f"{scale}_end")]
    return [rows[["stratum", *classes]].assign(count=rows[alias]) for alias in counts]


def _right_ends(rows: pd.DataFrame, scale: str) -> pd.Series[float]:
    """Of classes that are written as their left end alone."""
    starts = sorted(rows[scale].dropna().unique())
    gaps = [right - left for left, right in pairwise(starts)] or [1]
    if scale != "age":
        # A gap among the years is a year without data.
        return rows[scale] + min(*gaps, 1 if scale == "period" else math.inf)
    # Ages may be abridged, as 0, 1, 5, 10; but one long step among short ones passes over a gap.
    widths = [*gaps[: len(starts) - 1], gaps[-1]]
    for index in range(1, len(gaps) - 1):
        if gaps[index] > gaps[index - 1] == gaps[index + 1]:
            widths[index] = gaps[index - 1]
    return rows[scale] + rows[scale].map(dict(zip(starts, widths, strict=True)))


def bare_years_width(cells: pd.DataFrame, time: Measure, attempt: Attempt) -> float:
    """1990, 1995 and 2000 are periods of five years, or three single years."""
    starts = sorted(cells["period"].dropna().unique())
    gaps = {right - left for left, right in pairwise(starts)}
    labels = time.layout.levels(time.layout.scales["period"])
    if len(gaps) != 1 or (gap := gaps.pop()) <= 1 or not all(map(str.isdecimal, labels)):
        return 1
    if time.is_person_years:
        return float(gap)
    options = {"each period is a single year": 1, f"each period is {gap:g} years long": gap}
    return attempt.choose(f"The years of {time} lie {gap:g} apart. How long is a period?", options)


def last_age_is_open(time: pd.DataFrame) -> bool:
    """Whether the last class holds more time than the fall towards it leads one to expect."""
    sums = time.groupby("age")["count"].sum()
    if len(sums) < 3 or sums.index[-1] < 70 or not (sums.iloc[-3:] > 0).all():
        return False
    third, second, last = sums.iloc[-3:]
    return bool(last / second > 1.2 * second / third)


def shared_borders(tables: Sequence[pd.DataFrame], scale: str) -> list[float]:
    """The borders that every table has, and that no class of any lies across."""
    spans = [table[[scale, f"{scale}_end"]].dropna().drop_duplicates().round(9) for table in tables]
    if scale == "age" and any(np.isinf(own["age_end"]).any() for own in spans):
        for own in spans:
            if own["age_end"].max() >= _LAST_AGE:
                own.loc[own["age_end"] == own["age_end"].max(), "age_end"] = math.inf
    borders = set.intersection(*(set(own.to_numpy().ravel().tolist()) for own in spans))
    every = pd.concat(spans).drop_duplicates().to_numpy()
    return sorted(b for b in borders if not ((every[:, 0] < b) & (b < every[:, 1])).any())


def in_grid(table: pd.DataFrame, grid: dict[str, list[float]]) -> pd.DataFrame:
    """The rows within the borders, with the left ends of their cells in place of their own."""
    for scale, borders in grid.items():
        place = np.searchsorted(borders, table[scale] + 1e-7, side="right") - 1
        inside = (place >= 0) & (place < len(borders) - 1)
        table = table[inside].assign(**{scale: np.array(borders)[place[inside]]})
    return table


def summed(table: pd.DataFrame, keys: Sequence[str]) -> pd.Series[float]:
    """One count a cell, which is missing if any of its rows lacks one."""
    counts = table["count"].where(table["count"] >= 0).groupby([table[key] for key in keys])
    return counts.sum().where(counts.count() == counts.size())
