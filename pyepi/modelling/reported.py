"""The fitted rates as marts report them: their key columns, cells and points."""

from collections.abc import Iterator
from typing import Any

import ibis
import numpy as np
import pandas as pd

from pyepi.modelling.cells import midpoints
from pyepi.modelling.fitted import Stratum, strata
from pyepi.modelling.rate_cells import Cells, StudyCells, as_array, select
from pyepi.modelling.rate_models import smooth_scales
from pyepi.modelling.round_values import round_grid
from pyepi.rates import parse_formula
from pyepi.rates.observed import ObservedRate
from pyepi.rates.points import Points, is_numeric
from pyepi.rates.rate import ModelRate, Rate
from pyepi.study import Study, limits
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


def needs_cells(study: Study) -> bool:
    """Whether `Reported` may look at the cells. Otherwise the study's grid says all."""
    others = {"cohort", *study.timescales} & set(study.lexis.columns)
    return bool(others) or not _has_plain_grid(study)


def _has_plain_grid(study: Study) -> bool:
    """Age and period or a single scale, and no covariates."""
    is_whole = len(study.lexis.columns) == 1 or set(study.lexis.scales) == {"age", "period"}
    return is_whole and not study.covariates


class Reported:
    """The points of the mart `rates`, worked out once for each transition."""

    def __init__(self, cells: StudyCells) -> None:
        self.cells = cells
        self._points: dict[tuple[Transition, bool], Points] = {}

    def __call__(self, transition: Transition, rate: Rate) -> Points:
        """Without those at which the formula's arithmetic has no value, which have no data."""
        key = (transition, isinstance(rate, ObservedRate))
        if key not in self._points:
            self._points[key] = self._work_out(*key)
        defined = rate.is_defined(self._points[key])
        return self._points[key] if defined.all() else select(self._points[key], defined)

    def _work_out(self, transition: Transition, triangles: bool) -> Points:
        """Cell midpoints: the whole grid of age and period or of a single scale; with further
        scales or covariates, those where the transition has time at risk in some stratum.

        Triangles are taken together as their square, unless `triangles` asks for their centroids.
        Under disclosure control, a round grid stands in for a covariate's own values.
        """
        study, scales = self.cells.study, self.cells.study.lexis.scales
        squares = {"age", "period"} <= set(scales)
        triangles = triangles and squares and "cohort" in study.lexis.columns
        if _has_plain_grid(study) and not (triangles or self.cells.unstarted(transition[0])):
            mesh = np.meshgrid(*(midpoints(study, scale) for scale in scales), indexing="ij")
            points = {scale: values.ravel() for scale, values in zip(scales, mesh, strict=True)}
        else:
            cells = self.cells.of(transition)
            points = select(self.cells.nominal, self.cells.rows_of(transition))
            if squares:
                del points["cohort"]
                for scale in () if triangles else ("age", "period"):
                    place = np.searchsorted(scales[scale], cells.left[scale] + 1e-8) - 1
                    points[scale] = midpoints(study, scale)[place]
            grids = self._round_grids(transition, cells)
            points = distinct({name: x for name, x in points.items() if name not in grids})
            for name, grid in grids.items():
                points = crossed_with(points, name, grid)
        return points | ({"cohort": points["period"] - points["age"]} if squares else {})

    def _round_grids(self, transition: Transition, cells: Cells) -> Points:
        """For the numeric covariates of which some value may be that of too few persons."""
        study = self.cells.study
        formula = parse_formula(study.formula_of(transition) or "1")
        if not (study.disclosure and study.persons and len(cells)) or formula.observed:
            return {}
        factors = {effect.by for effect in formula.effects}
        factors |= {effect.variable for effect in formula.effects if effect.function == "factor"}
        spans = [np.ptp(borders) for borders in study.lexis.scales.values()]
        fewest, longest = study.disclosure.min_count, min(*spans, limits.OLDEST_AGE)
        counts_persons = transition not in study.repeated_transitions
        grids = {}
        for name in study.covariates:
            if is_numeric(cells.at[name]) and name not in factors:
                value = np.unique(cells.at[name], return_inverse=True)[1]
                shared = np.bincount(value, cells.person_years) > (fewest - 1) * longest
                shared |= counts_persons & (np.bincount(value, cells.events) >= fewest)
                if not shared.all():
                    grids[name] = round_grid(cells.at[name], cells.person_years)
        return grids


def crossed_with(points: Points, name: str, values: np.ndarray) -> Points:
    """Every one of the points with every value of one more variable."""
    size = len(next(iter(points.values()))) if points else 1
    repeated = {other: np.repeat(x, len(values)) for other, x in points.items()}
    return repeated | {name: np.tile(values, size)}


def distinct(points: Points) -> Points:
    """The distinct points, sorted."""
    frame = pd.DataFrame(points).drop_duplicates().sort_values(list(points))
    return {name: as_array(frame[name]) for name in points}
