"""Fit every model of a study in every stratum, and say what went wrong where it did."""

import json
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import ibis
import numpy as np
import pandas as pd

from pyepi.errors import DataError, PyepiWarning
from pyepi.marts.fitted import label, pooled_state, state_factors
from pyepi.marts.rate_cells import Cells, Key, StudyCells
from pyepi.rates import Fit, Formula, ModelError, fit_rate, parse_formula, resolve_knots
from pyepi.rates.formula import Effect
from pyepi.rates.observed import CellTable
from pyepi.study import Study
from pyepi.study.formulas import STATE_FACTORS, arrow
from pyepi.study.states import Transition

Row = dict[str, Any]


@dataclass
class Model:
    """One formula and the transitions that it is fitted to: one, or several if it is joint."""

    name: str
    written: str
    transitions: list[Transition]
    cells: Callable[[Transition, Key | None], Cells]
    joint: bool = False
    total: bool = False

    def stacked(self, parts: dict[Transition, Cells]) -> Cells:
        if not self.joint:
            return parts[self.transitions[0]]
        return Cells.stacked([part.with_values(state_factors(p)) for p, part in parts.items()])


def table(study: Study, events: ibis.Table) -> pd.DataFrame:
    """A row for each stratum and transition with a formula; `fit` holds the model as JSON."""
    cells = StudyCells(study, events)
    rows = []
    for model in _models(study, cells):
        try:
            rows += _fit_in_strata(study, model, cells.strata)
        except DataError as error:
            reason = error.reason if isinstance(error, ModelError) else error
            raise DataError(f"{model.name}: {reason}") from None
    return pd.DataFrame(rows)


def _models(study: Study, cells: StudyCells) -> Iterator[Model]:
    jointly = {pair for joint in study.joint.values() for pair in joint.pairs}
    for pair in dict.fromkeys([*cells.transitions, *study.named_formulas]):
        if (written := study.formula_of(pair)) is None:
            continue
        if not cells.of(pair).events.any() and not parse_formula(written).observed:
            raise DataError(
                f"{arrow(pair)} has no events inside the grid, so its rate cannot be modelled. "
                f"Check its column and `lexis`; marts.audit shows what was left out. If it truly "
                f"never happens, write `{arrow(pair)}: observed` under `rates`."
            )
        if pair not in jointly:
            yield Model(arrow(pair), written, [pair], cells.of)
    for name, joint in study.joint.items():
        yield Model(name, joint.formula, joint.pairs, cells.of, joint=True)
    yield from _total_mortality(study, cells)


def _total_mortality(study: Study, cells: StudyCells) -> Iterator[Model]:
    """Deaths of the well and the ill together, as if nobody knew who was which."""
    if not study.yll:
        return
    well, ill = study.yll.well, study.yll.ill
    ignored = cells.unstarted(well)
    exits = [pair for pair in cells.transitions if pair[0] in (well, ill)]

    def pooled(transition: Transition, stratum: Key | None) -> Cells:
        parts = []
        for state in (well, ill):
            own = (state, transition[1])
            # A state that lacks this way out still has time at risk, which its others hold.
            source = own if own in exits else next((p for p in exits if p[0] == state), own)
            part = cells.of(source, stratum)
            parts.append(part if source == own else replace(part, events=0 * part.events))
        return Cells.stacked(parts).summed_over(ignored)

    for death in dict.fromkeys(to for _, to in exits if to in study.states.absorbing):
        if written := study.formula_of((well, death)) or study.formula_of((ill, death)):
            pair = (pooled_state(study), death)
            formula = parse_formula(written)
            if formula.variables & {*ignored, *STATE_FACTORS}:
                written = str(_as_in_one_state(formula, ignored))
            yield Model(arrow(pair), written, [pair], pooled, total=True)


def _as_in_one_state(formula: Formula, unstarted: set[str]) -> Formula:
    """The formula without what is constant in one state: its name, and scales yet to start."""
    formula = formula.map(lambda e: replace(e, by=None) if e.by in STATE_FACTORS else e)
    terms = (
        tuple(effect for effect in term if effect.variable not in STATE_FACTORS)
        for term in formula.terms
        if not any(effect.variable in unstarted for effect in term)
    )
    return Formula(tuple(dict.fromkeys(filter(None, terms))))


def _fit_in_strata(study: Study, model: Model, strata: list[Key]) -> list[Row]:
    formula = parse_formula(model.written)
    everywhere = model.stacked({pair: model.cells(pair, None) for pair in model.transitions})
    if not formula.observed and everywhere.events.any():
        formula = formula.map(lambda effect: _in_classes(study, effect, everywhere))
        formula = resolve_knots(formula, everywhere.at, everywhere.events, model.name)
    rows, failures = [], []
    for key in strata:
        values = dict(zip(study.by, key, strict=True))
        parts = {pair: model.cells(pair, key) for pair in model.transitions}
        where = f" ({label(values)})" if values else ""
        try:
            outcomes = _fit(study, model, formula, parts, everywhere)
        except ModelError as error:
            failures.append(f"{label(values)}: {error.reason}" if values else error.reason)
            outcomes = {pair: {"status": error.status, "message": error.reason} for pair in parts}
        for pair, part in parts.items():
            row: Row = {"status": "ok", "message": None, "fit": None, **outcomes[pair]}
            _warn(row, f"{model.name if row['fit'] else arrow(pair)}{where}", model.total)
            rows.append(values | _description(model, pair, part) | row)
    if failures and not model.total and not any(row["status"] == "ok" for row in rows):
        raise DataError(
            f"the model cannot be fitted{' in any stratum. ' if study.by else ': '}" + failures[0]
        )
    return rows


def _description(model: Model, transition: Transition, cells: Cells) -> Row:
    return {
        "from_state": transition[0],
        "to_state": transition[1],
        "joint": model.name if model.joint else None,
        "total": model.total,
        "formula": " ".join(model.written.split()),
        "events": cells.events.sum(),
        "person_years": cells.person_years.sum(),
        "ranges": json.dumps(cells.ranges() if len(cells) else {}),
    }


def _warn(row: Row, name: str, total: bool) -> None:
    """Total mortality repeats the remarks on the well state's deaths, so only failure is told."""
    usable = row["status"] in ("ok", "no_events")
    if row["message"] and not (total and usable):
        outcome = "" if usable else " has no rates, and what needs them is left out"
        warnings.warn(f"{name}{outcome}: {row['message']}", PyepiWarning, stacklevel=1)


def _fit(
    study: Study, model: Model, formula: Formula, parts: dict[Transition, Cells], everywhere: Cells
) -> dict[Transition, Row]:
    """The status, message and stored fit of each transition of a model in one stratum."""
    outcomes: dict[Transition, Row] = {
        pair: {"status": "no_events", "message": "there are no events, so the rate is 0."}
        if len(part)
        else {"status": "no_time", "message": f"there is no time at risk in {pair[0]}."}
        for pair, part in parts.items()
    }
    used = {pair: part for pair, part in parts.items() if len(part)}
    if formula.observed:
        for pair, part in used.items():
            stored = _observed(study, part, everywhere).to_json()
            outcomes[pair] = ({} if part.events.any() else outcomes[pair]) | {"fit": stored}
        return outcomes
    eventful = {pair: part for pair, part in used.items() if part.events.any()}
    if not eventful:
        return outcomes
    try:
        fit = _poisson(study, model, formula, used)
    except ModelError:
        # A joint model may still suit the transitions that do have events.
        if len(eventful) == len(used):
            raise
        used = eventful
        fit = _poisson(study, model, formula, used)
    return outcomes | {pair: {"fit": fit.to_json(), "message": _remarks(fit)} for pair in used}


def _poisson(study: Study, model: Model, formula: Formula, parts: dict[Transition, Cells]) -> Fit:
    first = state_factors(next(iter(parts)))

    def against_first(effect: Effect) -> Effect:
        if effect.variable in STATE_FACTORS and effect.ref is None:
            return replace(effect, function="factor", ref=first[effect.variable])
        return effect

    cells = model.stacked(parts)
    return fit_rate(
        formula.map(against_first) if model.joint else formula,
        cells.at,
        cells.events,
        cells.person_years,
        quasi=study.quasi_poisson,
    )


def _remarks(fit: Fit) -> str | None:
    remarks = list(fit.notes)
    if fit.overdispersed and fit.scale == 1 and fit.dispersion and fit.dispersion > 1:
        remarks.append(
            f"overdispersion: the counts vary {fit.dispersion:.1f} times as much as Poisson "
            f"counts, so the intervals are too narrow. Enrich the formula, or set "
            f"`quasi_poisson: true`."
        )
    return " Also, ".join(remarks) or None


def _borders(study: Study, scale: str, cells: Cells) -> np.ndarray:
    if scale in study.lexis.scales:
        return np.array(study.lexis.scales[scale])
    if scale in study.lexis.columns:
        return np.unique(np.concatenate([cells.left[scale], cells.right[scale]]).round(10))
    # The cohorts of squares overlap, so their classes meet halfway between the centres.
    centres = np.unique(cells.at[scale].round(9))
    return np.concatenate([[-np.inf], (centres[1:] + centres[:-1]) / 2, [np.inf]])


def _in_classes(study: Study, effect: Effect, cells: Cells) -> Effect:
    """A time scale as a factor is constant within each of its classes, not only at the centres."""
    if effect.function != "factor" or effect.variable not in cells.left:
        return effect
    borders = _borders(study, effect.variable, cells)
    breaks = borders[np.isfinite(borders)].tolist()
    return (
        replace(effect, function="cut", breaks=tuple(breaks)) if breaks else Effect(effect.variable)
    )


def _observed(study: Study, cells: Cells, everywhere: Cells) -> CellTable:
    scales = [scale for scale in study.lexis.columns if scale in cells.at]
    # A scale that has not started tells no cells apart, unless it is the only one.
    scales = [scale for scale in scales if scale not in cells.unstarted] or scales
    at = {name: cells.at[name] for name in (*scales, *study.covariates)}
    borders = {scale: _borders(study, scale, everywhere).tolist() for scale in scales}
    return CellTable.tabulate(at, cells.events, cells.person_years, borders)
