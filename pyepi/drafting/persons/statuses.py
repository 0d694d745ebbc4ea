"""Finds the column that says how follow-up ended, and what its codes mean."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from pyepi.drafting.attempts import Attempt
from pyepi.drafting.names import DEATH, EMIGRATION, ID, SEX
from pyepi.drafting.persons.lengths import duration_columns, surely_duration, topic
from pyepi.drafting.samples import Sample, says, words
from pyepi.drafting.writing import listed

_ALIVE = (
    r"alive|^(\d+ )?living$|^surviv(ed|or|ing)|cens|^no event|^not dead|i live|levende"
    f"|{EMIGRATION}"
)
_DEAD = rf"{DEATH}|expired"
_UNKNOWN = (
    r"^(unk\w*|n a\b.*|not (known|stated|available|reported)|missing|blank s|uoplyst"
    r"|div 0|ref|value|)$"
)
_NO = ("0", "no", "n", "false", "f", "nej")
_YES = ("1", "yes", "y", "true", "t", "ja")

_CAUSE = r"cause|\bu?cod\b|^icd"
_STATUS = (
    rf"status|events?|fail(ed|ure)?|outcome|cens\w*|cnsr|alive|survived|(fu?|mort|vit|v)?stat(us)?"
    rf"|d|delta|os|dthfl|{DEATH}"
)
_BESIDE_STATUS = (
    r"vital|overall|survival|surv|all|cause|recode|study|cutoff|used|indicator|ind|flag|f|fl|yn|fu|follow"
    r"|up|followup|patient|final|at|last|exit|of|is|code|lex|\d"
)
_STATUS_WORD = rf"status|event|fail|outcome|cens|stat$|{DEATH}|{_CAUSE}|relaps|recur|progress"
# A status of something, or of somebody, else.
_OTHER_MATTER = (
    r"marit|civil|smok|employ|insur|menop|perform|ecog|elig|mother|father|parent|spouse|donor"
    r"|family|histor|prior|prev"
)
# Among codes, this share of other values are slips of typing: rows with no known status.
_MOST_SLIPS = 0.02
_MOST_TO_OFFER = 6
_MOST_CODES = 8
_MOST_CAUSES = 300


@dataclass(frozen=True)
class Coding:
    """One way to read a status. Codes in neither list mean that the status is not known."""

    column: Sample
    events: tuple[str, ...]
    censored: tuple[str, ...]
    blank_is_censored: bool = False

    def is_death(self, code: str) -> bool:
        label = self.column.label(code)
        if self.column.named(rf"{DEATH}|{_CAUSE}|vital|alive|survived|^os\b|overall"):
            return True
        return says(label, _DEAD)

    @property
    def of_deaths(self) -> bool:
        """Whether it marks every death, and not those of one cause."""
        one_cause = any(says(self.column.label(code), _DEAD) for code in self.censored)
        return all(map(self.is_death, self.events)) and not one_cause

    @property
    def rows(self) -> frozenset[int]:
        """The sampled rows that have an event."""
        return frozenset(i for i, value in enumerate(self.column.values) if value in self.events)

    def __str__(self) -> str:
        if len(self.events) > _MOST_CODES:
            others = listed([*self.censored, "a blank"], last="or")
            return f"the event is any `{self.column.name}` but {others}"
        return f"the event is `{self.column.name}` = {listed(self.events, last='or')}"


def could_be_status(column: Sample) -> bool:
    return bool(_codings(column, None)) and (is_sure(column) or column.named(_STATUS_WORD))


def has_duration_and_status(columns: Sequence[Sample]) -> bool:
    has_duration = any(map(surely_duration, duration_columns(columns)))
    return has_duration and any(map(could_be_status, columns))


def worded_status(columns: Sequence[Sample]) -> Coding | None:
    """A status that leaves no doubt of who has died."""
    codings = (_codings(column, None) for column in columns if is_sure(column))
    return next((found[0] for found in codings if len(found) == 1 and found[0].of_deaths), None)


def choose_status(
    columns: Sequence[Sample], end: Sample | None, durations: Sequence[Sample], attempt: Attempt
) -> Coding | None:
    """`end` is the column of exits or of lengths of follow-up, if that is known yet."""
    readings = {column: found for column in columns if (found := _codings(column, end))}
    sure = [column for column in readings if is_sure(column)]
    if sure:
        candidates = _without_repeats(sure, readings, durations)
        options = {str(coding): coding for column in candidates for coding in readings[column]}
        return attempt.choose_if_several(_question(candidates), options)
    # Nothing is named as a status. The values may still show one.
    shown = [c for c in readings if _censoring_code(c, end) in readings[c][0].censored]
    causes = [column for column in readings if column.named(r"^cause( of)?( death)?$")]
    if len(shown or causes) == 1:
        return readings[(shown or causes)[0]][0]
    named = [column for column in readings if column.named(_STATUS_WORD)]
    flags = [column for column in readings if len(readings[column]) == 1]
    candidates = shown or named or flags
    if not 1 <= len(candidates) <= _MOST_TO_OFFER:
        return None
    options = {str(coding): coding for column in candidates for coding in readings[column]}
    return attempt.choose(_question(candidates), options)


def _question(candidates: Sequence[Sample]) -> str:
    if len(candidates) > 1:
        return "Which column says how follow-up ended?"
    return f"Which values of `{candidates[0].name}` mean that follow-up ended in an event?"


def _without_repeats(
    columns: Sequence[Sample], readings: dict[Sample, list[Coding]], durations: Sequence[Sample]
) -> list[Sample]:
    """Beside a status of all deaths: not one of some deaths, nor one that has a time of its own."""
    deaths = [readings[c][0] for c in columns if len(readings[c]) == 1 and readings[c][0].of_deaths]
    if not deaths:
        return list(columns)
    best = max(deaths, key=lambda coding: (len(coding.rows), -len(coding.events)))
    timed = {topic(duration.name) for duration in durations} - {""}

    def repeats(column: Sample) -> bool:
        within = any(coding.rows <= best.rows for coding in readings[column])
        return within or topic(column.name) in timed

    return [best.column, *(c for c in columns if c is not best.column and not repeats(c))]


def is_sure(column: Sample) -> bool:
    """Whether its values say alive and dead, or its whole name says that it is the status."""
    if not column.has_at_most(_MOST_CAUSES):
        return False
    labels = [column.label(code) for code in column.levels]
    alive = [label for label in labels if says(label, _ALIVE)]
    if alive and (column.named(_CAUSE) or any(says(label, _DEAD) for label in labels)):
        return not column.named(_OTHER_MATTER)
    parts = words(column.name).split()
    return any(re.fullmatch(_STATUS, word) for word in parts) and all(
        re.fullmatch(f"{_STATUS}|{_BESIDE_STATUS}", word) for word in parts
    )


def _codings(column: Sample, end: Sample | None) -> list[Coding]:
    """Every way to read a column as a status: none, if its values are those of something else."""
    is_cause = column.named(_CAUSE)
    if column.named(f"{_OTHER_MATTER}|{SEX}|{ID}") or column.dated or not column.seen:
        return []
    if not column.has_at_most(_MOST_CAUSES if is_cause else _MOST_CODES):
        return []
    codes = sorted(code for code in column.levels if not says(column.label(code), _UNKNOWN))

    def censoring(censored: Sequence[str], blank: bool = False) -> list[Coding]:
        events = tuple(code for code in codes if code not in censored)
        return [Coding(column, events, tuple(censored), blank)] if events else []

    if alive := [code for code in codes if says(column.label(code), _ALIVE)]:
        return censoring(alive)
    if is_cause:
        # The living have no cause of death.
        codes = sorted(column.levels)
        return censoring([code for code in codes if code == "0"], blank=True)
    if dead := [code for code in codes if says(column.label(code), _DEAD)]:
        return censoring([code for code in codes if code not in dead], blank=codes == dead)
    # As in 0:DiseaseFree and 1:Recurred.
    flags = {code: re.sub(r"^(\d+)(\.0|:.*)$", r"\1", code.casefold()) for code in codes}
    slips = [code for code, flag in flags.items() if not (flag.isdecimal() or flag in _NO + _YES)]
    if sum(column.levels[code] for code in slips) > _MOST_SLIPS * column.count:
        return []
    codes = [code for code in codes if code not in slips]
    flags = {code: flags[code] for code in codes}
    if len(codes) == 1:
        return censoring([], blank=True) if flags[codes[0]] in _YES and is_sure(column) else []
    if not (is_sure(column) or column.named(_STATUS_WORD) or _is_flag(list(flags.values()))):
        return []
    return [coding for code in _censoring_codes(column, flags, end) for coding in censoring([code])]


def _is_flag(values: Sequence[str]) -> bool:
    return len(values) == 2 and bool(set(values) & set(_NO) and set(values) & set(_YES))


def _censoring_codes(column: Sample, flags: dict[str, str], end: Sample | None) -> list[str]:
    """The codes that may mean no event. Mostly that is 0, but there are other conventions."""
    noes = [code for code, flag in flags.items() if flag in _NO]
    yeses = [code for code, flag in flags.items() if flag in _YES]
    if column.named(r"alive|survived") and noes and yeses:
        usual = yeses[:1]
    elif not noes or (column.named(r"cens|cnsr|vital") and yeses):
        # `cens` is 1 for the censored or for the others, and registries code the living as 1.
        usual = []
    else:
        usual = noes[:1]
    shown = _censoring_code(column, end)
    if not usual:
        return [shown] if shown else (noes + yeses if noes else list(flags)[:4])
    return [*usual, shown] if shown and shown not in usual and is_sure(column) else usual


def _censoring_code(column: Sample, end: Sample | None) -> str | None:
    """Those with no event tend to leave together, when the study ends. Their code, if they do."""
    if end is None:
        return None
    closing, together = Counter(value for value in end.values if value).most_common(1)[0]
    if together < max(10, 0.1 * len(end.values)):
        return None
    if end.numbers and (end.by_row[end.values.index(closing)] or 0) < max(end.numbers):
        return None
    pairs = list(zip(column.values, end.values, strict=True))
    code, stayed = Counter(value for value, at in pairs if at == closing).most_common(1)[0]
    others = [value for value, at in pairs if at != closing]
    if stayed >= 0.98 * together and others.count(code) < 0.8 * len(others):
        return code
    return None
