"""Run one dbt command, and report on standard output, one JSON object a line.

This is a process of its own, because dbt keeps DuckDB's lock after a run. It starts before its
command is known, imports dbt meanwhile, and ends as soon as its parent does.
"""

import gc
import json
import os
import queue
import sys
import threading
from importlib import import_module
from pathlib import Path
from typing import Any, TextIO

from pyepi.pipeline import dbt_tuning
from pyepi.warehouse import permissions

# Imported only while a large extract is still being loaded.
_NEEDED_LATER = ("dbt.adapters.duckdb", "pandas", "pyepi.marts.step", "scipy.linalg")

# The parent turns results into messages. A log could quote a record in an error from DuckDB.
_FLAGS = [
    "--log-level=none",
    "--log-level-file=none",
    "--no-write-json",
    "--no-send-anonymous-usage-stats",
    "--no-partial-parse",
]


def _listen(commands: "queue.Queue[list[str]]") -> None:
    """Standard input closes when the parent ends, however it ends."""
    received = b""
    while part := os.read(0, 65536):
        received += part
        if received.endswith(b"\n"):
            commands.put(json.loads(received))
    os._exit(1)


def _say(out: TextIO, **message: Any) -> None:
    print(json.dumps(message), file=out, flush=True)


def _report(outcome: Any) -> dict[str, Any]:
    step = sys.modules.get("pyepi.marts.step")
    error = outcome.exception
    return {
        "exception": f"{type(error).__name__}: {error}" if error else None,
        "failures": [[error.exit_status, str(error)] for error in (step.failures if step else [])],
        "nodes": [
            {
                "name": result.node.name,
                "python": getattr(result.node, "language", None) == "python",
                "status": str(result.status),
                "message": result.message,
                "seconds": result.execution_time,
                "sql": result.node.compiled_code if result.status in ("fail", "warn") else None,
            }
            for result in getattr(outcome.result, "results", [])
        ],
    }


def main() -> None:
    commands: queue.Queue[list[str]] = queue.Queue()
    threading.Thread(target=_listen, args=(commands,), daemon=True).start()
    # Whatever a library prints must not mix with the report.
    out = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    gc.disable()
    dbt_tuning.before_import()
    from dbt.cli.main import dbtRunner

    for name in _NEEDED_LATER:
        if commands.empty():
            import_module(name)

    gc.freeze()
    gc.set_threshold(200_000, 20, 100)
    gc.enable()

    def on_event(event: Any) -> None:
        if event.info.name == "LogStartLine":
            data = event.data
            _say(out, name=data.node_info.node_name, index=data.index, total=data.total)

    try:
        arguments = commands.get()
        project = Path(arguments[arguments.index("--project-dir") + 1])
        os.umask(permissions.umask_beside(project.parent / "warehouse.duckdb"))
        dbt_tuning.apply(project)
        report = _report(dbtRunner(callbacks=[on_event]).invoke([*arguments, *_FLAGS]))
    except Exception as error:
        report = {"exception": f"{type(error).__name__}: {error}", "failures": [], "nodes": []}
    _say(out, report=report)
    # All is committed, and taking the interpreter apart would cost a second.
    os._exit(0)


if __name__ == "__main__":
    main()
