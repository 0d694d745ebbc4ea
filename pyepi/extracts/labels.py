"""The labels of age and period classes, as statistics offices write them."""

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_UNITS = re.compile(
    r"(?<![^\W\d])(years?|yrs?|y|old|of age|aged?|ages|år|aar|alder|jahren?|ans?"
    r"|jaar|años|anni|vuotta|v)(?![^\W\d])\.?"
)
_OPEN = (
    r"\+|-|_|-?plus|(and|or|&) (over|older|above|more|up)|(og|eller) (derover|over|ældre|eldre|mer)"
    r"|(och|eller) (äldre|över)|und (älter|mehr)|(et|ou) plus|y más|(of|en) ouder|ov"
)
_TOTAL = re.compile(
    r"((grand|sub) ?)?tot(als?|alt|aal|ale)?|total[ ,:(].*|.*[ ,]total|sum|all|both|overall|persons"
    r"|(all|both) (ages|sexes|genders|persons|years|causes|races|origins|regions)"
    r"|(.*[ ,])?i ?alt|alle|begge k(øn|jønn)|hele landet|hela riket|riket|samtliga|båda könen"
    r"|insgesamt|gesamt|zusammen|ensemble|yhteensä|_t"
)
OPEN_ENDED = r"y_open|open[- ]ended( age)?( class| group)?"
_UNKNOWN = re.compile(
    r"(age |alder |ålder )?(unk|ns|unknown|not (stated|specified|reported|known)|uoplyst|uoppgitt"
    r"|ukjent|okänd|uppgift saknas|tuntematon|unbekannt|inconnu|no consta)( age| alder| ålder)?"
)
_PARTS_OF_YEAR = {"k": 4, "q": 4, "m": 12, "h": 2}


@dataclass(frozen=True)
class Label:
    """A class from `start` to `end`. A `range` has its end as written, which may be inside it."""

    start: float
    end: float | None
    form: Literal["exact", "range"] = "exact"


def is_total(text: str) -> bool:
    bare = " ".join(text.casefold().replace("*", "").split()).rstrip(":")
    return _TOTAL.fullmatch(bare) is not None


def is_open_ended(text: str) -> bool:
    """Whether it is Eurostat's last class of age, which begins where the others end."""
    return re.fullmatch(OPEN_ENDED, text.casefold().strip()) is not None


def is_unknown(text: str) -> bool:
    """Whether it is the class of those whose age or period is not known."""
    return _UNKNOWN.fullmatch(text.casefold().strip()) is not None


def _float(text: str) -> float:
    return float(text.replace(",", "."))


def _is_code(first: str, second: str) -> bool:
    """Whether two numbers, as in CDC WONDER's 2186-2, are neither a range nor a year and month."""
    return _float(first) > 2100 and _float(second) < _float(first)


def read_label(text: str) -> Label | None:
    """The class that one label names, before it is compared with the others of its column."""
    text = unicodedata.normalize("NFKC", text).casefold().strip()
    text = re.sub("[\u2010-\u2015\u2212]", "-", text)
    if cut := re.fullmatch(r"[\[(] *(-?[\d.]*\d) *[,;] *([\d.]*\d|inf) *[\])]", text):
        return Label(float(cut[1]), float(cut[2])) if text.count(".") <= 2 else None
    if part := re.fullmatch(r"(\d{4})[ -]?([kqmh])(\d{1,2})", text):
        count, number = _PARTS_OF_YEAR[part[2]], int(part[3])
        start = int(part[1]) + (number - 1) / count
        return Label(start, int(part[1]) + number / count) if 1 <= number <= count else None
    if re.fullmatch(r"((in|on) )?(the )?(1st|first) year( of life)?", text):
        return Label(0, 1)
    # Eurostat's Y_LT5, Y_GE85 and Y10-14, and the X that R puts before a heading.
    text = re.sub(r"^x(?=\d)", "", text).replace("y_lt", "<").replace("y_ge", ">=")
    text = re.sub(r" *\([^\d()]*\)$|\*+$", "", text)
    text, units = _UNITS.subn(" ", text)
    text = " ".join(text.split()).removeprefix("from ")
    if re.fullmatch(_NUMBER, text):
        whole = units and text.isdecimal()
        return Label(_float(text), _float(text) + 1 if whole else None)
    if below := re.fullmatch(rf"(?:<|under|unter|less than|below|moins de) ?{_NUMBER}", text):
        return Label(0, _float(below[1]))
    if up_to := re.fullmatch(r"(?:<=|≤) ?(\d+)", text):
        return Label(0, int(up_to[1]) + 1)
    if above := re.fullmatch(rf"{_NUMBER} ?(?:{_OPEN})|(?:>=|≥) ?{_NUMBER}", text):
        return Label(_float(above[1] or above.groups()[-1]), math.inf)
    if short := re.fullmatch(rf"{_NUMBER} ?(?:- ?<|to <|to under|bis unter) ?{_NUMBER}", text):
        return Label(_float(short[1]), _float(short[2]))
    span = re.fullmatch(rf"{_NUMBER} ?(?:--?|_|to|til|till|bis|à|tot) ?{_NUMBER}", text)
    if span and not _is_code(span[1], span[2]):
        return Label(_float(span[1]), _float(span[2]), "range")
    return None
