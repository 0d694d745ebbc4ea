"""Tables that DuckDB reads by itself: Parquet files and other DuckDB databases."""

import glob
import re
from pathlib import Path

import duckdb

from pyepi.errors import DataError, StudyError
from pyepi.extracts.endings import cut_off, last_bytes
from pyepi.extracts.parts import Part, Reading, SourceColumn
from pyepi.warehouse.quoting import literal, quote

# A study file never runs code: its query sees the one database, and no file or network.
_SEALED: dict[str, str | bool | int | float | list[str]] = {
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "python_enable_replacements": False,
}


def read_parquet(path: Path, reading: Reading) -> Part:
    with path.open("rb") as file:
        if file.read(4) == b"PAR1" and (path.stat().st_size < 12 or last_bytes(path, 4) != b"PAR1"):
            raise cut_off(path.name, "it lacks the footer that ends a Parquet file")
    pattern = literal(glob.escape(str(path.absolute())))
    relation = f"read_parquet({pattern}, hive_partitioning=false)"
    types = reading.scratch.types(f"from {relation}")
    (rows,) = reading.scratch.row(f"select num_rows from parquet_file_metadata({pattern})")
    columns = [SourceColumn(name, quote(name), sql_type) for name, sql_type in types.items()]
    return Part(path.name, relation, columns, rows=None if "file_row_number" in types else rows)


def read_database(path: Path, reading: Reading) -> Part:
    try:
        database = duckdb.connect(path, read_only=True, config=_SEALED)
    except duckdb.Error as error:
        raise _not_opened(path, str(error)) from None
    with database:
        try:
            relation = database.sql(_query(database, reading))
        except (duckdb.ParserException, duckdb.BinderException, duckdb.CatalogException) as error:
            # Raised before any row is read, so these quote none.
            raise StudyError(f"{reading.label}: {str(error).splitlines()[0]}") from None
        except duckdb.PermissionException:
            raise StudyError(f"{reading.label}: a query can read only its own database.") from None
        headings = relation.columns
        positions = reading.positions(headings)
        chosen = relation.project(", ".join(f"#{i + 1} as c{i}" for i in positions))
        table = reading.scratch.gather([chosen.to_arrow_reader(100_000)])
    types = reading.scratch.types(table)
    columns = [SourceColumn(headings[i], f"c{i}", types[f"c{i}"]) for i in positions]
    return Part(reading.label, table, columns)


def _not_opened(path: Path, fault: str) -> DataError:
    with path.open("rb") as file:
        is_duckdb = file.read(12).endswith(b"DUCK")
    if not is_duckdb:
        return DataError(f"{path.name} is no DuckDB file. For other kinds of file, use `file`.")
    if re.search("set lock|another process|already open|different configuration", fault):
        return DataError(f"{path.name} cannot be opened: a program has it open. Close it there.")
    if re.search("version number|storage version|newer version|older version", fault, re.I):
        return DataError(
            f"{path.name} is in the storage format of a newer or much older DuckDB, and pyepi has "
            f"DuckDB {duckdb.__version__}. In the DuckDB that wrote it, export the table to "
            "Parquet, or copy it to a database that is attached with (STORAGE_VERSION 'v1.0.0')."
        )
    return DataError(f"{path.name} is damaged or has been cut off. Copy it again.")


def _query(database: duckdb.DuckDBPyConnection, reading: Reading) -> str:
    if reading.table.query:
        statements = database.extract_statements(reading.table.query)
        if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
            raise StudyError(f"{reading.label}: query must be one SELECT.")
        return reading.table.query
    listed = database.execute("select table_schema, table_name from information_schema.tables")
    tables = {
        name if schema == "main" else f"{schema}.{name}": quote(schema, name)
        for schema, name in listed.fetchall()
    }
    asked = (reading.table.table or "").casefold().removeprefix("main.")
    for name, quoted in tables.items():
        if name.casefold() == asked:
            return f"from {quoted}"
    known = ", ".join(sorted(tables)[:30])
    raise StudyError(f"{reading.label}: no such table. The database has: {known}.")
