"""Loads CSV and Parquet files with ISO dates or decimal years."""

import difflib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pyepi.errors import DataError, StudyError
from pyepi.extracts import Loaded
from pyepi.extracts.files import label_of, source_files
from pyepi.study.tables import TableRequest


def load(connection: Any, requests: Sequence[TableRequest], folder: Path) -> Loaded:
    connection.execute("create schema if not exists raw")
    clocks, types = set(), {}
    for request in requests:
        paths = [str(path) for path in source_files(request.table, folder)]
        label = label_of(request.table)
        if paths[0].endswith(".parquet"):
            source = connection.read_parquet(paths)
        else:
            source = connection.read_csv(paths, all_varchar=True, header=True)
        text = {}
        for alias, column in request.columns.items():
            if column.name not in source.columns:
                nearest = difflib.get_close_matches(column.name, source.columns, 1, 0)[0]
                raise StudyError(f"{label} has no column {column.name}. Did you mean {nearest}?")
            name = '"' + column.name.replace('"', '""') + '"'
            text[alias] = f"nullif(nullif(trim({name}::varchar), ''), 'NA')"

        def count(test: str, source: Any = source) -> int:
            return source.filter(test).count("*").fetchone()[0]

        times = [text[a] for a, c in request.columns.items() if c.kind == "time"]
        dates = any(count(f"try_cast({time} as date) is not null") for time in times)
        if times:
            clocks.add("dates" if dates else "decimal")
        kinds = {}
        for alias, column in request.columns.items():
            value = text[alias]
            words = f"{value} is not null and try_cast({value} as double) is null"
            if column.kind in ("id", "code", "stratum") or (
                column.kind == "covariate" and count(words)
            ):
                kinds[alias] = "VARCHAR"
            else:
                kinds[alias] = "DATE" if column.kind == "time" and dates else "DOUBLE"
        typed = {alias: f"try_cast({text[alias]} as {kinds[alias]})" for alias in kinds}
        columns = [f'{typed[alias]} as "{alias}"' for alias in kinds]
        columns += [
            f'null::double as "{a}_end"' for a, c in request.columns.items() if c.kind == "class"
        ]
        cases = " ".join(
            f"when {text[a]} is not null and {typed[a]} is null then '{a}'" for a in kinds
        )
        source.create_view("pyepi_source")
        connection.execute(
            f'create or replace table raw."{request.name}" as select row_number() over () as '
            f"row_number, {', '.join(columns)}, case {cases} end as unreadable from pyepi_source"
        )
        connection.execute("drop view pyepi_source")
        types[request.name] = kinds
    if len(clocks) > 1:
        raise DataError("Some tables have dates and others decimal years. Use one kind.")
    clock: Any = clocks.pop() if clocks else None
    labels = {request.name: label_of(request.table) for request in requests}
    return Loaded(clock, types, {name: {} for name in types}, labels)
