"""The marts of age-period-cohort analysis."""

import warnings

import ibis
import numpy as np
import pandas as pd

from pyepi.analyses.apc.keys import Keys
from pyepi.errors import PyepiWarning
from pyepi.modelling.cell_parts import knows_events_of_parts
from pyepi.modelling.rate_cells import StudyCells
from pyepi.modelling.reported import modelled, stacked
from pyepi.rates import ModelError, apc_effects, apc_submodels, parse_formula
from pyepi.rates.formula import SCALES, is_apc


def effects(study: Keys, fits: ibis.Table, parts: ibis.Table) -> pd.DataFrame:
    assert study.apc
    reference, drift_in = study.apc.reference, study.apc.drift_in
    frames = []
    for key, rate, cells in modelled(study, fits, StudyCells(study, parts)):
        if not (cells.events.any() and is_apc(parse_formula(rate.fit.formula), rate.fixed)):
            continue
        lowest, highest = rate.support(drift_in)
        if not lowest <= reference <= highest:
            warnings.warn(
                f"{rate.name}: apc.reference is the {drift_in} {reference:g}, outside the data "
                f"({lowest:g} to {highest:g}), so the effects rest on extrapolation.",
                PyepiWarning,
                stacklevel=1,
            )
        found = apc_effects(
            rate.fit, cells.at, cells.events, reference, drift_in, study.intervals.level
        )
        if any(np.isnan(effect.estimate).any() for _, effect in found.values()):
            warnings.warn(
                f"{rate.name}: the data do not determine all age, period and cohort effects, so "
                f"some are null. Use splines, and a reference inside the data.",
                PyepiWarning,
                stacklevel=1,
            )
        for scale, (values, effect) in found.items():
            frames.append(pd.DataFrame(key | {"scale": scale, "value": values} | effect._asdict()))
    return stacked(frames)


def models(study: Keys, fits: ibis.Table, parts: ibis.Table) -> pd.DataFrame:
    rows = []
    for key, rate, cells in modelled(study, fits, StudyCells(study, parts), in_parts=True):
        formula = parse_formula(rate.fit.formula)
        if "transition" in rate.fixed or not is_apc(formula) or formula.variables != set(SCALES):
            continue
        cell = None if knows_events_of_parts(study) else cells.numbers()
        try:
            table = apc_submodels(
                formula, cells.at, cells.events, cells.person_years, study.quasi_poisson, cell
            )
        except ModelError as error:
            warnings.warn(f"{rate.name} has no submodels: {error.reason}", PyepiWarning, 1)
            continue
        for name, submodel in table.items():
            measures = ("cells", "parameters", "deviance", "aic")
            summary = {measure: getattr(submodel.fit, measure) for measure in measures}
            rows.append(key | {"model": name} | summary | submodel._asdict())
    if not rows:
        warnings.warn(
            "marts.apc_models is empty: it needs a model of one transition with terms in all of "
            "age, period and cohort.",
            PyepiWarning,
            stacklevel=1,
        )
    return pd.DataFrame(rows)
