"""Tells the events from the time at risk, among the counts of one table or of several."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from pyepi.drafting.attempts import Attempt, Implausible
from pyepi.drafting.counts.layout import (
    EVENTS,
    NOT_A_COUNT,
    PERSON_YEARS,
    POPULATION,
    TIME_AT_RISK,
    Layout,
)
from pyepi.drafting.names import DEATH
from pyepi.drafting.samples import says
from pyepi.drafting.writing import listed, state_name
from pyepi.extracts.labels import is_total

_DEATHS = rf"{DEATH}|magec|mweek|\bdod ?\d*\b|\bfod207\b"
_TIME_IN_WORDS = rf"person ?(years?|time)|at risk|expos|\bpyrs?\b|{POPULATION}"
_ALL_DEATHS = rf"^(n |all |total )?\w*({DEATH})\w*( all.*| total)?$"
_UNIT = r"^(unit|metric|measure|enhed|enhet|indicator|statistic|contents|tabellinnehåll)"
_NUMBERS = r"^(nr|numbers?|counts?|persons?|antal|anzahl|per)$"
_NOT_NUMBERS = (
    r"\brates?\b|per (\d|thousand)|percent|^rt$|^pc\b|^ths\b|thousands|expectancy|life table"
)


@dataclass(frozen=True)
class Measure:
    layout: Layout
    column: str
    #: What it counts: the name of the column, or else what the table says of itself.
    subject: str
    #: The same in a word or two.
    name: str

    def __str__(self) -> str:
        label = self.layout.extract.label
        if not self.layout.nameless:
            return f"`{self.column}` in {label}"
        return label if self.name == self.layout.extract.stem else f"{self.name} in {label}"

    @property
    def is_person_years(self) -> bool:
        return says(self.subject, PERSON_YEARS) and not says(self.subject, r"\bpop")

    @property
    def is_time(self) -> bool:
        if not self.layout.nameless:
            return says(self.subject, TIME_AT_RISK)
        # "Deaths of residents" are deaths.
        return says(self.subject, _TIME_IN_WORDS) and not self.is_death

    @property
    def is_death(self) -> bool:
        # A lone D is any event, but D.well beside D.ill are the deaths in each state.
        if self.name.casefold() == "d":
            return says(self.layout.about, _DEATHS)
        return says(self.subject, _DEATHS) or says(self.name, r"^d \w")

    @property
    def numbers(self) -> pd.Series[float]:
        return self.layout.numbers(self.column)

    @property
    def total(self) -> float:
        return float(self.numbers.sum())

    def total_in(self, name: str, levels: Sequence[str]) -> float:
        """In the rows that have one of these levels of a column."""
        return float(self.numbers[self.layout.rows[name].isin(levels)].sum())


def find_measures(layout: Layout, attempt: Attempt) -> list[Measure]:
    if not layout.nameless:
        return [Measure(layout, column, column, column) for column in layout.measures]
    _keep_plain_numbers(layout, attempt)
    (column,) = layout.measures
    for group in layout.groups:
        # One column may hold deaths in some rows and the population in others.
        levels = [level for level in layout.levels(group) if not says(level, NOT_A_COUNT)]
        times = [text for text in levels if says(text, _TIME_IN_WORDS) and not says(text, _DEATHS)]
        events = [level for level in levels if says(level, EVENTS) and level not in times]
        if times and events:
            if others := [level for level in layout.levels(group) if level not in times + events]:
                attempt.left_out.append(f"The rows with {listed(others, last='or')} in `{group}`.")
            return [_selected(layout, group, level, column) for level in times + events]
    return [Measure(layout, column, layout.about, layout.extract.stem)]


def _selected(layout: Layout, group: str, level: str, column: str) -> Measure:
    own = layout.copy()
    own.keep(group, [level])
    own.groups.remove(group)
    return Measure(own, column, level, level)


def _keep_plain_numbers(layout: Layout, attempt: Attempt) -> None:
    """A column of values may hold rates or thousands, as its unit or title says."""
    for group in [group for group in layout.groups if says(group, _UNIT)]:
        levels = layout.levels(group)
        others = [level for level in levels if says(level, _NOT_NUMBERS)]
        if others == levels:
            raise _holds_rates(layout, listed(levels))
        if others:
            layout.leave_out(group, others)
            attempt.left_out.append(f"The rows with {listed(others, last='or')} in `{group}`.")
        if all(says(level, _NUMBERS) for level in layout.levels(group)):
            layout.groups.remove(group)
    title = f"{layout.extract.stem} {layout.extract.title}"
    if says(title, _NOT_NUMBERS) and not says(title, r"\b(and|number)\b.*\brates?\b"):
        raise _holds_rates(layout, "its name or title")


def _holds_rates(layout: Layout, sign: str) -> Implausible:
    return Implausible(
        f"{layout.extract.label} seems to hold rates, shares or thousands ({sign}). A study needs "
        "the numbers of events and of persons."
    )


def assign(
    measures: Sequence[Measure], attempt: Attempt
) -> tuple[dict[str, Measure], dict[tuple[str, str], Measure]]:
    """The time at risk of each state, and the events of each transition."""
    label = measures[0].layout.extract.label
    if any(says(f"{m.subject} {m.layout.extract.stem}", "preval") for m in measures):
        raise Implausible(
            f"{label} seems to count prevalent cases, which are no events. Such a table goes in "
            "`prevalence.observed` of a study that has the rates."
        )
    times = [measure for measure in measures if measure.is_time]
    if len(times) == len(measures) or len(measures) == 1:
        found = "a population or person-years" if times else "counts"
        raise Implausible(
            f"{label} has {found}, and a study needs both events and person-years. Name the file "
            f"of {'events' if times else 'the population'} together with it."
        )
    states = _states(times, attempt) if times else {"Alive": _unnamed_time(measures, attempt)}
    others = [m for m in measures if m not in times and m not in states.values()]
    events = _events(_without_overlap(others, attempt), list(states))
    used = (*states.values(), *events.values())
    if unused := [str(measure) for measure in measures if measure not in used]:
        attempt.left_out.append(f"Counts not used: {listed(unused)}.")
    return states, events


def _unnamed_time(measures: Sequence[Measure], attempt: Attempt) -> Measure:
    """Time at risk is far larger than its events."""
    largest, second = sorted(measures, key=lambda measure: -measure.total)[:2]
    if (says(largest.subject, EVENTS) and not largest.layout.nameless) or largest.is_death:
        raise Implausible(
            f"{largest.layout.extract.label} has counts of events, and a study needs both events "
            "and person-years. Name the file of the population together with it."
        )
    # A title would have said so, if it were a population.
    is_titled = largest.layout.nameless and bool(largest.layout.extract.title)
    if (
        is_titled
        or largest.total < 20 * second.total
        or not (largest.layout.nameless or says(second.subject, EVENTS))
    ):
        attempt.confirm(f"Is {largest} the population at risk?", f"{largest} is the population")
    attempt.assumed.append(f"{largest} is the population at risk, as it has the largest numbers.")
    return largest


def _suffix(name: str) -> str:
    """The state in a name such as Y.DM or pyrs_ill."""
    parts = re.split(r"[._ ]", name, maxsplit=1)
    return parts[1].replace("->", "") if len(parts) == 2 else ""


def _states(times: Sequence[Measure], attempt: Attempt) -> dict[str, Measure]:
    suffixes = [_suffix(measure.name) for measure in times]
    stems = {m.name.removesuffix(suffix) for m, suffix in zip(times, suffixes, strict=True)}
    if len(times) > 1 and len(stems) == 1 and all(suffixes) and not times[0].layout.nameless:
        return dict(zip(suffixes, times, strict=True))
    best = [measure for measure in times if measure.is_person_years] or times
    options = {f"{measure} is the time at risk": measure for measure in best}
    return {"Alive": attempt.choose_if_several("Which is the time at risk?", options)}


def _without_overlap(measures: Sequence[Measure], attempt: Attempt) -> list[Measure]:
    """The events, with no count that is a part of another or the sum of the others."""
    named = [m for m in measures if m.layout.nameless or says(m.subject, EVENTS)]
    counts = named or [m for m in measures if (m.numbers.dropna() % 1 == 0).all()]
    if not counts:
        raise Implausible(f"{measures[0].layout.extract.label}: found no column of events.")
    if not named:
        attempt.assumed.append(f"{listed(counts)} counts events, though no name says so.")
    copies = {(m.layout, tuple(m.layout.rows[m.column])): m for m in reversed(counts)}
    counts = [measure for measure in counts if measure in copies.values()]
    largest = max(counts, key=lambda measure: measure.total)
    rest = [measure for measure in counts if measure is not largest]
    if len(rest) > 1 and abs(sum(m.total for m in rest) - largest.total) <= 1e-6 * largest.total:
        return rest
    deaths = [measure for measure in counts if says(measure.name, DEATH)]
    plain = [measure for measure in deaths if says(measure.name, _ALL_DEATHS)]
    if len(deaths) > 1 and len(plain) == 1 and plain[0].total >= max(m.total for m in deaths):
        return [measure for measure in counts if measure not in deaths or measure is plain[0]]
    return [measure for measure in counts if not is_total(measure.name)] or counts


def _events(measures: Sequence[Measure], states: Sequence[str]) -> dict[tuple[str, str], Measure]:
    events: dict[tuple[str, str], Measure] = {}
    for measure in measures:
        suffix = _suffix(measure.name)
        origin = suffix if suffix in states else states[0]
        name = measure.name.removesuffix(suffix)[:-1] if suffix in states else measure.name
        peers = [m for m in measures if m.is_death and _suffix(m.name) not in states]
        if measure.is_death and (suffix in states or len(peers) == 1):
            name = "Dead"
        elif name.casefold() == "d":
            name = "Event"
        taken = [*states, *(new for old, new in events if old == origin)]
        events[origin, state_name(name, taken)] = measure
    return events
