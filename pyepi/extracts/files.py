"""Finds the files of a table. It runs before every build, so it imports nothing heavy."""

from __future__ import annotations

import glob
import os
from pathlib import Path
from typing import TYPE_CHECKING

from pyepi.errors import StudyError
from pyepi.suggestions import nearest

if TYPE_CHECKING:
    from pyepi.study.tables import Table

# Spark's _SUCCESS and .crc files, macOS's ._ files and Excel's lock files.
NOT_DATA = (".", "_", "~$")


def source_files(table: Table, folder: Path) -> list[Path]:
    """The files that a table is read from, in the order of its rows."""
    if table.database:
        path = folder / os.path.expanduser(table.database)
        if not path.is_file():
            raise _not_found(table.database, path)
        log = path.with_name(path.name + ".wal")
        return [path, log] if log.exists() else [path]
    found: dict[Path, Path] = {}
    for name in _names(table):
        for path in _expand(name, folder):
            found.setdefault(path.resolve(), path)
    return list(found.values())


def label_of(table: Table) -> str:
    """What messages call the table."""
    if table.database:
        return f"{Path(table.database).name} ({table.table or 'query'})"
    return ", ".join(Path(name).name or name for name in _names(table))


def _names(table: Table) -> list[str]:
    return [table.file] if isinstance(table.file, str) else list(table.file or [])


def _expand(name: str, folder: Path) -> list[Path]:
    written = os.path.expanduser(name)
    if not (folder / written).exists():
        written = written.replace("\\", "/")
    path = folder / written
    if path.exists():
        matches = [path]
    else:
        matches = [folder / m for m in sorted(glob.glob(written, root_dir=folder, recursive=True))]
        matches = [match for match in matches if not match.name.startswith("~$")]
    files = [file for match in matches for file in _files_in(match)]
    if not matches:
        raise _not_found(name, path)
    if not files:
        raise StudyError(f"{name} holds no files.")
    return files


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    inside = (entry for entry in sorted(path.iterdir()) if not entry.name.startswith(NOT_DATA))
    return [file for entry in inside for file in _files_in(entry)]


def _not_found(name: str, path: Path) -> StudyError:
    beside = os.listdir(path.parent) if path.parent.is_dir() else []
    near = nearest(path.name, beside)
    hint = f"Did you mean {near}?" if near else "Paths are relative to the study file."
    return StudyError(f"{name}: no such file (looked for {os.path.normpath(path)}). {hint}")
