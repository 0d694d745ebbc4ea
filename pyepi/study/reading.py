"""Read a study file, unless it is a draft that still has a question for its user."""

from itertools import takewhile
from pathlib import Path
from typing import Any

from pyepi.errors import StudyError
from pyepi.study.document import read_document

#: How the comment begins in which a draft asks the user to choose between readings of its files.
OPEN_QUESTION = "CHOOSE:"


def read_finished(path: Path) -> dict[str, Any]:
    document = read_document(path)
    if "lexis" not in document:
        _refuse_open_question(path)
    return document


def _refuse_open_question(path: Path) -> None:
    """Each reading in a draft has its own `lexis`, so a draft without one has none chosen."""
    lines = path.read_text(encoding="utf-8", errors="replace").splitlines()
    for index, line in enumerate(lines):
        if line.startswith(f"# {OPEN_QUESTION}"):
            comment = takewhile(lambda line: line.startswith("# "), lines[index:])
            question = " ".join(line[2:] for line in comment).removeprefix(OPEN_QUESTION)
            raise StudyError(f"{path.name}, line {index + 1}, has an open question.{question}")
