"""Reads chosen rows of an extract again, with their values as the files have them."""

from pathlib import Path

import duckdb

from pyepi.extracts.shaping import open_reshaped, reading_of, study_names
from pyepi.extracts.sql import Scratch
from pyepi.study.tables import TableRequest
from pyepi.warehouse.quoting import literal


def original_rows(scratch: Scratch, request: TableRequest, folder: Path, numbers: str) -> str:
    """A table of `row_number` and `record`, a map of the values of the columns that a study uses.

    `numbers` is a query for the numbers of the rows.
    """
    try:
        return _rows(scratch, request, folder, numbers, line_by_line=False)
    except duckdb.Error:
        # As in the load, DuckDB refuses an irregular text file.
        return _rows(scratch, request, folder, numbers, line_by_line=True)


def origins(request: TableRequest, name: str) -> list[str]:
    """The columns of the files that a column of the study is read or derived from."""
    derived = request.table.derive.get(name)
    return derived.origins if derived else [name]


def _rows(
    scratch: Scratch, request: TableRequest, folder: Path, numbers: str, line_by_line: bool
) -> str:
    source = open_reshaped(request, reading_of(request, scratch, line_by_line), folder)
    named = [*(column.name for column in request.columns.values()), *study_names(request)]
    shown = {name: source.columns[name] for name in named if name in source.columns}
    values = ", ".join(column.text for column in shown.values())
    return scratch.table(
        f"select row_number, map([{', '.join(map(literal, shown))}], [{values}]) as record "
        f"from ({source.query}) where row_number in ({numbers})"
    )
