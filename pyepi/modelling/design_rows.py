"""A fit's view of whole cells, although it may have been fitted to their parts."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pyepi.modelling.cell_parts import knows_events_of_parts
from pyepi.modelling.fitted import state_factors
from pyepi.modelling.rate_cells import Cells, StudyCells
from pyepi.modelling.rate_models import pooled_cells, smooth_scales
from pyepi.rates import Fit
from pyepi.rates.parts import mean_by_expected_events


class FittedCells:
    """One row a whole cell, in the order of `Cells.numbers`.

    Attributes:
        expected: Its fitted number of events.
    """

    def __init__(self, fit: Fit, parts: Cells) -> None:
        at = {"": parts.events, **parts.at}
        rows, cell = fit.matrix(at), parts.numbers()
        log_rate = rows @ fit.coefficients
        rate = np.where(fit.empty_level(at) >= 0, 0.0, fit.mean(log_rate))
        if fit.baseline:
            rate = fit.baseline.joined(rate, fit.baseline.as_fitted(at))
            rows, log_rate = fit.score_rows(at), np.log(np.maximum(rate, 1e-200))
        self.expected = np.bincount(cell, rate * parts.person_years)
        self._of_parts = rows, cell, parts.person_years, log_rate

    @cached_property
    def rows(self) -> np.ndarray:
        """The design rows of its parts, averaged with their expected events as weights."""
        return mean_by_expected_events(*self._of_parts)


def mean_by_events(rows: np.ndarray, parts: Cells) -> np.ndarray:
    """A row for each cell: the mean of its parts', by their events or else time."""
    cell = parts.numbers()
    has_events = np.bincount(cell, parts.events)[cell] > 0
    weights = np.where(has_events, parts.events, parts.person_years)
    return mean_by_expected_events(rows, cell, weights, np.zeros(len(cell)))


def revealed_rows(
    cells: StudyCells, row: dict[str, Any], state: str, values: dict[str, Any] | None = None
) -> np.ndarray:
    """The matrix X such that a row of `int_fits` depends on a state's events y only through X'y.

    It has a row for each cell of the state's transition, in the order of `cells.rows`. Where the
    events of parts are known, X holds for tables in which a cell's parts change in proportion.
    `values` replace those of the cells.
    """
    study, fit, pair = cells.study, Fit.from_json(row["fit"]), (state, row["to_state"])
    stratum, scales = tuple(row[name] for name in study.by), smooth_scales(study, fit.formula)
    whole = cells.of(pair, stratum)
    parts = cells.of(pair, stratum, scales).with_values(state_factors(pair) | (values or {}))
    if knows_events_of_parts(study):
        return mean_by_events(fit.score_rows({"": parts.events, **parts.at}), parts)
    if not row["total"]:
        return FittedCells(fit, parts).rows
    pooled = pooled_cells(cells, pair[1], stratum, scales)
    keys = pd.DataFrame(pooled.keys()).assign(_cell=pooled.numbers()).drop_duplicates()
    place = pd.DataFrame(whole.keys()).merge(keys, how="left")["_cell"]
    return FittedCells(fit, pooled).rows[place]
