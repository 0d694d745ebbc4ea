"""Sources that are already tabulated, and the centres of cells."""

import numpy as np
import pandas as pd
import pytest

from pyepi.analyses.registry import parse_study
from pyepi.errors import DataError
from pyepi.modelling.cells import centres
from tests.follow_up.cases import audit, events, follow, time
from tests.support.quick import build


def study(lexis, **counts):
    section = {
        "file": "counts.csv",
        **{scale: scale for scale in lexis},
        "person_years": {"Alive": "years"},
        "events": {"Alive -> Dead": "deaths"},
    }
    return {"name": "counts", "counts": section | counts, "lexis": lexis}


def counted(rows, lexis, files=None, limit=0.01, **counts):
    document = study(lexis, **counts) | {"max_rejected": limit}
    return build(document, {"counts.csv": rows, **(files or {})})


def test_columns_are_summed_and_finer_rows_go_into_uneven_classes():
    built = counted(
        "age,years,a,b\n0,10,1,2\n1,20,0,1\n2,30,4,0\n5,40,0,0\n10,50,7,1",
        {"age": [0, 1, 5, 10]},
        events={"Alive -> Dead": ["a", "b"]},
    )
    assert time(built, "age") == {0: 10, 1: 50, 5: 40}
    assert events(built, "age") == {("Alive", "Dead", 0): 3, ("Alive", "Dead", 1): 5}
    assert audit(built, "events", "counts") == {"outside_grid": 8}
    rate = built["transitions"].iloc[0]
    factor = np.exp(1.959963984540054 / 8**0.5)
    assert [rate.estimate, rate.ci_lower, rate.ci_upper] == pytest.approx(
        [0.08, 0.08 / factor, 0.08 * factor]
    )


def test_triangles_keep_their_cohort_and_are_fitted_at_thirds():
    rows = "age,period,cohort,years,deaths\n60,2000,1940,10,1\n60,2000,1939,20,3"
    lexis = {"age": [60, 61], "period": [2000, 2001], "cohort": {"step": 1}}
    built = counted(rows, lexis)
    found = centres(built.study, built["events"])[["age", "period", "cohort"]].to_numpy()
    assert found.ravel() == pytest.approx(
        [60 + 2 / 3, 2000 + 1 / 3, 1939 + 2 / 3, 60 + 1 / 3, 2000 + 2 / 3, 1940 + 1 / 3], abs=1e-9
    )
    squares = counted(rows, {"age": [60, 61], "period": [2000, 2001]}, cohort="cohort")
    assert squares["events"][["events", "person_years"]].to_numpy().tolist() == [[4, 30]]


def test_the_centre_of_any_cell_is_its_centroid():
    lexis = {"age": [0, 5, "inf"], "period": [2000, 2002], "cohort": {"step": 2}}
    cells = pd.DataFrame({"age": [0.0, 0, 0, 0, 5], "cohort": [1994.0, 1996, 1998, 2000, 1992]})
    cells = cells.assign(period=2000.0, from_state="Alive", to_state="Dead")
    found = centres(parse_study(study(lexis)), cells)
    age, period = np.meshgrid(np.arange(0.0013, 10, 0.004), np.arange(2000.002, 2002, 0.004))
    for cell, centre in zip(cells.itertuples(), found.itertuples(), strict=True):
        inside = (age // 5 * 5 == cell.age) & ((period - age) // 2 * 2 == cell.cohort)
        expected = (age[inside].mean(), period[inside].mean())
        assert (centre.age, centre.period) == pytest.approx(expected, abs=2e-3)


def test_a_time_scale_is_0_in_the_states_before_it_starts():
    built = follow(
        "entry,exit,ill,died\n2000,2002,2001,2001.5", {"sick": [0, 1]}, timescales={"sick": "Ill"}
    )
    cells = built["events"]
    assert dict(zip(cells["from_state"], centres(built.study, cells)["sick"], strict=True)) == {
        "Well": 0,
        "Ill": 0.5,
    }


def test_rounded_left_ends_find_their_class():
    built = counted(
        "age,years,deaths\n0,1,0\n0.0833,2,0\n0.1667,3,0",
        {"age": {"from": 0, "to": 0.25, "step": "1/12"}},
    )
    assert time(built, "age") == {0: 1, 1 / 12: 2, 2 / 12: 3}
    assert built["transitions"]["ci_upper"].item() == pytest.approx(3.6888794541 / 6)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("1,-1,0", "1 of 2 rows have a negative count in years"),
        ("1,5,", "1 of 2 rows have no value in deaths"),
        ("1,0,2", r"1 of 2 rows have events \(deaths\) but no person-years"),
        ("0,10,1", "2 of 2 rows are in the same cell as another row"),
        ("1-4,10,1", "1 of 2 rows have a class in age that crosses a border"),
        ("1+,10,1", "1 of 2 rows have a class in age that crosses a border"),
        ("5,1,0\n10,1,0", "the table has wider classes"),
    ],
)
def test_impossible_counts_are_named(row, words):
    with pytest.raises(DataError, match=words):
        counted(f"age,years,deaths\n0,10,1\n{row}", {"age": {"from": 0, "to": 15, "step": 1}})


def test_borders_that_cut_through_the_table_s_classes_are_warned_of():
    built = counted("age,years,deaths\n0,1,0\n5,1,0\n10,1,0", {"age": [0, 7, 15]})
    assert "Some borders of age in `lexis` are not left ends in the table." in built.warnings[0]


def test_a_fault_outside_the_grid_is_no_fault():
    built = counted("age,years,deaths\n0,10,1\n1,,1", {"age": [0, 1]})
    assert audit(built, "records", "counts") == {"outside_grid": 1}


def test_counts_from_two_tables_go_or_stay_as_whole_cells():
    built = counted(
        "age,years\n0,10\n1,20\n2,30",
        {"age": [0, 1, 2, 3]},
        {"deaths.csv": "x,n\n0,1\n1,-2"},
        limit=0.5,
        events={"Alive -> Dead": {"file": "deaths.csv", "age": "x", "column": "n"}},
    )
    assert built["events"][["age", "events", "person_years"]].to_numpy().tolist() == [[0, 1, 10]]
    assert audit(built, "records", "counts") == {
        "negative": 1,
        "rest_of_cell_rejected": 1,
        "cell_not_in_every_table": 1,
    }


def test_a_time_scale_runs_on_from_a_state_in_which_nobody_is_seen():
    rows = "entry,exit,ill,died\n2000,2001,1999,"
    built = follow(rows, {"followed": [0, 1]}, timescales={"followed": "Well"})
    assert centres(built.study, built["events"])["followed"].tolist() == [0.5]


@pytest.mark.parametrize("label", ["2001-{:02}-01", "2001M{:02}"])
def test_months_of_a_table_find_borders_that_are_dates(label):
    rows = "".join(f"\n{label.format(month)},{month},0" for month in range(1, 13))
    borders = [*(f"2001-{month:02}-01" for month in range(1, 13)), 2002]
    built = counted(f"period,years,deaths{rows}", {"period": borders})
    assert list(built["person_years"]["person_years"]) == list(range(1, 13))
    assert not built.warnings
