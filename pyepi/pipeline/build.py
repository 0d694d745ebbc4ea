"""Build a study's dbt project, and say in plain words what went wrong."""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyepi
from pyepi.errors import DataError, StudyError
from pyepi.pipeline.warehouse import Warehouse

Progress = Callable[[str, int, int], None]


def run_dbt(project: Path, arguments: list[str], progress: Progress) -> dict[str, Any]:
    """Run one dbt command in a child process and return its report."""
    folders = ["--project-dir", str(project), "--profiles-dir", str(project)]
    command = [sys.executable, "-m", "pyepi.pipeline.dbt_process", *arguments, *folders]
    paths = [str(Path(pyepi.__file__).parent.parent), os.environ.get("PYTHONPATH")]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, paths))}
    report = None
    with (
        (project / "console.log").open("w") as console,
        subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=console, text=True, env=environment
        ) as child,
    ):
        assert child.stdout
        for line in child.stdout:
            message = json.loads(line)
            if message["event"] == "node":
                progress(message["name"], message["index"], message["total"])
            else:
                report = message
    if report is None:
        raise DataError(f"dbt stopped unexpectedly. See {project / 'console.log'}.")
    return dict(report)


def build(warehouse: Warehouse, progress: Progress) -> None:
    """Build and test every model. A data test's `message` column is its error or warning."""
    report = run_dbt(warehouse.project, ["build"], progress)
    errors = []
    with warehouse.connect() as connection:
        for node in report["nodes"]:
            if node["sql"]:
                rows = connection.sql(
                    f"select message from ({node['sql']}\n) order by 1"
                ).fetchall()
                if node["status"] == "fail":
                    errors += [message for (message,) in rows]
                else:
                    insert = "insert into audit.warnings values (?, ?)"
                    connection.executemany(insert, [(node["name"], row[0]) for row in rows])
    if errors:
        raise DataError("\n".join(errors))
    for status, message in report["failures"]:
        raise (StudyError if status == StudyError.exit_status else DataError)(message)
    broken = [f"{n['name']}: {n['message']}" for n in report["nodes"] if n["status"] == "error"]
    if report["exception"] or broken:
        raise DataError(f"dbt could not build the study. {report['exception'] or broken[0]}")
