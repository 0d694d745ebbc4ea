"""Rate ratios and differences against a reference date, age, group or transition."""

import warnings
from collections.abc import Iterator
from typing import Any

import ibis
import numpy as np
import pandas as pd

from pyepi.analyses.contrasts.keys import Contrast, Keys
from pyepi.errors import DataError, PyepiWarning, StudyError
from pyepi.modelling.fitted import Stratum, label, strata
from pyepi.modelling.rate_cells import StudyCells, select
from pyepi.modelling.reported import Reported, crossed_with, distinct, keys, stacked
from pyepi.rates import rate_difference, rate_ratio
from pyepi.rates.contrasts import reference_points
from pyepi.rates.points import Points, as_points, level_name
from pyepi.rates.rate import Rate
from pyepi.study import limits
from pyepi.study.base import split_transition
from pyepi.study.formulas import arrow
from pyepi.study.states import Transition


def table(study: Keys, fits: ibis.Table, parts: ibis.Table) -> pd.DataFrame:
    cells, fitted = StudyCells(study, parts), strata(study, fits)
    reported = Reported(cells)
    frames: list[pd.DataFrame] = []
    for name, contrast in study.contrasts.items():
        where, before = f"contrasts.{name}", len(frames)
        reference = {
            variable: cells.values(f"{where}.reference", variable, written)[0]
            for variable, written in contrast.reference.items()
            if variable in study.variables
        }
        for stratum, pair, base, base_pair in _comparisons(study, where, contrast, fitted):
            rate, other = stratum.rates[pair], base.rates[base_pair]
            # A scale that has not started in a state is 0 there, whatever is asked for.
            own, theirs = cells.unstarted(pair[0]), cells.unstarted(base_pair[0])
            if rate is other and not _depends_on(rate, set(reference) - own):
                continue
            asked = {name: values for name, values in contrast.at.items() if name not in own}
            at = _points(where, asked, cells, reported(pair, rate))
            moved = reference | dict.fromkeys(theirs, 0.0)
            for columns in _contrasts(study, rate, other, at, moved):
                frames.append(pd.DataFrame(keys(stratum, pair) | {"contrast": name} | columns))
        if len(frames) == before:
            warnings.warn(
                f"{where} has no rows: no rate differs from its reference. Check that the "
                f"formulas use {' or '.join(contrast.reference)}.",
                PyepiWarning,
                stacklevel=1,
            )
    return stacked(frames)


def _depends_on(rate: Rate, changed: set[str]) -> bool:
    """Since cohort is period minus age, a change in one of the three changes another."""
    if "cohort" in changed:
        changed = changed | {"age" if "period" in changed else "period"}
    elif changed & {"age", "period"}:
        changed = changed | {"cohort"}
    return bool(changed & rate.variables)


def _comparisons(
    study: Keys, where: str, contrast: Contrast, fitted: list[Stratum]
) -> Iterator[tuple[Stratum, Transition, Stratum, Transition]]:
    """Each stratum and transition to report, with those of its reference."""
    group = {n: level_name(v) for n, v in contrast.reference.items() if n in study.by}
    for name, value in group.items():
        if value not in (known := sorted({stratum.values[name] for stratum in fitted})):
            raise DataError(
                f"{where}.reference: no stratum has {name} = {value}. "
                f"The values are {', '.join(known[:20])}."
            )
    named = "transition" in contrast.reference and "transition" not in {*study.variables, *study.by}
    fixed = split_transition(contrast.reference["transition"]) if named else None
    wanted = [split_transition(text) for text in contrast.transitions]
    by_key = {stratum.key: stratum for stratum in fitted}
    for stratum in fitted:
        values = stratum.values | group
        base = by_key.get(tuple(values.values()))
        for pair in stratum.rates:
            base_pair = fixed or pair
            if wanted and pair not in wanted:
                continue
            if base and base_pair in base.rates:
                yield stratum, pair, base, base_pair
            else:
                warnings.warn(
                    f"{where} leaves out {stratum.rates[pair].name}, because its reference, "
                    f"{arrow(base_pair)}{f' ({label(values)})' if values else ''}, has no rates.",
                    PyepiWarning,
                    stacklevel=1,
                )


def _points(where: str, asked: dict[str, Any], cells: StudyCells, reported: Points) -> Points:
    """The points of the mart `rates`, with the values of `at` in place of their own."""
    if not asked:
        return reported
    squares = {"age", "period"} <= set(reported)
    kept = {n: x for n, x in reported.items() if n not in asked}
    if squares:
        del kept["cohort"]
    points, size = as_points(distinct(kept), kept) if kept else ({}, 1)
    for name, written in asked.items():
        values = np.array(cells.values(f"{where}.at", name, written))
        if size * len(values) > 100 * limits.GRID_POINTS:
            raise StudyError(f"{where}.at gives too many rows. List fewer values.")
        points = crossed_with(points, name, values)
        size *= len(values)
    return points | ({"cohort": points["period"] - points["age"]} if squares else {})


def _contrasts(
    study: Keys, rate: Rate, other: Rate, at: Points, reference: dict[str, Any]
) -> Iterator[dict[str, Any]]:
    at = select(at, rate.known(at) & other.known(reference_points(at, reference)))
    outside = rate.extrapolated(at) | other.extrapolated(reference_points(at, reference))
    for measure, contrast in {"ratio": rate_ratio, "difference": rate_difference}.items():
        interval = contrast(rate, at, reference, other, study.intervals.level)
        yield at | {"measure": measure, **interval._asdict(), "extrapolated": outside}
