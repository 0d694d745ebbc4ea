"""The counts as they are published. Every mart that repeats one takes it from here."""

from __future__ import annotations

from functools import cached_property
from statistics import NormalDist

import numpy as np
import pandas as pd

from pyepi.disclosure.judgement import Verdict
from pyepi.disclosure.margins import admit_classes, admit_curves
from pyepi.disclosure.rounding import Array, events_shown, years_shown
from pyepi.disclosure.staged import Group, keys_of
from pyepi.marts.cells import right_ends
from pyepi.study import limits


class Release:
    """One study or variant. `main` is the study's own release, and `notes` are for its readers."""

    def __init__(self, verdict: Verdict, main: Release | None = None) -> None:
        self.verdict, self.main = verdict, main or self
        self.staged, self.study, self.policy = verdict.staged, verdict.staged.study, verdict.policy
        self.by = list(self.study.by)
        self.notes: list[str] = []
        # These may hide more cells, so they come before any count is read.
        self.curve_times = {} if main else admit_curves(verdict)
        self.classes = {} if main else admit_classes(verdict)

    @property
    def is_variant(self) -> bool:
        return self.main is not self

    def within(self, frame: pd.DataFrame, columns: list[str], keys: set[Group]) -> pd.DataFrame:
        return frame[np.array([key in keys for key in keys_of(frame, columns)], bool)]

    @cached_property
    def person_years(self) -> pd.DataFrame:
        """The cells that are sure to hold `min_count` persons, by their time or their events."""
        staged, cells = self.staged, self.staged.read("person_years")
        keys = [*self.by, "state", *staged.cell_columns]
        eventful = staged.events[staged.events["events"] >= self.policy.min_count]
        eventful = eventful.rename(columns={"from_state": "state"})[keys].drop_duplicates()
        found = cells[keys].merge(eventful.assign(person_years=1), how="left", on=keys)
        width, years = self._longest_stay(cells), cells["person_years"].to_numpy()
        shown = found["person_years"].notna().to_numpy() | (years >= self.policy.min_count * width)
        return cells.assign(person_years=years_shown(years, self.policy, width))[shown]

    def _longest_stay(self, cells: pd.DataFrame) -> Array:
        """The most time that one person can have in each cell."""
        longest = np.full(len(cells), float(limits.OLDEST_AGE))
        for scale in self.study.lexis.scales:
            left = cells[scale].to_numpy(float)
            width = right_ends(self.study, scale, left) - left
            if start := self.study.timescales.get(scale):
                running = cells["state"].isin(self.study.states.entered_by[start]) | (left > 0)
                width = np.where(running, width, np.inf)
            longest = np.minimum(longest, width)
        return longest

    @cached_property
    def events(self) -> pd.DataFrame:
        """The rows keep their index in the unprotected mart."""
        cells = self.staged.events
        shown = np.where(self.verdict.hidden, np.nan, events_shown(cells["events"], self.policy))
        keys = [*self.by, "from_state", *self.staged.cell_columns]
        years = self.person_years.rename(columns={"state": "from_state"})
        years = cells[keys].merge(years[[*keys, "person_years"]], how="left", on=keys)
        cells = cells.assign(events=shown, person_years=years["person_years"].to_numpy())
        return cells[cells["person_years"].notna()]

    @cached_property
    def transitions(self) -> pd.DataFrame:
        """The totals of the states that are sure to hold `min_count` persons."""
        columns = self.staged.group_columns
        totals = self.staged.events.groupby(columns, as_index=False)[["events", "person_years"]]
        totals = totals.sum()
        shown = np.array([key in self.verdict.totals for key in keys_of(totals, columns)], bool)
        long = totals["person_years"] >= self.policy.min_count * limits.OLDEST_AGE
        filled = {
            *(group[:-1] for group in self.verdict.totals),
            *keys_of(self.events, columns[:-1]),
            *keys_of(totals[long], columns[:-1]),
        }
        totals = totals.assign(
            events=np.where(shown, events_shown(totals["events"], self.policy), np.nan),
            person_years=years_shown(totals["person_years"], self.policy, self.finest),
        )
        return self.with_rates(self.within(totals, columns[:-1], filled))

    @property
    def finest(self) -> float:
        """The width of the narrowest class on any scale."""
        return float(min(np.diff(borders).min() for borders in self.study.lexis.scales.values()))

    def with_rates(self, counts: pd.DataFrame) -> pd.DataFrame:
        """Crude rates and Wald intervals, from the numbers as they are shown."""
        z = NormalDist().inv_cdf((1 + self.study.intervals.level) / 2)
        rate = counts["events"] / counts["person_years"]
        factor = np.exp(z / np.sqrt(counts["events"]))
        return counts.assign(estimate=rate, ci_lower=rate / factor, ci_upper=rate * factor)
