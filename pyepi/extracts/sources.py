"""Opens the files of a table, whatever their formats, as one query with numbered rows."""

from __future__ import annotations

import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import unquote

import duckdb

from pyepi.errors import DataError, PyepiError, StudyError
from pyepi.extracts.databases import read_database, read_parquet
from pyepi.extracts.files import label_of, source_files
from pyepi.extracts.parts import (
    Ambiguity,
    Part,
    Reading,
    SourceColumn,
    count_found,
    find_column,
    plain,
)
from pyepi.extracts.rframes import read_r
from pyepi.extracts.sql import as_text, family, literal
from pyepi.extracts.statistical import read_statistical
from pyepi.extracts.text import read_text
from pyepi.extracts.workbooks import read_workbook

_SIGNATURES = {
    b"PAR1": "parquet",
    b"\xd0\xcf\x11\xe0": "excel",
    b"<stata_dta>": "stata",
    b"$FL2": "spss",
    b"$FL3": "spss",
    b"HEADER RECORD*": "sas",
    bytes(12) + b"\xc2\xea\x81\x60": "sas",
}
_SUFFIXES = {
    ".parquet": "parquet",
    ".sas7bdat": "sas",
    ".dta": "stata",
    ".sav": "spss",
    ".xlsx": "excel",
    ".rda": "r",
    ".rdata": "r",
    ".rds": "r",
}
_NAMES = {"sas": "SAS", "spss": "SPSS", "r": "R data", "text": "text", "duckdb": "a database"}


@dataclass(frozen=True)
class Source:
    """A query with `row_number` and the `columns`, which are keyed by name as in the study."""

    label: str
    query: str
    columns: dict[str, SourceColumn]
    delimiters: frozenset[str]
    assumed_encoding: bool


def open_source(reading: Reading, folder: Path) -> Source:
    paths = source_files(reading.table, folder)
    parts = [_read(path, reading) for path in (paths[:1] if reading.table.database else paths)]
    names = list(dict.fromkeys(reading.wanted))
    if reading.every_column:
        names += _other_headings(parts, names)
    found = [[_column(part, name, reading) for name in names] for part in parts]
    columns = {}
    for i, name in enumerate(names):
        alike = [row[i] for row in found]
        types = {column.type for column in alike}
        if len({family(sql_type) for sql_type in types}) > 1 or (
            len(types) > 1 and family(alike[0].type) != "date"
        ):
            types = {"VARCHAR"}
            for row in found:
                row[i] = replace(row[i], sql=as_text(row[i].sql, row[i].type))
        if any(column.labels != alike[0].labels for column in alike):
            raise DataError(
                f"{label_of(reading.table)}: the files have different value labels for {name}. "
                "Make them the same, or set value_labels: false if the codes agree."
            )
        columns[name] = replace(alike[0], sql=f"s{i}", type=types.pop())
    return Source(
        label_of(reading.table),
        _stacked(parts, found),
        columns,
        frozenset(part.delimiter for part in parts if part.delimiter),
        any(part.assumed_encoding for part in parts),
    )


def format_of(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(16)
    for signature, name in _SIGNATURES.items():
        if start.startswith(signature):
            return name
    if start.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as archive:
            if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
                return "excel"
    return _SUFFIXES.get(path.suffix.lower(), "text")


def _read(path: Path, reading: Reading) -> Part:
    kind = "duckdb" if reading.table.database else reading.table.format
    # A folder such as year=2020 is a column, which the file inside need not have.
    folders = dict(name.split("=", 1) for name in path.parent.parts if "=" in name)
    inside = [name for name in reading.wanted if not count_found([name], folders)]
    if len(inside) < len(reading.wanted):
        reading = replace(reading, wanted=inside, every_column=True)
    try:
        kind = kind or format_of(path)
        if kind in ("sas", "stata", "spss"):
            part = read_statistical(path, kind, reading)
        else:
            readers = {"parquet": read_parquet, "excel": read_workbook, "r": read_r}
            part = (readers | {"text": read_text, "duckdb": read_database})[kind](path, reading)
    except (PyepiError, MemoryError, ImportError, duckdb.OutOfMemoryException):
        raise
    except Exception as error:
        # Each library has its own errors, and their texts may quote a row.
        if isinstance(error, OSError) and error.strerror:
            raise DataError(f"{path.name} could not be read: {error.strerror}.") from None
        name = _NAMES.get(kind or "text", (kind or "").title())
        raise DataError(
            f"{path.name} could not be read as {name} ({type(error).__name__}). It may be damaged, "
            "cut off or locked by a password. Save it again, or set format or encoding."
        ) from None
    added = [
        SourceColumn(key, f"nullif({literal(unquote(value))}, '__HIVE_DEFAULT_PARTITION__')")
        for key, value in folders.items()
        if not count_found([key], (column.heading for column in part.columns))
    ]
    return replace(part, columns=part.columns + added)


def _other_headings(parts: Sequence[Part], names: Sequence[str]) -> list[str]:
    """The headings that every file has once, other than those that `names` stand for."""
    headings = [column.heading.strip() for column in parts[0].columns]
    taken = {
        find_column(name, headings, parts[0].label, True)
        for name in names
        if count_found([name], headings)
    }
    every = [[plain(column.heading) for column in part.columns] for part in parts]
    return [
        heading
        for i, heading in enumerate(headings)
        if i not in taken
        and (
            headings.count(heading) == 1
            if len(parts) == 1
            else all(own.count(plain(heading)) == 1 for own in every)
        )
    ]


def _column(part: Part, name: str, reading: Reading) -> SourceColumn:
    headings = [column.heading for column in part.columns]
    column = part.columns[find_column(name, headings, part.label, reading.personal)]
    if not reading.table.value_labels:
        column = replace(column, labels={})
    if column.type == "TIMESTAMP WITH TIME ZONE" and name in reading.wanted:
        return replace(column, sql=_local_time(part, column, reading), type="TIMESTAMP")
    return column


def _local_time(part: Part, column: SourceColumn, reading: Reading) -> str:
    """An instant is on different days in different places, so the place is never assumed."""
    zone = reading.table.timezone
    local = f"timezone({literal(zone or 'UTC')}, {column.sql})"
    if zone:
        if not reading.scratch.rows(f"from pg_timezone_names() where name = {literal(zone)}"):
            raise StudyError(f"{part.label}: unknown timezone {zone}. Write it as Europe/Oslo.")
    elif reading.scratch.rows(
        f"select 1 from {part.relation} where {local}::time > '00:00' limit 1"
    ):
        raise Ambiguity(
            f"{part.label}: {column.heading} holds instants in UTC, whose dates depend on the "
            "place. Set timezone, such as Europe/Copenhagen or UTC.",
            timezone="UTC",
        )
    return local


def _stacked(parts: Sequence[Part], found: Sequence[Sequence[SourceColumn]]) -> str:
    counted = all(part.rows is not None for part in parts)
    selects, before = [], 0
    for part, columns in zip(parts, found, strict=True):
        values = [f"{column.sql} as s{i}" for i, column in enumerate(columns)]
        if counted:
            values.insert(0, f"file_row_number + {before + 1} as row_number")
            before += part.rows or 0
        selects.append(f"select {', '.join(values)} from {part.relation}")
    while len(selects) > 1:
        # Nested by hundreds, since the parser limits the depth of a chain.
        groups = (selects[i : i + 100] for i in range(0, len(selects), 100))
        selects = [f"from ({' union all '.join(group)})" for group in groups]
    return (
        selects[0]
        if counted
        else f"select row_number() over () as row_number, * from ({selects[0]})"
    )
