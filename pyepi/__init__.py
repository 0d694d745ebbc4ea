"""A data-warehouse toolkit for register epidemiology."""

from pyepi._version import __version__
from pyepi.api import Results, open, run
from pyepi.errors import DataError, PyepiError, PyepiWarning, StudyError

__all__ = [
    "DataError",
    "PyepiError",
    "PyepiWarning",
    "Results",
    "StudyError",
    "__version__",
    "open",
    "run",
]
