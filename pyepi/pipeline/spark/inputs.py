"""The person-level tables as Spark reads them: in place, from Parquet or from its catalog."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from pyepi.errors import StudyError
from pyepi.extracts import source_files
from pyepi.study.tables import Column, Table, TableRequest
from pyepi.suggestions import did_you_mean

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_WHOLE = ("tinyint", "smallint", "int", "bigint")
_FRACTIONAL = ("float", "double", "decimal")


def label_of(table: Table) -> str:
    names = [table.file] if isinstance(table.file, str) else table.file or []
    return table.table or ", ".join(Path(name).name for name in names)


def check_source(request: TableRequest, folder: Path) -> None:
    """Refuse what only pyepi's own readers can do, before Spark is started."""
    table = request.table
    if others := table.model_fields_set & set(Table.model_fields) - {"file", "table"}:
        raise StudyError(
            f"{request.name}: Spark reads a table as it is, so `{min(others)}` cannot be used. "
            "Make a view in Spark's catalog that does the same, and name it as `table`."
        )
    for path in source_files(table, folder):
        with path.open("rb") as file:
            if file.read(4) != b"PAR1":
                raise StudyError(f"{path.name}: Spark reads persons from Parquet or its catalog.")


def _quoted(name: str) -> str:
    """Spark reads double quotes as text, so DuckDB's quoting does not serve here."""
    return "`" + name.replace("`", "``") + "`"


def register(spark: SparkSession, request: TableRequest, folder: Path, view: str) -> dict[str, str]:
    """Make `view` show the table, and return the SQL type of each alias."""
    table = request.table
    if table.table:
        if not spark.catalog.tableExists(table.table):
            raise StudyError(f"{request.name}: Spark's catalog has no table {table.table}.")
        select = "select * from " + ".".join(map(_quoted, table.table.replace("`", "").split(".")))
    else:
        select = " union all ".join(
            f"select {_columns(request)} from parquet.{_quoted(_literal_path(path))}"
            for path in _roots(table, folder)
        )
        for path in _roots(table, folder):
            _types(request, dict(spark.read.parquet(_literal_path(path)).dtypes))
    spark.sql(f"create or replace view {view} as {select}")
    return _types(request, dict(spark.table(view).dtypes))


def _columns(request: TableRequest) -> str:
    """By name, since a union goes by position."""
    names = {column.name.lower(): column.name for column in request.columns.values()}
    return ", ".join(map(_quoted, names.values()))


def _roots(table: Table, folder: Path) -> list[Path]:
    """A folder is read whole, so that its partitions become columns."""
    if isinstance(table.file, str) and (folder / table.file).is_dir():
        return [folder / table.file]
    return source_files(table, folder)


def _literal_path(path: Path) -> str:
    """Hadoop reads every path as a pattern."""
    return "".join(f"\\{c}" if c in "\\[]{}*?" else c for c in path.absolute().as_posix())


def _types(request: TableRequest, found: dict[str, str]) -> dict[str, str]:
    stored = {name.lower(): kind for name, kind in found.items()}
    label, types = label_of(request.table), {}
    for alias, column in request.columns.items():
        if column.name.lower() not in stored:
            raise StudyError(
                f"{label} has no column {column.name!r}.{did_you_mean(column.name, found)}"
            )
        kind = stored[column.name.lower()]
        if not (sql_type := _sql_type(column, kind)):
            wanted = "dates or decimal years" if column.kind == "time" else "text or whole numbers"
            raise StudyError(f"{label}: the column {column.name} is {kind}; Spark needs {wanted}.")
        types[alias] = sql_type
    return types


def _sql_type(column: Column, stored: str) -> str | None:
    whole = stored in _WHOLE or stored.endswith(",0)")
    numeric = whole or stored.startswith(_FRACTIONAL)
    if column.kind == "time":
        # A whole number might be a year, a date or a count of days, and text anything at all.
        if stored.startswith(("date", "timestamp")):
            return "DATE"
        return "DOUBLE" if numeric and not whole else None
    if column.kind == "number" or (column.kind == "covariate" and numeric):
        return "DOUBLE"
    return "VARCHAR" if whole or not numeric else None
