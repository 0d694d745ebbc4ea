"""The study file's schema."""

from pyepi.study.model import Study
from pyepi.study.reading import parse_study, read_study

__all__ = ["Study", "parse_study", "read_study"]
