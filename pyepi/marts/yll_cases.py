"""Years of life lost by the cases in the data: their mean and their sum."""

from collections import defaultdict
from dataclasses import replace

import ibis
import numpy as np
import pandas as pd

from pyepi.errors import StudyError
from pyepi.marts.cells import centres, right_ends
from pyepi.marts.estimates import Array, Rows, interval, scaled
from pyepi.marts.lives import Lives, dates_of, from_fits
from pyepi.study import Study


def table(study: Study, fits: ibis.Table, events: ibis.Table) -> pd.DataFrame:
    assert study.yll
    ill, rows = study.yll.ill, Rows()
    cells = events.filter((events.from_state == ill) | (events.to_state == ill)).to_pandas()
    cells = cells.sort_values(list(cells.columns), ignore_index=True)
    for lives in from_fits(study, fits):
        if lives.clocks:
            raise StudyError(
                f"yll.cases: the rates depend on {lives.clocks[0]}, which differs among the cases "
                "and among those they are compared with. Take it out of the formulas, "
                "or drop `cases`."
            )
        own = cells
        for name, value in lives.stratum.values.items():
            own = own[own[name] == value]
        for date in dates_of(lives.section):
            for kind, cases in _cases(lives, own, date).items():
                if len(cases):
                    _add(rows, lives, kind, cases, date)
    return rows.frame()


def _cases(lives: Lives, cells: pd.DataFrame, date: float) -> dict[str, pd.DataFrame]:
    """Those diagnosed a year, and those ill on average, in the period that holds the date.

    Each is at the centre of its cells, with the column `persons`.
    """
    study, ill, years = lives.study, lives.section.ill, 1.0
    if borders := study.lexis.period:
        left = cells["period"].to_numpy(float)
        right = right_ends(study, "period", left)
        ends_here = (right == borders[-1]) & (date == borders[-1])
        inside = (left <= date + 1e-9) & ((date + 1e-9 < right) | ends_here) & np.isfinite(right)
        cells, years = cells[inside], (right - left)[inside].max(initial=0.0)
    at = centres(study, cells, lives.stratum.rates)
    placed = pd.DataFrame({"age": at["age"], **{name: cells[name] for name in lives.given}})
    placed["_years_ill"] = at[lives.durations[0]] if lives.durations else 0.0
    new = (cells["to_state"] == ill) & (cells["from_state"] != ill)
    found = {"incident": placed.assign(_years_ill=0.0, _persons=cells["events"] * new / years)}
    if borders:
        # A cell's person-years stand once for each way out.
        way_out = next(to for origin, to in lives.rates if origin == ill)
        once = (cells["from_state"] == ill) & (cells["to_state"] == way_out)
        found["prevalent"] = placed.assign(_persons=cells["person_years"] * once / years)
    return {
        kind: cases[(cases["_persons"] > 0) & (cases["age"] < lives.section.max_age)]
        .groupby(list(placed.columns), as_index=False)
        .sum()
        for kind, cases in found.items()
    }


def _add(rows: Rows, lives: Lives, kind: str, cases: pd.DataFrame, date: float) -> None:
    """Each case is compared with people of its own age and covariates."""
    totals: dict[str, Array] = defaultdict(lambda: np.zeros(1))
    flagged = False
    for values, alike in cases.groupby(list(lives.given)) if lives.given else [((), cases)]:
        own = replace(lives, given=dict(zip(lives.given, values, strict=True)))
        age, duration, persons = (alike[c].to_numpy() for c in ("age", "_years_ill", "_persons"))
        ages, row = np.unique(age, return_inverse=True)
        ((_, _, found),) = own.lifetimes(ages, np.array([date]))
        ill = own.life_of_the_ill(age, duration, date) if duration.any() else found.ill[row, 0]
        for method, well in found.well.items():
            totals[method] = totals[method] + persons @ (well[row, 0] - ill)
        flagged |= bool(own.extrapolated(age, date, duration).any())
    count = cases["_persons"].sum()
    key = {"cases": kind, "period": date, "persons": count, "extrapolated": flagged}
    key["mean_age"] = cases["_persons"] @ cases["age"] / count
    for method, total in totals.items():
        mean = interval(total / count, lives.study.intervals.level)
        rows.add(lives.stratum.values, {"method": method}, key, mean, scaled(mean, count, "total"))
