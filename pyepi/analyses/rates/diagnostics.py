"""Marts to judge a model by: its residuals, and the events between its knots."""

import ibis
import numpy as np
import pandas as pd

from pyepi.modelling.cell_parts import knows_events_of_parts
from pyepi.modelling.design_rows import FittedCells
from pyepi.modelling.rate_cells import StudyCells
from pyepi.modelling.reported import modelled, stacked
from pyepi.rates import parse_formula
from pyepi.rates.arithmetic import with_derived
from pyepi.rates.model_cells import unit_deviance
from pyepi.rates.points import NO_DISTANCE
from pyepi.study import Study


def residuals(study: Study, fits: ibis.Table, parts: ibis.Table) -> pd.DataFrame:
    frames = []
    for key, rate, divided in modelled(study, fits, StudyCells(study, parts), in_parts=True):
        number = divided.numbers()
        cells = divided[np.unique(number, return_index=True)[1]]
        # A table's events are shared among the parts, and the shares must add up to them again.
        cells.events = np.bincount(number, divided.events).round(9)
        cells.person_years = np.bincount(number, divided.person_years)
        fitted = np.maximum(FittedCells(rate.fit, divided).expected, 1e-200)
        excess = cells.events - fitted
        columns = {
            **{scale: cells.left[scale] for scale in study.lexis.columns},
            **{name: cells.at[name] for name in study.covariates},
            "events": cells.events,
            "person_years": cells.person_years,
            "fitted_events": fitted,
            "pearson_residual": excess / np.sqrt(fitted),
            "deviance_residual": np.sign(excess) * np.sqrt(unit_deviance(cells.events, fitted)),
        }
        frames.append(pd.DataFrame(key | columns))
    return stacked(frames)


def knot_events(study: Study, fits: ibis.Table, parts: ibis.Table) -> pd.DataFrame:
    frames = []
    source = StudyCells(study, parts)
    for key, rate, cells in modelled(study, fits, source, knows_events_of_parts(study)):
        splines = [effect for effect in parse_formula(rate.fit.formula).effects if effect.knots]
        at = with_derived(rate.fit.design.derived, cells.at)
        for variable in dict.fromkeys(effect.variable for effect in splines):
            knots = sorted({k for e in splines if e.variable == variable for k in e.knots or ()})
            place = np.searchsorted(knots, at[variable] + 10 * NO_DISTANCE)
            columns = {
                "variable": variable,
                "from_knot": [np.nan, *knots],
                "to_knot": [*knots, np.nan],
                "events": np.bincount(place, cells.events, len(knots) + 1),
            }
            frames.append(pd.DataFrame(key | columns))
    return stacked(frames)
