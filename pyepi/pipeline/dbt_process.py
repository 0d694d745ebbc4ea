"""Run dbt and report on standard output, one JSON object a line.

This is a process of its own, because dbt keeps DuckDB's lock after a run.
"""

import json
import sys
from typing import Any

_OUT = sys.stdout


def _say(**message: Any) -> None:
    print(json.dumps(message), file=_OUT, flush=True)


def _on_event(event: Any) -> None:
    if event.info.name == "LogStartLine":
        data = event.data
        _say(event="node", name=data.node_info.node_name, index=data.index, total=data.total)


def main(arguments: list[str]) -> None:
    sys.stdout = sys.stderr
    from dbt.cli.main import dbtRunner

    outcome = dbtRunner(callbacks=[_on_event]).invoke(arguments)
    step = sys.modules.get("pyepi.marts.step")
    _say(
        event="done",
        exception=str(outcome.exception) if outcome.exception else None,
        failures=[[error.exit_status, str(error)] for error in (step.failures if step else [])],
        nodes=[
            {
                "name": result.node.name,
                "status": str(result.status),
                "message": result.message,
                "seconds": result.execution_time,
                "sql": result.node.compiled_code if result.status in ("fail", "warn") else None,
            }
            for result in getattr(outcome.result, "results", [])
        ],
    )


if __name__ == "__main__":
    main(sys.argv[1:])
