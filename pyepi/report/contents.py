"""The sections of the report, and what each holds if the study has it."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

from pyepi.analyses import registry
from pyepi.charts.figure import Figure
from pyepi.charts.headlines import Card
from pyepi.charts.parts import Part
from pyepi.charts.published import Marts
from pyepi.charts.tables import Table
from pyepi.errors import PyepiWarning
from pyepi.report import audit

_CARDS_IN_A_ROW = 4
#: These sections come first. Any other follows in the order of the registry.
_FIRST = (
    *("Follow-up", "Rates", "Rate ratios", "Age, period and cohort"),
    *("Survival", "Years of life lost", "Probabilities"),
)


def outline() -> dict[str, list[Part]]:
    """Every part that a report can have, by the title of its section."""
    found: dict[str, list[Part]] = {title: [] for title in _FIRST}
    for own in registry.provided("charts", "PARTS").values():
        for title, parts in own.items():
            found.setdefault(title, []).extend(parts)
    found["Audit and checks"] = audit.PARTS
    return {title: sorted(parts, key=lambda part: part.place) for title, parts in found.items()}


def sections(marts: Marts) -> Iterator[tuple[str, list[Figure | Table]]]:
    for title, parts in outline().items():
        made = []
        for part in parts:
            if part.each:
                made += [_made(marts, part.make, value) for value in part.each(marts)]
            else:
                made.append(_made(marts, part.make))
        if shown := [each for each in made if each is not None]:
            yield title, shown


def _made(marts: Marts, make: Callable[..., Any], *arguments: str) -> Figure | Table | None:
    """A fault in one picture must not hold back checked results. The page tells of it instead."""
    try:
        return make(marts, *arguments)
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        message = (
            f"The report lacks {make.__name__}, which met a fault in pyepi "
            f"({type(error).__name__}). The marts are not affected."
        )
        warnings.warn(message, PyepiWarning, stacklevel=1)
        return Table("A part is missing", message, [], [], [])


def cards(marts: Marts) -> list[Card]:
    """One row of them, or two if both are full."""
    makers = registry.provided("headlines", "cards").values()
    found = [card for make in makers for card in make(marts) if card.lines]
    found.sort(key=lambda card: card.place)
    rows = 2 if len(found) >= 2 * _CARDS_IN_A_ROW else 1
    return found[: rows * _CARDS_IN_A_ROW]
