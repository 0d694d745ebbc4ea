"""Levels of factors without events, whose rate is estimated as 0.

Such a level has no finite coefficient, and says nothing about the other terms. The model is
therefore fitted to the other cells, and the level is remembered beside it.
"""

from dataclasses import dataclass

import numpy as np

from pyepi.rates.bases import Basis, Levels, Powers, Steps
from pyepi.rates.design import Design
from pyepi.rates.points import (
    Points,
    distinct_points,
    levels_of,
    place_of_class,
    place_of_level,
)

#: The name of a level, or the ends of a class. None is an open end.
Condition = str | list[float | None]
_NAMED_AT_MOST = 8


@dataclass
class EmptyLevel:
    """A level, or a combination of levels, that has time at risk and no events.

    Attributes:
        where: What each of its variables must be.
        expected: The events that the other terms would give its cells if its own effect were 0.
    """

    where: dict[str, Condition]
    expected: float = 0.0

    def holds(self, points: Points) -> np.ndarray:
        met = [_meets(points[name], name, condition) for name, condition in self.where.items()]
        return np.all(met, axis=0)

    def __str__(self) -> str:
        return " with ".join(_in_words(name, condition) for name, condition in self.where.items())


def find_empty_levels(design: Design, points: Points, events: np.ndarray) -> list[EmptyLevel]:
    """The empty levels of every term that is made of factors alone, main effects first."""
    found: list[EmptyLevel] = []
    explained = np.zeros(len(events), dtype=bool)
    for term in sorted(design.terms, key=len):
        bases = [design.bases[index] for index, _ in term]
        if not all(_is_factor(basis, points[basis.variable]) for basis in bases):
            continue
        classes = {str(n): _classes(basis, points[basis.variable]) for n, basis in enumerate(bases)}
        combination = distinct_points(classes, len(events))[1]
        for number in np.flatnonzero(np.bincount(combination, events) == 0):
            cells = combination == number
            if not explained[cells].all():
                first = int(cells.argmax())
                where = {basis.variable: _condition(basis, points, first) for basis in bases}
                found.append(EmptyLevel(where))
                explained |= cells
    return found


def place_among(levels: list[EmptyLevel], points: Points, size: int) -> np.ndarray:
    """For each point, the first of the levels that holds it, or -1."""
    place = np.full(size, -1)
    for number, level in reversed(list(enumerate(levels))):
        place[level.holds(points)] = number
    return place


def listed(levels: list[EmptyLevel]) -> str:
    named = "; ".join(map(str, levels[:_NAMED_AT_MOST]))
    more = len(levels) - _NAMED_AT_MOST
    return f"{named}; and {more} more" if more > 0 else named


def _is_factor(basis: Basis, x: np.ndarray) -> bool:
    """A number that is only ever 0 or 1 is a factor in all but name."""
    if isinstance(basis, Powers):
        return bool(np.isin(x, (0, 1)).all())
    return isinstance(basis, Levels | Steps)


def _classes(basis: Basis, x: np.ndarray) -> np.ndarray:
    if isinstance(basis, Steps):
        return place_of_class(x, basis.variable, basis.breaks)
    return levels_of(x, basis.variable)[1]


def _condition(basis: Basis, points: Points, row: int) -> Condition:
    one = points[basis.variable][[row]]
    if isinstance(basis, Steps):
        ends: list[float | None] = [None, *basis.breaks, None]
        place = int(_classes(basis, one)[0])
        return ends[place : place + 2]
    return levels_of(one, basis.variable)[0][0]


def _meets(x: np.ndarray, name: str, condition: Condition) -> np.ndarray:
    if isinstance(condition, str):
        return place_of_level(x, name, [condition]) == 0
    low, high = condition
    ends = [-np.inf if low is None else low, np.inf if high is None else high]
    return place_of_class(x, name, ends) == 1


def _in_words(name: str, condition: Condition) -> str:
    if isinstance(condition, str):
        return f"{name} = {condition}"
    low, high = condition
    if low is None:
        return name if high is None else f"{name} under {high:g}"
    return f"{name} from {low:g}" if high is None else f"{name} {low:g} to {high:g}"
