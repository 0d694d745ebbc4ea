"""Where on the time scales the time of each cell lies: in the whole of it, or in parts.

A class is not always lived at its middle. The data may fill only some of a period, and the time in
an open class such as 85+ thins out over decades in which the rate rises steeply.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pyepi.modelling.cells import Boxes, cohort_cut, right_ends
from pyepi.modelling.numbering import first_rows, numbered
from pyepi.rates import within_class
from pyepi.study import Study

#: The age, or the length on another scale, beyond which an open class is taken to hold no time.
_LAST_AGE, _LONGEST = 115.0, 40.0
#: The classes below a class tell its tilt over at least so many years, to even out single cohorts.
_NEIGHBOURHOOD = 5.0
#: Two or three standard errors of a surprise, times the root of the person-years just below.
_SURPRISE_BY_CHANCE = 20.0
_A_YEAR = 1 + 1e-6


@dataclass
class Parts:
    """Rows that each hold a part of a cell. `cell` is the cell's row in `CellParts.cells`."""

    cell: np.ndarray
    boxes: Boxes
    events: np.ndarray
    person_years: np.ndarray

    def take(self, rows: np.ndarray) -> "Parts":
        boxes: Boxes = {
            scale: (begin[rows], end[rows]) for scale, (begin, end) in self.boxes.items()
        }
        return Parts(self.cell[rows], boxes, self.events[rows], self.person_years[rows])

    def merged(self) -> "Parts":
        """One row for each distinct part."""
        place = numbered([self.cell, *(begin for begin, _ in self.boxes.values())])
        parts = self.take(first_rows(place))
        parts.events = np.bincount(place, self.events)
        parts.person_years = np.bincount(place, self.person_years)
        return parts


def knows_events_of_parts(study: Study) -> bool:
    """Persons' events lie in known parts of a cell. A table has only their sum."""
    return bool(study.persons) and not study.population


class CellParts:
    """The model `int_cell_parts`, or the mart `events` in which every cell is whole.

    Attributes:
        cells: The rows of `events`, sorted.
    """

    def __init__(self, study: Study, rows: pd.DataFrame) -> None:
        self.study = study
        key = [*study.by, "from_state", "to_state", *study.lexis.columns, *study.covariates]
        ranks = {name: numbered([rows[name]]) for name in key}
        cell = numbered(list(ranks.values()))
        part = numbered([cell, *(rows[name] for name in _present(rows, "_from_"))])
        order = np.argsort(part, kind="stable")
        self._rows, self._cell = _taken(rows, order), cell[order]
        first = first_rows(self._cell)
        self.cells = _taken(self._rows, first)
        self._ranks = {name: values[order[first]] for name, values in ranks.items()}

    def numbered_by(self, columns: Iterable[str]) -> np.ndarray:
        """The rank of each cell by some of its key columns."""
        return numbered([self._ranks[name] for name in columns])

    @cached_property
    def is_death(self) -> np.ndarray:
        return self.cells["to_state"].isin(self.study.states.absorbing).to_numpy()

    @cached_property
    def classes(self) -> Boxes:
        """The borders of each cell on each scale that runs."""
        left = {scale: self.cells[scale].to_numpy(float) for scale in self.study.lexis.scales}
        return {scale: (x, right_ends(self.study, scale, x)) for scale, x in left.items()}

    @cached_property
    def extents(self) -> Boxes:
        """Where the data begin and end in each cell."""
        extents = dict(self.classes)
        for scale in extents:
            if scale == "period" and "_covered_from" in self.cells:
                extents[scale] = (self._covered("from"), self._covered("to"))
            elif self.study.counts and self._ends(scale, "from") is not None:
                of_class = self._rows[scale]
                begin = self._ends(scale, "from").groupby(of_class).min()
                end = self._ends(scale, "to").groupby(of_class).max()
                left, right = self.classes[scale]
                found = (side.reindex(left).to_numpy(float) for side in (begin, end))
                extents[scale] = tuple(map(_or_else, found, (left, right)))
        return extents

    @cached_property
    def whole(self) -> Parts:
        """Each cell as one part. A period with gaps is as long as its time, about its mean date."""
        boxes = dict(self.extents)
        if "_covered_from" in self.cells:
            centre, years = self._covered("centre"), self._covered("years")
            begin, end = boxes["period"]
            with np.errstate(invalid="ignore"):
                has_gap = end - begin > years + 1e-9
                about_centre = (centre - years / 2, centre + years / 2)
            boxes["period"] = tuple(map(np.where, [has_gap] * 2, about_centre, (begin, end)))
        events, years = (self.cells[name].to_numpy(float) for name in ("events", "person_years"))
        return Parts(np.arange(len(self.cells)), boxes, events, years)

    def divided(self, scales: Collection[str], most_parts: int = 1) -> Parts:
        """The cells with their open classes divided on those scales.

        With `most_parts` above 1, closed classes of over a year are divided too: as the source
        divides them, or else into that many parts at most.
        """
        parts = self.as_in_source(scales, closed_too=most_parts > 1)
        for scale in sorted(scales):
            parts = self._spread(parts, scale, most_parts)
        return parts

    @cached_property
    def open_age_surprise(self) -> np.ndarray:
        """For each cell, how far its state's open class of age is from a stable population's.

        It is the log of the time there over what the ten years below lead one to expect, without
        its sign, in the five calendar years where that is greatest. It is 0 where there is no open
        class, the source divides it, nothing can be compared with it, or chance explains it.
        """
        parts = self.as_in_source(["age"], closed_too=False)
        (begin, end), state = parts.boxes["age"], self.states[parts.cell]
        start = self.study.lexis.scales["age"][-2]
        is_open = np.isinf(end) & (begin == start)
        dates = parts.boxes["period"][0] if "period" in parts.boxes else np.zeros(len(state))
        line = numbered([state, (dates - dates.min() + 1e-6) // _NEIGHBOURHOOD])
        # From the oldest: the open class, the five years below it, and the next five.
        band = np.where(is_open, 0, np.floor((start - end + 1e-6) / _NEIGHBOURHOOD) + 1)
        rows = pd.DataFrame({"begin": begin, "end": end, "years": parts.person_years})
        used = is_open | (end <= start + 1e-6)
        rows = rows[used].groupby([line[used], band[used]])
        rows = rows.agg({"begin": "min", "end": "max", "years": "sum"})
        rows = rows[rows.groupby(level=0).cumcount() < 3]
        by_line = rows.groupby(level=0)["end"]
        rows = rows[(by_line.transform("size") == 3) & np.isinf(by_line.transform("first"))]
        opened, upper, lower = (rows.iloc[place::3].to_numpy() for place in range(3))
        judged = parts.cell[first_rows(line)]
        judged = judged[rows.index.get_level_values(0)[::3].astype(int)]
        mortality = self._mortality[judged]
        tilt = within_class.tilt_between(
            lower[:, :2], upper[:, :2], upper[:, 2] / lower[:, 2], mortality
        )
        ages = np.column_stack([opened[:, 0], _last("age", opened[:, 0])])
        expected = within_class.log_time(ages, tilt, mortality)
        expected -= within_class.log_time(upper[:, :2], tilt, mortality)
        surprise = np.abs(np.log(opened[:, 2] / upper[:, 2]) - expected)
        surprise[surprise < _SURPRISE_BY_CHANCE / np.sqrt(upper[:, 2])] = 0
        greatest = np.zeros(self.states.max() + 1)
        np.maximum.at(greatest, self.states[judged], surprise)
        return greatest[self.states]

    def _covered(self, what: str) -> np.ndarray:
        return self.cells[f"_covered_{what}"].to_numpy(float)

    def _ends(self, scale: str, side: str) -> pd.Series:
        return self._rows.get(f"_{side}_{self.study.scale_aliases[scale]}")

    def as_in_source(self, scales: Collection[str], closed_too: bool) -> Parts:
        """The parts that the source tells apart, of the open classes or of the wide ones too."""
        if "_part_years" not in self._rows:
            return self.whole
        parts = self.whole.take(self._cell)
        years = _or_else(self._rows["_part_years"].to_numpy(float), parts.person_years)
        share = years / np.bincount(self._cell, years)[self._cell]
        known = self._rows["_part_events"].to_numpy(float)
        parts.events = _or_else(known, parts.events * share)
        parts.person_years = parts.person_years * share
        for scale in scales:
            left, right = (side[self._cell] for side in self.classes[scale])
            # The classes of a reference can cut a cell of any width.
            is_wide = (right - left > _A_YEAR) | bool(self.study.against_reference)
            wanted = np.isinf(right) | (closed_too & is_wide)
            low, high = (side[self._cell] for side in self.extents[scale])
            begin, end = (self._ends(scale, side).to_numpy(float) for side in ("from", "to"))
            wanted &= ~np.isnan(begin)
            # A stray date lies outside what the data cover, and keeps its own class.
            inside = (begin < high) & (end > low)
            begin = np.where(inside, np.maximum(begin, low), begin)
            end = np.where(inside, np.minimum(end, high), end)
            parts.boxes[scale] = tuple(
                map(np.where, [wanted] * 2, (begin, end), parts.boxes[scale])
            )
        # Borders of two scales that meet but for rounding leave a part with seconds in it.
        is_sliver = (share < 1e-3) & (parts.person_years + parts.events < 1e-7)
        return parts.take(np.flatnonzero(~is_sliver)).merged()

    def _spread(self, parts: Parts, scale: str, most_parts: int) -> Parts:
        """Divide the parts that are still open or wide, with the time where it is likely."""
        begin, end = parts.boxes[scale]
        is_open = np.isinf(end)
        end = np.where(is_open, _last(scale, begin), end)
        pieces = np.ceil((end - begin) / _A_YEAR).astype(int)
        pieces = np.where(is_open, pieces, np.clip(pieces, 1, most_parts))
        if (pieces == 1).all():
            return parts
        mortality = self._mortality[parts.cell] if scale == "age" else np.zeros(len(begin))
        line = self._lines(scale)[parts.cell]
        tilt = _tilts(line, begin, end, is_open, parts.person_years, mortality, pieces > 1)
        if scale != "age":
            # With nothing to go by, an open class stays whole.
            pieces[is_open & np.isnan(tilt)] = 1
            end = np.where(pieces == 1, parts.boxes[scale][1], end)
        rows = np.repeat(np.arange(len(begin)), pieces)
        number = np.arange(len(rows)) - (np.cumsum(pieces) - pieces)[rows]
        cut = pieces[rows] > 1
        own = rows[cut]
        width = (end - begin)[own] / pieces[own]
        ranges = begin[own, None] + width[:, None] * (number[cut, None] + np.array([0, 1]))
        log_time = np.zeros(len(rows))
        log_time[cut] = within_class.log_time(ranges, np.nan_to_num(tilt[own]), mortality[own])
        spread = parts.take(rows)
        spread.boxes[scale][0][cut], spread.boxes[scale][1][cut] = ranges.T
        weight = np.exp(log_time - np.maximum.reduceat(log_time, np.cumsum(pieces) - pieces)[rows])
        # Ages that hardly anyone reaches must not let a steep model put the events there.
        weight[weight < 1e-5] = 0
        if scale in ("age", "period") and {"age", "period", "cohort"} <= set(
            self.study.lexis.columns
        ):
            cohorts = self.cells["cohort"].to_numpy(float)[spread.cell]
            passed = cohort_cut(self.study, cohorts, spread.boxes)[2]
            weight *= np.where(np.bincount(rows, weight * passed)[rows] > 0, passed, 1)
        share = weight / np.bincount(rows, weight)[rows]
        spread.events, spread.person_years = spread.events * share, spread.person_years * share
        return spread.take(np.flatnonzero(share))

    def _lines(self, scale: str) -> np.ndarray:
        """The cells of a line are compared along the scale: by age, those of one period."""
        study = self.study
        across = {"age": "period", "period": "age"}.get(scale)
        key = [*study.by, "from_state", "to_state", *study.covariates]
        key += [across] if across in study.lexis.scales else []
        return self.numbered_by(key)

    @cached_property
    def states(self) -> np.ndarray:
        """The number of each cell's stratum and state."""
        return self.numbered_by([*self.study.by, "from_state"])

    @cached_property
    def ways_out(self) -> np.ndarray:
        """A cell's time stands once for each way out of its state."""
        transitions = first_rows(numbered([self.states, self._ranks["to_state"]]))
        return np.bincount(self.states[transitions])[self.states]

    @cached_property
    def _mortality(self) -> np.ndarray:
        """For each cell, the death rate at 85 that its state's last ten closed years point to.

        Where the events that end follow-up are far too few to be all deaths, it is a usual one.
        """
        state = self.states
        left, right = self.classes["age"]
        right = np.minimum(right, _last("age", left))
        is_closed = np.isfinite(self.classes["age"][1])
        usable = is_closed | (np.bincount(state, is_closed) == 0)[state]
        last = pd.Series(right * usable).groupby(state).transform("max").to_numpy()
        used = usable & (right > last - 10 + 1e-6)
        deaths = np.bincount(state, self.whole.events * (used & self.is_death))
        years = np.bincount(state, self.whole.person_years * used / self.ways_out)
        ranges = pd.DataFrame({"left": left, "right": right})[used].groupby(state[used])
        ages = ranges.agg({"left": "min", "right": "max"}).to_numpy()
        found = within_class.mortality_of(ages, deaths / years)
        # Two digits are enough, and tell nothing of a count that disclosure control hides.
        found = np.exp(np.log(found).round(1))
        usual = within_class.USUAL_MORTALITY
        return np.where(found < usual / 5, usual, found)[state]


def _taken(frame: pd.DataFrame, rows: np.ndarray) -> pd.DataFrame:
    is_every_row = np.array_equal(rows, np.arange(len(frame)))
    return (frame if is_every_row else frame.take(rows)).reset_index(drop=True)


def _present(rows: pd.DataFrame, prefix: str) -> list[str]:
    return [name for name in rows if name.startswith(prefix)]


def _or_else(values: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), otherwise, values)


def _last(scale: str, begin: np.ndarray) -> np.ndarray:
    return np.maximum(_LAST_AGE, begin + 10) if scale == "age" else begin + _LONGEST


def _tilts(
    line: np.ndarray,
    begin: np.ndarray,
    end: np.ndarray,
    is_open: np.ndarray,
    years: np.ndarray,
    mortality: np.ndarray,
    wanted: np.ndarray,
) -> np.ndarray:
    """The tilt of each wanted part's class, or NaN where its line has no other class.

    It is that between the classes below and the class above. At an end of the line, and below an
    open class, the class itself stands in for the side that is lacking.
    """
    place = numbered([line, begin])
    first = first_rows(place)
    line, begin, end, is_open = line[first], begin[first], end[first], is_open[first]
    time, own = np.bincount(place, years), np.arange(len(first))
    lowest = np.searchsorted(line, line)
    # Lines laid end to end, so that one search finds where each neighbourhood begins.
    position = begin - begin.min() + line * (np.ptp(begin) + 2 * _NEIGHBOURHOOD)
    from_below = np.searchsorted(position, position - _NEIGHBOURHOOD + 1e-6, side="right") - 1
    from_below = np.maximum(from_below, lowest)
    to_below = np.where(own > lowest, own - 1, own)
    following = np.minimum(own + 1, len(own) - 1)
    can_follow = (line[following] == line) & (~is_open[following] | (own == lowest))
    above = np.where(can_follow, following, own)
    solved = np.flatnonzero((above > to_below) & (np.bincount(place, wanted) > 0))
    from_below, to_below, above = from_below[solved], to_below[solved], above[solved]
    summed = np.concatenate([[0], np.cumsum(time)])
    below = np.maximum(summed[to_below + 1] - summed[from_below], time[to_below])
    tilt = np.full(len(own), np.nan)
    tilt[solved] = within_class.tilt_between(
        np.column_stack([begin[from_below], end[to_below]]),
        np.column_stack([begin[above], end[above]]),
        time[above] / below,
        mortality[first][solved],
    )
    return tilt[place]
