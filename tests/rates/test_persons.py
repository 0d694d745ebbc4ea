"""What only a register of persons gives: triangles, and scales that start at a transition."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.rates.studies import LIMITS, fitted
from tests.support.quick import build

YLL = {"well": "Well", "ill": "Ill", "ages": 55, "periods": 2001, "max_age": 60}


def register(lexis, **keys):
    random = np.random.default_rng(1)
    onset, death = 2000 + random.exponential(3, (2, 1500))
    persons = pd.DataFrame(
        {
            "born": random.uniform(1943, 1947, 1500),
            "entered": 2000.0,
            "onset": np.where(onset < np.minimum(death, 2004), onset, np.nan),
            "died": np.where(death < 2004, death, np.nan),
            "left": np.minimum(death, 2004),
        }
    )
    source = {
        "file": "persons.csv",
        "birth": "born",
        "entry": "entered",
        "exit": "left",
        "start": "Well",
        "events": {"Ill": "onset", "Dead": "died"},
        "absorbing": ["Dead"],
        "timescales": {"duration": "Ill"},
    }
    study = {"name": "register", "persons": source, "lexis": lexis} | keys
    return build(study, {"persons.csv": persons}, only=["int_fits"])


def test_observed_rates_are_those_of_the_triangle_that_holds_the_point():
    lexis = {"age": [55, 56, 57], "period": [2000, 2001, 2002], "cohort": {"step": 1}}
    built = register(lexis, rates={"default": "observed"}, yll=YLL)
    deaths = built["events"].query("to_state == 'Dead'")
    pooled = deaths.groupby(["age", "period", "cohort"])[["events", "person_years"]].sum()
    age, period = np.random.default_rng(2).uniform([55, 2000], [57, 2002], (50, 2)).T
    cells = pooled.loc[list(zip(*np.floor([age, period, period - age]), strict=True))]
    rate = fitted(built)[""].total["Dead"]
    assert_allclose(rate({"age": age, "period": period})[:, 0], cells.events / cells.person_years)
    corners = rate({"age": [55, 55, 57, 57], "period": [2000, 2002, 2000, 2002]})
    assert (corners[:, 0] > 0).all()
    rates = built["rates"].query("to_state == 'Ill'")
    onsets = built["events"].query("to_state == 'Ill'")
    assert_allclose(sorted(rates.estimate), sorted(onsets.events / onsets.person_years))
    assert_allclose(rates.age.unique(), 55 + np.array([1, 2, 4, 5]) / 3)


def test_a_scale_is_0_until_it_starts_and_no_part_of_total_mortality():
    built = register(
        {"age": [50, 70], "period": [2000, 2004], "duration": [0, 1, 2, 4]},
        rates={"default": "duration"},
        yll=YLL,
        cumulative={"start": {"duration": 0}, "times": 2},
        contrasts={"later": {"reference": {"duration": 1}}},
    )
    totals = built["transitions"].set_index(["from_state", "to_state"])
    well = built["rates"].query("from_state == 'Well' and to_state == 'Dead'")
    crude = totals.estimate["Well", "Dead"]
    assert_allclose(well[["duration", "estimate"]], [[0, crude]])
    cumulative = built["cumulative_rates"].query("from_state == 'Well' and to_state == 'Dead'")
    assert_allclose(cumulative.estimate, [2 * crude, np.exp(-2 * crude)])
    assert fitted(built)[""].rates["Well", "Dead"].variables == set()
    assert set(built["rate_contrasts"].from_state) == {"Ill"}
    deaths = totals.xs("Dead", level=1).sum()
    total = fitted(built)[""].total["Dead"]({"age": 55})[0, 0]
    assert total == pytest.approx(deaths.events / deaths.person_years)
    assert not [text for text in built.warnings if "->" in text]


def test_years_lost_keep_the_correlation_of_a_joint_model():
    # With one mortality for both states nothing is lost, in any draw.
    lexis = {"age": [50, 55, 57, 62], "period": [2000, 2004], "duration": [0, 1, 4]}
    deaths = {"transitions": ["Well -> Dead", "Ill -> Dead"], "formula": "age"}
    joint = register(lexis, rates={"default": "age"}, joint={"deaths": deaths}, yll=YLL)
    apart = register(lexis, rates={"default": "age"}, yll=YLL)
    assert_allclose(joint["yll"].query("method == 'susceptible'")[LIMITS], 0, atol=1e-9)
    separate = apart["yll"].query("method == 'susceptible'")
    assert (separate.ci_upper - separate.ci_lower).item() > 0.1
