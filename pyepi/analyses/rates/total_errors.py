"""How the errors of total mortality follow those of the rates whose deaths it pools."""

from typing import Any

import numpy as np

from pyepi.modelling.cell_parts import knows_events_of_parts
from pyepi.modelling.design_rows import FittedCells
from pyepi.modelling.fitted import Stratum
from pyepi.modelling.numbering import first_rows, numbered
from pyepi.modelling.rate_cells import Cells, StudyCells
from pyepi.modelling.rate_models import smooth_scales
from pyepi.rates.observed import ObservedRate
from pyepi.rates.rate import ModelRate, Rate
from pyepi.rates.shared_errors import Stored, stored

# Past this, a standard error is over a tenth too small.
_MOST_EXCESS_DEATHS = 0.2


def correlations(cells: StudyCells, stratum: Stratum, death: str) -> dict[str, Stored]:
    """For each model of deaths of one cause, by its first state: the correlation of the errors.

    A drawn error of a model changes the events that it expects in each cell, and each of those
    events moves the errors of total mortality.
    """
    total = stratum.total.get(death)
    if not isinstance(total, ModelRate | ObservedRate):
        return {}
    summed: dict[object, tuple[str, Any]] = {}
    for (state, to), rate in stratum.rates.items():
        if to != death or not rate.events:
            continue
        parts = cells.of((state, to), stratum.key, _scales(cells, total) | _scales(cells, rate))
        at = {"": parts.events, **parts.at}
        for model, gradient in rate.linearised(at).gradients.items():
            if isinstance(rate, ModelRate):
                gradient = np.nan_to_num(gradient) / np.sqrt(rate.fit.scale)
            moved = _influence(cells, total, parts) @ (gradient * parts.person_years[:, None])
            first, earlier = summed.get(model, (state, None))
            summed[model] = (first, moved if earlier is None else earlier + moved)
    return {state: stored(correlation) for state, correlation in summed.values()}


def _scales(cells: StudyCells, rate: Rate) -> frozenset[str]:
    return smooth_scales(cells.study, rate.fit.formula if isinstance(rate, ModelRate) else "1")


def _influence(cells: StudyCells, total: ModelRate | ObservedRate, parts: Cells) -> Any:
    """How much one more event in each part moves each standardised error: (errors, parts)."""
    at = {"": parts.events, **parts.at}
    if isinstance(total, ObservedRate):
        return total.influence(at)
    fit = total.fit
    if knows_events_of_parts(cells.study):
        rows = fit.score_rows(at)
    else:
        rows = FittedCells(fit, parts).rows[parts.numbers()]
    counted = fit.empty_level(at) < 0
    return (rows * counted[:, None] @ fit.root).T / np.sqrt(fit.scale)


def remark_on_a_common_disease(cells: StudyCells) -> str | None:
    """The errors take the time in each state as given, but a death leaves one fewer in its state.

    That weakens the tie between the total and the mortality of the ill. The variance of their
    difference grows by about 1.2 times the deaths of the ill beyond their share of the time, over
    the deaths of all others.
    """
    study, rows = cells.study, cells.frame
    assert study.total_mortality
    _, *ill = study.total_mortality
    is_death = cells.is_death
    keys = [*study.by, "age", "from_state", "to_state"]
    place, state, cause = (
        numbered([cells.numbered_by(columns)[is_death]]) for columns in (keys[:-2], keys[:-1], keys)
    )
    events, time = (rows[name].to_numpy(float)[is_death] for name in ("events", "person_years"))
    # A state's time stands once for each cause of death.
    first = first_rows(state)
    years = np.zeros(len(first))
    np.maximum.at(years, state, np.bincount(cause, time)[cause])
    deaths = np.bincount(state, events)
    place, is_ill = place[first], rows["from_state"].isin(ill).to_numpy()[is_death][first]
    expected = years * (np.bincount(place, deaths) / np.bincount(place, years))[place]
    if (deaths - expected)[is_ill].sum() <= _MOST_EXCESS_DEATHS * deaths[~is_ill].sum():
        return None
    return (
        f"yll: so many of the deaths are in {' or '.join(ill)} that the intervals of the method "
        "`total` hold only for this population's own mix of well and ill. For another population "
        "with these rates they are too narrow. The other methods are not affected."
    )
