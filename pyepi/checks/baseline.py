"""The totals of the last published run, kept in the private database to measure drift.

The published marts will not do, because disclosure control may have hidden their counts.
"""

import hashlib
import json
from pathlib import Path
from typing import Any

import duckdb

from pyepi.checks.tables import cell_queries
from pyepi.study import Study

_CREATE = """
create table if not exists audit.check_baseline (
    design varchar, to_replace varchar, stratum varchar, transition varchar, period double,
    events double, person_years double
)"""
_TABULATION = ("by", "lexis", "persons", "counts", "population", "records")


def _without_files(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return {key: _without_files(item) for key, item in value.items() if key != "file"}


def _design(study: Study) -> str:
    """Counts can be compared while this stays the same. Files and the last period may change."""
    keys = {key: _without_files(study.document.get(key)) for key in _TABULATION}
    scales = dict(study.lexis.scales)
    scales["period"] = scales.get("period", ())[:2]
    keys["lexis"] = [scales, study.document["lexis"].get("cohort")]
    return hashlib.sha256(json.dumps(keys, sort_keys=True).encode()).hexdigest()


def _stamp(previous: Path | None) -> str:
    """Tells one publication from the next. Empty if there is none."""
    if previous is None or not previous.exists():
        return ""
    import duckdb

    try:
        with duckdb.connect(previous, read_only=True) as published:
            return str(published.sql("select max(run), max(started_at) from marts.runs").fetchall())
    except duckdb.Error:
        return ""


def last_published(
    connection: duckdb.DuckDBPyConnection, study: Study, previous: Path | None
) -> str | None:
    """A query for the totals behind `previous`, if they can be compared with this run's."""
    stamp = _stamp(previous)
    connection.execute(_CREATE)
    # Totals that were to replace the results still standing were never published.
    connection.execute("delete from audit.check_baseline where ? in (to_replace, '')", [stamp])
    connection.execute("""
        delete from audit.check_baseline
        where to_replace is null and exists (from audit.check_baseline where to_replace is not null)
    """)
    connection.execute("update audit.check_baseline set to_replace = null")
    query = f"from audit.check_baseline where to_replace is null and design = '{_design(study)}'"
    if period := study.lexis.period:
        query += f" and period < '{period[-1] - 1e-6!r}'::double"
    return query if connection.execute(f"{query} limit 1").fetchall() else None


def propose(connection: duckdb.DuckDBPyConnection, study: Study, previous: Path | None) -> None:
    """Keep this run's totals. They become the baseline once `previous` has been replaced."""
    connection.execute(
        f"insert into audit.check_baseline with {cell_queries(study)} "
        "select ?, ?, stratum, transition, period, events, person_years from periods",
        [_design(study), _stamp(previous)],
    )
