"""A Lexis diagram of single lives. It reads the private database and is never in the report."""

from pathlib import Path
from typing import Any

import altair as alt
import duckdb
import pandas as pd

from pyepi.charts import formats, marks
from pyepi.charts.figure import inline
from pyepi.errors import DataError, StudyError
from pyepi.report.public import Source, finished
from pyepi.warehouse import meta
from pyepi.warehouse.folder import find_warehouse
from pyepi.warehouse.quoting import quote
from pyepi.warehouse.snapshot import Opened

_MOST_PERSONS = 5000


def life_lines(
    results: Source,
    /,
    *,
    persons: int = 100,
    seed: int = 1,
    **where: Any,
) -> alt.LayerChart:
    """A sample of lives by date and age, coloured by state, with a dot at each transition.

    It shows persons' dates, so it must not leave the server. The study needs
    `persons: {keep: [spells]}`.

    Args:
        results: What `pyepi.open` returns, or the output folder.
        persons: The size of the sample.
        seed: Another seed gives another sample.
        where: Values of `by` columns or covariates, to sample the persons who ever had them.
    """
    if not isinstance(persons, int) or not 1 <= persons <= _MOST_PERSONS:
        raise StudyError(f"`persons` is the size of the sample, from 1 to {_MOST_PERSONS:,}.")
    folder = results.folder if isinstance(results, Opened) else Path(results).expanduser()
    database = find_warehouse(folder, "Life lines can be drawn").database
    rows = _spells(database, persons, int(seed), where)
    if rows.empty:
        raise DataError("No person with time at risk has those values.")
    states = list(pd.concat([rows["series"], rows["to"]]).dropna().unique())
    colour = marks.Series(states).encoding("stroke")
    axes = marks.along(formats.axis("period")), marks.along(formats.axis("age"), alt.Y, "v")
    lines = alt.Chart().mark_rule(strokeWidth=1.3).encode(*axes, x2="x2:Q", y2="v2:Q", color=colour)
    dots = (
        alt.Chart()
        .transform_filter("isValid(datum.to)")
        .transform_calculate(x="datum.x2", v="datum.v2", series="datum.to")
        .mark_circle(size=28, opacity=1)
        .encode(*axes, color=colour)
    )
    # A year is as long on both axes, unless that would make a sliver.
    spans = [rows[f"{name}2"].max() - rows[name].min() for name in ("x", "v")]
    sizes = [max(round(600 * span / max(*spans, 1e-9)), 260) for span in spans]
    chart = alt.layer(lines, dots, data=inline(rows)).properties(width=sizes[0], height=sizes[1])
    return finished(chart, "Life lines", ["Private: this shows the dates of single persons."])


def _spells(database: Path, persons: int, seed: int, where: dict[str, Any]) -> pd.DataFrame:
    try:
        connection = duckdb.connect(database, read_only=True)
    except duckdb.Error:
        raise DataError(
            f"{database} cannot be opened. Wait for the run to end, or close the program that "
            "has it open."
        ) from None
    with connection:
        meta.check_format(connection, database)
        if ("private", "spells") not in meta.relations(connection):
            raise StudyError("Life lines need `keep: [spells]` under `persons`. Add it and run.")
        columns = list(meta.columns(connection, "private.spells"))
        first = columns.index("from_state")
        keys, scales = columns[2:first], columns[first + 2 : -1]
        if not {"age", "period"} <= set(scales):
            raise StudyError("Life lines need age and calendar time. Give `persons` a `birth`.")
        if unknown := set(where) - set(keys):
            raise StudyError(f"{min(unknown)!r} is neither in `by` nor in `covariates`.")
        tests = " and ".join(["true", *(f"{quote(name)} = ?" for name in where)])
        values = [formats.text(value) for value in where.values()]
        return connection.execute(_query(tests, persons, seed), values).df()


def _query(tests: str, persons: int, seed: int) -> str:
    """No id leaves the database."""
    return f"""
        with sampled as (
            select row_number from private.spells where {tests}
            group by row_number order by md5(concat(row_number, ':', {seed})) limit {persons}
        )
        select
            from_state as series, to_state as "to",
            spells.period as x, spells.period + person_years as x2,
            spells.age as v, spells.age + person_years as v2
        from private.spells as spells semi join sampled using (row_number)
        order by 3, 5, 4, 1, 2
    """
