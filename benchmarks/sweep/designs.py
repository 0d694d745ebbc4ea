"""The designs of the sweep: what is simulated, how it is seen, and how it is tabulated."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from benchmarks.sweep.world import World

OPEN = math.inf


def _every(step: int, last: int, *more: float) -> tuple[float, ...]:
    return (*range(40, last + 1, step), *more)


@dataclass(frozen=True)
class Design:
    """
    Attributes:
        born: How many persons are simulated. About half of them are seen.
        source: `decimal`, `dates`, `months` (dates moved to the 15th), `linked` (records of
            events), `counts`, `fine counts` (finer than the grid) or `population` (a register).
        window: The dates between which follow-up lies.
        entry: `open` to all of age, `late` at a date of their own, or `closed` after the start.
        tiny_stratum: Adds a stratum of a dozen persons, which lacks some events.
        simulated: Whether probabilities come from simulated histories, not from integration.
        keys: Further study keys.
    """

    name: str
    born: int = 16_000
    world: World = field(default_factory=World)
    source: str = "decimal"
    ages: tuple[float, ...] = _every(1, 100)
    periods: tuple[float, ...] = tuple(range(2000, 2021))
    window: tuple[float, float] = (2000, 2020)
    entry: str = "open"
    gaps: bool = False
    tiny_stratum: bool = False
    formula: str = "ns(age, knots=[50, 70, 85]) + period"
    sparse: bool = False
    simulated: bool = False
    keys: dict[str, Any] = field(default_factory=dict)


_FIVES = (2000, 2005, 2010, 2015, 2020)
_OPEN = Design("Five-year classes, 80+", ages=_every(5, 80, OPEN), periods=_FIVES)
_WIDE = Design("Wide, uneven classes", ages=(40, 45, 60, 70, 85, 110), periods=(2000, 2010, 2020))
_PART = Design("Part-filled periods", periods=_FIVES, window=(2003, 2016.5))
_DIVIDED = {"wide_classes": "divided"}
_ROBUST = {"robust_errors": True}
_APC = "ns(age, knots=[50, 70, 85]) + ns(period, n_knots=3) + ns(cohort, n_knots=4)"
_ALL = replace(_OPEN, window=(2003, 2017), entry="late", gaps=True, tiny_stratum=True, born=40_000)

DESIGNS = [
    Design("Plain"),
    Design("Dates", source="dates"),
    Design("Counts", source="counts"),
    Design("Register beside population", source="population"),
    _OPEN,
    replace(_OPEN, name="80+, counts", source="counts"),
    replace(_OPEN, name="80+, finer counts", source="fine counts"),
    replace(_OPEN, name="80+, register beside population", source="population"),
    replace(_OPEN, name="80+, ageing cohort", entry="closed"),
    replace(_OPEN, name="80+, ageing cohort, counts", entry="closed", source="counts"),
    replace(_OPEN, name="80+, observed rates", formula="observed", world=World(trends=False)),
    _WIDE,
    replace(_WIDE, name="Wide classes, divided", keys=_DIVIDED),
    replace(_WIDE, name="Wide classes, divided, counts", keys=_DIVIDED, source="counts"),
    _PART,
    replace(_PART, name="Part-filled periods, counts", source="fine counts", window=(2003, 2017)),
    Design("Late entry", entry="late", born=30_000),
    Design("Gaps", gaps=True, source="linked"),
    Design("Tied dates", source="months"),
    Design("Second disease", world=World(second_disease=True), born=30_000),
    Design("Recovery", world=World(recovery=True), source="linked", keys=_ROBUST),
    Design("Recurrent events", world=World(attacks=True), source="linked", keys=_ROBUST),
    Design("Recurrent events, plain errors", world=World(attacks=True), source="linked"),
    Design("Age, period and cohort", formula=_APC),
    replace(_OPEN, name="Age, period and cohort, 80+", formula=_APC, window=(2003, 2017)),
    Design("Simulated probabilities", world=World(second_disease=True), simulated=True),
    Design("Rare cause", world=World(cancer=0.01), formula="age + period", sparse=True),
    Design("Small register", born=1500, formula="age + period", sparse=True),
    Design("Empty stratum", tiny_stratum=True, formula="age + period", sparse=True),
    Design(
        "A parameter for each age",
        born=5000,
        ages=_every(1, 90),
        formula="factor(age) + period",
        source="counts",
        sparse=True,
    ),
    replace(_ALL, name="Together, dates", source="months", world=World(second_disease=True)),
    replace(_ALL, name="Together, counts", source="fine counts", world=World(recovery=True)),
]
