"""Finds the columns of dates or years in a file, and surveys all their rows."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass

from pyepi.drafting.attempts import Attempt, Implausible
from pyepi.drafting.extracts import Extract
from pyepi.drafting.names import BIRTH, DEATH, ENTRY, EXIT, ID
from pyepi.drafting.samples import COMPLETE, Sample, says, words
from pyepi.extracts.parts import plain
from pyepi.extracts.sql import Scratch
from pyepi.study.tables import Column

_ROLES = (BIRTH, DEATH, EXIT, ENTRY)
# Dates that tell of the file, not of the person.
_CLERICAL = r"updat|modif|creat|export|extract|download|load|version"
_PARTS = {"year": r"year|yr|yyyy|yy|aar|år", "month": r"month|mon|mth|mm", "day": r"day|dd|dag"}
# What databases and spreadsheets write where there is no date.
_NO_DATE = r"^0+([.,]0+)?$|0000|1753|1800|1899|1900|2099|2100|2999"


@dataclass(frozen=True)
class Time:
    """A column of times. `sql` gives it in decimal years, in the rows of `table`."""

    name: str
    scratch: Scratch
    table: str
    sql: str
    filled: float
    mean: float
    last: float

    @property
    def complete(self) -> bool:
        return self.filled >= COMPLETE

    def named(self, pattern: str) -> bool:
        return says(self.name, pattern)

    def share_after(self, other: Time) -> float:
        """Of the rows that have both times, the share in which this is the later."""
        later = f"select avg(({self.sql} > {other.sql})::integer) from {self.table}"
        return self.scratch.row(later)[0] or 0


def column_of(time: Time | None, extract: Extract) -> Sample | None:
    """None also for a time that is derived from other columns."""
    return next((column for column in extract.columns if time and column.name == time.name), None)


def in_years(column: str, sql_type: str) -> str:
    """SQL for a loaded time as a decimal year. An open end, such as 9999-12-31, is null."""
    if sql_type == "DATE":
        column = f"(year({column}) + (dayofyear({column}) - 1) / 366)"
    return f"(case when {column} < 9999 then {column} end)"


def is_time(column: Sample) -> bool:
    if column.named(f"{ID}|{_CLERICAL}|\\bid$"):
        return False
    if column.dated or (column.years and not column.whole):
        return True
    if column.years:
        return column.named("|".join(_ROLES)) and not column.named("weight|days")
    counts_days = column.numbers and column.whole and max(map(abs, column.numbers)) > 3000
    named = column.named(rf"dat[eo]|dt\b|^do[bdex]$|^({'|'.join(_ROLES)})$")
    return bool(counts_days) and named


def find_times(extract: Extract, attempt: Attempt) -> list[Time]:
    """The times in a file, with one column for each. It may add settings to the extract."""
    columns = [column for column in extract.columns if is_time(column)]
    # A timestamp says no more than the date beside it.
    dates = {plain(column.name): column for column in columns}
    columns = [c for c in columns if not _repeats(c, dates.get(plain(c.name).removesuffix("time")))]
    columns = _finest(extract, columns)
    if not columns:
        return []
    for column in columns:
        _mark_placeholder(extract, column, attempt)
    names = _read_whole_years(extract, columns, attempt)
    wanted = {f"t{i}": Column(name, "time") for i, name in enumerate(names)}
    table = extract.load(wanted, attempt, personal=True)
    types, times = extract.scratch.types(table), []
    for alias, name in zip(wanted, names, strict=True):
        years = in_years(alias, types[alias])
        filled, first, mean, last = extract.scratch.row(
            f"select count({years}) / count(*), min({years}), avg({years}), max({years}) "
            f"from {table}"
        )
        if "epoch" in extract.settings and not _could_have_happened(first, last):
            raise Implausible(f"{extract.label}: the numbers in {name} are no dates that we know.")
        if filled:
            times.append(Time(name, extract.scratch, table, years, filled, mean, last))
    return times


def _could_have_happened(first: float | None, last: float) -> bool:
    return first is not None and first > 1850 and last < datetime.date.today().year + 1


def _repeats(column: Sample, date: Sample | None) -> bool:
    return date is not None and date is not column and date.filled >= column.filled


def _is_year(column: Sample) -> bool:
    return column.years and column.whole


def _finest(extract: Extract, columns: Sequence[Sample]) -> list[Sample]:
    """Of a year and a date of one thing, the date; but the year if it is fuller or has parts."""
    kept = list(columns)
    for year in filter(_is_year, columns):
        role = next(role for role in _ROLES if year.named(role))
        dates = [column for column in kept if column.named(role) and not _is_year(column)]
        if not dates:
            continue
        day = _parts(extract, year).get("day")
        fullest = max(date.filled for date in dates)
        if fullest < COMPLETE * year.filled or (day and day.filled >= fullest):
            kept = [column for column in kept if column not in dates]
        else:
            kept.remove(year)
    return kept


def _without_part(name: str, part: str) -> str | None:
    """`birth` for year_of_birth, and `dx` for yydx."""
    rest, found = re.subn(rf"^({_PARTS[part]})|({_PARTS[part]})$", "", words(name), count=1)
    if not found:
        return None
    return "_".join(word for word in rest.split() if word not in ("of", "recode"))


def _parts(extract: Extract, year: Sample) -> dict[str, Sample]:
    """The columns with the month and the day that belong to a year."""
    stem, parts = _without_part(year.name, "year"), {}
    for part in ("month", "day"):
        fitting = [c for c in extract.columns if c.numbers and _without_part(c.name, part) == stem]
        if not stem or not fitting:
            break
        parts[part] = fitting[0]
    return parts


def _read_whole_years(extract: Extract, columns: Sequence[Sample], attempt: Attempt) -> list[str]:
    """The name to read each column under. A whole year stands for any day in it."""
    decimal = any(column.years and not column.whole for column in columns)
    names = []
    for column in columns:
        name = column.name
        parts = _parts(extract, column) if _is_year(column) and not decimal else {}
        if parts:
            name = f"{_without_part(column.name, 'year')}_from_parts"
            made = {"year": column.name} | {part: own.name for part, own in parts.items()}
            extract.set("derive", name, made)
        elif _is_year(column) and not decimal and len(column.seen) > 1:
            extract.set("date_format", name, "year-first", "A whole year is any day in it.")
            attempt.assumed.append(f"`{name}` has only the year, so its dates lie mid-year.")
        elif _is_year(column) and decimal and column.named(BIRTH):
            name = "mid_year_of_birth"
            extract.set("derive", name, {"completed": column.name})
            attempt.assumed.append(f"`{column.name}` has only the year, so births lie mid-year.")
        names.append(name)
    return names


def _mark_placeholder(extract: Extract, column: Sample, attempt: Attempt) -> None:
    """A value such as 1900-01-01, in many rows, stands for no date."""
    if column.named(BIRTH) or not any(re.search(_NO_DATE, text) for text in column.seen):
        return
    for text, rows in column.levels.most_common(2):
        if re.search(_NO_DATE, text) and rows > max(1, 0.05 * column.count) and _is_round(text):
            extract.set("missing", column.name, [text], "These stand for no date.")
            attempt.assumed.append(f"{text} in `{column.name}` stands for no date.")


def _is_round(text: str) -> bool:
    """Not a decimal year or a number of days that happens to have such digits."""
    return not re.fullmatch(r"\d+[.,]\d*[1-9]\d*|[1-9]\d{4}", text)
