"""From files to a draft: whether they hold persons or counts, and every way to read them."""

import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

import duckdb
import yaml

from pyepi.analyses.registry import parse_study
from pyepi.drafting.attempts import Attempt, attempt_all
from pyepi.drafting.counts import counts_drafter
from pyepi.drafting.extracts import Extract, NoRows, files_in, look_at, written_path
from pyepi.drafting.kinds import holds_persons
from pyepi.drafting.persons import persons_drafter
from pyepi.drafting.readings import Draft
from pyepi.drafting.writing import Entry, listed, render
from pyepi.errors import StudyError
from pyepi.extracts.sql import Scratch


def make_draft(files: Sequence[Path], study_path: Path) -> Draft:
    if not files:
        raise StudyError("Name the files to draft a study for.")
    name = re.sub(r"[^\w-]+", "-", study_path.stem).strip("-")[:100] or "study"
    with (
        tempfile.TemporaryDirectory() as spill,
        duckdb.connect(config={"temp_directory": spill}) as connection,
        Scratch(connection) as scratch,
    ):
        connection.execute("set enable_progress_bar = false")
        extracts, empty = _open(files_in(files), study_path.absolute().parent, scratch)
        of_persons = any(map(holds_persons, extracts))
        drafter = persons_drafter(extracts) if of_persons else counts_drafter(extracts)

        def draft(attempt: Attempt) -> None:
            attempt.entries += [
                Entry(comment="A draft by `pyepi init`. Check it before you use a result."),
                Entry("name", name),
            ]
            drafter(attempt)
            # No draft is written that a run would refuse to read.
            parse_study(yaml.safe_load(render(attempt.entries)), study_path.parent, "the draft")
            if empty:
                attempt.left_out.append(f"Files with no rows: {listed(empty)}.")

        return Draft(attempt_all(draft))


def _open(files: Sequence[Path], folder: Path, scratch: Scratch) -> tuple[list[Extract], list[str]]:
    """The extracts, and the names of the empty files: a database's export has many."""
    extracts, empty = [], []
    for file in files:
        try:
            extracts.append(look_at([written_path(file, folder)], folder, scratch))
        except NoRows:
            empty.append(file.name)
            if len(empty) == len(files):
                raise
    return extracts, empty
