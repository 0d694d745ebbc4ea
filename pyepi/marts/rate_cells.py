"""The mart `events` as arrays for the rate models, and the points that rates are reported at."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import ibis
import numpy as np
import pandas as pd

from pyepi.errors import DataError
from pyepi.marts.cells import centres, right_ends
from pyepi.rates.points import Points, is_numeric, level_name
from pyepi.study import Study
from pyepi.study.states import Transition

Key = tuple[str, ...]


@dataclass
class Cells:
    """Cells: their centres and covariates `at`, and their borders on each time scale."""

    at: Points
    left: Points
    right: Points
    events: np.ndarray
    person_years: np.ndarray
    unstarted: frozenset[str] = frozenset()  # scales that are 0 throughout; kept for one state only

    def __len__(self) -> int:
        return len(self.events)

    def __getitem__(self, rows: np.ndarray) -> "Cells":
        at, left, right = (
            {name: values[rows] for name, values in part.items()}
            for part in (self.at, self.left, self.right)
        )
        return Cells(at, left, right, self.events[rows], self.person_years[rows])

    @classmethod
    def stacked(cls, parts: "list[Cells]") -> "Cells":
        at, left, right = (
            {
                name: np.concatenate([getattr(part, side)[name] for part in parts])
                for name in getattr(parts[0], side)
            }
            for side in ("at", "left", "right")
        )
        events = np.concatenate([part.events for part in parts])
        return cls(at, left, right, events, np.concatenate([part.person_years for part in parts]))

    def with_values(self, values: dict[str, str]) -> "Cells":
        constant = {name: np.full(len(self), value) for name, value in values.items()}
        return replace(self, at=self.at | constant)

    def summed_over(self, variables: set[str]) -> "Cells":
        """One row for each distinct cell, when those variables are ignored."""
        kept = {name: values for name, values in self.at.items() if name not in variables}
        place = pd.DataFrame(kept, index=range(len(self))).assign(_=0)
        place = place.groupby(list(place), dropna=False).ngroup().to_numpy()
        first = self[np.unique(place, return_index=True)[1]]
        at, left, right = (
            {name: values for name, values in part.items() if name not in variables}
            for part in (first.at, first.left, first.right)
        )
        events, years = (np.bincount(place, values) for values in (self.events, self.person_years))
        return Cells(at, left, right, events, years)

    def ranges(self) -> dict[str, tuple[float, float]]:
        """The outer borders of each scale that runs, and the extremes of each numeric covariate."""
        ends = {name: (x, x) for name, x in self.at.items() if is_numeric(x)}
        ends |= {name: (self.left[name], self.right[name]) for name in self.left}
        return {
            name: (float(low.min()), float(high.max()))
            for name, (low, high) in ends.items()
            if name not in self.unstarted
        }


class StudyCells:
    """All the cells of a study, by transition and stratum."""

    def __init__(self, study: Study, events: ibis.Table) -> None:
        self.study = study
        keys = [*study.by, "from_state", "to_state"]
        frame = events.to_pyarrow().to_pandas()
        order = [*keys, *study.lexis.columns, *study.covariates]
        self.frame = frame = frame.sort_values(order, ignore_index=True)
        self.rows: dict[Key, np.ndarray] = frame.groupby(keys, dropna=False).indices
        self.strata: list[Key] = sorted({key[:-2] for key in self.rows})
        found = {(key[-2], key[-1]) for key in self.rows}
        self.transitions = sorted(found, key=lambda pair: list(map(study.states.names.index, pair)))

    @cached_property
    def all(self) -> Cells:
        study, frame = self.study, self.frame
        at = {name: x.to_numpy() for name, x in centres(study, frame, self.transitions).items()}
        at |= {name: _values(frame[name]) for name in study.covariates}
        left = {scale: frame[scale].to_numpy(float) for scale in study.lexis.columns}
        right = {scale: right_ends(study, scale, ends) for scale, ends in left.items()}
        if "cohort" in at and "cohort" not in left:
            left["cohort"] = left["period"] - right["age"]
            right["cohort"] = right["period"] - left["age"]
        events, years = (frame[name].to_numpy(float) for name in ("events", "person_years"))
        return Cells(at, left, right, events, years)

    def of(self, transition: Transition, stratum: Key | None = None) -> Cells:
        """The cells of a transition in one stratum, or in all."""
        strata = self.strata if stratum is None else [stratum]
        none = np.empty(0, dtype=int)
        rows = [self.rows.get((*key, *transition), none) for key in strata]
        cells = self.all[np.concatenate([none, *rows])]
        return replace(cells, unstarted=frozenset(self.unstarted(transition[0])))

    def values(self, where: str, variable: str, written: Any) -> list[str] | list[float]:
        """The study's values for a variable, as text or numbers like those of the cells."""
        given, found = self.study.values_of(variable, written), self.all.at[variable]
        if is_numeric(found):
            try:
                return [float(value) for value in given]
            except ValueError:
                raise DataError(f"{where}: {variable} is a number in the data, not text.") from None
        levels = [level_name(value) for value in given]
        known = sorted(set(found))
        if unknown := [level for level in levels if level not in known]:
            raise DataError(
                f"{where}: no cell has {variable} = {unknown[0]}. "
                f"The values are {', '.join(known[:20])}."
            )
        return levels

    def unstarted(self, state: str) -> set[str]:
        """The time scales that are always 0 in a state."""
        study = self.study
        scales = set(study.timescales) & set(study.lexis.columns)
        return {s for s in scales if state not in study.running_states(s, self.transitions)}

    def reported(self, transition: Transition, triangles: bool = False) -> Points:
        """Cell midpoints: the whole grid of age and period or of a single scale; with further
        scales or covariates, those where the transition has time at risk in some stratum.

        Triangles are taken together as their square, unless `triangles` asks for their centroids.
        """
        study, scales = self.study, self.study.lexis.scales
        squares = {"age", "period"} <= set(scales)
        triangles = triangles and squares and "cohort" in study.lexis.columns
        crossed = len(study.lexis.columns) == 1 or (squares and len(scales) == 2)
        if crossed and not (study.covariates or triangles or self.unstarted(transition[0])):
            mesh = np.meshgrid(*(_midpoints(scales[scale]) for scale in scales), indexing="ij")
            points = {scale: values.ravel() for scale, values in zip(scales, mesh, strict=True)}
        else:
            cells = self.of(transition)
            points = dict(cells.at)
            if squares:
                del points["cohort"]
                for scale in () if triangles else ("age", "period"):
                    place = np.searchsorted(scales[scale], cells.left[scale] + 1e-8) - 1
                    points[scale] = _midpoints(scales[scale])[place]
            points = distinct(points)
        return points | ({"cohort": points["period"] - points["age"]} if squares else {})


def distinct(points: Points) -> Points:
    """The distinct points, sorted."""
    frame = pd.DataFrame(points).drop_duplicates().sort_values(list(points))
    return {name: _values(frame[name]) for name in points}


def _values(column: pd.Series) -> np.ndarray:
    return column.to_numpy(float if pd.api.types.is_numeric_dtype(column) else object)


def _midpoints(borders: tuple[float, ...]) -> np.ndarray:
    """An open class counts as wide as the class before it, as it does in a model."""
    widths = np.diff(borders)
    if np.isinf(widths[-1]):
        widths[-1] = widths[-2] if len(widths) > 1 else 1.0
    return np.array(borders[:-1]) + widths / 2
