"""Run one piece of work in a process of its own, for its time and peak memory."""

import json
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

HERE = Path(__file__).parent
# popEpi would otherwise take all the machine has.
PEER_MEMORY = 16 * 10**9


@dataclass(frozen=True)
class Measured:
    wall: float
    #: The most that the process and its children held at once, sampled 20 times a second.
    gigabytes: float
    #: What the process printed as JSON on its last line.
    found: dict


def _resident(process: psutil.Process) -> int:
    total = 0
    with suppress(psutil.Error):
        for each in (process, *process.children(recursive=True)):
            total += each.memory_info().rss
    return total


def measure(command: list[object], memory_cap: int | None = None) -> Measured:
    def cap() -> None:
        if memory_cap:
            resource.setrlimit(resource.RLIMIT_AS, (memory_cap, memory_cap))

    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
        start, peak = time.monotonic(), 0
        child = psutil.Popen(
            list(map(str, command)), stdout=out, stderr=errors, cwd=HERE.parent, preexec_fn=cap
        )
        while child.poll() is None:
            peak = max(peak, _resident(child))
            time.sleep(0.05)
        wall = time.monotonic() - start
        out.seek(0)
        errors.seek(0)
        if child.returncode:
            raise subprocess.SubprocessError(f"{command} failed:\n{errors.read()}")
        return Measured(wall, peak / 1e9, json.loads(out.readlines()[-1]))


def peer(script: str, *arguments: object) -> Measured:
    return measure(["Rscript", HERE / "peers" / f"{script}.R", *arguments], PEER_MEMORY)


def ours(work: str, *arguments: object) -> Measured:
    return measure([sys.executable, "-m", "benchmarks.ours", work, *arguments])


def whole_run(study: Path, out: Path, *options: object) -> Measured:
    return measure([sys.executable, "-m", "pyepi", "run", study, "--out", out, "--json", *options])
