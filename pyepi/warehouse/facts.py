"""What the charts must know of a study besides its marts. It names no file and holds no data."""

import json
from typing import Any

from duckdb import DuckDBPyConnection

from pyepi.study import Study
from pyepi.warehouse.quoting import literal


def record(connection: DuckDBPyConnection, study: Study) -> None:
    """Write the facts to meta.study in the current database."""
    facts = json.dumps(study.facts())
    connection.execute(
        "create schema if not exists meta; "
        f"create or replace table meta.study as select {literal(facts)} as facts; "
        "comment on table meta.study is 'What the report needs to know of the study, as JSON.'"
    )


def read(connection: DuckDBPyConnection) -> dict[str, Any]:
    ((text,),) = connection.execute("select facts from meta.study").fetchall()
    return dict(json.loads(text))
