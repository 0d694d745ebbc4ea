"""The place at which the manual of version 0.1.0 gave this class."""

from pyepi.modelling.rate_cells import StudyCells

__all__ = ["StudyCells"]
