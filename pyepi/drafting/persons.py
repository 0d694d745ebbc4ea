"""Drafts a study of persons, in one file or in several with the same id."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from pyepi.drafting.events import Events, state_name
from pyepi.drafting.extracts import Extract, Sample, joined
from pyepi.drafting.roles import (
    COMPLETE,
    DEATH,
    ID,
    SEX,
    Times,
    find_duration,
    find_status,
    find_times,
    first_named,
    is_time,
)
from pyepi.drafting.writing import Entry, free_name, grid, rates
from pyepi.errors import StudyError
from pyepi.extracts.parts import plain

_MOST_EVENTS = 4


def draft_persons(extracts: Sequence[Extract]) -> tuple[list[Entry], list[Extract]]:
    """The sections of the study, and the extracts that it uses."""
    surveyed = {extract: find_times(extract) for extract in joined(extracts)}
    main = max(surveyed, key=lambda extract: "birth" in surveyed[extract].roles)
    times, events = surveyed.pop(main), Events()
    roles = times.roles
    keys = _clock_entries(main, times)
    for column in times.events[:_MOST_EVENTS]:
        events.add(column.name, column.name, times.filled[column.name] * times.rows, False)
    end = roles.get("exit") or (None if "death" in roles else find_duration(main))
    if death := roles.get("death"):
        events.add("Dead", death.name, times.filled[death.name] * times.rows, absorbing=True)
    elif end and (status := find_status(main, end)):
        events.add_status(status, times.rows)
    key = first_named(main.columns, ID)
    spells, records, linked = _link(key, surveyed, events)
    if not events.forms:
        raise StudyError(
            f"{main.label}: found no column of event dates and no status at exit. Give the file "
            "of events too, or start from an example study."
        )
    if key and (linked or len(key.levels) >= COMPLETE * len(key.values)):
        keys.insert(0, Entry("id", key.name))
    by, others = _strata(main, events)
    lexis, classes = _lexis(keys, [times, *(surveyed[extract] for extract in linked)], main)
    persons = [
        *main.entries(),
        *keys,
        *spells,
        Entry("start", "Alive", "The state at entry."),
        Entry(
            "events",
            comment="Each state, and when it is entered.",
            inner=[Entry(*item) for item in events.forms.items()],
        ),
        Entry("absorbing", events.absorbing, "The states that end follow-up."),
        *events.entries,
        *(
            Entry(comment=f"Dates not used: {column.name}")
            for column in times.events[_MOST_EVENTS:]
        ),
    ]
    sections = [
        Entry(
            "by",
            by,
            "Every table and model is divided by these."
            + (f" Also possible: {', '.join(others)}." if others else ""),
        ),
        Entry("persons", inner=persons, comment="One row a person."),
        *(
            [Entry("records", inner=records, comment="Dated records, linked by id.")]
            if records
            else []
        ),
        lexis,
        rates(classes, min(events.counts)),
    ]
    return sections, [main, *linked]


def _clock_entries(extract: Extract, times: Times) -> list[Entry]:
    """The keys that say when follow-up starts and ends."""
    roles = times.roles
    keys = [Entry(role, roles[role].name) for role in ("birth", "entry", "exit") if role in roles]
    age = first_named([c for c in extract.columns if c.numbers and not c.labels], r"^(age|alder)\b")
    if age and "birth" not in roles and "entry" in roles:
        made = {"date": roles["entry"].name, "minus_age": age.name}
        extract.settings["derive"] = {"birth_from_age": made}
        keys.insert(
            0, Entry("birth", "birth_from_age", f"Check that {age.name} is the age at entry.")
        )
    elif age and not {"birth", "entry"} & set(roles):
        keys.append(Entry("entry_age", age.name, "Taken as exact, not as completed years."))
    if "exit" in roles and times.filled[roles["exit"].name] < COMPLETE:
        keys.append(Entry("blank_exit", "open", "No exit means follow-up to the end of the grid."))
    if "exit" not in roles and "death" not in roles and (duration := find_duration(extract)):
        longest = max(duration.numbers)
        unit = (
            "months"
            if duration.named("month|mm")
            else "days"
            if duration.named("day") or longest > 120
            else "years"
        )
        keys += [
            Entry("duration", duration.name),
            Entry("duration_unit", unit, "A guess: years, months or days."),
        ]
    if not {"birth", "entry", "duration"} & {key.key for key in keys}:
        raise StudyError(f"{extract.label}: found no column of birth, entry or time of follow-up.")
    return keys


def _link(
    key: Sample | None, others: dict[Extract, Times], events: Events
) -> tuple[list[Entry], list[Entry], list[Extract]]:
    """Further files with the same id: the spells of observation, and records of events."""
    spells: list[Entry] = []
    records: list[Entry] = []
    used = []
    for extract, times in others.items():
        own = next((c for c in extract.columns if key and plain(c.name) == plain(key.name)), None)
        dates = [times.roles[role] for role in ("death", "entry", "exit") if role in times.roles]
        dates += times.events
        if not own or not dates:
            continue
        name = state_name(
            re.sub(r"\W+", "_", extract.label.split(".")[0].lower()), [str(r.key) for r in records]
        )
        start = [*extract.entries(), Entry("id", own.name)]
        used.append(extract)
        if (
            {"entry", "exit"} <= set(times.roles)
            and re.search("observ|spell|enrol|resid", name)
            and not spells
        ):
            ends = [Entry(role, times.roles[role].name) for role in ("entry", "exit")]
            spells = [Entry("spells", inner=start + ends, comment="When each person is observed.")]
            continue
        records.append(Entry(name, inner=[*start, Entry("date", dates[0].name)]))
        dead = "death" in times.roles or re.search(DEATH, name) is not None
        events.add("Dead" if dead else name, {"records": name}, times.rows, absorbing=dead)
    return spells, records, used


def _strata(extract: Extract, events: Events) -> tuple[list[str], list[str]]:
    """The column of sex, and the other columns with few values."""
    statuses = {form.get("code") for form in events.forms.values() if isinstance(form, dict)}
    few = [
        column
        for column in extract.columns
        if 2 <= len(column.levels) <= 12
        and column.filled >= COMPLETE
        and column.name not in statuses
        and not is_time(column)
        and not column.named(ID)
    ]
    sexes = sorted((c for c in few if c.named(SEX)), key=lambda column: bool(column.numbers))
    return [c.name for c in sexes[:1]], [
        c.name for c in few if c not in sexes[:1] and free_name(c.name) == c.name
    ]


def _lexis(
    keys: Sequence[Entry], tables: Sequence[Times], main: Extract
) -> tuple[Entry, dict[str, int]]:
    given = {key.key: key.value for key in keys}
    scales: dict[str, list[float]] = {}
    if given.keys() & {"birth", "entry_age"}:
        scales["age"] = list(range(0, 130, 5))
    spans = [years for t in tables for name, years in t.years.items() if name != given.get("birth")]
    comment = "The borders of the cells, in years."
    if spans and given.keys() & {"birth", "entry"}:
        starts = [tables[0].years[given["entry"]]] if "entry" in given else spans
        first, last = (
            math.floor(min(y[0] for y in starts)),
            math.floor(max(y[2] for y in spans)) + 1,
        )
        closed = "exit" in given and "blank_exit" not in given
        # Whole five-year periods tell nobody's year; but the grid's end may be that of follow-up.
        first, last = first // 5 * 5, math.ceil(last / 5) * 5 if closed else last
        scales["period"] = list(range(first, last + 1, 5 if closed and last - first > 30 else 1))
        if not closed:
            comment += " Follow-up ends with the last period: set it to where the data end."
        if "entry" not in given and len(tables) == 1:
            comment += " Follow-up is from birth: start the periods where the data do."
    if not scales:
        duration = find_duration(main)
        assert duration
        years = (
            max(duration.numbers) / {"years": 1, "months": 12, "days": 365}[given["duration_unit"]]
        )
        scales["since_entry"] = list(range(5 * math.floor(years / 5) + 6))
        main.settings["timescales"] = {"since_entry": "Alive"}
    inner = [Entry(scale, grid(borders)) for scale, borders in scales.items()]
    classes = {scale: len(borders) - 1 for scale, borders in scales.items()}
    return Entry("lexis", inner=inner, comment=comment), classes
