"""Names the states of a drafted study of persons."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from pyepi.drafting.extracts import Sample
from pyepi.drafting.roles import DEATH
from pyepi.drafting.writing import Entry

_NO_EVENT = r"^(0|no?|false|a)$|alive|living|cens|lost|emigr|none|i live"


def state_name(text: str, taken: Sequence[str]) -> str:
    name = " ".join(text.replace("->", " ").split()) or "Event"
    while name.casefold() in {other.casefold() for other in ("Alive", *taken)}:
        name += " 2"
    return name


@dataclass
class Events:
    forms: dict[str, Any] = field(default_factory=dict)
    absorbing: list[str] = field(default_factory=list)
    counts: list[float] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)

    def add(self, name: str, form: Any, count: float, absorbing: bool) -> None:
        state = state_name(name, list(self.forms))
        self.forms[state] = form
        self.absorbing += [state] if absorbing else []
        self.counts.append(count)

    def add_status(self, status: Sample, rows: int) -> None:
        codes = sorted({*status.levels, *status.labels})
        words = {code: status.labels.get(code, code) for code in codes}
        censored = [
            code for code in codes if re.search(_NO_EVENT, words[code].casefold())
        ] or codes[:1]
        ends = [code for code in codes if code not in censored and status.levels[code]]
        for code in ends:
            name = "Dead" if status.named(DEATH) else status.name
            if not re.fullmatch(r"\d+|yes|true|y", words[code].casefold()):
                name = words[code]
            elif len(ends) > 1:
                name = f"{name} {code}"
            count = status.levels[code] * rows / len(status.values)
            self.add(name, {"code": status.name, "codes": [code]}, count, absorbing=True)
        self.entries.append(
            Entry("censored", censored, f"Check that these values of {status.name} mean no event.")
        )
