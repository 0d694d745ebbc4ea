"""Drafts a study from a look at its extracts. The draft shows names and codes, never a person."""

import warnings
from collections.abc import Sequence
from pathlib import Path

from pyepi.errors import PyepiWarning

__all__ = ["draft_study"]


def draft_study(files: Sequence[Path], study_path: Path) -> str:
    """The text of a commented study of `files`, to be saved as `study_path`.

    Where the files can be read in several ways, as 01/02/2010 can, the draft has each reading as
    comments and a warning asks for the choice. Otherwise it runs as it is.
    """
    from pyepi.drafting.draft import make_draft

    draft = make_draft(files, study_path)
    for question in draft.questions:
        message = f"The draft runs once you have chosen one of its readings. {question}"
        warnings.warn(message, PyepiWarning, stacklevel=2)
    return draft.text
