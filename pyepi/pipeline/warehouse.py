"""An output folder and its private database."""

from dataclasses import dataclass
from pathlib import Path

import duckdb

_LOG = """
create schema if not exists audit;
create table if not exists audit.warnings (step varchar, message varchar);
create table if not exists audit.runs (
    run bigint, started_at timestamp, version varchar, format_version integer, study varchar,
    study_hash varchar, input_hashes varchar, seed bigint, load_seconds double, build_seconds double
);
"""


@dataclass(frozen=True)
class Warehouse:
    folder: Path

    @property
    def database(self) -> Path:
        return self.folder / "warehouse.duckdb"

    @property
    def project(self) -> Path:
        return self.folder / "dbt"

    @property
    def results(self) -> Path:
        return self.folder / "results"

    def connect(self) -> duckdb.DuckDBPyConnection:
        self.folder.mkdir(parents=True, exist_ok=True)
        connection = duckdb.connect(self.database, config={"autoinstall_known_extensions": False})
        prepare(connection)
        return connection


def prepare(connection: duckdb.DuckDBPyConnection) -> None:
    """Make the tables that runs write their history and warnings to."""
    connection.execute(_LOG)
