"""A data-warehouse toolkit for register epidemiology."""

from pyepi._version import __version__

__all__ = ["__version__"]
