"""A country whose counts are exactly those expected from stated rates, so models recover them."""

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

from tests.support.quick import build

# Each is log-linear: (rate at age 60 in 2000, growth a year of age, change a calendar year).
ONSET, WELL_HEART, WELL_OTHER = (0.01, 0.03, 0.02), (0.004, 0.1, -0.03), (0.005, 0.08, -0.01)
ILL_HEART, ILL_OTHER = (0.015, 0.08, -0.04), (0.008, 0.07, -0.01)
RATES = {
    "Well -> Ill": ONSET,
    "Well -> Heart": WELL_HEART,
    "Well -> Other": WELL_OTHER,
    "Ill -> Heart": ILL_HEART,
    "Ill -> Other": ILL_OTHER,
}


def rate(terms, age, period):
    return terms[0] * np.exp(terms[1] * (age - 60) + terms[2] * (period - 2000))


def counts(scale=1.0, **more):
    """Cells of 5 years of age by 1 of time in 2000-2009, crossed with `more` columns."""
    grid = {"age": np.arange(0, 100, 5), "period": np.arange(2000, 2010), **more}
    cells = pd.MultiIndex.from_product(grid.values(), names=grid).to_frame(index=False)
    cells["Well"], cells["Ill"] = 5e4 * scale, 1e2 * (cells["age"] + 5) * scale
    for name, terms in RATES.items():
        at_risk = cells[name.split(" -> ")[0]]
        cells[name] = at_risk * rate(terms, cells["age"] + 2.5, cells["period"] + 0.5)
    return cells


def built(cells=None, files=None, only=(), **keys):
    cells = counts() if cells is None else cells
    scales = {"timescales": {"duration": "duration"}} if "duration" in cells else {}
    study = {
        "name": "country",
        "counts": {
            "file": "cells.csv",
            "age": "age",
            "period": "period",
            **scales,
            "person_years": {"Well": "Well", "Ill": "Ill"},
            "events": {name: name for name in cells if "->" in name},
        },
        "lexis": {
            "age": {"from": 0, "to": 100, "step": 5},
            "period": {"from": 2000, "to": 2010, "step": 1},
        },
        "rates": {"default": "age + period"},
        "intervals": {"draws": 40},
        **keys,
    }
    return build(study, {"cells.csv": cells, **(files or {})}, only=["events", *only])


def lives(ill, age, date, until=100, factor=1.0, onset=ONSET):
    """By an ODE: P(well), P(ill), P(dead of heart), then the years in each, at the age `until`.

    `date` is the date of the rates, or a function of age. `factor` multiplies ill mortality.
    """

    def slope(a, y):
        def r(terms):
            return rate(terms, a, date(a) if callable(date) else date)

        new, heart = r(onset) * y[0], (r(WELL_HEART) * y[0], factor * r(ILL_HEART) * y[1])
        other = r(WELL_OTHER) * y[0], factor * r(ILL_OTHER) * y[1]
        return [-new - heart[0] - other[0], new - heart[1] - other[1], sum(heart), *y[:3]]

    start = [1 - ill, ill, 0, 0, 0, 0]
    return solve_ivp(slope, (age, until), start, rtol=1e-9, atol=1e-11).y[:, -1]


def lost(age, date, **options):
    return (lives(0, age, date, **options) - lives(1, age, date, **options))[3:5].sum()


def row(frame, **key):
    """The one row with these values."""
    for name, value in key.items():
        frame = frame[frame[name] == value]
    assert len(frame) == 1
    return frame.iloc[0]
