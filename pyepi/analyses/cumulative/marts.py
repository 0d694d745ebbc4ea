"""Cumulative rates and survival along lines of follow-up."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import ibis
import numpy as np
import pandas as pd

from pyepi.analyses.cumulative.keys import Keys
from pyepi.errors import StudyError
from pyepi.modelling.fitted import Stratum, strata
from pyepi.modelling.rate_cells import StudyCells
from pyepi.modelling.reported import keys, stacked
from pyepi.rates import cumulative_rate, survival
from pyepi.rates.rate import Rate
from pyepi.study.states import ANY_EXIT, Transition


def table(study: Keys, fits: ibis.Table, parts: ibis.Table) -> pd.DataFrame:
    assert study.cumulative
    cells = StudyCells(study, parts)
    lists = {
        name: cells.values("cumulative.start", name, written)
        for name, written in study.cumulative.start.items()
    }
    frames = []
    for stratum in strata(study, fits):
        for pair, rates in _sums(stratum, cells.transitions):
            for values in product(*lists.values()):
                start = dict(zip(lists, values, strict=True))
                named = keys(stratum, pair) | {f"start_{name}": v for name, v in start.items()}
                for columns in _line(study, rates, start, cells.unstarted(pair[0])):
                    frames.append(pd.DataFrame(named | columns))
    return stacked(frames)


def _sums(
    stratum: Stratum, transitions: list[Transition]
) -> Iterator[tuple[Transition, list[Rate]]]:
    """Each transition alone, and all the ways out of a state that has several."""
    for pair, rate in stratum.rates.items():
        yield pair, [rate]
    for state in dict.fromkeys(origin for origin, _ in stratum.rates):
        exits = [(origin, to) for origin, to in transitions if origin == state != to]
        if len(exits) > 1 and all(pair in stratum.rates for pair in exits):
            yield (state, ANY_EXIT), [stratum.rates[pair] for pair in exits]


def _line(
    study: Keys, rates: list[Rate], written: dict[str, Any], unstarted: set[str]
) -> Iterator[dict[str, Any]]:
    assert study.cumulative
    start = written | dict.fromkeys(unstarted, 0.0)
    if "cohort" in start and {"age", "period"} & set(start):
        cohort = start.pop("cohort")
        start.setdefault("period", cohort + start.get("age", 0))
        start.setdefault("age", start["period"] - cohort)
    given = set(start) | ({"cohort"} if {"age", "period"} <= set(start) else set())
    for rate in rates:
        if missing := sorted(rate.variables - given):
            raise StudyError(
                f"cumulative.start: the rate of {rate.name} depends on {missing[0]}. "
                f"Give it a starting value."
            )
    if not all(rate.known(start).all() for rate in rates):
        return
    still = {*study.cumulative.hold, *unstarted, *study.covariates, "cohort"}
    running, times = [name for name in start if name not in still], np.array(study.cumulative.times)
    total = cumulative_rate(rates, start, times, running, study.intervals.level)
    # The data's range is a box, so a straight line is inside it if both its ends are.
    years = np.array([0, *times])
    path = {"": years} | {n: x + years if n in running else x for n, x in start.items()}
    outside = np.any([rate.beyond_range(path) for rate in rates], axis=0)
    for measure, interval in {"cumulative_rate": total, "survival": survival(total)}.items():
        yield {
            "measure": measure,
            "time": times,
            **interval._asdict(),
            "extrapolated": outside[0] | outside[1:],
        }
