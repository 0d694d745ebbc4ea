"""Rows of a mart as a table of the report."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pyepi.charts import formats
from pyepi.charts.figure import strata_of, transitions
from pyepi.charts.published import Marts

MOST_ROWS = 300


@dataclass
class Table:
    """Each row has its stratum, or None, and its cells. `numeric` columns stand to the right."""

    title: str
    caption: str
    headings: list[str]
    numeric: list[bool]
    rows: list[tuple[int | None, list[str]]]
    folded: bool = False


Columns = dict[str, tuple[str, Callable[[Any], str]]]


def table(title: str, caption: str, rows: pd.DataFrame, columns: Columns) -> Table:
    cells = [list(map(show, rows[name][:MOST_ROWS].tolist())) for name, show in columns.values()]
    if len(rows) > MOST_ROWS:
        caption += f" The first {MOST_ROWS} of {len(rows):,} rows."
    return Table(
        title,
        caption,
        list(columns),
        [show not in (plain, spaced) for _, show in columns.values()],
        [(None, list(row)) for row in zip(*cells, strict=True)],
    )


def by_transition(
    marts: Marts, title: str, caption: str, rows: pd.DataFrame, columns: Columns
) -> Table:
    pairs, strata = transitions(marts, rows), strata_of(marts, rows)
    order = sorted(range(len(rows)), key=lambda row: (strata[row], pairs.codes[row]))
    made = table(title, caption, rows.iloc[order], columns)
    made.headings = [*marts.by, "Transition", *made.headings]
    made.numeric = [False] * (len(marts.by) + 1) + made.numeric
    names = pairs.values
    made.rows = [
        (int(strata[row]), [*map(formats.text, marts.strata[strata[row]]), names[row], *cells])
        for row, (_, cells) in zip(order, made.rows, strict=False)
    ]
    made.folded = True
    return made


def plain(value: Any) -> str:
    return "" if pd.isna(value) else str(value)[:1000]


def spaced(value: Any) -> str:
    return plain(value).replace("_", " ")
