"""Load a study's extracts, and plan its build."""

import warnings
from typing import Any

import duckdb

from pyepi.errors import PyepiWarning, StudyError
from pyepi.extracts import load_tables
from pyepi.plan import make_plan
from pyepi.plan.assembly import is_external
from pyepi.study import Study


def load(study: Study, connection: duckdb.DuckDBPyConnection) -> dict[str, Any]:
    """Fill schema raw and return the plan. Warnings go to `audit.warnings`."""
    requests = study.tables()
    for request in filter(is_external, requests):
        raise StudyError(f"{request.name}: give a `file`, or a `database` for the `table`.")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PyepiWarning)
        loaded = load_tables(connection, requests, study.folder)
    connection.execute("delete from audit.warnings")
    for warning in caught:
        if warning.category is PyepiWarning:
            connection.execute(
                "insert into audit.warnings values ('load', ?)", [str(warning.message)]
            )
    return make_plan(study, loaded)
