"""Writes YAML with comments, and the lists and numbers in a draft's sentences."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import yaml

# A stratum cannot share its name with a column of the marts.
_TAKEN = frozenset({
    "state", "method", "events", "estimate", "source", "reason", "term", "time", "scenario",
    "component", "persons", "records", "age", "period", "cohort", "duration",
})  # fmt: skip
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


def lines_of(entry: Entry) -> list[str]:
    comment = " ".join(entry.comment.split())
    above = [f"# {line}" for line in textwrap.wrap(comment, _WIDTH, break_long_words=False)]
    if entry.key is None:
        return above
    bare = entry.inner or entry.value is None
    first = f"{_flow(entry.key)}:" + ("" if bare else f" {_flow(entry.value)}")
    beside = 0 < len(comment) < _WIDTH - len(first)
    lines = [f"{first}  # {comment}" if beside else first]
    lines += [f"  {line}" for inner in entry.inner for line in lines_of(inner)]
    if entry.commented_out:
        lines = [f"# {line}" for line in lines]
    return lines if beside else above + lines


def render(entries: Sequence[Entry]) -> str:
    lines: list[str] = []
    after_section = False
    for entry in entries:
        if entry.inner or after_section:
            lines.append("")
        lines += lines_of(entry)
        after_section = bool(entry.inner)
    return "\n".join(lines) + "\n"


def free_name(column: str) -> str:
    return f"{column}_group" if column.casefold() in _TAKEN else column or "group"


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


def listed(items: Iterable[object], most: int = 8, last: str = "and") -> str:
    """`a, b and c`, or the first few and how many more there are."""
    texts = [str(item) for item in items]
    if len(texts) > most + 1:
        texts = [*texts[:most], f"{len(texts) - most:,} more"]
    return f"{', '.join(texts[:-1])} {last} {texts[-1]}" if len(texts) > 1 else "".join(texts)


def listed_columns(names: Iterable[str], most: int = 8, last: str = "and") -> str:
    return listed((f"`{name}`" for name in names), most, last)


def three_digits(years: float) -> float:
    """This is as far as a draft's person-years agree with a run's."""
    return float(f"{years:.3g}")


def counted(number: float, noun: str) -> str:
    """`1 row`, `2,500 rows`."""
    plural = "es" if noun.endswith("s") else "s"
    return f"{number:,.0f} {noun}{'' if round(number) == 1 else plural}"


def state_name(text: str, taken: Iterable[str]) -> str:
    name = " ".join(text.replace("->", " ").split()) or "Event"
    others = {other.casefold() for other in taken}
    while name.casefold() in others:
        name += " 2"
    return name


def rejection_limit(share: float) -> list[Entry]:
    """`max_rejected` for a table with this share of bad rows, if the default would stop the run."""
    # A run may count a few rows more.
    limit = min(math.ceil(110 * share) / 100, 1)
    if limit <= 0.01:
        return []
    return [Entry("max_rejected", limit, "Just above the share of rows that cannot be used.")]
