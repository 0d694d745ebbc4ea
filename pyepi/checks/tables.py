"""The tables that a check can see: the marts, and summaries of them in `checks/tables`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pyepi.checks.suites import Check, Scalar, suggestion
from pyepi.errors import StudyError
from pyepi.resources import PROJECT
from pyepi.study import Study
from pyepi.warehouse import catalog
from pyepi.warehouse.quoting import literal, quote

if TYPE_CHECKING:
    import duckdb
    import pandas as pd

_SUMMARIES = PROJECT / "checks/tables"
# Views of what the run is still writing.
_LOGS = ("checks", "runs", "warnings")


def cell_queries(study: Study) -> str:
    """The mart `events` under names that are the same in every study, as parts of a `with`."""
    scales = study.lexis.scales
    stratum = [f"{literal(name + ' = ')} || {quote(name)}" for name in study.by] or ["'all'"]
    cell = map(quote, (*study.lexis.columns, *study.covariates))
    others = ["0", *(quote(scale) for scale in scales if scale != "period")]
    age, period = (name if name in scales else "null::double" for name in ("age", "period"))
    borders = " union all ".join(
        f"select '{name}' as scale, "
        f"unnest({list(map(repr, scales.get(name, ())))}::double[]) as border"
        for name in ("age", "period")
    )
    return f"""
        cells as (
            select
                concat_ws(', ', {", ".join(stratum)}) as stratum,
                mart.from_state, mart.to_state,
                mart.from_state || ' -> ' || mart.to_state as transition,
                round({age}, 6) as age, round({period}, 6) as period,
                row({", ".join(cell)}) as cell, hash({", ".join(others)}) as other_scales,
                mart.events, mart.person_years
            from marts.events as mart
        ),
        classes as (
            select
                scale, round(border, 6) as left_end, row_number() over successive as class,
                lead(border) over successive - border as width
            from ({borders})
            window successive as (partition by scale order by border)
            qualify isfinite(width)
        ),
        periods as (
            select
                stratum, from_state, transition, period,
                sum(events) as events, sum(person_years) as person_years
            from cells
            group by all
        )"""


def _calendar_queries(study: Study, built: set[str]) -> str:
    """What the checks of the last year and of heaped dates read, as parts of a `with`.

    In `recent_years`, a state's time is the sum over all its rows.
    """
    periods = study.lexis.period or ()
    # Beside population tables, only the cells know the time of those who are well.
    needs_cells = study.population and periods[-1] - periods[-2] < 1.01
    if "int_recent_years" in built and not needs_cells:
        recent_years = "from intermediate.int_recent_years"
    else:
        recent_years = """
            select
                from_state, to_state, hash(stratum, other_scales) as likeness,
                floor(period)::bigint as calendar_year, events,
                person_years / count(*) over (partition by stratum, from_state, cell)
                    as person_years
            from cells
            inner join classes on classes.scale = 'period' and cells.period = classes.left_end
            where width < 1.01
        """
    date_counts = (
        "from intermediate.int_date_counts"
        if "int_date_counts" in built
        else "select '' as kind, '' as dates_of, '' as heap, 0 as day_of_year, "
        "0 as calendar_year, 0 as dates where false"
    )
    absorbing = ", ".join(map(literal, study.states.absorbing))
    return (
        f"recent_years as ({recent_years}), date_counts as ({date_counts}), "
        f"absorbing as (select unnest([{absorbing}]::varchar[]) as state)"
    )


def _range_of(mart: str) -> str:
    """A row of the table `estimates`."""
    kind = catalog.metadata(mart).get("estimates", "any")
    return f"""
        select
            {literal(mart)} as mart,
            min(estimate) filter (isfinite(estimate)) as lowest,
            max(estimate) filter (isfinite(estimate)) as highest,
            count(*) filter (not isfinite(estimate)) as not_finite,
            {literal(kind)} as kind
        from marts.{quote(mart)}
    """


class Tables:
    """Reads each table once. `last_published` is a query, or None before the first run."""

    def __init__(
        self, connection: duckdb.DuckDBPyConnection, study: Study, last_published: str | None
    ) -> None:
        self._connection, self._frames = connection, dict[str, Any]()
        listed = connection.execute(
            "select table_name, list(column_name) from duckdb_columns() "
            "where database_name = current_database() and schema_name = 'marts' group by all"
        )
        marts = {name: columns for name, columns in listed.fetchall() if name not in _LOGS}
        self._queries = {name: f"from marts.{quote(name)}" for name in marts}
        steps = connection.execute(
            "select view_name from duckdb_views() "
            "where database_name = current_database() and schema_name = 'intermediate'"
        )
        calendar = _calendar_queries(study, {name for (name,) in steps.fetchall()})
        common = (
            f"with {cell_queries(study)}, {calendar}, "
            f"last_published as ({last_published or 'select 1'})"
        )
        for path in _SUMMARIES.glob("*.sql"):
            text = path.read_text(encoding="utf-8")
            if last_published or "last_published" not in text:
                self._queries[path.stem] = f"{common} from ({text}\n) order by all"
        self._queries["estimates"] = " union all ".join(
            _range_of(name) for name, columns in sorted(marts.items()) if "estimate" in columns
        )

    def rows(self, check: Check) -> pd.DataFrame | None:
        """What the check is about; None if that does not exist yet."""
        if check.table not in self._queries:
            if check.table in (path.stem for path in _SUMMARIES.glob("*.sql")):
                return None
            raise StudyError(
                f"{check.label}: this study has no mart {check.table!r}. "
                + suggestion(check.table, self._queries)
            )
        if check.table not in self._frames:
            self._frames[check.table] = self._connection.execute(self._queries[check.table]).df()
        frame = self._frames[check.table]
        _require_columns(check, frame)
        for column, values in check.where.items():
            frame = frame[frame[column].isin(typed(check, frame[column], values))]
        return frame.reset_index(drop=True)


def _require_columns(check: Check, frame: pd.DataFrame) -> None:
    named = [check.arguments.get(key) for key in ("column", "column_A", "column_B")]
    if check.type == "expect_column_to_exist":
        named = []
    listed = check.arguments.get("column_list")
    for name in (*named, *(listed if isinstance(listed, list) else ()), *check.where):
        if name is not None and str(name) not in frame:
            raise StudyError(
                f"{check.label}: {check.table} has no column {name!r}. "
                + suggestion(str(name), frame.columns)
            )


def typed(check: Check, column: pd.Series, values: list[Scalar]) -> list[Any]:
    """Values from a suite in the column's type: a stratum is text even when it looks like 1."""
    if column.dtype.kind == "b":
        return values
    kind = float if column.dtype.kind in "fiu" else str
    try:
        return [None if value is None else kind(value) for value in values]
    except ValueError:
        raise StudyError(f"{check.label}: the column {column.name} holds numbers.") from None
