"""The table of runs, and the results of the last few, which `pyepi diff` compares."""

from __future__ import annotations

import datetime
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyepi._version import FORMAT_VERSION, __version__
from pyepi.warehouse.meta import parquet
from pyepi.warehouse.quoting import literal

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

KEPT = 10

_TABLE = """
create table if not exists audit.runs (
    run bigint, started_at timestamp, status varchar, version varchar, format_version integer,
    study varchar, study_hash varchar, input_hashes varchar, seed bigint, extracts_read boolean,
    load_seconds double, build_seconds double, check_seconds double, publish_seconds double
)
"""


def create(connection: DuckDBPyConnection) -> None:
    connection.execute(_TABLE)


class Run:
    """One row of `runs`, filled in as the run goes."""

    def __init__(self) -> None:
        self.number = 0
        self.seconds: dict[str, float] = {}
        self.row: dict[str, Any] = {
            "started_at": datetime.datetime.now(datetime.UTC).replace(tzinfo=None),
            "version": __version__,
            "format_version": FORMAT_VERSION,
        }

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        start = time.monotonic()
        try:
            yield
        finally:
            self.seconds[stage] = self.seconds.get(stage, 0) + time.monotonic() - start

    def begin(self, connection: DuckDBPyConnection, results: Path) -> None:
        _restore(connection, results)
        connection.execute("update audit.runs set status = 'interrupted' where status = 'running'")
        ((self.number,),) = connection.sql(
            "select coalesce(max(run), 0) + 1 from audit.runs"
        ).fetchall()
        connection.execute(f"insert into audit.runs (run) values ({self.number})")
        self.save(connection, status="running")

    def save(
        self, connection: DuckDBPyConnection, table: str = "audit.runs", *, status: str
    ) -> None:
        seconds = {f"{stage}_seconds": round(value, 3) for stage, value in self.seconds.items()}
        row = {**self.row, **seconds, "status": status}
        values = ", ".join(f"{column} = {literal(value)}" for column, value in row.items())
        connection.execute(f"update {table} set {values} where run = {self.number}")


def _restore(connection: DuckDBPyConnection, results: Path) -> None:
    """What was published is the record, also when the private database is new or was cut off."""
    import duckdb

    try:
        connection.execute(f"create temp table published as from {parquet(results, 'runs')}")
    except duckdb.Error:
        return
    connection.execute(
        "begin; delete from audit.runs where run in (select run from published); "
        "insert into audit.runs by name from published; drop table published; commit"
    )


def kept(internal: Path) -> dict[int, Path]:
    """The folder of Parquet files of each run that is kept, oldest first."""
    folders = (path for path in (internal / "history").glob("*") if path.name.isdigit())
    return dict(sorted((int(path.name), path) for path in folders))


def keep(internal: Path, number: int, files: list[Path]) -> None:
    """Keep the results of a run that is about to be replaced."""
    if number not in kept(internal):
        copy = internal / "scratch" / "kept"
        copy.mkdir()
        for file in files:
            shutil.copyfile(file, copy / file.name)
        (internal / "history").mkdir(exist_ok=True)
        copy.rename(internal / "history" / str(number))
    for folder in list(kept(internal).values())[:-KEPT]:
        shutil.rmtree(folder.rename(internal / "scratch" / folder.name))
