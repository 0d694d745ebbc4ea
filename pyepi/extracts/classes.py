"""Reads a column of age or period classes. Some labels mean what the others show them to."""

import calendar
import math
import re
from collections.abc import Mapping
from datetime import date
from itertools import pairwise

from pyepi.errors import DataError
from pyepi.extracts.dates import ORDERS, TIME_OF_DAY, choose_order, full_year, read_column
from pyepi.extracts.labels import Label, is_open_ended, read_label
from pyepi.extracts.parts import Ambiguity

Ends = tuple[float, float | None]
_LONGEST_PERIOD = 25
# As in CDC WONDER's "Jan., 2022 (provisional)".
_REMARK = re.compile(r" *\([^\d()]*\)$")


def read_classes(
    numbers: Mapping[str, float | None],
    calendar_time: bool,
    form: str | None,
    century: int | None,
    label: str,
    name: str,
) -> dict[str, Ends]:
    """The left and right end for each text that is a class.

    `numbers` has every text of the column, with its value if it is a plain number.
    """
    where = f"{label}: {name}"
    labels = {}
    for text, number in numbers.items():
        found = read_label(text) if number is None else Label(number, None)
        if found and abs(found.start) < 3000 and not (form and "%" in form):
            labels[text] = found
    labels = _with_centuries(labels, calendar_time, century, where)
    labels = _months_or_years(labels, where)
    classes = _with_right_ends(labels)
    dated = _dates([text for text in numbers if text not in labels], form, century, label, name)
    if dated and any(start < 200 for start, _ in classes.values()):
        raise DataError(
            f"{where} has dates among its ages. A spreadsheet turns labels such as 1-4 into "
            "dates. Mend the file, or put them right with recode."
        )
    if classes.get("1") == (1, None) and classes.get("1-4") == (1, 5):
        # CDC WONDER's code for the first year of life.
        classes["1"] = (0, 1)
    ends = [start + 1 if end is None else end for start, end in classes.values()]
    if last := max((end for end in ends if math.isfinite(end)), default=None):
        classes |= {text: (last, math.inf) for text in numbers if is_open_ended(text)}
    return classes | dated


def _with_centuries(
    labels: dict[str, Label], calendar_time: bool, century: int | None, where: str
) -> dict[str, Label]:
    short = {text: found for text, found in labels.items() if re.fullmatch(r"\d\d(\D+\d\d)?", text)}
    if not calendar_time or not short:
        return labels
    if century is None:
        if any(found.form == "range" for found in short.values()):
            raise Ambiguity(
                f"{where} has years of two digits. Set century to the first of the 100 years "
                "that they fall in, such as century: 1950.",
                century=1950,
            )
        return labels
    for text, found in short.items():
        start = full_year(int(found.start), century)
        end = None if found.end is None else full_year(int(found.end), start)
        labels[text] = Label(start, end, found.form)
    return labels


def _months_or_years(labels: dict[str, Label], where: str) -> dict[str, Label]:
    """2001-05 is May 2001 or the years 2001 to 2005."""
    short = {
        text: (int(found.start), int(found.end))
        for text, found in labels.items()
        if found.form == "range"
        and found.start >= 1000
        and found.end is not None
        and found.end < 100
    }
    ranges = {text: (year, full_year(digits, year)) for text, (year, digits) in short.items()}
    ordered = sorted(ranges.values())
    apart = all(a[1] <= b[0] for a, b in pairwise(ordered))
    may_be_months = all(1 <= digits <= 12 for _, digits in short.values())
    lengths = {last - first for first, last in ordered}
    # Ranges that overlap, as moving averages do, are all of one length.
    may_be_years = (apart or len(lengths) == 1) and max(lengths, default=0) <= _LONGEST_PERIOD
    if len(short) == 1 and may_be_months and may_be_years:
        raise DataError(
            f"{where} has a label like 2001-05, which could be a month or a range of years. "
            "Write it as 2001M05 or 2001-2005 with recode."
        )
    for text, (year, digits) in short.items():
        if may_be_months and not may_be_years:
            labels[text] = Label(year + (digits - 1) / 12, year + digits / 12)
        elif ranges[text][1] - year <= _LONGEST_PERIOD:
            labels[text] = Label(*ranges[text], "range")
        else:
            del labels[text]
    return labels


def _with_right_ends(labels: Mapping[str, Label]) -> dict[str, Ends]:
    """0-4 ends at 5 when 5-9 follows, and so does 0-5 when 5-10 does."""
    starts = {found.start for found in labels.values()}
    ranges = [(f.start, f.end) for f in labels.values() if f.form == "range" and f.end is not None]
    touching = sum(end in starts and end > start for start, end in ranges)
    adjoining = sum(end + 1 in starts for _, end in ranges)
    whole = all(start % 1 == 0 and end % 1 == 0 for start, end in ranges)
    beyond = 1 if whole and touching <= adjoining else 0
    classes: dict[str, Ends] = {}
    for text, found in labels.items():
        end = found.end + beyond if found.form == "range" and found.end is not None else found.end
        if end is None or end > found.start:
            classes[text] = (found.start, end)
    return classes


def _dates(
    texts: list[str], form: str | None, century: int | None, label: str, name: str
) -> dict[str, Ends]:
    days = {text: re.sub(TIME_OF_DAY, "", _REMARK.sub("", text)) for text in texts}
    found = read_column(dict.fromkeys(days.values(), 1), form, century, f"{label}: {name}")
    order = str(form) if form in ORDERS else choose_order({name: found}, label)
    spans = {text: found[day][order] for text, day in days.items() if order in found.get(day, {})}
    return {
        text: (_year(first), None if first == last else last.year + last.month / 12)
        for text, (first, last) in spans.items()
    }


def _year(day: date) -> float:
    """Months count as twelfths, so that 1 July is on the border of half-year cells."""
    days = calendar.monthrange(day.year, day.month)[1]
    return day.year + (day.month - 1 + (day.day - 1) / days) / 12
