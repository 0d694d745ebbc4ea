"""The keys that every study has: its source, grid and rate models, and how it is run."""

from pyepi.study.model import Study

__all__ = ["Study"]
