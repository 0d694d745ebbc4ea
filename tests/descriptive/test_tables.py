"""Period life tables, standardised rates and standardised mortality ratios."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2

from pyepi.errors import DataError, StudyError
from pyepi.study.standards import STANDARDS
from tests.support.quick import build
from tests.support.shared import SHARED, needs_shared

CELLS = str(Path(__file__).parent / "data" / "cells.csv")
FIVE_YEARS = {"from": 0, "to": 85, "step": 5, "open": True}
Z = 1.959963984540054
LIMITS = ["estimate", "ci_lower", "ci_upper"]


def counted(rows, ages, files=None, **keys):
    source = {"file": CELLS if rows is None else "c.csv", "age": "age"}
    source |= {"person_years": {"Alive": "years"}, "events": {"Alive -> Dead": "deaths"}}
    frame = pd.DataFrame(rows or [], columns=["age", "deaths", "years"])
    study = {"name": "cells", "counts": source, "lexis": {"age": ages}, **keys}
    return build(study, {"c.csv": frame, **(files or {})})


def test_a_life_table_by_hand():
    table = counted([(0, 10, 100), (10, 25, 50)], [0, 10, "inf"], life_table=True)["life_table"]
    assert list(table["survival"]) == pytest.approx([1, np.exp(-1)])
    assert list(table["risk"]) == pytest.approx([1 - np.exp(-1), 1])

    def expectancy(young, old):
        return (1 - np.exp(-10 * young)) / young + np.exp(-10 * young) / old

    slopes = np.imag([expectancy(0.1 + 1e-20j, 0.5), expectancy(0.1, 0.5 + 1e-20j)]) / 1e-20
    years = expectancy(0.1, 0.5)
    margin = np.exp(Z * np.sqrt(slopes**2 @ [10 / 100**2, 25 / 50**2]) / years)
    assert table[LIMITS].iloc[0].tolist() == pytest.approx([years, years / margin, years * margin])
    assert table["estimate"][1] == 2


def test_a_closed_grid_limits_life_expectancy_and_a_class_may_have_no_deaths():
    table = counted([(0, 0, 100), (10, 5, 50)], [0, 10, 20], life_table=True)["life_table"]
    assert table["estimate"][0] == pytest.approx(10 + 10 * (1 - np.exp(-1)))
    assert list(table["max_age"]) == [20, 20]


@pytest.mark.parametrize("last", [[(20, 0, 5)], [(20, 0, 0)]])
def test_ages_without_a_rate_give_no_life_expectancy(last):
    built = counted([(0, 1, 100), (10, 1, 100), *last], [0, 10, 20, "inf"], life_table=True)
    assert built["life_table"]["estimate"].isna().tolist() == [True, True]
    assert ["lack life expectancy" in text for text in built.warnings] == [True]


def published_table():
    table = pd.read_csv(SHARED / "data/formats/hmd_DNK_fltper_1x1.txt", sep=r"\s+", skiprows=2)
    return table.assign(age=table["Age"].str.rstrip("+").astype(int))


@needs_shared
def test_the_human_mortality_database_life_table():
    def table(name):
        sexes = {"columns": ["Female", "Male", "Total"], "names_to": "sex", "values_to": "n"}
        file = str(SHARED / f"data/formats/hmd_DNK_{name}_1x1.txt")
        return {"file": file, "unpivot": sexes, "column": "n"}

    study = {
        "name": "denmark",
        "by": ["sex"],
        "counts": {
            **{"age": "Age", "period": "Year"},
            "person_years": {"Alive": table("Exposures")},
            "events": {"Alive -> Dead": table("Deaths")},
        },
        "lexis": {
            "age": {"from": 0, "to": 110, "step": 1, "open": True},
            "period": {"from": 1990, "to": 2021, "step": 1},
        },
        "life_table": True,
    }
    ours = build(study)["life_table"].query("sex == 'Female' and age in (0, 40, 65)")
    published = published_table().query("age in (0, 40, 65)")
    np.testing.assert_allclose(ours["estimate"], published["ex"], rtol=0, atol=0.03)


@needs_shared
def test_with_its_smoothed_old_age_rates_the_published_table_matches_at_all_ages():
    published = published_table().query("Year == 2012")
    rows = [(row.age, row.mx * 1e5, 1e5) for row in published.itertuples()]
    ages = {"from": 0, "to": 110, "step": 1, "open": True}
    table = counted(rows, ages, life_table=True)["life_table"]
    np.testing.assert_allclose(table["estimate"], published["ex"], rtol=0, atol=0.03)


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


def test_an_smr_matches_popepi_and_the_exact_limits():
    reference = {"file": CELLS, "age": "age", "rate": "reference", "extend": ["age"]}
    (smr,) = counted(None, FIVE_YEARS, smr={"reference": reference})["smr"].itertuples()
    assert (smr.events, smr.expected) == (925, pytest.approx(774.9816, abs=1e-4))
    exact = chi2.ppf([0.025, 0.975], [2 * 925, 2 * 926]) / 2 / smr.expected
    assert [smr.ci_lower, smr.ci_upper] == pytest.approx(exact, rel=1e-5)


STATES = """
name: states
by: [sex]
counts:
  file: c.csv
  age: age
  period: year
  person_years: {Well: well, Ill: ill}
  events: {Well -> Ill: cases, Well -> Dead: dead_well, Ill -> Dead: dead_ill, Ill -> Lost: lost}
lexis: {age: [50, 55, 60], period: [2000, 2001, 2002]}
life_table: {per: [], deaths: Dead}
standardise: {weights: {even: {50: 1, 55: 1}}, per: []}
smr:
  events: Dead
  per: [period]
  reference: {file: r.csv, age: age, period: year, events: deaths, person_years: years}
"""
COUNTS = """sex,age,year,well,ill,cases,dead_well,dead_ill,lost
F,50,2000,900,100,5,2,4,1
F,55,2000,800,200,5,4,8,1
F,50,2001,1000,100,5,0,3,1
M,50,2000,500,50,5,3,1,1
M,55,2000,500,50,5,3,1,1
"""
REFERENCE = """sex,age,year,deaths,years
F,50-59,2000,10,1000
F,50-59,2001,5,1000
M,50-59,2000,20,1000
"""


def test_strata_periods_and_pooled_states():
    built = build(STATES, {"c.csv": COUNTS, "r.csv": REFERENCE})
    smr = built["smr"].set_index(["sex", "from_state", "period"])
    assert smr["estimate"]["F", "Ill", 2000] == pytest.approx(12 / 3)
    assert smr["estimate"]["F", "(all)", 2001] == pytest.approx(3 / 5.5)
    assert smr["estimate"]["M", "Well", 2000] == pytest.approx(6 / 20)
    assert smr.loc["F", "Well", 2001][LIMITS].tolist() == pytest.approx([0, 0, -np.log(0.025) / 5])
    rates = built["standardised_rates"].set_index(["sex", "from_state", "to_state"])["estimate"]
    assert rates["F", "(all)"].to_dict() == pytest.approx({"Dead": (9 / 2100 + 12 / 1000) / 2})
    table = built["life_table"].query("sex == 'F' and state == '(all)'")
    assert list(table["rate"]) == pytest.approx([9 / 2100, 12 / 1000])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("F,50-59,2001,5,1000\n", "", "outside its classes of period"),
        ("50-59", "50-57", "past the end of one of its classes of age"),
        ("M,", "Male,", "have no row in it"),
        ("20,1000", "20,0", "rate is missing"),
        ("years\n", "years\nM,50-59,2000,30,1000\n", "several of its rows"),
    ],
)
def test_every_cell_needs_one_reference_rate(old, new, message):
    with pytest.raises(DataError, match=message):
        build(STATES, {"c.csv": COUNTS, "r.csv": REFERENCE.replace(old, new)})


def test_the_last_reference_year_can_go_on():
    study = STATES.replace("events: deaths, person_years: years", "rate: deaths, rate_per: 1000")
    study = study.replace("file: r.csv", "file: r.csv, extend: [period]")
    built = build(study, {"c.csv": COUNTS, "r.csv": REFERENCE.replace("F,50-59,2001,5,1000\n", "")})
    assert built["smr"].query("period == 2001 and from_state == 'Ill'")["estimate"].tolist() == [3]
