"""From a file or a mapping to a validated study."""

from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pyepi.errors import StudyError
from pyepi.study.document import plain, read_document
from pyepi.study.messages import explain
from pyepi.study.model import Study


def parse_study(document: dict[str, Any], folder: Path = Path(), name: str = "study") -> Study:
    """Validate a study. Its paths are relative to `folder`; `name` opens each message."""
    document = plain(document, name)
    try:
        study = Study.model_validate(plain(document, name))
    except ValidationError as error:
        raise StudyError(explain(error, Study, name)) from None
    study._document, study._folder = document, folder.absolute()
    return study


def read_study(path: Path) -> Study:
    return parse_study(read_document(path), path.parent, path.name)
