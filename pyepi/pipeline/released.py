"""Where the ledger of disclosure control is kept, in step with results/ whenever a run ends.

A run writes its ledger to `new`, with a stamp of the run, before it puts its results in place.
Whether `new` counts is then read from the results: it does if they have the same stamp.
"""

from __future__ import annotations

import shutil
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from pyepi.errors import PyepiError
from pyepi.warehouse import meta, swap
from pyepi.warehouse.folder import Warehouse
from pyepi.warehouse.history import Run

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from pyepi.disclosure import Publication

_STAMP = "stamp"
NOT_COMPARED = (
    "The counts behind the last published results are no longer known, so these could not be "
    "compared with them. If both leave the server, their difference may be a few persons."
)


class Ledgers:
    """The folders in .pyepi/released. The one with the highest number is current."""

    def __init__(self, warehouse: Warehouse) -> None:
        self._warehouse, self._folder = warehouse, warehouse.internal / "released"
        self._new = self._folder / "new"

    @property
    def current(self) -> Path | None:
        return max(self._numbered(), key=lambda path: int(path.name), default=None)

    def _numbered(self) -> list[Path]:
        return [path for path in self._folder.glob("*") if path.name.isdigit()]

    def publication(self, run: Run, release: bool) -> Publication:
        from pyepi.disclosure import Publication

        started_at = str(run.row["started_at"])
        return Publication(run.number, started_at, self.current, self._begin(), release)

    def _begin(self) -> Path:
        """An empty folder for the next ledger."""
        shutil.rmtree(self._new, ignore_errors=True)
        self._folder.mkdir(mode=0o700, exist_ok=True)
        self._new.mkdir(mode=0o700)
        return self._new

    def seal(self, started_at: object) -> None:
        """Say which run the next ledger belongs to, once all of it is on disk."""
        for path in self._new.iterdir():
            swap.sync(path)
        (self._new / _STAMP).write_text(str(started_at), encoding="utf-8")
        for path in (self._new / _STAMP, self._new, self._folder):
            swap.sync(path)

    def commit(self) -> None:
        """Make the next ledger the current one. Its results must have been published."""
        earlier, current = self._numbered(), self.current
        self._new.rename(self._folder / str(int(current.name) + 1 if current else 1))
        for folder in earlier:
            shutil.rmtree(folder, ignore_errors=True)

    def settle(self, private: DuckDBPyConnection) -> None:
        """Finish or undo what a killed run left. `audit.runs` must agree with the results."""
        stamp, last = self._new / _STAMP, _last_published(private)
        if last and stamp.exists() and stamp.read_text(encoding="utf-8") == last[1]:
            self.commit()
        shutil.rmtree(self._new, ignore_errors=True)

    def adopt(self, private: DuckDBPyConnection, previous: Path | None, run: int) -> bool:
        """Make a ledger for protected results that have none. False if that cannot be done.

        Call it before run number `run` drops the marts of the last build.
        """
        if self.current or previous is None or not _is_protected(previous):
            return True
        last = _last_published(private)
        if last is None or last[0] != run - 1:
            return False
        import duckdb

        from pyepi.disclosure.earlier import write_ledger
        from pyepi.disclosure.ledger import Part

        with suppress(duckdb.CatalogException, PyepiError, KeyError):
            write_ledger(private, self._warehouse.results, Part(*last), self._begin())
            self.seal(last[1])
            self.commit()
        return self.current is not None


def _last_published(private: DuckDBPyConnection) -> tuple[int, str] | None:
    query = "select run, started_at from audit.runs where status = 'published' order by run desc"
    rows = private.sql(f"{query} limit 1").fetchall()
    return (rows[0][0], str(rows[0][1])) if rows else None


def _is_protected(results: Path) -> bool:
    import duckdb

    with duckdb.connect(results, read_only=True) as connection:
        if ("marts", "warnings") not in meta.relations(connection):
            return False
        return bool(connection.sql("from marts.warnings where step = 'disclosure'").fetchall())
