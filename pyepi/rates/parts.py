"""Cells in parts: time at risk that lies at several points, with events known only in sum.

A cell of parts k has the mean m(b) = sum(t_k exp(x_k b)). About given coefficients b0 that is an
ordinary log-linear mean, whose row is the mean of the x_k weighted by the expected events. Fitting
that model and moving b0 to its estimate, until nothing moves, gives the maximum likelihood. This is
the composite link model.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pyepi.errors import StudyError
from pyepi.rates.points import At, Points, as_points, is_numeric


@dataclass
class Parts:
    """The rows that have exposure. A cell's events are shared among its parts by their exposure."""

    points: Points
    events: np.ndarray
    exposure: np.ndarray
    cell: np.ndarray

    @classmethod
    def checked(
        cls,
        at: At,
        variables: Iterable[str],
        events: np.ndarray,
        exposure: np.ndarray,
        cell: ArrayLike | None,
    ) -> "Parts":
        points, size = as_points(at, variables, len(events))
        if size != len(events):
            raise StudyError(f"There are {size} cells but {len(events)} counts. Give one a cell.")
        used = exposure > 0
        points = {name: values[used] for name, values in points.items()}
        events, exposure = events[used], exposure[used]
        if cell is None:
            return cls(points, events, exposure, np.arange(len(events)))
        if np.shape(cell) != used.shape:
            raise StudyError(f"There are {size} rows but {np.size(cell)} values of cell.")
        number = np.unique(np.asarray(cell)[used], return_inverse=True)[1]
        share = exposure / np.bincount(number, exposure)[number]
        return cls(points, np.bincount(number, events)[number] * share, exposure, number)

    def class_means(self) -> Points | None:
        """For each row, the mean of each number over its class, or None if no cell has parts.

        Cells are of one class on a variable if their parts begin at the same value.
        """
        if self.cell.max(initial=-1) + 1 == len(self.cell):
            return None
        means = dict(self.points)
        for name, x in self.points.items():
            if is_numeric(x):
                lowest = np.full(self.cell.max() + 1, np.inf)
                np.minimum.at(lowest, self.cell, x)
                place = np.unique(lowest.round(6), return_inverse=True)[1][self.cell]
                time = np.bincount(place, self.exposure)
                means[name] = (np.bincount(place, self.exposure * x) / time)[place]
        return means


class Sums:
    """Whole cells summed by their point, and each cell in parts as a sum of its own.

    Args:
        cell, point: For each part, the number of its cell and of its point.
        each_cell: Whether whole cells are sums of their own too.
    """

    def __init__(
        self,
        cell: np.ndarray,
        point: np.ndarray,
        events: np.ndarray,
        exposure: np.ndarray,
        each_cell: bool = False,
    ) -> None:
        _, first, cell, parts = np.unique(
            cell, return_index=True, return_inverse=True, return_counts=True
        )
        self.cell_events = np.bincount(cell, events)
        self._cell_exposure = np.bincount(cell, exposure)
        self.has_parts = bool((parts > 1).any())
        is_apart = (parts > 1) | each_cell
        label = np.where(is_apart, point.max() + 1 + np.arange(len(parts)), point[first])
        _, first_cell, self.sum_of_cell = np.unique(label, return_index=True, return_inverse=True)
        #: A point of each sum, by which a message can name it.
        self.first_point = point[first][first_cell]
        divided = parts[cell] > 1
        self._cell, self._point, self._exposure = cell[divided], point[divided], exposure[divided]

    @property
    def is_linear(self) -> bool:
        """Whether `linearised` is the same about any coefficients."""
        return not self.has_parts

    def linearised(
        self, at_points: np.ndarray, coefficients: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The design row of each sum and the exposure of each cell, about those coefficients."""
        matrix, exposure = at_points[self.first_point], self._cell_exposure.copy()
        if self.has_parts:
            cells, part_of = np.unique(self._cell, return_inverse=True)
            rows = at_points[self._point]
            log_rate = rows @ coefficients
            mean_rows = mean_by_expected_events(rows, part_of, self._exposure, log_rate)
            relative = log_rate - (mean_rows @ coefficients)[part_of]
            matrix[self.sum_of_cell[cells]] = mean_rows
            exposure[cells] = np.bincount(part_of, self._exposure * np.exp(relative))
        return matrix, exposure


def mean_by_expected_events(
    rows: np.ndarray, cell: np.ndarray, exposure: np.ndarray, log_rate: np.ndarray
) -> np.ndarray:
    """The design row of each cell 0, 1, ...: the mean of the rows of its parts."""
    if np.array_equal(cell, np.arange(len(cell))):
        return rows
    highest = np.full(cell.max() + 1, -np.inf)
    np.maximum.at(highest, cell, log_rate)
    expected = exposure * np.exp(log_rate - highest[cell])
    weights = expected / np.bincount(cell, expected)[cell]
    return np.column_stack([np.bincount(cell, weights * column) for column in rows.T])
