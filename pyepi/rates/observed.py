"""Rates with no model: events over person-years in each cell."""

import json
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyepi.errors import DataError, PyepiWarning
from pyepi.rates.delta_method import Interval, Linearised
from pyepi.rates.fitted_model import named_generator
from pyepi.rates.model_cells import checked_counts
from pyepi.rates.no_events import upper_limit_of_none
from pyepi.rates.points import (
    At,
    as_points,
    levels_of,
    numbers,
    place_of_class,
    place_of_level,
)
from pyepi.rates.rate import Rate


@dataclass
class CellTable:
    """Events and person-years of the cells with time at risk, in the order of their numbers."""

    borders: dict[str, list[float]]
    levels: dict[str, list[str]]
    cells: list[int] = field(default_factory=list)
    events: list[float] = field(default_factory=list)
    person_years: list[float] = field(default_factory=list)

    @classmethod
    def tabulate(
        cls, at: At, events: ArrayLike, person_years: ArrayLike, borders: Mapping[str, Sequence]
    ) -> "CellTable":
        """`at` holds a point inside each cell. Its variables without borders are factors."""
        counts, years = checked_counts(events, person_years, "person_years")
        points = {name: np.asarray(values)[years > 0] for name, values in at.items()}
        counts, years = counts[years > 0], years[years > 0]
        table = cls(
            {name: [float(border) for border in values] for name, values in borders.items()},
            {name: levels_of(x, name)[0] for name, x in points.items() if name not in borders},
        )
        cells, place = np.unique(table.number({**points, "": years}), return_inverse=True)
        table.cells = cells.tolist()
        table.events = np.bincount(place, counts).tolist()
        table.person_years = np.bincount(place, years).tolist()
        return table

    def number(self, at: At) -> np.ndarray:
        """The cell of each point, or -1 for an unknown level. Beyond the grid it is the nearest."""
        triangles = {"age", "period", "cohort"} <= set(self.borders)
        scales = set(self.borders) - {"cohort"} if triangles else set(self.borders)
        points, size = as_points(at, scales | set(self.levels))
        for name in scales:
            first, last = self.borders[name][0], self.borders[name][-1]
            # Unequal margins keep a corner of the grid off the diagonal of its square.
            margin = 2e-6 if name == "age" else 1e-6
            points[name] = np.clip(numbers(points[name], name), first, last - margin)
        if triangles:
            points["cohort"] = points["period"] - points["age"]
        number, known = np.zeros(size, dtype=np.int64), np.ones(size, dtype=bool)
        for name, borders in self.borders.items():
            number = number * (len(borders) + 1) + place_of_class(points[name], name, borders)
        for name, levels in self.levels.items():
            place = place_of_level(points[name], name, levels)
            number = number * len(levels) + place
            known &= place >= 0
        return np.where(known, number, -1)

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "CellTable":
        return cls(**json.loads(text))


@dataclass(eq=False, kw_only=True)
class ObservedRate(Rate):
    """Constant in each cell, and 0 in a cell with no time at risk.

    A cell's draws are gamma with the mean and variance of its rate. Normal draws of the log rate
    would be too high on average, which adds up over many cells with few events. Where no cell has
    any, the draws are those of one constant rate.
    """

    table: CellTable

    def __post_init__(self) -> None:
        # A last row stands for every cell with no time at risk.
        self._cells = np.array([*self.table.cells, np.iinfo(np.int64).max])
        self._events = np.array([*self.table.events, 0.0])
        self._years = np.array([*self.table.person_years, np.inf])
        self._drawn: dict[int, np.ndarray] = {}

    @property
    def variables(self) -> frozenset[str]:
        return frozenset(self.table.borders) | frozenset(self.table.levels)

    def _rows(self, at: At) -> np.ndarray:
        number = self.table.number(at)
        row = np.searchsorted(self._cells, number)
        return np.where(self._cells[row] == number, row, len(self._cells) - 1)

    def _used_rows(self, at: At) -> np.ndarray:
        if not self.known(at).all():
            raise DataError(
                f"{self.name}: there is no time at risk with that value of "
                f"{' and '.join(self.table.levels)}, so there is no rate. Check its spelling."
            )
        rows = self._rows(at)
        if (rows == len(self.table.cells)).any():
            warnings.warn(
                f"{self.name}: some cells have no time at risk, and their observed rate is taken "
                f"as 0. Use wider cells, a narrower grid or a formula.",
                PyepiWarning,
                stacklevel=1,
            )
        return rows

    def _draws_of(self, row: int) -> np.ndarray:
        if row not in self._drawn:
            cell, events, years = self._cells[row], self._events[row], self._years[row]
            random = named_generator(self.seed, f"{self.name}:{cell}")
            counts = random.gamma(events, size=self.draws)
            if self.shared and events:
                error = self.shared.correlated_one(row, (counts - events) / np.sqrt(events))
                counts = np.maximum(events + np.sqrt(events) * error, 0)
            self._drawn[row] = np.concatenate([[events], counts]) / years
        return self._drawn[row]

    def normals(self, which: np.ndarray) -> np.ndarray:
        drawn = np.array([self._draws_of(int(row))[1:] * self._years[row] for row in which])
        counts = self._events[which, None]
        return (drawn.reshape(len(which), self.draws) - counts) / np.sqrt(np.maximum(counts, 1e-12))

    def __call__(self, at: At, draws: slice = slice(None)) -> np.ndarray:
        rows, columns = self._used_rows(at), range(self.draws + 1)[draws]
        if not self.events:
            return super().__call__(at, draws)
        if columns == range(1):
            return (self._events[rows] / self._years[rows])[:, None]
        distinct, place = np.unique(rows, return_inverse=True)
        drawn = np.array([self._draws_of(int(row))[draws] for row in distinct])
        return drawn.reshape(len(distinct), len(columns))[place]

    def breaks(self, scale: str) -> np.ndarray:
        borders = np.array(self.table.borders.get(scale, ()), dtype=float)
        return borders[np.isfinite(borders)]

    def influence(self, at: At) -> Any:
        """How much one more event at each point moves each standardised error: (errors, points)."""
        from scipy import sparse

        events, rows = self._events, self._rows(at)
        weights = np.divide(1, np.sqrt(events), out=np.zeros(len(events)), where=events > 0)
        places = (rows, np.arange(len(rows)))
        return sparse.csr_array((weights[rows], places), shape=(len(events), len(rows)))

    def linearised(self, at: At) -> Linearised:
        from scipy import sparse

        rows = self._used_rows(at)
        events, years = self._events[rows], self._years[rows]
        places, shape = (np.arange(len(rows)), rows), (len(rows), len(self._cells))
        gradient = sparse.csr_array((np.sqrt(events) / years, places), shape=shape)
        return Linearised(events / years, {self: gradient})

    def interval(self, at: At, level: float) -> Interval:
        """Wald's on the log scale; exact where there are no events; open where there is no time."""
        rows = self._used_rows(at)
        events, years = self._events[rows], self._years[rows]
        rate = Linearised(events / years, {self: (np.sqrt(events) / years)[:, None]})
        estimate, lower, upper = rate.log_interval(level)
        upper = np.where(events > 0, upper, upper_limit_of_none(level) / years)
        timed = np.isfinite(years)
        return Interval(estimate, np.where(timed, lower, np.nan), np.where(timed, upper, np.nan))

    def known(self, at: At) -> np.ndarray:
        return self.table.number(at) >= 0

    def extrapolated(self, at: At) -> np.ndarray:
        return self.beyond_range(at) | (self._rows(at) == len(self.table.cells))
