"""A study small enough to work by hand: two sexes, two ages, and rates that are round numbers."""

import ibis
import pandas as pd

from pyepi.modelling.fitted import strata
from tests.support.quick import build

LIMITS = ["estimate", "ci_lower", "ci_upper"]
_COUNTS = {
    ("M", 50): {"onsets": 80, "well_deaths": 100, "ill_deaths": 30},
    ("M", 60): {"onsets": 160, "well_deaths": 400, "ill_deaths": 120},
    ("F", 50): {"onsets": 60, "well_deaths": 50, "ill_deaths": 20},
    ("F", 60): {"onsets": 90, "well_deaths": 200, "ill_deaths": 70},
}


def counts_study(**keys):
    return {
        "name": "small",
        "by": ["sex"],
        "counts": {
            "file": "cells.csv",
            "age": "age",
            "period": "period",
            "person_years": {"Well": "well_years", "Ill": "ill_years"},
            "events": {
                "Well -> Ill": "onsets",
                "Well -> Dead": "well_deaths",
                "Ill -> Dead": "ill_deaths",
            },
        },
        "lexis": {"age": [50, 60, 70], "period": [2000, 2010]},
        "rates": {"default": "age"},
    } | keys


def small(changes=None, **keys):
    """Built up to the fits. `changes` gives other counts for some (sex, age)."""
    rows = [
        {"sex": sex, "age": age, "period": 2000, "well_years": 10000, "ill_years": 1000}
        | counts
        | (changes or {}).get((sex, age), {})
        for (sex, age), counts in _COUNTS.items()
    ]
    return build(counts_study(**keys), {"cells.csv": pd.DataFrame(rows)}, only=["int_fits"])


def fitted(built):
    """The strata as derived measures see them, by the values of `by` joined."""
    fits = ibis.duckdb.from_connection(built.connection).sql("from intermediate.int_fits")
    return {"".join(stratum.key): stratum for stratum in strata(built.study, fits)}
