"""The counts as they are published. Every mart that repeats one takes it from here."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pyepi.privacy.labels import Labels
from pyepi.privacy.persons import class_widths, numbered
from pyepi.privacy.rounding import events_shown, years_shown
from pyepi.privacy.supports import Groups
from pyepi.privacy.tables import Group, keys_of
from pyepi.privacy.verdict import Verdict
from pyepi.rates.normal import normal_quantile


class Release:
    """One study or variant. `main` is the study's own release, and `notes` are for its readers."""

    def __init__(self, verdict: Verdict, main: Release | None = None) -> None:
        self.verdict, self.main = verdict, main or self
        self.staged, self.study, self.policy = verdict.staged, verdict.staged.study, verdict.policy
        self.by = list(self.study.by)
        self.groups = Groups(self.study, self.staged.rows)
        self.persons = self.staged.persons
        self.notes: list[str] = []
        #: What the treatments of each topic have decided, under its name.
        self.decided: dict[str, Any] = {}

    @property
    def is_variant(self) -> bool:
        return self.main is not self

    def within(self, frame: pd.DataFrame, columns: list[str], keys: set[Group]) -> pd.DataFrame:
        numbers = numbered(frame[columns])
        first = frame.iloc[np.unique(numbers, return_index=True)[1]]
        return frame[np.array([key in keys for key in keys_of(first, columns)], bool)[numbers]]

    def of_many(self, rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
        """The rows whose values of `keys` are sure to be those of `min_count` persons."""
        return rows[self.persons.at_least(rows, keys) >= self.policy.min_count]

    @cached_property
    def labels(self) -> Labels:
        return Labels.of(self.staged, self.policy.min_count)

    @cached_property
    def person_years(self) -> pd.DataFrame:
        """The cells that are sure to hold `min_count` persons, by their time or their events."""
        cells = self.staged.read("person_years").rename(columns={"state": "from_state"})
        return self._filled(cells).rename(columns={"from_state": "state"})

    @cached_property
    def events(self) -> pd.DataFrame:
        """The rows keep their index in the unprotected mart."""
        cells = self.staged.events
        shown = np.where(self.verdict.hidden, np.nan, events_shown(cells["events"], self.policy))
        return self._filled(cells.assign(events=shown))

    def _filled(self, cells: pd.DataFrame) -> pd.DataFrame:
        """The cells of many persons, with their time rounded."""
        cells = self.of_many(cells, [*self.by, "from_state", *self.staged.cell_columns])
        stays = [self.persons.longest_stay(scale, cells) for scale in self.study.lexis.scales]
        years = years_shown(cells["person_years"], self.policy, np.min(stays, axis=0))
        return cells.assign(person_years=years)

    @cached_property
    def event_totals(self) -> pd.DataFrame:
        """The classes that are sure to hold `min_count` persons."""
        totals, parts = self.staged.class_totals, []
        shown = events_shown(totals.rows["events"], self.policy)
        rows = totals.rows.assign(events=np.where(self.verdict.hidden_classes, np.nan, shown))
        for scale in self.study.lexis.columns:
            own = rows[rows[totals.scale] == scale]
            classes = own[[*self.by, "from_state"]].assign(**{scale: own[totals.value]})
            # A row must not tell that its hidden events are many.
            by_time = self.persons.at_least(classes, list(classes), by_time_alone=True)
            many = by_time >= self.policy.min_count
            many |= own["events"].notna() & (
                self.persons.at_least(classes, list(classes)) >= self.policy.min_count
            )
            width = class_widths(self.study, scale, classes)
            years = years_shown(own["person_years"], self.policy, width)
            parts.append(own.assign(person_years=years)[many])
        return pd.concat(parts)

    @cached_property
    def transitions(self) -> pd.DataFrame:
        """The totals of the states that are sure to hold `min_count` persons."""
        columns = self.staged.group_columns
        totals = self.staged.events.groupby(columns, as_index=False)[["events", "person_years"]]
        totals = self.of_many(totals.sum(), columns[:-1])
        shown = np.array([key in self.verdict.totals for key in keys_of(totals, columns)], bool)
        totals = totals.assign(
            events=np.where(shown, events_shown(totals["events"], self.policy), np.nan),
            person_years=years_shown(totals["person_years"], self.policy, self.finest),
        )
        return self.with_rates(totals)

    @property
    def finest(self) -> float:
        """The width of the narrowest class on any scale."""
        return float(min(np.diff(borders).min() for borders in self.study.lexis.scales.values()))

    def with_rates(self, counts: pd.DataFrame) -> pd.DataFrame:
        """Crude rates and Wald intervals, from the numbers as they are shown."""
        z = normal_quantile(self.study.intervals.level)
        rate = counts["events"] / counts["person_years"]
        widening = [
            self._widening.get(key, 1) for key in keys_of(counts, self.staged.group_columns)
        ]
        factor = np.exp(z * np.array(widening, float) / np.sqrt(counts["events"]))
        return counts.assign(estimate=rate, ci_lower=rate / factor, ci_upper=rate * factor)

    @cached_property
    def _widening(self) -> dict[Group, float]:
        """How many times as wide as Poisson's the robust intervals are, to one decimal."""
        if not self.study.robust_errors:
            return {}
        z = normal_quantile(self.study.intervals.level)
        exact = self.staged.read("transitions").query("events > 0")
        ratios = np.log(exact["ci_upper"] / exact["estimate"]) * np.sqrt(exact["events"]) / z
        return dict(zip(keys_of(exact, self.staged.group_columns), ratios.round(1), strict=True))
