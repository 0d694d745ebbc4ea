"""Dates as people write them. Each text is read in every way that it could be meant."""

import calendar
import re
from collections.abc import Mapping
from datetime import date, datetime

from pyepi.errors import DataError
from pyepi.extracts.parts import Ambiguity

# The first and the last day that a date could be: the same day unless it is partial.
Span = tuple[date, date]

OPEN_END = date(9999, 12, 31)
ORDERS = ("day-first", "month-first", "year-first")
# A time of day, which is dropped: the date counts as written, whatever the zone.
TIME_OF_DAY = (
    r"(?:[T:_]|,? +)\d{1,2}:\d{2}(?::\d{2}(?:[.,:]\d+)?)? *(?:[AaPp]\.?[Mm]\.?)?"
    r" *(?:[A-Z]{1,4}|[+-]\d{2}(?::?\d{2})?)?$"
)

# English, the Nordic languages, German, Dutch, French and Spanish.
_MONTH_NAMES = (
    "january januar januari janvier enero jänner",
    "february februar februari février febrero",
    "march marts mars märz mrz maart mrt marzo",
    "april avril abril",
    "may maj mai mei mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august augusti augustus août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december desember dezember décembre diciembre",
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")


class CenturyNeeded(Exception):
    """A year has two digits, and no century was given."""


def full_year(year: int, century: int | None) -> int:
    """The year that ends in these two digits, among the hundred from `century` on."""
    if century is None:
        raise CenturyNeeded
    return century + (year - century) % 100


def _month(word: str) -> int | None:
    found = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return found[0] if len(found) == 1 else None


def _span(year: str, month: int, day: int, century: int | None) -> Span | None:
    """A month or a day of 0 is unknown, as some registers write it."""
    if year == "9999":
        return OPEN_END, OPEN_END
    if len(year) not in (2, 4) or month > 12 or day > 31 or (day and not month):
        return None
    if len(year) == 2 and not month:
        return None
    number = int(year) if len(year) == 4 else full_year(int(year), century)
    if not 1000 <= number < 3000:
        return None
    if not month:
        return date(number, 1, 1), date(number, 12, 31)
    last = calendar.monthrange(number, month)[1]
    if day > last:
        return None
    return date(number, month, day or 1), date(number, month, day or last)


def _in_any_order(span: Span | None) -> dict[str, Span]:
    return dict.fromkeys(ORDERS, span) if span else {}


def _by_order(*spans: Span | None) -> dict[str, Span]:
    return {order: span for order, span in zip(ORDERS, spans, strict=False) if span}


def _three_numbers(first: str, second: str, third: str, century: int | None) -> dict[str, Span]:
    if len(first) == 4:
        return _in_any_order(_span(first, int(second), int(third), century))
    a, b, c = int(first), int(second), int(third)
    if len(third) == 2 and not (a and b and c):
        # Here 00 is a year, never an unknown day.
        return _by_order(
            _span(third, b, a, century) if a and b else None,
            _span(third, a, b, century) if a and b else None,
            _span(first, b, c, century) if b and c else None,
        )
    return _by_order(
        _span(third, b, a, century), _span(third, a, b, century), _span(first, b, c, century)
    )


def _with_month_name(
    month: int, numbers: list[str], leads: bool, century: int | None
) -> dict[str, Span]:
    if len(numbers) == 1:
        return _in_any_order(_span(numbers[0], month, 0, century)) if len(numbers[0]) == 4 else {}
    first, last = numbers
    if len(first) == 4:
        return _in_any_order(_span(first, month, int(last), century))
    usual = _span(last, month, int(first), century)
    if len(last) == 4 or leads:
        return _in_any_order(usual)
    # 28JAN10 has the day first unless the study says otherwise.
    return _by_order(usual, usual)


def readings(text: str, century: int | None, year_last: bool = False) -> dict[str, Span]:
    """What `text` means under each order of day, month and year that makes it a date.

    Eight digits are year, month and day, unless `year_last`.
    """
    text = _WEEKDAY.sub("", text.lower())
    if not re.fullmatch(r"\w[\w ./,-]*", text):
        return {}
    if re.fullmatch(r"[0-9]{7,8}", text):
        if year_last:
            text = text.zfill(8)
            return _three_numbers(text[:2], text[2:4], text[4:], century)
        return _three_numbers(text[:4], text[4:6], text[6:], century) if len(text) == 8 else {}
    if period := re.fullmatch(r"([0-9]{4})[ -]?([mqk])([0-9]{1,2})", text):
        months = 1 if period[2] == "m" else 3
        last = int(period[3]) * months
        start, end = (
            _span(period[1], month, 0, None) for month in (max(last - months + 1, 0), last)
        )
        return _in_any_order((start[0], end[1]) if start and end else None)
    numbers = re.findall(r"[0-9]+", text)
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b| (of|de)(?= )", " ", text))
    if any(len(number) > 4 for number in numbers):
        return {}
    if words:
        month = _month(words[0])
        if len(words) > 1 or not month or len(numbers) not in (1, 2):
            return {}
        return _with_month_name(month, numbers, text[0].isalpha(), century)
    if len(numbers) == 3:
        return _three_numbers(numbers[0], numbers[1], numbers[2], century)
    year, *rest = sorted(numbers, key=len, reverse=True) or [""]
    if len(year) != 4 or len(rest) > 1 or (rest and len(rest[0]) > 2):
        return {}
    return _in_any_order(_span(year, int(rest[0]) if rest else 0, 0, century))


def by_pattern(text: str, pattern: str, century: int | None) -> dict[str, Span]:
    """`text` by a strptime pattern. A date that can mean only one thing is read as well."""
    pattern = re.sub(r"[ T:_]%[HI].*", "", pattern)
    if re.fullmatch(r"(%[Yymd])+", pattern) and text.isdecimal():
        # Stored as a number, it has lost its leading zero.
        width = len(date(2000, 1, 1).strftime(pattern))
        text = text.zfill(width) if len(text) == width - 1 else text
        if len(text) != width:
            return readings(text, century) if len(text) in (4, 8) else {}
    try:
        found = datetime.strptime(text, pattern)
    except ValueError:
        iso = re.fullmatch(r"\d{4}(-\d\d){0,2}", text) and not pattern.startswith("%Y-%d")
        return readings(text, century) if iso else {}
    year = f"{found.year % 100:02}" if "%y" in pattern else f"{found.year:04}"
    month = found.month if re.search("%[mbBj]", pattern) else 0
    return _in_any_order(
        _span(year, month, found.day if re.search("%[dj]", pattern) else 0, century)
    )


def read_column(
    texts: Mapping[str, int], form: str | None, century: int | None, where: str
) -> dict[str, dict[str, Span]]:
    """The readings of those texts of a column that are dates. `texts` has their counts."""
    try:
        if form and "%" in form:
            found = {text: by_pattern(text, form, century) for text in texts}
        else:
            compact = [text for text in texts if re.fullmatch(r"[0-9]{7,8}", text)]
            year_first = sum(texts[text] for text in compact if readings(text, century))
            year_last = sum(texts[text] for text in compact if readings(text, century, True))
            found = {text: readings(text, century, year_last > year_first) for text in texts}
    except CenturyNeeded:
        raise Ambiguity(
            f"{where} has years of two digits. Set century to the first of the 100 years that "
            "they fall in, for the table (century: 1930) or for each column "
            "(century: {born: 1900, died: 1950}).",
            century=1930,
        ) from None
    return {text: spans for text, spans in found.items() if spans}


def choose_order(columns: Mapping[str, Mapping[str, Mapping[str, Span]]], label: str) -> str:
    """The one order that fits the readings of every text in all these columns."""
    every = [spans for column in columns.values() for spans in column.values()]
    possible = [order for order in ORDERS if all(order in spans for spans in every)]
    doubtful = [
        name
        for name, column in columns.items()
        if any(
            len({spans.get(order) for order in possible or ORDERS}) > 1 for spans in column.values()
        )
    ]
    if not possible:
        raise DataError(
            f"{label}: some dates in {', '.join(doubtful)} can only be day-first and others only "
            "month-first or year-first. Mend the file, or set date_format for the table or for "
            "each column: dates that do not fit it are then rejected."
        )
    if doubtful:
        raise Ambiguity(
            f"{label}: the dates in {', '.join(doubtful)} could be {' or '.join(possible)}. "
            f"Set {' or '.join(f'date_format: {order}' for order in possible)}.",
            date_format=possible[0],
        )
    return possible[0]
