"""Read published results through a copy.

A DuckDB file that one program has open for writing is closed to all others, and a process that has
it open goes on seeing the old data after a refresh. A copy has neither trouble, and holds no lock.
"""

from __future__ import annotations

import atexit
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from pyepi.errors import DataError, StudyError
from pyepi.warehouse import faults, meta
from pyepi.warehouse.hashes import signature

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

NAME = "results.duckdb"


class Opened:
    """Results that are held open, as `pyepi.open` returns them."""

    folder: Path
    _connection: DuckDBPyConnection


def find_results(path: Path) -> Path:
    """The published database, from an output folder, its results folder or the file itself."""
    for candidate in (path / "results" / NAME, path / NAME, path):
        if candidate.name == NAME and candidate.is_file():
            return candidate.absolute()
    raise StudyError(
        f"{path} holds no published results. Give the folder that `pyepi run` wrote to, such as "
        "warehouse/<name>."
    )


def copy_results(database: Path, folder: Path) -> Path:
    """Copy a database with its log, as they were at one moment."""
    folder.mkdir(parents=True, exist_ok=True)
    files = (database, Path(f"{database}.wal"))
    for _ in range(20):
        before = [signature(file) for file in files]
        for file in files:
            try:
                shutil.copyfile(file, folder / file.name)
            except FileNotFoundError:
                (folder / file.name).unlink(missing_ok=True)
        if before[0] and before == [signature(file) for file in files]:
            return folder / database.name
    raise DataError(f"{database} is being written to all the time. Close the program that does so.")


def open_copy(copy: Path, original: Path, *, read_only: bool = True) -> DuckDBPyConnection:
    import duckdb

    try:
        connection = duckdb.connect(
            copy, read_only=read_only, config={"autoinstall_known_extensions": False}
        )
    except duckdb.Error as error:
        raise faults.of_the_machine(str(error), copy.parent) or DataError(
            f"{original} cannot be opened: it is damaged, or from a newer DuckDB. Move it away "
            "and run again to publish a new one."
        ) from None
    try:
        meta.check_format(connection, original)
    except BaseException:
        connection.close()
        raise
    return connection


def open_results(path: Path) -> DuckDBPyConnection:
    """A read-only connection to the results as they are now, with the marts on the search path."""
    database = find_results(path)
    return open_snapshot(database, copy_results)


def open_snapshot(database: Path, copy: Callable[[Path, Path], Path]) -> DuckDBPyConnection:
    """Open what `copy(database, folder)` writes into a folder that is the user's alone."""
    folder = Path(tempfile.mkdtemp(prefix="pyepi-"))
    try:
        with faults.explained(folder):
            connection = open_copy(copy(database, folder), database)
    finally:
        # An open file outlives its name, except on Windows.
        shutil.rmtree(folder, ignore_errors=True)
        if sys.platform == "win32":
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
    if not meta.marts(connection):
        connection.close()
        raise DataError(f"{database} holds no marts of pyepi. Run the study again.")
    # The folder is gone, and one that DuckDB made in its place to spill would be open to others.
    connection.execute("set temp_directory = ''; set search_path = 'marts,main'")
    return connection
