"""Run every check on the private database, and record the outcomes."""

from pathlib import Path

import duckdb

from pyepi.checks import baseline
from pyepi.checks.data_docs import write_data_docs
from pyepi.checks.suites import Check, read_suites
from pyepi.checks.tables import Tables
from pyepi.checks.validation import Outcome, Validator
from pyepi.checks.wording import message
from pyepi.errors import DataError, StudyError
from pyepi.study import Study


def run_checks(
    connection: duckdb.DuckDBPyConnection, study: Study, previous: Path | None, docs: Path
) -> None:
    """Fill `audit.checks`, add to `audit.warnings` and write `docs/index.html`.

    `previous` is the last published database. Raises `DataError` if a check fails.
    """
    checks = read_suites(study)
    tables = Tables(connection, study, baseline.last_published(connection, study, previous))
    validator = Validator()
    outcomes = [_outcome(check, tables, validator) for check in checks]
    _record(connection, outcomes)
    write_data_docs(outcomes, study, docs)
    if failed := [outcome for outcome in outcomes if outcome.status == "failed"]:
        raise DataError(
            "\n".join(str(message(outcome)) for outcome in failed)
            + "\nTo publish all the same, add to the study: "
            + f"`checks: {{severity: {{{failed[0].check.name}: warn}}}}`."
        )
    baseline.propose(connection, study, previous)


def _outcome(check: Check, tables: Tables, validator: Validator) -> Outcome:
    frame = None if check.severity == "off" else tables.rows(check)
    if frame is None or (frame.empty and check.built_in):
        return Outcome(check, "skipped")
    # A misspelt value must not give a check that cannot fail.
    if frame.empty and check.where and "row_count" not in check.type:
        raise StudyError(f"{check.label}: `where` matches no row of {check.table}.")
    return validator.run(check, frame)


def _record(connection: duckdb.DuckDBPyConnection, outcomes: list[Outcome]) -> None:
    rows = [
        [
            *(outcome.check.suite, outcome.check.name, outcome.check.table, outcome.check.severity),
            *(outcome.status, outcome.rows, outcome.unexpected, message(outcome)),
        ]
        for outcome in outcomes
    ]
    values = ", ".join(["(?, ?, ?, ?, ?, ?, ?, ?)"] * len(rows))
    connection.execute("delete from audit.checks")
    connection.execute(f"insert into audit.checks values {values}", [v for r in rows for v in r])
    connection.execute("delete from audit.warnings where step = 'checks'")
    connection.execute(
        "insert into audit.warnings "
        "select 'checks', message from audit.checks where status = 'warned'"
    )
