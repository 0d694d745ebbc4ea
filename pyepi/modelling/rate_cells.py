"""The mart `events` as arrays for the rate models, and the points that rates are reported at."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyepi.errors import DataError
from pyepi.modelling.cell_parts import CellParts, Parts, knows_events_of_parts
from pyepi.modelling.cells import Boxes, centres, centres_of_boxes, right_ends, running_in
from pyepi.modelling.numbering import first_rows, numbered
from pyepi.rates.points import Points, is_numeric, level_name
from pyepi.study import Study
from pyepi.study.lexis import MOST_PARTS
from pyepi.study.states import Transition

if TYPE_CHECKING:
    import ibis

Key = tuple[str, ...]

_SIDES = ("at", "left", "right", "low", "high")
# Past a cumulative death rate of 3, those who are left weigh too little to be missed.
_DIED_OUT = 3.0


@dataclass
class Cells:
    """Cells, or parts of cells.

    Attributes:
        at: Their centres and covariates.
        left, right: The borders of their classes on each time scale.
        low, high: Where the data begin and end in them.
        unstarted: Scales that are 0 throughout. It is kept for one state only.
        known_numbers: What `numbers` gives, where that is known without comparing the rows.
    """

    at: Points
    left: Points
    right: Points
    low: Points
    high: Points
    events: np.ndarray
    person_years: np.ndarray
    unstarted: frozenset[str] = frozenset()
    known_numbers: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.events)

    def __getitem__(self, rows: np.ndarray) -> Cells:
        sides: dict[str, Any] = {side: select(getattr(self, side), rows) for side in _SIDES}
        return Cells(**sides, events=self.events[rows], person_years=self.person_years[rows])

    @classmethod
    def stacked(cls, parts: list[Cells]) -> Cells:
        sides: dict[str, Any] = {
            side: {
                name: np.concatenate([getattr(part, side)[name] for part in parts])
                for name in getattr(parts[0], side)
            }
            for side in _SIDES
        }
        events = np.concatenate([part.events for part in parts])
        years = np.concatenate([part.person_years for part in parts])
        return cls(**sides, events=events, person_years=years)

    def with_values(self, values: dict[str, Any]) -> Cells:
        constant = {name: np.full(len(self), value) for name, value in values.items()}
        keeps_cells_apart = (self.at.keys() - self.left.keys()).isdisjoint(values)
        numbers = self.known_numbers if keeps_cells_apart else None
        return replace(self, at=self.at | constant, known_numbers=numbers)

    def keys(self) -> Points:
        """What tells whole cells apart: their left ends, and their other variables."""
        return self.left | {name: x for name, x in self.at.items() if name not in self.left}

    def numbers(self) -> np.ndarray:
        """The number of the whole cell that each row is, or is a part of, in order of mention."""
        if self.known_numbers is not None:
            return self.known_numbers
        number = numbered([np.zeros(len(self), int), *self.keys().values()])
        return numbered([first_rows(number)])[number]

    def summed_over(self, variables: set[str]) -> Cells:
        """One row for each distinct cell or part, when those variables are ignored."""
        sides: dict[str, Any] = {
            side: {name: x for name, x in getattr(self, side).items() if name not in variables}
            for side in _SIDES
        }
        keys = [*sides["at"].values(), *sides["left"].values()]
        place = numbered([np.zeros(len(self), int), *keys])
        first = replace(self, **sides)[first_rows(place)]
        for name, high in sides["high"].items():
            np.maximum.at(first.high[name], place, high)
        events, years = (np.bincount(place, values) for values in (self.events, self.person_years))
        return replace(first, events=events, person_years=years)

    def ranges(self) -> dict[str, tuple[float, float]]:
        """The extent of the data on each scale that runs, and on each numeric covariate."""
        ends = {name: (x, x) for name, x in self.at.items() if is_numeric(x)}
        ends |= {name: (self.low[name], self.high[name]) for name in self.low}
        return {
            name: (float(low.min()), float(high.max()))
            for name, (low, high) in ends.items()
            if name not in self.unstarted
        }


def select(points: Points, rows: np.ndarray) -> Points:
    return {name: values[rows] for name, values in points.items()}


class StudyCells:
    """All the cells of a study, by transition and stratum.

    `parts` is the model `int_cell_parts`. The mart `events` will do where every cell is whole.
    """

    def __init__(self, study: Study, parts: ibis.Table | pd.DataFrame) -> None:
        self.study, self._table = study, parts
        self._divided: dict[tuple[frozenset[str], int], tuple[Cells, np.ndarray]] = {}

    @cached_property
    def _source(self) -> pd.DataFrame:
        table = self._table
        return table if isinstance(table, pd.DataFrame) else table.to_pyarrow().to_pandas()

    @cached_property
    def transitions(self) -> list[Transition]:
        pairs = {(key[-2], key[-1]) for key in self.rows}
        return sorted(pairs, key=lambda pair: list(map(self.study.states.names.index, pair)))

    @cached_property
    def _parts(self) -> CellParts:
        return CellParts(self.study, self._source)

    @property
    def frame(self) -> pd.DataFrame:
        """A row for each whole cell."""
        return self._parts.cells

    @property
    def is_death(self) -> np.ndarray:
        """For each row of `frame`."""
        return self._parts.is_death

    @cached_property
    def rows(self) -> dict[Key, np.ndarray]:
        """The rows of each stratum and transition, which lie together as `frame` is sorted."""
        keys = [*self.study.by, "from_state", "to_state"]
        starts = first_rows(self.numbered_by(keys))
        names = zip(*(self.frame[name].array[starts] for name in keys), strict=True)
        return dict(zip(names, np.split(np.arange(len(self.frame)), starts)[1:], strict=True))

    @cached_property
    def strata(self) -> list[Key]:
        return sorted({key[:-2] for key in self.rows})

    def numbered_by(self, columns: Iterable[str]) -> np.ndarray:
        """The rank of each row of `frame` by some of its key columns."""
        return self._parts.numbered_by(columns)

    @cached_property
    def all(self) -> Cells:
        """Every cell whole, at the centre of the part of it that the data cover."""
        return self._placed(self._parts.whole, ())

    @cached_property
    def nominal(self) -> Points:
        """The centre of every cell by its borders alone, and its covariates."""
        centre = centres(self.study, self.frame)
        return self.all.at | {name: x.to_numpy() for name, x in centre.items()}

    @cached_property
    def without_covariates(self) -> StudyCells:
        """The same cells, summed over the covariates."""
        study, rows = self.study, self._source
        if not study.covariates:
            return self
        amounts = [name for name in ("_part_events", "_part_years") if name in rows]
        places = [
            n for n in rows if n not in {*study.covariates, "events", "person_years", *amounts}
        ]
        key = [*study.by, "from_state", "to_state", *study.lexis.columns]
        whole = self.frame.groupby(key, as_index=False)[["events", "person_years"]].sum()
        parts = rows.groupby(places, dropna=False, as_index=False)[amounts].sum(min_count=1)
        return StudyCells(study.model_copy(update={"covariates": ()}), parts.merge(whole, on=key))

    def of(
        self,
        transition: Transition,
        stratum: Key | None = None,
        scales: Collection[str] = (),
        most_parts: int | None = None,
    ) -> Cells:
        """The cells of a transition in one stratum, or in all.

        On `scales` the open classes are divided. The closed ones are too, into `most_parts`,
        which by default follows the study's `wide_classes`.
        """
        rows = self.rows_of(transition, stratum)
        if self.divides(scales, most_parts):
            everything, starts = self._in_parts(frozenset(scales), self._most_parts(most_parts))
            counts = starts[rows + 1] - starts[rows]
            within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
            cells = everything[np.repeat(starts[rows], counts) + within]
            numbers = np.cumsum(within == 0) - 1
        else:
            cells, numbers = self.all[rows], np.arange(len(rows))
        cells.unstarted = frozenset(self.unstarted(transition[0]))
        # Without a stratum, a cell comes once for each.
        cells.known_numbers = None if stratum is None else numbers
        return cells

    def divides(self, scales: Collection[str], most_parts: int | None = None) -> bool:
        """Whether `of` can give more rows than there are whole cells."""
        is_open = any(math.isinf(self.study.lexis.scales[scale][-1]) for scale in scales)
        return bool(scales) and (self._most_parts(most_parts) > 1 or is_open)

    def _most_parts(self, given: int | None) -> int:
        return given or (MOST_PARTS if self.study.divides_wide_classes else 1)

    def extents_in_source(self, transition: Transition, stratum: Key) -> Boxes:
        """Where the finest parts that the source tells apart begin and end, on each time scale."""
        parts = self._source_parts
        return parts.take(np.isin(parts.cell, self.rows_of(transition, stratum))).boxes

    @cached_property
    def _source_parts(self) -> Parts:
        return self._parts.as_in_source(self.study.lexis.scales, closed_too=True)

    def covered_years(self, stratum: Key, period: float) -> float:
        """The calendar time that a stratum's data cover in the class with that left end."""
        rows = np.concatenate([self.rows_of(pair, stratum) for pair in self.transitions])
        rows = rows[np.abs(self.all.left["period"][rows] - period) < 1e-8]
        begin, end = self._parts.whole.boxes["period"]
        return float((end - begin)[rows[0]]) if len(rows) else np.nan

    def open_age_surprise(self, transition: Transition, stratum: Key) -> float:
        """See `CellParts.open_age_surprise`."""
        return float(self._parts.open_age_surprise[self.rows_of(transition, stratum)[0]])

    def rows_of(self, transition: Transition, stratum: Key | None = None) -> np.ndarray:
        strata = self.strata if stratum is None else [stratum]
        none = np.empty(0, dtype=int)
        return np.concatenate([none, *(self.rows.get((*key, *transition), none) for key in strata)])

    def _in_parts(self, scales: frozenset[str], most_parts: int) -> tuple[Cells, np.ndarray]:
        """All parts, and the row at which those of each cell start."""
        if (scales, most_parts) not in self._divided:
            parts = self._parts.divided(scales, most_parts)
            starts = np.searchsorted(parts.cell, np.arange(len(self.frame) + 1))
            self._divided[scales, most_parts] = (self._placed(parts, scales), starts)
        return self._divided[scales, most_parts]

    def _placed(self, parts: Parts, divided: Collection[str]) -> Cells:
        study, frame = self.study, self.frame
        left = {scale: frame[scale].to_numpy(float)[parts.cell] for scale in study.lexis.columns}
        at = centres_of_boxes(study, left, parts.boxes)
        for scale, runs in running_in(study, frame).items():
            at[scale] = np.where(runs[parts.cell], at[scale], 0.0)
        at |= {name: as_array(frame[name])[parts.cell] for name in study.covariates}
        right = {scale: right_ends(study, scale, ends) for scale, ends in left.items()}
        low = left | {scale: box[0][parts.cell] for scale, box in self._parts.extents.items()}
        high = right | {scale: box[1][parts.cell] for scale, box in self._parts.extents.items()}
        for scale in divided if knows_events_of_parts(study) else ():
            ends_unseen = np.isinf(high[scale])
            if scale == "age" and ends_unseen.any():
                ends_unseen &= ~self._has_died_out(parts)
            high[scale] = np.where(ends_unseen, parts.boxes[scale][1], high[scale])
        if "cohort" in at and "cohort" not in left:
            left["cohort"] = left["period"] - right["age"]
            right["cohort"] = right["period"] - left["age"]
            low["cohort"] = low["period"] - high["age"]
            high["cohort"] = high["period"] - low["age"]
        return Cells(at, left, right, low, high, parts.events, parts.person_years)

    def _has_died_out(self, parts: Parts) -> np.ndarray:
        """For each part, whether the data of its stratum and state reach the end of life."""
        is_death = self._parts.is_death[parts.cell]
        state, (begin, end) = self._parts.states[parts.cell], parts.boxes["age"]
        age = numbered([state, begin])
        years = np.bincount(age, parts.person_years / self._parts.ways_out[parts.cell])[age]
        hazard = np.bincount(state, parts.events * is_death / years * np.minimum(end - begin, 10))
        return hazard[state] >= _DIED_OUT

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


def as_array(column: pd.Series) -> np.ndarray:
    return column.to_numpy(float if pd.api.types.is_numeric_dtype(column) else object)
