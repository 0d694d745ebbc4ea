"""The stages that live in packages of their own. An unchanged run imports none of them."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from pyepi.disclosure import Publication
    from pyepi.study import Study


def preload(study: Study) -> None:
    """While dbt's process is at work, find faults in the suites and import what comes after."""
    from pyepi import checks, report

    checks.read_suites(study)
    checks.preload()
    report.preload()


def run_checks(
    connection: DuckDBPyConnection, study: Study, previous: Path | None, docs: Path
) -> None:
    from pyepi import checks

    checks.run_checks(connection, study, previous, docs)


def tables_for_disclosure() -> list[str]:
    from pyepi import disclosure

    return disclosure.tables_read()


def protect(
    connection: DuckDBPyConnection,
    study: Study,
    variants: dict[str, tuple[Study, DuckDBPyConnection]],
    publication: Publication,
) -> None:
    from pyepi import disclosure

    disclosure.protect(connection, study, variants, publication)


def write_report(database: Path, html: Path) -> None:
    from pyepi import report

    report.write_report(database, html)
