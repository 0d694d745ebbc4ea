"""What every dbt Python model does around its own work."""

import json
import threading
import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import ibis
import pandas as pd
import pyarrow as pa

from pyepi.analyses.registry import parse_study
from pyepi.errors import PyepiError, PyepiWarning
from pyepi.study import Study
from pyepi.warehouse import catalog

_ARROW_TYPES = {
    "varchar": pa.string(),
    "double": pa.float64(),
    "bigint": pa.int64(),
    "integer": pa.int32(),
    "boolean": pa.bool_(),
    "timestamp": pa.timestamp("us"),
}

#: dbt turns an exception into text. Whoever runs dbt finds the errors themselves here.
failures: list[PyepiError] = []
# Catching warnings is not safe across dbt's threads.
_turn = threading.Lock()


def run(dbt: Any, session: Any, work: Callable[..., Any], study: Any, **inputs: Any) -> pa.Table:
    """Call `work(study, **inputs)` with Ibis tables, and give its frame the model's schema.

    `study` is `dbt.ref("stg_study")`. Warnings go to the table that it names, or `audit.warnings`.
    """
    model = dbt.this.identifier
    with _turn, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PyepiWarning)
        try:
            row = dict(zip(study.columns, study.fetchall()[0], strict=True))
            parsed = _parse(row["document"])
            backend = ibis.duckdb.from_connection(session)
            tables = {name: backend.sql(relation.sql_query()) for name, relation in inputs.items()}
            result = conform(work(parsed, **tables), model, parsed)
        except PyepiError as error:
            failures.append(error)
            raise
    messages = [str(w.message) for w in caught if w.category is PyepiWarning]
    _record(session, row.get("warnings_table", "audit.warnings"), model, messages)
    return result


@lru_cache(maxsize=1)
def _parse(document: str) -> Study:
    return parse_study(json.loads(document))


def _record(session: Any, table: str, model: str, messages: list[str]) -> None:
    session.execute(f"delete from {table} where step = ?", [model])
    session.execute(
        f"insert into {table} select ?, unnest(?::varchar[])",
        [model, list(dict.fromkeys(messages))],
    )


def conform(frame: pd.DataFrame | pa.Table, model: str, study: Study) -> pa.Table:
    """The columns that the model's YAML lists, in its order and types. NaN becomes null."""
    if model not in catalog.paths():
        if not isinstance(frame, pa.Table):
            raise TypeError(f"{model} has no YAML, so it must return Arrow with a schema")
        return frame
    if isinstance(frame, pa.Table):
        frame = frame.to_pandas()
    arrays = {}
    for column in catalog.columns(model, study, {}):
        name = column["name"]
        values = frame[name] if name in frame or len(frame) else pd.Series([], dtype=object)
        array = pa.array(values, from_pandas=True)
        numeric = pa.types.is_floating(array.type) or pa.types.is_integer(array.type)
        kind = column["data_type"] or ("double" if numeric else "varchar")
        arrays[name] = array.cast(_ARROW_TYPES[kind])
    return pa.table(arrays)
