"""The rule of each mart, from its YAML. A mart or a column that has none is withheld."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from functools import cache
from types import ModuleType
from typing import Any

import pandas as pd

from pyepi.analyses import registry
from pyepi.privacy import models, supports, texts
from pyepi.privacy.release import Release
from pyepi.privacy.supports import Support
from pyepi.warehouse import catalog

Treatment = Callable[[Release, pd.DataFrame], pd.DataFrame]


class Holds(Enum):
    """The kind of a mart's numbers, as the person who checks outputs is told."""

    COUNTS = "counts"
    CURVES = "curves"
    MODELS = "model estimates"
    NOTES = "notes on the run"


@dataclass(frozen=True)
class Rule:
    """Each treatment takes a mart's rows, and returns those to publish.

    Attributes:
        shown: The columns that are safe after the treatments, as the mart's YAML names them.
        blank: The columns that are always null.
        support: What its rows rest on. None for a mart about the run.
    """

    treatments: tuple[Treatment, ...] = ()
    shown: tuple[str, ...] = ()
    blank: tuple[str, ...] = ()
    support: Support | None = None
    holds: Holds = Holds.COUNTS

    @property
    def in_variants(self) -> bool:
        """A variant's counts and curves could be subtracted from the study's own."""
        return self.holds in (Holds.MODELS, Holds.NOTES)


#: For a mart of which no part can be shown.
WITHHELD = Rule()


@cache
def rule_of(mart: str) -> Rule | None:
    """None unless the YAML says all that is needed, so that a slip shows nothing."""
    said = catalog.metadata(mart)
    if said.get("disclosure") == "withheld":
        return WITHHELD
    if not {"disclosure", "holds"} <= said.keys():
        return None
    holds, own = Holds(said["holds"]), said["disclosure"]
    if holds is not Holds.NOTES and not (said.get("rests_on") and own.get("treatments")):
        return None
    return Rule(
        tuple(_named(name, models, texts) for name in own.get("treatments", ())),
        tuple(own.get("shows", ())),
        tuple(own.get("blanks", ())),
        _named(said["rests_on"], supports) if "rests_on" in said else None,
        holds,
    )


def rule_or_withheld(mart: str) -> Rule:
    return rule_of(mart) or WITHHELD


def _named(name: str, *common: ModuleType) -> Any:
    """`topic.name` in that topic's module `disclosure`, or a plain name in a common module.

    A support is a constant, so its name is in capitals there.
    """
    topic, _, own = name.rpartition(".")
    for module in [registry.modules("disclosure")[topic]] if topic else common:
        if found := getattr(module, own, None) or getattr(module, own.upper(), None):
            return found
    raise LookupError(f"A mart's YAML names {name}, which does not exist.")
