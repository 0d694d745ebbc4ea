"""The marts of every study with rate models: models, coefficients, rates and their trends."""

import json
import warnings
from typing import Any

import ibis
import numpy as np

from pyepi.errors import PyepiWarning
from pyepi.modelling.estimates import Rows
from pyepi.modelling.fitted import rows_of, strata
from pyepi.modelling.rate_cells import StudyCells, select
from pyepi.modelling.reported import Reported, keys
from pyepi.rates import Fit, parse_formula
from pyepi.rates.apc import in_percent
from pyepi.rates.normal import normal_quantile
from pyepi.rates.observed import CellTable
from pyepi.study import Study


def _stored_fit(row: dict[str, Any]) -> Fit | None:
    return Fit.from_json(row["fit"]) if row["fit"] and row["formula"] != "observed" else None


def _keys_of(study: Study, row: dict[str, Any]) -> dict[str, Any]:
    return {name: row[name] for name in (*study.by, "from_state", "to_state")}


def models(study: Study, fits: ibis.Table) -> list[dict[str, Any]]:
    rows = []
    for row in rows_of(study, fits):
        measures = ("knots", "cells", "parameters", "deviance", "aic", "dispersion")
        summary: dict[str, Any] = dict.fromkeys(measures) | {"quasi_poisson": False}
        if fit := _stored_fit(row):
            summary = {name: getattr(fit, name) for name in measures[1:]}
            summary |= {"knots": knots_in_words(fit), "quasi_poisson": fit.scale > 1}
        elif row["fit"]:
            size = len(CellTable.from_json(row["fit"]).cells)
            summary |= {"cells": size, "parameters": size, "deviance": 0.0}
        rows.append(row | summary | {"converged": row["status"] in ("ok", "no_events")})
    return rows


def knots_in_words(fit: Fit) -> str | None:
    splines = [effect for effect in parse_formula(fit.formula).effects if effect.knots]
    listed = (f"{e.variable}: {', '.join(f'{k:.10g}' for k in e.knots or ())}" for e in splines)
    return "; ".join(listed) or None


def coefficients(study: Study, fits: ibis.Table) -> dict[str, np.ndarray]:
    rows = Rows()
    for row in rows_of(study, fits):
        if fit := _stored_fit(row):
            estimate = np.where(fit.aliased, np.nan, fit.coefficients)
            error = np.where(fit.aliased, np.nan, np.linalg.norm(fit.root, axis=1))
            margin = normal_quantile(study.intervals.level) * error
            columns = _keys_of(study, row) | {
                "term": np.array(fit.terms, object),
                "estimate": estimate,
                "ci_lower": estimate - margin,
                "ci_upper": estimate + margin,
                "standard_error": error,
                "aliased": fit.aliased,
                "identified": fit.determined(np.eye(len(estimate))),
            }
            rows.add(columns)
    return rows.columns()


def rates(study: Study, fits: ibis.Table, parts: ibis.Table) -> dict[str, np.ndarray]:
    reported = Reported(StudyCells(study, parts))
    rows = Rows()
    for stratum in strata(study, fits):
        for pair, rate in stratum.rates.items():
            at = reported(pair, rate)
            at = select(at, rate.known(at))
            interval = rate.interval(at, study.intervals.level)
            if (undetermined := np.isnan(interval.estimate)).any():
                warnings.warn(
                    f"{rate.name}: the data do not determine the rate everywhere on the grid, so "
                    f"marts.rates is null in places. Use fewer terms, or knots inside the data.",
                    PyepiWarning,
                    stacklevel=1,
                )
            flag = {"extrapolated": rate.extrapolated(at) | undetermined}
            rows.add(keys(stratum, pair), at, interval._asdict(), flag)
    return rows.columns()


def rate_trends(study: Study, fits: ibis.Table) -> dict[str, np.ndarray]:
    rows = Rows()
    for row in rows_of(study, fits):
        if row["_drift"] and (fit := _stored_fit(row)):
            trend = in_percent(fit, np.array(json.loads(row["_drift"])), study.intervals.level)
            if np.isfinite(trend.estimate).all():
                rows.add(_keys_of(study, row), trend._asdict())
    return rows.columns()
