"""Directly standardised rates."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2

from pyepi.analyses.standardise.standards import STANDARDS
from pyepi.errors import StudyError
from tests.support.cells_by_age import CELLS, FIVE_YEARS, LIMITS, Z, counted


def test_the_standards_have_their_published_totals():
    totals = {name: (len(weights), sum(weights.values())) for name, weights in STANDARDS.items()}
    assert totals == {"who": (21, 100_035), "europe-2013": (20, 100_000), "nordic": (18, 100_000)}


def test_a_standardised_rate_matches_popepi():
    built = counted(None, FIVE_YEARS, standardise={"standards": ["nordic", "who"]})
    rates = built["standardised_rates"].set_index("standard")
    assert rates["estimate"]["nordic"] == pytest.approx(0.01541964425, rel=1e-9)
    # popEpi takes 1.96 for the quantile.
    margin = np.exp(Z * 0.0006084175699 / 0.01541964425)
    assert rates["ci_upper"]["nordic"] == pytest.approx(0.01541964425 * margin, rel=1e-9)
    cells = pd.read_csv(CELLS)
    weights = [*list(STANDARDS["who"].values())[:17], 635]
    assert rates["estimate"]["who"] == pytest.approx(
        np.average(cells["deaths"] / cells["years"], weights=weights)
    )


def test_own_weights_pool_the_finer_classes_and_ages_truncate():
    rows = [(0, 9, 10), (10, 1, 100), (20, 3, 300), (30, 8, 100)]
    weights = {"mine": {0: 50, 10: 3, 30: 1}}
    built = counted(
        rows, [0, 10, 20, 30, 40], standardise={"weights": weights, "ages": [10, 30, 40]}
    )
    (rate,) = built["standardised_rates"].itertuples()
    assert (rate.events, rate.estimate) == (12, pytest.approx(0.75 * 0.01 + 0.25 * 0.08))


def test_no_events_give_an_upper_limit_and_no_time_gives_no_rate():
    standardise = {"weights": {"even": {0: 1, 10: 1}}}
    built = counted([(0, 0, 10), (10, 0, 100)], [0, 10, 20], standardise=standardise)
    limits = built["standardised_rates"][LIMITS].iloc[0].tolist()
    assert limits == pytest.approx([0, 0, 0.05 * chi2.ppf(0.975, 2) / 2])
    built = counted([(0, 1, 10)], [0, 10, 20], standardise=standardise)
    assert built["standardised_rates"][LIMITS].isna().all(axis=None)
    assert ["no time at risk" in text for text in built.warnings] == [True]


@pytest.mark.parametrize(
    ("ages", "keys", "message"),
    [
        ([18, 20, 25], {"standardise": {"standards": "who"}}, "age 18 is not a border"),
        ([0, 5, 12], {"standardise": {"standards": "who"}}, "age 12 is not a border"),
        ([0, 10], {"standardise": {"standards": "who", "ages": [0, 5]}}, "5 is not a border of"),
        ([0, 10], {"standardise": {"standards": "world"}}, "unknown standard"),
        ([0, 10], {"life_table": {"per": "period"}}, "life_table.per"),
        ([0, 10], {"life_table": {"deaths": "Alive"}}, "life_table.deaths"),
        ([0, 10], {"smr": {"reference": {"file": "r.csv", "age": "age"}}}, "give `rate`"),
        ([0, 10], {"model_free": {"scale": "age", "times": 1}}, "needs `persons`"),
    ],
)
def test_wrong_keys_are_named(ages, keys, message):
    with pytest.raises(StudyError, match=message):
        counted([], ages, **keys)
