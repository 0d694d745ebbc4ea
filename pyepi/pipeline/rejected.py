"""Find the records that a study rejects, with their values. It needs no run and leaves no file."""

from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from pyepi.extracts.files import label_of
from pyepi.extracts.originals import original_rows, origins
from pyepi.extracts.sql import Scratch
from pyepi.pipeline.build import judge
from pyepi.pipeline.fingerprint import Inputs
from pyepi.pipeline.run import Watcher, unwatched
from pyepi.pipeline.validate import run_dbt, trial_warehouse
from pyepi.study import Study
from pyepi.study.tables import TableRequest
from pyepi.warehouse.quoting import literal, quote
from pyepi.warehouse.settings import Settings


@contextmanager
def rejected_records(
    study: Study, settings: Settings, watch: Watcher = unwatched
) -> Iterator[duckdb.DuckDBPyRelation]:
    """One row a rejected record. It holds persons, so it is for the private side only."""
    Inputs.require_files(study)
    with trial_warehouse(study, settings, watch) as warehouse:
        # The models without their tests, which would stop at what is to be shown.
        judge(run_dbt(warehouse, ["run", "--select", "+rejected"], watch), warehouse)
        with warehouse.connect() as connection:
            yield with_values(study, connection)


def with_values(study: Study, connection: duckdb.DuckDBPyConnection) -> duckdb.DuckDBPyRelation:
    """`audit.rejected` with the `value` at fault and the whole `record`, as the files have them."""
    connection.execute("""
        create or replace temp table rejected_records (
            file varchar, row_number bigint, reason varchar, column_name varchar, value varchar,
            record map(varchar, varchar)
        )""")
    ruled = {table.name for table in study.cell_tables()[0]}
    for request in study.tables():
        has_rules = request.personal or request.name in ruled
        with Scratch(connection) as scratch:
            faults = scratch.table(_by_rules(request) if has_rules else _unreadable(request))
            if not scratch.rows(f"from {faults} limit 1"):
                continue
            rows = original_rows(scratch, request, study.folder, f"select row_number from {faults}")
            connection.execute(f"""
                insert into rejected_records
                select file, row_number, reason, column_name, {_value(request)}, record
                from {faults} left join {rows} using (row_number)""")
    # A file that serves as two tables would list a row twice.
    return connection.sql("""
        select distinct on (file, reason, column_name, row_number) * from rejected_records
        order by file, reason, column_name, row_number""")


def _by_rules(request: TableRequest) -> str:
    return (
        "select file, row_number, reason, column_name from audit.rejected "
        f"where input_table = {literal(request.name)}"
    )


def _unreadable(request: TableRequest) -> str:
    """Tables of reference rates and the like have no audit, but their faults stop a run too."""
    names = " ".join(
        f"when {literal(alias)} then {literal(column.name)}"
        for alias, column in request.columns.items()
    )
    return (
        f"select {literal(label_of(request.table))} as file, row_number, 'unreadable' as reason, "
        f"case unreadable {names} end as column_name from raw.{quote(request.name)} "
        "where unreadable is not null"
    )


def _value(request: TableRequest) -> str:
    """SQL for the text at fault. That of a derived column is the texts that it is made from."""
    cases = []
    for name in dict.fromkeys(column.name for column in request.columns.values()):
        names = origins(request, name)
        texts = [f"coalesce(record[{literal(origin)}], '')" for origin in names]
        if len(names) > 1:
            texts = [f"{literal(f'{n}=')} || {text}" for n, text in zip(names, texts, strict=True)]
        cases.append(f"when {literal(name)} then concat_ws(', ', {', '.join(texts) or 'null'})")
    return f"case column_name {' '.join(cases)} end"
