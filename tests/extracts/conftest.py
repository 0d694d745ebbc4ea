from dataclasses import dataclass

import duckdb
import pytest

from pyepi.extracts import Loaded, load_tables
from pyepi.study.tables import Column, Table, TableRequest


@dataclass
class Result:
    rows: list[dict]
    loaded: Loaded

    def __getitem__(self, alias):
        """A column, with dates as ISO text."""
        values = [row[alias] for row in self.rows]
        return [value.isoformat() if hasattr(value, "isoformat") else value for value in values]

    @property
    def dropped(self):
        return self.loaded.dropped["t"]


@pytest.fixture(scope="session")
def connection():
    with duckdb.connect(config={"threads": 1, "autoinstall_known_extensions": False}) as opened:
        yield opened


@pytest.fixture
def load(connection, tmp_path):
    """Load text, bytes or `file=`. A column is given as alias="kind", "kind role" or a Column."""

    def column(alias, given):
        return given if isinstance(given, Column) else Column(alias, *given.split())

    def run(content, columns, personal=False, **settings):
        if content is not None:
            data = content.encode() if isinstance(content, str) else content
            (tmp_path / settings.setdefault("file", "data.csv")).write_bytes(data)
        if "file" in settings and not isinstance(settings["file"], list):
            settings["file"] = str(settings["file"])
        wanted = {alias: column(alias, given) for alias, given in columns.items()}
        request = TableRequest("t", Table(**settings), wanted, personal)
        loaded = load_tables(connection, [request], tmp_path)
        cursor = connection.execute("from raw.t order by row_number")
        names = [entry[0] for entry in cursor.description]
        return Result([dict(zip(names, row, strict=True)) for row in cursor.fetchall()], loaded)

    return run
