"""What a draft of counts has settled so far."""

from dataclasses import dataclass, field

import pandas as pd

from pyepi.drafting.counts.layout import Layout
from pyepi.drafting.counts.measures import Measure


@dataclass
class Source:
    """The counts of a draft."""

    states: dict[str, Measure]
    events: dict[tuple[str, str], Measure]
    strata: list[str] = field(default_factory=list)
    tables: dict[Measure, pd.DataFrame] = field(default_factory=dict)
    grid: dict[str, list[float]] = field(default_factory=dict)
    stock: str | bool | None = None

    @property
    def measures(self) -> list[Measure]:
        return [*self.states.values(), *self.events.values()]

    @property
    def layouts(self) -> dict[Layout, list[Measure]]:
        layouts = dict.fromkeys(measure.layout for measure in self.measures)
        return {own: [m for m in self.measures if m.layout is own] for own in layouts}

    @property
    def time(self) -> Measure:
        return next(iter(self.states.values()))
