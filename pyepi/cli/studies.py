"""The commands for writing a study file."""

import json
import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pyepi.cli import options
from pyepi.cli.progress import progress
from pyepi.errors import StudyError
from pyepi.warehouse.settings import Settings


def init(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="The extracts.")],
    out: Annotated[Path, Option("--out", metavar="STUDY", help="The study file to write.")] = Path(
        "study.yml"
    ),
    choose: Annotated[
        int | None,
        Option("--choose", metavar="N", help="Write only reading N of a draft that asks."),
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace the study file if it exists.")] = False,
) -> None:
    """Look at extracts and draft a commented study of them."""
    from pyepi.cli.display import show_warnings
    from pyepi.drafting.draft import make_draft
    from pyepi.warehouse import faults, notes

    if out.is_dir():
        out /= "study.yml"
    if out.suffix.lower() not in (".yml", ".yaml"):
        raise StudyError(f"--out is the study file to write, such as study.yml, not {out}.")
    exists = StudyError(f"{out} exists. Give --out another name, or replace it with --force.")
    if out.exists() and not force and choose is None:
        raise exists
    with faults.explained(out.parent):
        # The draft reads its files by their paths from this folder.
        out.parent.mkdir(parents=True, exist_ok=True)
        with notes.collected() as warnings:
            draft = make_draft(files, out)
        # A draft may be replaced by one of its readings, as long as nobody has edited it.
        if out.exists() and not force and out.read_text("utf-8", errors="replace") != draft.text:
            raise exists
        if choose is not None:
            draft = draft.choose(choose)
        out.write_text(draft.text, encoding="utf-8")
    show_warnings(warnings)
    print(draft.account)
    if draft.questions:
        named = [] if out == Path("study.yml") else ["--out", str(out)]
        again = shlex.join(["pyepi", "init", *map(str, files), *named, "--choose"])
        print(f"Wrote {out}, which does not run until you have chosen a reading.")
        print(f"Do that in the file, or with: {again} N")
    else:
        print(f"Wrote {out}. If the totals match the source: pyepi run {shlex.quote(str(out))}")


def check(
    study: options.StudyFile,
    quick: Annotated[
        bool, Option("--quick", help="Read the extracts, but skip the rules on records.")
    ] = False,
    threads: options.Threads = None,
    memory_limit: options.MemoryLimit = None,
    spill_folder: options.SpillFolder = None,
) -> None:
    """Validate a study and its extracts. Fits no model and leaves no file."""
    from pyepi.analyses.registry import read_study
    from pyepi.cli.display import show_warnings
    from pyepi.pipeline.validate import NOT_CHECKED, validate

    parsed, settings = read_study(study), Settings(threads, memory_limit, spill_folder)
    with progress() as watch:
        warnings = validate(parsed, settings, records=not quick, watch=watch)
    show_warnings(warnings)
    if quick:
        print(f"{study}: the study is valid and its extracts can be opened. {NOT_CHECKED}")
    else:
        passed = "its extracts can be read, and the records pass their rules"
        print(f"{study}: the study is valid, {passed}.")


def schema() -> None:
    """Print the JSON Schema of the study file, with which editors complete it."""
    from pyepi.analyses.json_schema import json_schema

    print(json.dumps(json_schema(), indent=2))
