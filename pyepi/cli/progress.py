"""Show how far a run has come, on standard error: live on a terminal, else as a plain log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_Watcher = Callable[[str, str, int, int], None]


@contextmanager
def progress() -> Iterator[_Watcher]:
    if not sys.stderr.isatty():
        yield _log
        return
    from rich import progress as bars
    from rich.console import Console

    display = bars.Progress(
        bars.SpinnerColumn(finished_text="[green]ok"),
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(bar_width=24),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.fields[detail]}", style="dim", markup=False),
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=5,
    )
    tasks: dict[str, Any] = {}

    def watch(stage: str, detail: str, done: int, total: int) -> None:
        if stage not in tasks:
            for task in tasks.values():
                display.update(task, total=1, completed=1, detail="")
            tasks[stage] = display.add_task(stage, total=None, detail="")
        display.update(tasks[stage], total=total or None, completed=done, detail=detail)

    with display:
        yield watch


def _log(stage: str, detail: str, done: int, total: int) -> None:
    now = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime())
    step = f"{done + 1}/{total}" if total else ""
    sys.stderr.write(" ".join(filter(None, [now, stage, step, detail])) + "\n")
