"""A figure as the page holds it: cut down to a size, and with its rows packed by column."""

from typing import Any

import numpy as np
import pandas as pd

from pyepi.charts import formats
from pyepi.charts.figure import Figure
from pyepi.charts.marks import LogAxis

#: Fields that are measured, and keep four significant digits. The others are places and counts.
_MEASURED = ("y", "low", "high", "dot", "base", "top", "person_years")
_FEWEST_POINTS = 60


def packed(figures: list[Figure], most_values: int) -> list[dict[str, Any]]:
    """The room that the small figures do not need is shared equally among the big ones."""
    done: dict[int, dict[str, Any]] = {}
    for index in np.argsort([len(f.rows) * _width(f) for f in figures], kind="stable"):
        figure, room = figures[index], most_values // (len(figures) - len(done))
        done[index] = _packed(figure, room // _width(figure))
        most_values -= done[index]["length"] * _width(figure)
    return [done[index] for index in range(len(figures))]


def _width(figure: Figure) -> int:
    """The values in a row, without those that stay the same for many rows on end."""
    return figure.rows.select_dtypes(float).shape[1] + 1


def _packed(figure: Figure, most_rows: int) -> dict[str, Any]:
    rows, thinned = _bounded(figure, most_rows)
    return {
        "spec": figure.spec(LogAxis({"expr": "limits"}, {"expr": "ticks"})),
        "logAxes": _log_axes(figure, rows),
        "choices": [
            {
                "label": formats.label(choice.name),
                "options": choice.shown,
                "default": choice.default,
            }
            for choice in figure.choices
        ],
        "length": len(rows),
        "columns": {name: _column(name, values) for name, values in rows.items()},
        "elastic": figure.elastic,
        "canvas": figure.canvas,
        "thinned": thinned,
    }


def _log_axes(figure: Figure, rows: pd.DataFrame) -> dict[str, LogAxis]:
    """For each selection, by its options' numbers. All strata share it."""
    if not figure.log_axis:
        return {}
    fields = {name: values.to_numpy() for name, values in rows.select_dtypes("number").items()}
    keys = [f"c{index}" for index in range(len(figure.choices))]
    return {
        ",".join(str(fields[key][own[0]]) for key in keys): figure.log_axis(
            {name: values[own] for name, values in fields.items()}
        )
        for own in rows.groupby(keys or np.zeros(len(rows))).indices.values()
    }


def _bounded(figure: Figure, most: int) -> tuple[pd.DataFrame, bool]:
    """Give up, in turn: dates and ages to choose from, points on lines, other options, strata."""
    rows = figure.rows
    numeric = [(f"c{i}", c.default) for i, c in enumerate(figure.choices) if c.numeric]
    every = [(f"c{i}", c.default) for i, c in enumerate(figure.choices)]
    points = [("x", np.inf)] if figure.continuous else []
    for columns, fewest in (
        (numeric, 3),
        (points, _FEWEST_POINTS),
        (every, 1),
        ([("stratum", 0)], 1),
    ):
        while len(rows) > most and columns:
            name, default = max(columns, key=lambda column: rows[column[0]].nunique())
            values = np.unique(rows[name])
            if len(values) <= fewest:
                break
            if name == "stratum":
                kept = values[: (len(values) + 1) // 2]
            else:
                nearest = np.argmin(np.abs(values - min(default, values[-1])))
                kept = values[nearest % 2 :: 2]
                kept = np.append(kept, values[0]) if name == "x" else kept
            rows = rows[rows[name].isin(kept)]
    if len(rows) > most:
        rows = rows[:0]
    return rows, len(rows) < len(figure.rows)


def _column(name: str, values: pd.Series) -> list[Any] | dict[str, Any]:
    """A list of values, or of runs of one value where those are long."""
    if pd.api.types.is_float_dtype(values):
        numbers = values.to_numpy()
        values = pd.Series(_significant(numbers) if name in _MEASURED else numbers.round(4))
    codes, found = pd.factorize(values)
    levels = np.array([*found.tolist(), None], object)
    if pd.api.types.is_float_dtype(found):
        whole = np.flatnonzero((found % 1 == 0) & (np.abs(found) < 1e15))
        levels[whole] = found[whole].astype(int).tolist()
    starts = np.flatnonzero(np.diff(codes, prepend=-2))
    if pd.api.types.is_numeric_dtype(values) and 2 * len(starts) > len(codes):
        return levels[codes].tolist()
    lengths = np.diff(starts, append=len(codes))
    return {"levels": list(levels), "codes": codes[starts].tolist(), "lengths": lengths.tolist()}


def _significant(numbers: np.ndarray) -> np.ndarray:
    """Dividing by an exact power of ten gives the float that prints shortest."""
    size = np.abs(np.nan_to_num(numbers))
    decimals = np.clip(3 - np.floor(np.log10(np.where(size > 0, size, 1))), 0, 22)
    return np.round(numbers * 10**decimals) / 10**decimals
