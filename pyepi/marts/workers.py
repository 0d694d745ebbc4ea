"""Run many calls on several cores, in child processes that end when this one does.

The pools of `multiprocessing` import the user's main script again, and outlive a parent that is
killed. These children only read calls from a pipe, and stop when it closes.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue
from typing import Any, TypeVar

from pyepi.errors import DataError

Result = TypeVar("Result")
Arguments = tuple[Any, ...]

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# Without these, glibc hands each large array back to the system, and the next one faults it in.
KEEP_MEMORY = dict.fromkeys(("MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_"), str(2**28))


class _Child:
    def __init__(self) -> None:
        paths = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=KEEP_MEMORY | dict(os.environ) | _ONE_THREAD | paths,
        )

    def call(self, function: Callable[..., Result], calls: list[Arguments]) -> list[Result]:
        assert self.process.stdin
        assert self.process.stdout
        try:
            pickle.dump((function, calls), self.process.stdin)
            self.process.stdin.flush()
            results: list[Result] = pickle.load(self.process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.process.kill()
            raise DataError(
                f"A worker stopped unexpectedly (status {self.process.wait()}). The system may "
                "have run out of memory: try fewer --threads, or a lower --memory-limit."
            ) from None
        return results


# They stay for the next model, since starting one takes seconds.
_children: list[_Child] = []


def results_of(
    function: Callable[..., Result], calls: Iterable[Arguments], processes: int, at_a_time: int
) -> Iterator[Result]:
    """`function(*arguments)` for each of `calls`, in order. The function must not raise.

    A process is handed `at_a_time` calls at once.
    """
    if processes == 1:
        yield from (function(*arguments) for arguments in calls)
        return
    _children[:] = [child for child in _children if child.process.poll() is None]
    _children.extend(_Child() for _ in range(processes - len(_children)))
    idle: SimpleQueue[_Child] = SimpleQueue()
    for child in _children[:processes]:
        idle.put(child)

    def call(batch: list[Arguments]) -> list[Result]:
        child = idle.get()
        try:
            return child.call(function, batch)
        finally:
            idle.put(child)

    every = list(calls)
    batches = (every[first : first + at_a_time] for first in range(0, len(every), at_a_time))
    with ThreadPoolExecutor(processes) as threads:
        for results in threads.map(call, batches):
            yield from results


def _serve() -> None:
    # Whatever a library prints must not mix with the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    try:
        while True:
            function, calls = pickle.load(sys.stdin.buffer)
            pickle.dump([function(*arguments) for arguments in calls], answers)
            answers.flush()
    except (EOFError, BrokenPipeError, KeyboardInterrupt):
        os._exit(0)


if __name__ == "__main__":
    _serve()
