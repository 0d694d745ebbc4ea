"""Run one piece of work in a process of its own, for its time and peak memory."""

import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import psutil

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
# popEpi would otherwise take all the machine has.
PEER_MEMORY = 16 * 10**9


class Failed(subprocess.SubprocessError):
    """The work ended with an error, so its time means nothing."""


@dataclass(frozen=True)
class Measured:
    #: Seconds on the clock.
    wall: float
    #: Seconds of processor time, of the process and its children.
    cpu: float
    #: The most that the process and its children held at once, sampled 20 times a second.
    gigabytes: float
    #: What the process printed as JSON on its last line.
    found: dict


def _peak_memory(process: psutil.Popen) -> int:
    """The most that a process and its children hold at once until it ends, in bytes."""
    peak, samples, family = 0, 0, [process]
    while process.poll() is None:
        # Finding the children reads every process of the machine, which takes a core's time from
        # the work if it is done for each sample.
        if samples % 10 == 0:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
        peak, samples = max(peak, sum(map(_resident, family))), samples + 1
        time.sleep(0.05)
    return peak


def _resident(process: psutil.Process) -> int:
    try:
        return process.memory_info().rss
    except psutil.Error:
        return 0


def _cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(command: list[object], memory_cap: int | None = None, source: Path = ROOT) -> Measured:
    """Run a command. Any Python that it starts imports pyepi from the folder `source`."""

    def cap() -> None:
        if memory_cap:
            resource.setrlimit(resource.RLIMIT_AS, (memory_cap, memory_cap))

    words = [str(word) for word in command]
    environment = os.environ | {"PYTHONPATH": str(source)}
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
        start, cpu_before = time.monotonic(), _cpu_of_children()
        child = psutil.Popen(
            words, stdout=out, stderr=errors, cwd=source, env=environment, preexec_fn=cap
        )
        peak = _peak_memory(child)
        wall, cpu = time.monotonic() - start, _cpu_of_children() - cpu_before
        out.seek(0)
        errors.seek(0)
        if child.returncode:
            raise Failed(f"{' '.join(words)} failed:\n{errors.read()}{out.read()}")
        return Measured(wall, cpu, peak / 1e9, json.loads(out.readlines()[-1]))


def median(repeats: Sequence[Measured]) -> Measured:
    """The median of each time, the memory and each number that the work printed."""
    found = {
        key: statistics.median(each.found[key] for each in repeats)
        for key, value in repeats[-1].found.items()
        if isinstance(value, float)
    }
    return Measured(
        wall=statistics.median(each.wall for each in repeats),
        cpu=statistics.median(each.cpu for each in repeats),
        gigabytes=statistics.median(each.gigabytes for each in repeats),
        found=repeats[-1].found | found,
    )


def peer(script: str, *arguments: object, memory_cap: int = PEER_MEMORY) -> Measured:
    """An R script. Its times end with its job, before it works out an answer to be judged by."""
    measured = measure(["Rscript", HERE / "peers" / f"{script}.R", *arguments], memory_cap)
    found = measured.found
    return replace(
        measured, wall=found.get("job_wall", measured.wall), cpu=found.get("job_cpu", measured.cpu)
    )


def ours(work: str, *arguments: object, source: Path = ROOT) -> Measured:
    """A step of pyepi, as `benchmarks.ours` times it."""
    return measure([sys.executable, "-m", "benchmarks.ours", work, *arguments], source=source)


def whole_run(study: Path, out: Path, *options: object, source: Path = ROOT) -> Measured:
    """`pyepi run`, as a user starts it."""
    command = [sys.executable, "-m", "pyepi", "run", study, "--out", out, "--json", *options]
    measured = measure(command, source=source)
    if measured.found["status"] != "published":
        raise Failed(f"The run of {study} found nothing to do.")
    return measured
