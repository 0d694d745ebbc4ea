"""From files to a draft: whether they hold persons or counts, and every way to read them."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import duckdb
import yaml

from pyepi.analyses.registry import parse_study
from pyepi.drafting.attempts import Attempt, attempt_all
from pyepi.drafting.counts import counts_drafter
from pyepi.drafting.extracts import Extract, NoRows, files_in, look_at, written_path
from pyepi.drafting.kinds import holds_persons
from pyepi.drafting.persons import persons_drafter
from pyepi.drafting.readings import account_text, questions_of, study_text
from pyepi.drafting.writing import Entry, listed, render
from pyepi.errors import StudyError
from pyepi.extracts.sql import Scratch


@dataclass(frozen=True)
class Draft:
    """The readings of some files that their data allow. With no question there is one."""

    readings: Sequence[Attempt]

    @property
    def questions(self) -> list[str]:
        return questions_of(self.readings)

    @property
    def text(self) -> str:
        return study_text(self.readings)

    @property
    def account(self) -> str:
        """What was understood, assumed and left out, with totals. It is for the terminal only."""
        return account_text(self.readings)

    def choose(self, number: int) -> Draft:
        """The draft of one reading. They are numbered from 1."""
        if not 1 <= number <= len(self.readings):
            numbers = listed(range(1, len(self.readings) + 1), last="or")
            raise StudyError(f"These files have no reading {number}. Choose {numbers}.")
        return Draft([replace(self.readings[number - 1], answers=[])])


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
            _validate(attempt, study_path)
            attempt.left_out += [f"Files with no rows: {listed(empty)}."] if empty else []

        return Draft(attempt_all(draft))


def _validate(attempt: Attempt, study_path: Path) -> None:
    """No draft is written that a run would refuse to read."""
    parse_study(yaml.safe_load(render(attempt.entries)), study_path.parent, "the draft")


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
