"""Drafts a study from a look at its extracts. The draft shows names and codes, never a person."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from pathlib import Path

from pyepi.errors import PyepiWarning, StudyError

__all__ = ["draft_study"]


def draft_study(files: Sequence[Path], study_path: Path) -> str:
    """The text of a commented study of `files`, to be saved as `study_path`.

    Where a file is ambiguous, as 01/02/2010 is, the draft has the setting as a comment and a
    warning asks for the choice. Otherwise it runs as it is.
    """
    from pyepi.drafting.counts import draft_counts
    from pyepi.drafting.extracts import look_at
    from pyepi.drafting.persons import draft_persons
    from pyepi.drafting.roles import holds_persons
    from pyepi.drafting.writing import Entry, render

    if not files:
        raise StudyError("Name the files to draft a study for.")
    extracts = look_at(files, study_path.absolute().parent)
    personal = [extract for extract in extracts if holds_persons(extract)]
    sections, used = draft_persons(personal) if personal else draft_counts(extracts)
    for question in (question for extract in used for question in extract.questions):
        message = (
            f"The draft runs once you have chosen {question.key}, which is there as a comment."
        )
        warnings.warn(message, PyepiWarning, stacklevel=2)
    name = re.sub(r"[^\w-]+", "-", study_path.stem).strip("-")[:100] or "study"
    entries = [
        Entry(
            comment="A draft. The role of each column is a guess: check it before you use a result."
        ),
        *(
            Entry(comment=f"Not used: {other.label}")
            for other in extracts
            if other.files and other not in used
        ),
        Entry("name", name),
        *sections,
        Entry(
            "disclosure",
            inner=[
                Entry("min_count", 5, "Smaller counts are not published."),
                Entry("round_to", 5, "Published counts are rounded. Set 1 for exact ones."),
            ],
        ),
    ]
    return render(entries)
