"""Drafts a study of persons, from the names of their columns and the order of their dates."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from pyepi.drafting.extracts import Extract, Sample, joined
from pyepi.drafting.writing import Entry, free_name, grid, rates
from pyepi.errors import StudyError
from pyepi.extracts.parts import plain
from pyepi.study.tables import Column

_BIRTH = r"birth|born|^d ?o ?b|^[by]o?b$|^bda|bth|f(ø|oe|ö|o)d(s|d|t|el)|geb|naiss"
_DEATH = r"death|dead|died|^dod$|dth|d(ø|oe|ö)d|mort|\btod|sterbe"
_EXIT = r"exit|^dox$|\bend|stop|\blast|censor|slut|\bud\b|\bout\b|\bfu\b|follow"
_ENTRY = r"entry|^doe$|start|begin|\bdx|diag|index|baseline|incl|enrol|\bind\b"
_DURATION = r"^(time|t|futime|stime|surv\w*( \w+)?|follow ?up( \w+)?|duration|days|months|years)$"
_STATUS = r"status|event|fail|outcome|cens|" + _DEATH
_NO_EVENT = r"^(0|no?|false|a)$|alive|living|cens|lost|emigr|none|i live"
_ID = r"^(id|pnr|cpr|lopnr|eid|patid|pid|(person|patient|subject)( ?id)?)$"
SEX = r"^(sex|gender|køn|koen|kon|kön|kjønn|geschlecht|sexe)\b"
_COMPLETE = 0.99
_MOST_EVENTS = 4


def _is_time(column: Sample) -> bool:
    if column.named(_ID):
        return False
    if column.dated or (column.years and (not column.whole or column.named(_BIRTH))):
        return True
    days = column.numbers and max(map(abs, column.numbers)) > 3000 and column.whole
    return bool(days) and column.named(f"date|dato|{_BIRTH}|{_ENTRY}|{_EXIT}") and not column.named(r"\bid$")


def holds_persons(extract: Extract) -> bool:
    times = [column for column in extract.columns if _is_time(column)]
    if any(c.named(_BIRTH) and not c.named("cohort") for c in times) or len(times) >= 2:
        return True
    if _first(extract.columns, _ID) and times:
        return True
    return bool(_first(extract.columns, _DURATION) and _first(extract.columns, "status|^event$|cens"))


def _first(columns: Sequence[Sample], pattern: str) -> Sample | None:
    return next((column for column in columns if column.named(pattern)), None)


@dataclass
class _Times:
    """The time columns of an extract, by role, and what is known of all their rows."""

    roles: dict[str, Sample] = field(default_factory=dict)
    events: list[Sample] = field(default_factory=list)
    filled: dict[str, float] = field(default_factory=dict)
    rows: int = 0
    # For each column: its first, middle and last year.
    years: dict[str, list[float]] = field(default_factory=dict)


def _times(extract: Extract) -> _Times:
    found = [column for column in extract.columns if _is_time(column)]
    # A date says more than its year, and a timestamp no more than its date.
    names = {plain(column.name) for column in found}
    found = [c for c in found if not (plain(c.name).endswith("time") and plain(c.name)[:-4] in names)]
    found.sort(key=lambda column: not column.dated and column.whole)
    times = _Times(rows=len(extract.columns[0].values))
    if not found:
        return times
    with extract.loaded({f"t{i}": Column(c.name, "time") for i, c in enumerate(found)}, True) as trial:
        dates = "DATE" in trial.types("raw.trial").values()
        for i, column in enumerate(found):
            year = f"year(t{i})" if dates else f"t{i}"
            closed = f"filter ({year} < 9999)"
            times.rows, present, *years = trial.row(
                f"select count(*), count(t{i}), min({year}) {closed}, avg({year}) {closed}, "
                f"max({year}) {closed} from raw.trial"
            )
            times.filled[column.name] = present / times.rows
            if years[0] is not None:
                times.years[column.name] = years
    _assign_roles(times, [column for column in found if column.name in times.years])
    return times


def _assign_roles(times: _Times, left: list[Sample]) -> None:
    def take(role: str, column: Sample | None) -> None:
        if column and role not in times.roles:
            times.roles[role] = column
            left.remove(column)

    def complete() -> list[Sample]:
        full = [column for column in left if times.filled[column.name] >= _COMPLETE]
        return sorted(full, key=lambda column: times.years[column.name][1])

    take("birth", _first(left, _BIRTH))
    left[:] = [column for column in left if not column.named(_BIRTH)]
    take("death", _first(left, _DEATH))
    take("exit", _first(left, _EXIT))
    take("entry", _first(complete(), _ENTRY))
    # What the names leave open, the order of the columns that everyone has may tell.
    known = [times.years[column.name][1] for column in (*times.roles.values(), *complete()[1:])]
    if complete() and known and times.years[complete()[0].name][1] < min(known) - 15:
        take("birth", complete()[0])
    if len(complete()) >= 2 or "entry" in times.roles:
        take("exit", next(reversed(complete()), None))
    take("entry", next(iter(complete()), None))
    times.events = left


def _status(extract: Extract, exit_column: Sample) -> Sample | None:
    """The column that tells how follow-up ended."""
    codes = [c for c in extract.columns if 2 <= len(c.levels) <= 10 and c.filled >= _COMPLETE and not _is_time(c) and c is not exit_column]
    if named := _first(codes, _STATUS):
        return named
    # Those without an event tend to leave on one and the same day.
    last = exit_column.levels.most_common(1)[0][0]

    def contrast(flag: Sample) -> float:
        stayed = Counter(v for v, end in zip(flag.values, exit_column.values, strict=True) if end == last)
        return stayed["0"] / flag.levels["0"] - 5 * stayed["1"] / flag.levels["1"]

    flags = [c for c in codes if set(c.levels) == {"0", "1"} and not c.named(SEX)]
    return max((flag for flag in flags if contrast(flag) > 0.2), key=contrast, default=None)


def _state(text: str, taken: Sequence[str]) -> str:
    name = " ".join(text.replace("->", " ").split()) or "Event"
    while name.casefold() in {other.casefold() for other in ("Alive", *taken)}:
        name += " 2"
    return name


@dataclass
class _Events:
    forms: dict[str, Any] = field(default_factory=dict)
    absorbing: list[str] = field(default_factory=list)
    counts: list[float] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)

    def add(self, name: str, form: Any, count: float, absorbing: bool) -> None:
        state = _state(name, list(self.forms))
        self.forms[state] = form
        self.absorbing += [state] if absorbing else []
        self.counts.append(count)

    def add_status(self, status: Sample, rows: int) -> None:
        codes = sorted({*status.levels, *status.labels})
        words = {code: status.labels.get(code, code) for code in codes}
        censored = [code for code in codes if re.search(_NO_EVENT, words[code].casefold())] or codes[:1]
        ends = [code for code in codes if code not in censored and status.levels[code]]
        for code in ends:
            name = "Dead" if status.named(_DEATH) else status.name
            if not re.fullmatch(r"\d+|yes|true|y", words[code].casefold()):
                name = words[code]
            elif len(ends) > 1:
                name = f"{name} {code}"
            count = status.levels[code] * rows / len(status.values)
            self.add(name, {"code": status.name, "codes": [code]}, count, absorbing=True)
        self.entries.append(Entry("censored", censored, f"Check that these values of {status.name} mean no event."))


def draft_persons(extracts: Sequence[Extract]) -> tuple[list[Entry], list[Extract]]:
    """The sections of the study, and the extracts that it uses."""
    surveyed = {extract: _times(extract) for extract in joined(extracts)}
    main = max(surveyed, key=lambda extract: "birth" in surveyed[extract].roles)
    times, events = surveyed.pop(main), _Events()
    roles = times.roles
    keys = _clock_entries(main, times)
    for column in times.events[:_MOST_EVENTS]:
        events.add(column.name, column.name, times.filled[column.name] * times.rows, False)
    end = roles.get("exit") or (None if "death" in roles else _duration(main))
    if death := roles.get("death"):
        events.add("Dead", death.name, times.filled[death.name] * times.rows, absorbing=True)
    elif end and (status := _status(main, end)):
        events.add_status(status, times.rows)
    key = _first(main.columns, _ID)
    spells, records, linked = _link(key, surveyed, events)
    if not events.forms:
        raise StudyError(
            f"{main.label}: found no column of event dates and no status at exit. Give the file "
            "of events too, or start from an example study."
        )
    if key and (linked or len(key.levels) >= _COMPLETE * len(key.values)):
        keys.insert(0, Entry("id", key.name))
    by, others = _strata(main, events)
    lexis, classes = _lexis(keys, [times, *(surveyed[extract] for extract in linked)], main)
    persons = [
        *main.entries(),
        *keys,
        *spells,
        Entry("start", "Alive", "The state at entry."),
        Entry("events", comment="Each state, and when it is entered.", inner=[Entry(*item) for item in events.forms.items()]),
        Entry("absorbing", events.absorbing, "The states that end follow-up."),
        *events.entries,
        *(Entry(comment=f"Dates not used: {column.name}") for column in times.events[_MOST_EVENTS:]),
    ]
    sections = [
        Entry("by", by, "Every table and model is divided by these." + (f" Also possible: {', '.join(others)}." if others else "")),
        Entry("persons", inner=persons, comment="One row a person."),
        *([Entry("records", inner=records, comment="Dated records, linked by id.")] if records else []),
        lexis,
        rates(classes, min(events.counts)),
    ]
    return sections, [main, *linked]


def _duration(extract: Extract) -> Sample | None:
    return _first([c for c in extract.columns if c.numbers and not c.years], _DURATION)


def _clock_entries(extract: Extract, times: _Times) -> list[Entry]:
    """The keys that say when follow-up starts and ends."""
    roles = times.roles
    keys = [Entry(role, roles[role].name) for role in ("birth", "entry", "exit") if role in roles]
    age = _first([c for c in extract.columns if c.numbers and not c.labels], r"^(age|alder)\b")
    if age and "birth" not in roles and "entry" in roles:
        made = {"date": roles["entry"].name, "minus_age": age.name}
        extract.settings["derive"] = {"birth_from_age": made}
        keys.insert(0, Entry("birth", "birth_from_age", f"Check that {age.name} is the age at entry."))
    elif age and not {"birth", "entry"} & set(roles):
        keys.append(Entry("entry_age", age.name, "Taken as exact, not as completed years."))
    if "exit" in roles and times.filled[roles["exit"].name] < _COMPLETE:
        keys.append(Entry("blank_exit", "open", "No exit means follow-up to the end of the grid."))
    if "exit" not in roles and "death" not in roles and (duration := _duration(extract)):
        longest = max(duration.numbers)
        unit = "months" if duration.named("month|mm") else "days" if duration.named("day") or longest > 120 else "years"
        keys += [Entry("duration", duration.name), Entry("duration_unit", unit, "A guess: years, months or days.")]
    if not {"birth", "entry", "duration"} & {key.key for key in keys}:
        raise StudyError(f"{extract.label}: found no column of birth, entry or time of follow-up.")
    return keys


def _link(
    key: Sample | None, others: dict[Extract, _Times], events: _Events
) -> tuple[list[Entry], list[Entry], list[Extract]]:
    """Further files with the same id: the spells of observation, and records of events."""
    spells: list[Entry] = []
    records, used = [], []
    for extract, times in others.items():
        own = next((c for c in extract.columns if key and plain(c.name) == plain(key.name)), None)
        dates = [times.roles[role] for role in ("death", "entry", "exit") if role in times.roles]
        dates += times.events
        if not own or not dates:
            continue
        name = _state(re.sub(r"\W+", "_", extract.label.split(".")[0].lower()), [str(r.key) for r in records])
        start = [*extract.entries(), Entry("id", own.name)]
        used.append(extract)
        if {"entry", "exit"} <= set(times.roles) and re.search("observ|spell|enrol|resid", name) and not spells:
            ends = [Entry(role, times.roles[role].name) for role in ("entry", "exit")]
            spells = [Entry("spells", inner=start + ends, comment="When each person is observed.")]
            continue
        records.append(Entry(name, inner=[*start, Entry("date", dates[0].name)]))
        dead = "death" in times.roles or re.search(_DEATH, name) is not None
        events.add("Dead" if dead else name, {"records": name}, times.rows, absorbing=dead)
    return spells, records, used


def _strata(extract: Extract, events: _Events) -> tuple[list[str], list[str]]:
    """The column of sex, and the other columns with few values."""
    statuses = {form.get("code") for form in events.forms.values() if isinstance(form, dict)}
    few = [
        column
        for column in extract.columns
        if 2 <= len(column.levels) <= 12 and column.filled >= _COMPLETE and column.name not in statuses
        and not _is_time(column) and not column.named(_ID)
    ]
    sexes = sorted((c for c in few if c.named(SEX)), key=lambda column: bool(column.numbers))
    return [c.name for c in sexes[:1]], [c.name for c in few if c not in sexes[:1] and free_name(c.name) == c.name]


def _lexis(keys: Sequence[Entry], tables: Sequence[_Times], main: Extract) -> tuple[Entry, dict[str, int]]:
    given = {key.key: key.value for key in keys}
    scales: dict[str, list[float]] = {}
    if given.keys() & {"birth", "entry_age"}:
        scales["age"] = list(range(0, 130, 5))
    spans = [years for t in tables for name, years in t.years.items() if name != given.get("birth")]
    comment = "The borders of the cells, in years."
    if spans and given.keys() & {"birth", "entry"}:
        starts = [tables[0].years[given["entry"]]] if "entry" in given else spans
        first, last = math.floor(min(y[0] for y in starts)), math.floor(max(y[2] for y in spans)) + 1
        closed = "exit" in given and "blank_exit" not in given
        # Whole five-year periods tell nobody's year; but the grid's end may be that of follow-up.
        first, last = first // 5 * 5, math.ceil(last / 5) * 5 if closed else last
        scales["period"] = list(range(first, last + 1, 5 if closed and last - first > 30 else 1))
        if not closed:
            comment += " Follow-up ends with the last period: set it to where the data end."
        if "entry" not in given:
            comment += " Follow-up is from birth: start the periods where the data do."
    if not scales:
        duration = _duration(main)
        assert duration
        years = max(duration.numbers) / {"years": 1, "months": 12, "days": 365}[given["duration_unit"]]
        scales["since_entry"] = list(range(5 * math.floor(years / 5) + 6))
        main.settings["timescales"] = {"since_entry": "Alive"}
    inner = [Entry(scale, grid(borders)) for scale, borders in scales.items()]
    classes = {scale: len(borders) - 1 for scale, borders in scales.items()}
    return Entry("lexis", inner=inner, comment=comment), classes
