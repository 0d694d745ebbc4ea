"""Fit every model of a study in every stratum, and say what went wrong where it did."""

import json
import warnings
from collections.abc import Iterator
from typing import Any

import ibis
import pandas as pd

from pyepi.analyses.rates import total_errors, wide_classes
from pyepi.analyses.rates.recurrences import Recurrences, recurrences_of
from pyepi.analyses.rates.specification import Specification
from pyepi.errors import DataError, PyepiWarning
from pyepi.modelling.fitted import label, state_factors, strata_of
from pyepi.modelling.rate_cells import Cells, Key, StudyCells
from pyepi.modelling.rate_models import Model, models_of
from pyepi.modelling.reference import reference_table
from pyepi.modelling.round_values import is_personal, published_range
from pyepi.rates import Fit, ModelError
from pyepi.rates.apc import drift_row
from pyepi.rates.arithmetic import extent
from pyepi.rates.expressions import variables_in
from pyepi.rates.formula import has_drift
from pyepi.rates.observed import CellTable
from pyepi.study import Study
from pyepi.study.formulas import STATE_FACTORS, arrow
from pyepi.study.states import Transition

Row = dict[str, Any]

_NO_EVENTS = "there are no events, so the rate is 0, with the exact upper limit of a constant rate."


def table(
    study: Study,
    parts: ibis.Table,
    clusters: ibis.Table | None = None,
    reference: ibis.Table | None = None,
) -> list[Row]:
    """A row for each stratum and transition with a formula; `fit` holds the model as JSON."""
    cells = StudyCells(study, parts)
    recurrences = None if clusters is None else recurrences_of(study, clusters)
    classes = pd.DataFrame() if reference is None else reference.to_pyarrow().to_pandas()
    rows = []
    for model in models_of(study, cells):
        try:
            if study.is_one_of_many:
                _require_events(cells, model)
            rows += _Fitter(cells, model, recurrences, classes).in_every_stratum()
        except DataError as error:
            reason = error.reason if isinstance(error, ModelError) else error
            if not study.is_one_of_many:
                raise DataError(f"{model.name}: {reason}") from None
            status = error.status if isinstance(error, ModelError) else "failed"
            rows += _failed(cells, model, status, str(reason))
    _add_correlations(cells, rows)
    _add_references(study, classes, rows)
    return rows


def _require_events(cells: StudyCells, model: Model) -> None:
    """A disease of an atlas may lack one cause of death, but not its cases or all their deaths."""
    absorbing = cells.study.states.absorbing
    for origin, to in () if model.total or model.joint else model.transitions:
        alike = [(origin, end) for end in (absorbing if to in absorbing else [to])]
        if not any(cells.all.events[cells.rows_of(pair)].any() for pair in alike):
            lacking = f"deaths in {origin}" if to in absorbing else "new cases"
            raise ModelError("too_few_events", f"there are no {lacking} inside the grid.")


def _failed(cells: StudyCells, model: Model, status: str, reason: str) -> Iterator[Row]:
    """The rows of a model that cannot even be set up, as when too few events place its knots."""
    for key in cells.strata:
        values = dict(zip(cells.study.by, key, strict=True))
        for pair, whole in model.cells(cells, key).items():
            row: Row = {"status": status, "message": reason, "fit": None, "ranges": "{}"}
            _warn(row, arrow(pair) + (f" ({label(values)})" if values else ""), model.total)
            yield values | _description(model, pair, whole) | row


def _add_references(study: Study, classes: pd.DataFrame, rows: list[Row]) -> None:
    """One row of each stratum carries its reference population to the measures that need it."""
    carriers = {tuple(row[name] for name in study.by): row for row in rows}
    for key, row in carriers.items() if study.reference_columns else ():
        stratum = dict(zip(study.by, key, strict=True))
        found = reference_table(study, classes, stratum, study.reference_columns)
        row["_reference"] = json.dumps(found.to_dict())


def _add_correlations(cells: StudyCells, rows: list[Row]) -> None:
    """Total mortality shares its deaths with the other rates, and so its errors."""
    study = cells.study
    if not study.compares_with_total:
        return
    totals = [row for row in rows if row["total"] and row["status"] == "ok"]
    strata = {stratum.key: stratum for stratum in strata_of(study, rows)} if totals else {}
    for row in totals:
        stratum = strata[tuple(row[name] for name in study.by)]
        found = total_errors.correlations(cells, stratum, row["to_state"])
        row["_correlations"] = json.dumps(found)
    if totals and (remark := total_errors.remark_on_a_common_disease(cells)):
        warnings.warn(remark, PyepiWarning, stacklevel=1)


class _Fitter:
    """Fits one model. Its knots and classes are the same in every stratum."""

    def __init__(
        self,
        cells: StudyCells,
        model: Model,
        recurrences: Recurrences | None,
        reference_classes: pd.DataFrame,
    ) -> None:
        self.study, self.source, self.model = cells.study, cells, model
        self.recurrences = recurrences
        self.specification = Specification(cells, model, reference_classes)
        self.formula, self.scales = self.specification.formula, self.specification.scales

    def in_every_stratum(self) -> list[Row]:
        study, model = self.study, self.model
        rows, failures = [], []
        for key in self.source.strata:
            values = dict(zip(study.by, key, strict=True))
            parts = model.cells(self.source, key, self.scales)
            wholes = model.cells(self.source, key) if self.source.divides(self.scales) else parts
            where = f" ({label(values)})" if values else ""
            try:
                outcomes = self._outcomes(key, parts, wholes)
            except ModelError as error:
                failures.append(f"{label(values)}: {error.reason}" if values else error.reason)
                outcomes = {p: {"status": error.status, "message": error.reason} for p in parts}
            for pair, whole in wholes.items():
                row: Row = {"status": "ok", "message": None, "fit": None, **outcomes[pair]}
                _warn(row, f"{model.name if row['fit'] else arrow(pair)}{where}", model.total)
                ranges = {"ranges": json.dumps(self._ranges(parts[pair]))}
                rows.append(values | _description(model, pair, whole) | ranges | row)
        must_fit = not (model.total or study.is_one_of_many)
        if failures and must_fit and not any(row["status"] == "ok" for row in rows):
            raise DataError(
                f"the model cannot be fitted{' in any stratum. ' if study.by else ': '}"
                + failures[0]
            )
        return rows

    def _ranges(self, cells: Cells) -> dict[str, tuple[float, float]]:
        ranges = cells.ranges() if len(cells) else {}
        found = {name: published_range(self.study, name, *ends) for name, ends in ranges.items()}
        # An age and a duration can each lie within the data, and their difference outside.
        for name, expression in self.formula.derived.items():
            scales = sorted(variables_in(expression))
            if scales[1:] and set(scales) <= cells.low.keys() & ranges.keys():
                finest = max(scales, key=lambda scale: is_personal(self.study, scale))
                ends = extent(expression, cells.low, cells.high)
                found[name] = published_range(self.study, finest, *ends)
        return found

    def _outcomes(
        self, stratum: Key, parts: dict[Transition, Cells], wholes: dict[Transition, Cells]
    ) -> dict[Transition, Row]:
        """The status, message and stored fit of each transition of the model in one stratum."""
        outcomes: dict[Transition, Row] = {
            pair: {"status": "no_events", "message": _NO_EVENTS}
            if len(part)
            else {"status": "no_time", "message": f"there is no time at risk in {pair[0]}."}
            for pair, part in parts.items()
        }
        used = {pair: part for pair, part in parts.items() if len(part)}
        if self.formula.observed:
            for pair, part in used.items():
                stored = self._observed(part).to_json()
                if part.events.any():
                    remark = wide_classes.remark_on_steps(self.study, self.formula, part)
                    outcomes[pair] = {"message": remark}
                outcomes[pair]["fit"] = stored
            return outcomes
        eventful = {pair: part for pair, part in used.items() if part.events.any()}
        if not eventful:
            return outcomes
        if len(eventful) < len(used) and not self._lends_rates(stratum, used):
            used = eventful
        fit = self.specification.fit(stratum, used)
        if self.recurrences:
            fit = self.recurrences.allowed_for(self.model, fit, stratum, used)
        message = " Also, ".join(self._remarks(fit, stratum, used)) or None
        for pair in used:
            drift = self._drift(fit, pair, wholes[pair])
            outcomes[pair] = {"fit": fit.to_json(), "message": message, "_drift": drift}
        return outcomes

    def _drift(self, fit: Fit, pair: Transition, cells: Cells) -> str | None:
        """It is weighted by the cells' events, which `rate_trends` then need not read again."""
        factors = state_factors(pair) if self.model.joint else {}
        constant = {*factors, *cells.unstarted}
        if self.model.total or not (cells.events.any() and has_drift(self.formula, constant)):
            return None
        return json.dumps(drift_row(fit, cells.with_values(factors).at, cells.events).tolist())

    def _lends_rates(self, stratum: Key, parts: dict[Transition, Cells]) -> bool:
        """Whether a joint model gives its transitions without events the rates of the others."""
        try:
            levels = self.specification.fit(stratum, parts).empty_levels
        except ModelError:
            return False
        return not any(set(level.where) <= set(STATE_FACTORS) for level in levels)

    def _remarks(self, fit: Fit, stratum: Key, parts: dict[Transition, Cells]) -> list[str]:
        remarks: list[str | None] = list(fit.notes)
        if fit.overdispersed and fit.scale == 1 and fit.dispersion and fit.dispersion > 1.05:
            remarks.append(
                f"overdispersion: the counts vary {fit.dispersion:.1f} times as much as Poisson "
                f"counts, so the intervals are too narrow. Enrich the formula, or set "
                f"`quasi_poisson: true`."
            )
        model, source, cells = self.model, self.source, self.model.stacked(parts)
        remarks.append(wide_classes.remark_on_steps(self.study, self.formula, cells))
        remarks.append(wide_classes.remark_on_open_ages(source, stratum, parts, self.scales))
        remarks.append(wide_classes.remark_on_open_classes(source, fit, cells))
        remarks.append(wide_classes.remark_on_steep_arithmetic(self.study, fit, cells))
        remarks.append(wide_classes.remark_on_reference_classes(source, fit, stratum, parts))
        remarks.append(
            wide_classes.remark_on_midpoints(model, fit, source, stratum, parts, self.scales)
        )
        return list(filter(None, remarks))

    def _observed(self, cells: Cells) -> CellTable:
        scales = [scale for scale in self.study.lexis.columns if scale in cells.at]
        # A scale that has not started tells no cells apart, unless it is the only one.
        scales = [scale for scale in scales if scale not in cells.unstarted] or scales
        at = {name: cells.at[name] for name in (*scales, *self.study.covariates)}
        borders = {scale: self.specification.borders(scale).tolist() for scale in scales}
        return CellTable.tabulate(at, cells.events, cells.person_years, borders)


def _description(model: Model, transition: Transition, cells: Cells) -> Row:
    return {
        "from_state": transition[0],
        "to_state": transition[1],
        "joint": model.name if model.joint else None,
        "total": model.total,
        "formula": " ".join(model.written.split()),
        "events": cells.events.sum(),
        "person_years": cells.person_years.sum(),
        "_drift": None,
        "_correlations": None,
        "_reference": None,
    }


def _warn(row: Row, name: str, total: bool) -> None:
    """Total mortality repeats the remarks on the well state's deaths, so only failure is told."""
    usable = row["status"] in ("ok", "no_events")
    if row["message"] and not (total and usable):
        outcome = "" if usable else " has no rates, and what needs them is left out"
        warnings.warn(f"{name}{outcome}: {row['message']}", PyepiWarning, stacklevel=1)
