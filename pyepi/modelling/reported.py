"""The fitted rates as marts report them: their key columns, cells and points."""

from collections.abc import Iterator
from typing import Any

import ibis
import pandas as pd

from pyepi.modelling.fitted import Stratum, strata
from pyepi.modelling.rate_cells import Cells, StudyCells
from pyepi.modelling.rate_models import smooth_scales
from pyepi.rates.observed import ObservedRate
from pyepi.rates.points import Points
from pyepi.rates.rate import ModelRate, Rate
from pyepi.study import Study
from pyepi.study.states import Transition


def keys(stratum: Stratum, transition: Transition) -> dict[str, Any]:
    return stratum.values | {"from_state": transition[0], "to_state": transition[1]}


def stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def modelled(
    study: Study, fits: ibis.Table, cells: StudyCells, in_parts: bool = False
) -> Iterator[tuple[dict[str, Any], ModelRate, Cells]]:
    """Each rate that comes from a formula, with its key columns and its cells.

    The cells are whole, or `in_parts` as they were fitted.
    """
    for stratum in strata(study, fits):
        for pair, rate in stratum.rates.items():
            if isinstance(rate, ModelRate):
                scales = smooth_scales(study, rate.fit.formula) if in_parts else ()
                own = cells.of(pair, stratum.key, scales)
                fixed = {
                    name: value for name, value in rate.fixed.items() if isinstance(value, str)
                }
                yield keys(stratum, pair), rate, own.with_values(fixed)


class Reported:
    """The points of the mart `rates`, worked out once for each transition."""

    def __init__(self, cells: StudyCells) -> None:
        self.cells = cells
        self._points: dict[tuple[Transition, bool], Points] = {}

    def __call__(self, transition: Transition, rate: Rate) -> Points:
        key = (transition, isinstance(rate, ObservedRate))
        if key not in self._points:
            self._points[key] = self.cells.reported(*key)
        return self._points[key]
