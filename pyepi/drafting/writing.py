"""Writes YAML with comments, and the sections that every draft has."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import yaml

# A stratum cannot share its name with a column of the marts.
_TAKEN = frozenset({
    "state", "method", "events", "estimate", "source", "reason", "term", "time", "scenario",
    "component", "persons", "records", "age", "period", "cohort", "duration",
})  # fmt: skip
_EVENTS_FOR_A_MODEL = 100
_WIDTH = 92


@dataclass(frozen=True)
class Entry:
    """A key with a value or with entries of its own, a comment, or both."""

    key: str | None = None
    value: Any = None
    comment: str = ""
    inner: Sequence[Entry] = field(default_factory=list)
    commented_out: bool = False


def _flow(value: Any) -> str:
    text = yaml.safe_dump(
        [value], default_flow_style=True, allow_unicode=True, sort_keys=False, width=math.inf
    )
    return text.strip()[1:-1]


def _lines(entry: Entry) -> list[str]:
    comment = " ".join(entry.comment.split())
    above = [f"# {line}" for line in textwrap.wrap(comment, _WIDTH, break_long_words=False)]
    if entry.key is None:
        return above
    first = f"{_flow(entry.key)}:" + ("" if entry.inner else f" {_flow(entry.value)}")
    beside = 0 < len(comment) < _WIDTH - len(first)
    lines = [f"{first}  # {comment}" if beside else first]
    lines += [f"  {line}" for inner in entry.inner for line in _lines(inner)]
    lines = [f"# {line}" for line in lines] if entry.commented_out else lines
    return lines if beside else above + lines


def render(entries: Sequence[Entry]) -> str:
    lines: list[str] = []
    after_section = False
    for entry in entries:
        lines += [""] if entry.inner or after_section else []
        lines += _lines(entry)
        after_section = bool(entry.inner)
    return "\n".join(lines) + "\n"


def free_name(column: str) -> str:
    return f"{column}_group" if column.casefold() in _TAKEN else column


def grid(borders: Sequence[float]) -> Any:
    """Borders as a study writes them."""
    finite = [tidy(border) for border in borders if math.isfinite(border)]
    is_open = len(finite) < len(borders)
    steps = {round(right - left, 6) for left, right in pairwise(finite)}
    if len(steps) != 1:
        return [*finite, "inf"] if is_open else finite
    step = steps.pop()
    twelfths = abs(step * 12 - round(step * 12)) < 1e-4 and step % 0.25
    even = {
        "from": finite[0],
        "to": finite[-1],
        "step": f"{round(step * 12)}/12" if twelfths else tidy(step),
    }
    return even | {"open": True} if is_open else even


def tidy(number: float) -> float:
    return int(number) if number == int(number) else number


def rates(classes: dict[str, int], fewest_events: float) -> Entry:
    """A model of the scales that have enough classes; as a comment if events are few."""
    terms = [
        f"ns({scale}, n_knots=4)" if count >= 10 and scale != "period" else scale
        for scale, count in classes.items()
        if count >= 2
    ]
    default = Entry("default", " + ".join(terms) or "observed", "Or a formula for each transition.")
    few = fewest_events < _EVENTS_FOR_A_MODEL
    return Entry(
        "rates",
        inner=[default],
        commented_out=few,
        comment="Some events are too few for this model." * few,
    )
