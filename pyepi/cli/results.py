"""The commands that read published results."""

import json
import tempfile
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pyepi.cli import options
from pyepi.errors import StudyError


def diff(
    folder: options.Folder,
    other: Annotated[
        Path | None, Argument(metavar="[OTHER]", help="Another output folder to compare DIR with.")
    ] = None,
    first: Annotated[int | None, Option("--from", metavar="RUN", help="The earlier run.")] = None,
    second: Annotated[int | None, Option("--to", metavar="RUN", help="The later run.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print the differences as JSON.")] = False,
) -> None:
    """Show how the results moved between two runs, by default the last two."""
    from pyepi.cli.display import show_differences
    from pyepi.pipeline import faults
    from pyepi.pipeline.diff import compare

    with faults.explained(folder):
        differences = compare(folder, other, first, second)
    if as_json:
        print(json.dumps(differences, default=str))
    else:
        show_differences(differences)


def report(
    folder: options.Folder,
    out: Annotated[
        Path | None,
        Option("--out", metavar="FILE", help="The page.", show_default="DIR/results/report.html"),
    ] = None,
) -> None:
    """Draw the report again from the published results."""
    from pyepi.cli.display import short
    from pyepi.pipeline import carry, faults, hooks, notes
    from pyepi.pipeline.snapshot import copy_results, find_results, open_copy

    database = find_results(folder)
    page = out or database.with_name("report.html")
    if page.is_dir():
        page /= "report.html"
    if page.suffix.lower() not in (".html", ".htm"):
        raise StudyError(f"--out is the page to write, such as report.html, not {page}.")
    with faults.explained(page.parent):
        page.parent.mkdir(parents=True, exist_ok=True)
        with (
            tempfile.TemporaryDirectory(prefix="pyepi-") as scratch,
            tempfile.TemporaryDirectory(prefix=".pyepi-", dir=page.parent) as beside,
        ):
            copy, new = copy_results(database, Path(scratch)), Path(beside) / page.name
            open_copy(copy, database).close()
            with notes.collected():
                hooks.write_report(copy, new)
            carry.copy_permissions(page, new)
            new.replace(page)
    print(f"Report: {short(page)}")
