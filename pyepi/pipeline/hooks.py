"""The stages that live in packages of their own, each of which takes seconds to import."""

from __future__ import annotations

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from pyepi.study import Study


def _hook(package: str, name: str) -> Any:
    found = getattr(import_module(package), name, None) if find_spec(package) else None
    return found or (lambda *_: None)


def preload() -> None:
    """Import what comes after the build, while dbt's process is at work."""
    _hook("pyepi.checks", "preload")()
    _hook("pyepi.report", "preload")()


def run_checks(
    connection: DuckDBPyConnection, study: Study, previous: Path | None, docs: Path
) -> None:
    _hook("pyepi.checks", "run_checks")(connection, study, previous, docs)


def protect(
    connection: DuckDBPyConnection,
    study: Study,
    variants: dict[str, tuple[Study, DuckDBPyConnection]],
) -> None:
    if getattr(study, "disclosure", None):
        import_module("pyepi.disclosure").protect(connection, study, variants=variants)


def write_report(database: Path, html: Path) -> None:
    _hook("pyepi.report", "write_report")(database, html)
