"""Tells what a person file's columns are, from their names and the order of their dates."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from pyepi.drafting.extracts import Extract, Sample
from pyepi.extracts.parts import plain
from pyepi.study.tables import Column

_BIRTH = r"birth|born|^d ?o ?b|^[by]o?b$|^bda|bth|f(ø|oe|ö|o)d(s|d|t|el)|geb|naiss"
DEATH = r"death|dead|died|^dod$|dth|d(ø|oe|ö)d|mort|\btod|sterbe"
_EXIT = r"exit|^dox$|\bend|stop|\blast|censor|slut|\bud\b|\bout\b|\bfu\b|follow"
_ENTRY = r"entry|^doe$|start|begin|\bdx|diag|index|baseline|incl|enrol|\bind\b"
_DURATION = r"^(time|t|futime|stime|surv\w*( \w+)?|follow ?up( \w+)?|duration|days|months|years)$"
_STATUS = r"status|event|fail|outcome|cens|" + DEATH
ID = r"^(id|pnr|cpr|lopnr|eid|patid|pid|(person|patient|subject)( ?id)?)$"
SEX = r"^(sex|gender|køn|koen|kon|kön|kjønn|geschlecht|sexe)\b"
COMPLETE = 0.99


def is_time(column: Sample) -> bool:
    if column.named(ID):
        return False
    if column.dated or (column.years and (not column.whole or column.named(_BIRTH))):
        return True
    days = column.numbers and max(map(abs, column.numbers)) > 3000 and column.whole
    return (
        bool(days)
        and column.named(f"date|dato|{_BIRTH}|{_ENTRY}|{_EXIT}")
        and not column.named(r"\bid$")
    )


def holds_persons(extract: Extract) -> bool:
    times = [column for column in extract.columns if is_time(column)]
    if any(c.named(_BIRTH) and not c.named("cohort") for c in times) or len(times) >= 2:
        return True
    if first_named(extract.columns, ID) and times:
        return True
    return bool(
        first_named(extract.columns, _DURATION)
        and first_named(extract.columns, "status|^event$|cens")
    )


def first_named(columns: Sequence[Sample], pattern: str) -> Sample | None:
    return next((column for column in columns if column.named(pattern)), None)


@dataclass
class Times:
    """The time columns of an extract, by role, and what is known of all their rows."""

    roles: dict[str, Sample] = field(default_factory=dict)
    events: list[Sample] = field(default_factory=list)
    filled: dict[str, float] = field(default_factory=dict)
    rows: int = 0
    # For each column: its first, middle and last year.
    years: dict[str, list[float]] = field(default_factory=dict)


def find_times(extract: Extract) -> Times:
    found = [column for column in extract.columns if is_time(column)]
    # A date says more than its year, and a timestamp no more than its date.
    names = {plain(column.name) for column in found}
    found = [
        c for c in found if not (plain(c.name).endswith("time") and plain(c.name)[:-4] in names)
    ]
    found.sort(key=lambda column: not column.dated and column.whole)
    times = Times(rows=len(extract.columns[0].values))
    if not found:
        return times
    with extract.loaded(
        {f"t{i}": Column(c.name, "time") for i, c in enumerate(found)}, True
    ) as trial:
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


def _assign_roles(times: Times, left: list[Sample]) -> None:
    def take(role: str, column: Sample | None) -> None:
        if column and role not in times.roles:
            times.roles[role] = column
            left.remove(column)

    def complete() -> list[Sample]:
        full = [column for column in left if times.filled[column.name] >= COMPLETE]
        return sorted(full, key=lambda column: times.years[column.name][1])

    take("birth", first_named(left, _BIRTH))
    left[:] = [column for column in left if not column.named(_BIRTH)]
    take("death", first_named(left, DEATH))
    take("exit", first_named(left, _EXIT))
    take("entry", first_named(complete(), _ENTRY))
    # What the names leave open, the order of the columns that everyone has may tell.
    known = [times.years[column.name][1] for column in (*times.roles.values(), *complete()[1:])]
    if complete() and known and times.years[complete()[0].name][1] < min(known) - 15:
        take("birth", complete()[0])
    if len(complete()) >= 2 or "entry" in times.roles:
        take("exit", next(reversed(complete()), None))
    take("entry", next(iter(complete()), None))
    times.events = left


def find_status(extract: Extract, exit_column: Sample) -> Sample | None:
    """The column that tells how follow-up ended."""
    codes = [
        c
        for c in extract.columns
        if 2 <= len(c.levels) <= 10
        and c.filled >= COMPLETE
        and not is_time(c)
        and c is not exit_column
    ]
    if named := first_named(codes, _STATUS):
        return named
    # Those without an event tend to leave on one and the same day.
    last = exit_column.levels.most_common(1)[0][0]

    def contrast(flag: Sample) -> float:
        stayed = Counter(
            v for v, end in zip(flag.values, exit_column.values, strict=True) if end == last
        )
        return stayed["0"] / flag.levels["0"] - 5 * stayed["1"] / flag.levels["1"]

    flags = [c for c in codes if set(c.levels) == {"0", "1"} and not c.named(SEX)]
    return max((flag for flag in flags if contrast(flag) > 0.2), key=contrast, default=None)


def find_duration(extract: Extract) -> Sample | None:
    return first_named([c for c in extract.columns if c.numbers and not c.years], _DURATION)
