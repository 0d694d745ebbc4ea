"""The few numbers that the report opens with."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyepi.report import words
from pyepi.report.curves import other_keys
from pyepi.report.figure import strata_of
from pyepi.report.marts import Marts

_AGE = 50
_MOST_CARDS = 8


class Line(NamedTuple):
    stratum: int
    label: str
    value: str
    note: str


@dataclass
class Card:
    title: str
    subtitle: str
    lines: list[Line]


def cards(marts: Marts) -> list[Card]:
    makers = (_follow_up, _life_lost, _prevalence, _probabilities, _crude_rates)
    found = [card for make in makers for card in make(marts) if card.lines]
    return found[: 4 if len(found) < _MOST_CARDS else _MOST_CARDS]


def _lines(marts: Marts, rows: pd.DataFrame, show: Callable[[Any], tuple[str, str]]) -> list[Line]:
    """One for each stratum, from its rows."""
    return [
        Line(int(index), ", ".join(map(words.text, marts.strata[index])), *show(rows.iloc[own]))
        for index, own in sorted(rows.groupby(strata_of(marts, rows)).indices.items())
        if index >= 0
    ]


def _estimates(
    marts: Marts, rows: pd.DataFrame, factor: float = 1, unit: str = "", show: Any = words.fixed
) -> list[Line]:
    def with_interval(own: pd.DataFrame) -> tuple[str, str]:
        row = own.iloc[0]
        value, low, high = (show(factor * row[c]) for c in ("estimate", "ci_lower", "ci_upper"))
        notes = [f"{low} to {high}"] * (words.HIDDEN not in (low, high))
        return value + unit, ", ".join(notes + ["extrapolated"] * bool(row.get("extrapolated")))

    return _lines(marts, rows[rows["estimate"].notna()], with_interval)


def _follow_up(marts: Marts) -> Iterator[Card]:
    if (rows := marts.read("transitions")).empty:
        return
    states = rows["from_state"].nunique()

    def totals(own: pd.DataFrame) -> tuple[str, str]:
        years = own.groupby("from_state")["person_years"].max()
        # Disclosure control drops the rows of a small state, and a sum would then be too low.
        whole = len(years) == states or "disclosure" not in marts.facts
        events, years = (x.sum(skipna=False) if whole else np.nan for x in (own["events"], years))
        return words.count(years), "" if np.isnan(events) else f"{words.count(events)} events"

    yield Card("Person-years", "In all states, inside the grid", _lines(marts, rows, totals))


def _life_lost(marts: Marts) -> Iterator[Card]:
    if (rows := marts.read("yll", "method = 'susceptible'")).empty:
        return
    age = min(rows["age"].unique(), key=lambda age: (age % 10 != 0, abs(age - _AGE), age))
    rows = rows[rows["age"] == age]
    title, who = f"Years of life lost at age {words.text(age)}", f"In {marts.facts['yll']['ill']}"
    if rows["period"].isna().all():
        yield Card(title, f"{who}, at the fitted rates", _estimates(marts, rows))
        return
    for date in sorted({rows["period"].min(), rows["period"].max()}):
        lines = _estimates(marts, rows[rows["period"] == date])
        yield Card(title, f"{who}, at the rates of {words.text(date)}", lines)


def _prevalence(marts: Marts) -> Iterator[Card]:
    if (rows := marts.read("prevalence_shares")).empty:
        return
    date = rows["period"].max()
    rows, ill = rows[rows["period"] == date], marts.facts["prevalence"]["ill"]
    lines = _lines(marts, rows, lambda own: (words.count(own["persons"].sum(skipna=False)), ""))
    yield Card(f"Persons in {ill}", f"Predicted for {words.text(date)}", lines)
    for component in ("incidence", "mortality"):
        lines = _estimates(marts, rows[rows["component"] == component], 100, "%")
        yield Card(
            f"Due to change in {component}", f"Share of the cases in {words.text(date)}", lines
        )


def _probabilities(marts: Marts) -> Iterator[Card]:
    """At the last time from the first start."""
    for mart, verb in (("lifetime_risks", "Has entered"), ("state_probabilities", "In")):
        if (rows := marts.read(mart)).empty:
            continue
        start = []
        for name in other_keys(marts, rows, ["time", "state"]):
            if rows[name].notna().any():
                first = rows[name].dropna().min()
                rows = rows[rows[name] == first]
                start.append(f"{name.removeprefix('start_')} {words.text(first)}")
        time = rows["time"].max()
        rows = rows[rows["time"] == time]
        for state in marts.in_state_order(rows["state"])[-3:]:
            lines = _estimates(marts, rows[rows["state"] == state], 100, "%")
            title = f"{verb} {state} after {words.text(time)} years"
            yield Card(title, f"From {', '.join(start)}", lines)


def _crude_rates(marts: Marts) -> Iterator[Card]:
    if (rows := marts.read("transitions")).empty:
        return
    totals = rows.groupby(["from_state", "to_state"])["events"].sum()
    for start, end in totals.sort_values(ascending=False, kind="stable").index[:3]:
        own = rows[(rows["from_state"] == start) & (rows["to_state"] == end)]
        lines = _estimates(marts, own, marts.per, show=words.number)
        yield Card(f"{start} → {end}", f"Crude rate per {marts.per:,} person-years", lines)
