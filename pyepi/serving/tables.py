"""The published marts as tables to copy: their columns, descriptions and rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection, DuckDBPyRelation

from pyepi.errors import StudyError
from pyepi.warehouse import meta
from pyepi.warehouse.quoting import quote

_HERE = "database_name = current_database() and schema_name = 'marts'"


class Column(NamedTuple):
    name: str
    type: str
    description: str | None


@dataclass(frozen=True)
class Mart:
    name: str
    description: str | None
    columns: list[Column]
    relation: DuckDBPyRelation


def read_marts(results: DuckDBPyConnection, only: Sequence[str] = ()) -> list[Mart]:
    """pyepi's own marts. Tables that users added are theirs to hand out."""
    names = meta.marts(results)
    if lacking := set(only) - set(names):
        name = min(lacking)
        raise StudyError(f"There is no mart {name!r}. The results have {', '.join(names)}.")
    described = dict(
        results.sql(f"select table_name, comment from duckdb_tables() where {_HERE}").fetchall()
    )
    columns = results.sql(
        f"select table_name, column_name, data_type, comment from duckdb_columns() where {_HERE} "
        "order by column_index"
    ).fetchall()
    return [
        Mart(
            name,
            described[name],
            [Column(*column) for table, *column in columns if table == name],
            results.sql(f"from {quote('marts', name)}"),
        )
        for name in dict.fromkeys(only or names)
    ]


def rows(relation: DuckDBPyRelation) -> Iterator[tuple[Any, ...]]:
    while batch := relation.fetchmany(10_000):
        yield from batch
