"""SQL on the published results, or on the private marts."""

import shutil
import sys
from pathlib import Path

import duckdb

from pyepi.errors import StudyError
from pyepi.pipeline.private import open_private, refuse_redirection
from pyepi.serving.delimited import write_csv
from pyepi.warehouse.folder import find_warehouse
from pyepi.warehouse.snapshot import open_results

_MARTS = """
select table_name as mart, estimated_size as "rows", comment as description
from duckdb_tables()
where database_name = current_database() and schema_name = 'marts'
order by mart
"""
_ROWS_SHOWN = 100


def print_result(folder: Path, query: str | None, *, as_csv: bool, private: bool = False) -> None:
    """Print the result of the last statement. No statement can read or write another file."""
    if private:
        refuse_redirection(sys.stdout, find_warehouse(folder))
    with (open_private if private else open_results)(folder) as results:
        results.execute("set enable_external_access = false; set lock_configuration = true")
        try:
            relation = results.sql(_MARTS if query is None else query)
            if relation is None:
                raise StudyError("The SQL gives no rows to show. End it with a query.")
            if as_csv:
                write_csv(relation, sys.stdout)
            else:
                width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 10_000
                relation.show(max_rows=_ROWS_SHOWN, max_width=width)
        except duckdb.PermissionException:
            raise StudyError(
                "`pyepi sql` reads the published results and no other file. To write files, use "
                "--csv or `pyepi export`."
            ) from None
        except duckdb.Error as error:
            raise StudyError(str(error)) from None
