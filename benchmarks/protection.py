"""The share of a run's CPU time that goes to disclosure control.

    python -m benchmarks.protection ../shared/studies/*.yml ../shared/studies/comparisons/*.yml

Each study is run from nothing, with `disclosure` added, in a process of its own. The time of the
run includes its imports and dbt's process.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest import mock


def measure(path: Path, round_to: int) -> dict[str, float]:
    from pyepi.analyses.registry import parse_study, read_study
    from pyepi.pipeline import publish
    from pyepi.pipeline import run as pipeline
    from pyepi.pipeline.released import Ledgers
    from pyepi.warehouse.settings import Settings

    policy = {"min_count": 5, "round_to": round_to}
    study = parse_study(read_study(path).document | {"disclosure": policy}, path.parent)
    seconds = {"protection": 0.0}

    def timed(owner: Any, name: str) -> Any:
        step = getattr(owner, name)

        def call(*arguments: Any) -> Any:
            start = time.process_time()
            found = step(*arguments)
            seconds["protection"] += time.process_time() - start
            return found

        return mock.patch.object(owner, name, call)

    # `publication` is the first to import disclosure control.
    with (
        tempfile.TemporaryDirectory() as out,
        timed(Ledgers, "publication"),
        timed(publish, "protect"),
    ):
        pipeline.run(study, pipeline.warehouse_of(study, Path(out), Settings()))
    used = os.times()
    return seconds | {"run": used.user + used.system + used.children_user + used.children_system}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="+", type=Path)
    parser.add_argument("--round-to", nargs="+", type=int, default=[1, 5])
    parser.add_argument("--one", action="store_true", help=argparse.SUPPRESS)
    asked = parser.parse_args()
    if asked.one:
        print(json.dumps(measure(asked.studies[0].resolve(), asked.round_to[0])))
        return
    print("| Study | `round_to` | Protection, s | Run, s | Share |\n|---|---|---|---|---|")
    for path in asked.studies:
        for round_to in asked.round_to:
            options = [str(path), "--one", "--round-to", str(round_to)]
            command = [sys.executable, "-m", "benchmarks.protection", *options]
            done = subprocess.run(command, capture_output=True, text=True)
            if done.returncode:
                print(f"| {path.stem} | {round_to} | | | {done.stderr.splitlines()[-1]} |")
                continue
            found = json.loads(done.stdout)
            protection, run = found["protection"], found["run"]
            row = f"{protection:.1f} | {run:.1f} | {protection / run:.0%}"
            print(f"| {path.stem} | {round_to} | {row} |", flush=True)


if __name__ == "__main__":
    main()
