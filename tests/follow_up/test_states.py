"""Causes, exit codes, history, returns, and follow-up without dates."""

import pytest

from pyepi.errors import DataError
from tests.follow_up.cases import AGES, DAY, audit, events, follow, time

CAUSES = {
    "Cancer": {"date": "died", "code": "cause", "prefixes": ["C", "D0"]},
    "Heart": {"date": "died", "code": "cause", "codes": ["I21", "007"]},
    "Injury": {"date": "died", "code": "cause", "prefixes": "V"},
    "Other": "died",
}


def test_causes_come_from_codes_and_prefixes_and_the_rest_is_other():
    codes = ["C34", "D05", "D50", "I21", "I210", "007", "7", ""]
    rows = "".join(f"\n1950,2000,2001,{code}" for code in codes)
    built = follow(f"birth,entry,died,cause{rows}", events=CAUSES, absorbing=list(CAUSES))
    assert events(built) == {("Well", "Cancer"): 2, ("Well", "Heart"): 2, ("Well", "Other"): 4}
    assert audit(built, "events") == {}
    injuries = built["events"].query("to_state == 'Injury'")
    assert injuries[["events", "person_years"]].to_numpy().tolist() == [[0, 8]]


STATUS = {"Dead": {"code": "status", "codes": [1, 2]}, "Ill": {"code": "status", "codes": [3]}}


@pytest.mark.parametrize(("entry", "exit_"), [("2000", "2001"), ("2000-01-01", "2000-12-31")])
def test_an_exit_status_is_an_event_at_exit(entry, exit_):
    rows = "".join(f"\n{entry},{exit_},{status}" for status in (0, 1, 2, 3))
    built = follow(f"entry,exit,status{rows}", {"period": [2000, 2001]}, events=STATUS)
    assert events(built) == {("Well", "Dead"): 2, ("Well", "Ill"): 1}
    assert built["person_years"]["person_years"].sum() == pytest.approx(4)


def test_an_exit_status_that_is_not_listed_is_rejected():
    with pytest.raises(DataError, match="1 of 2 rows have a code in status that the study does"):
        follow(
            "entry,exit,status\n2000,2001,0\n2000,2001,9",
            {"period": [2000, 2001]},
            events=STATUS,
            censored=[0],
        )


@pytest.mark.parametrize(
    ("rows", "unit"),
    [
        ("entry_age,exit_age,status\n60.5,62,1", "years"),
        ("entry_age,duration,status\n60.5,1.5,1", "years"),
        ("entry_age,duration,status\n60.5,18,1", "months"),
        ("entry_age,duration,status\n60.5,547.875,1", "days"),
        ("entry,entry_age,duration,status\n2000-03-04,60.5,1.5,1", "years"),
        ("birth,entry_age,exit_age,status\n1940-03-04,60.5,62,1", "years"),
    ],
)
def test_follow_up_as_ages_or_as_a_length(rows, unit):
    built = follow(rows, {"age": AGES}, events=STATUS, duration_unit=unit)
    assert time(built, "age") == {60: 0.5, 61: 1}
    assert events(built, "age") == {("Well", "Dead", 61): 1}


def test_a_length_in_days_from_a_date_gives_the_exit_day():
    built = follow(
        "entry,duration,status\n1999-12-30,2,1",
        {"period": [1999, 2000, 2001]},
        events=STATUS,
        duration_unit="days",
    )
    assert time(built, "period") == {1999: 2 * DAY, 2000: DAY}
    assert events(built, "period") == {("Well", "Dead", 2000): 1}


def test_without_dates_or_ages_event_columns_are_times_since_entry():
    built = follow(
        "duration,ill,died\n3,0.5,2", {"followed": [0, 1, 5]}, timescales={"followed": "Well"}
    )
    assert events(built, "followed") == {("Well", "Ill", 0): 1, ("Ill", "Dead", 1): 1}


@pytest.mark.parametrize(
    ("history", "expected"),
    [
        ("latest", {"Well": 2, "OAD": 1 + 3, "Ins": 3 + 1}),
        ("furthest", {"Well": 2, "OAD": 1, "Ins": 3 + 4}),
        ("unordered", {"Well": 2, "OAD": 1, "Ins": 1, "OAD+Ins": 6}),
        ("ordered", {"Well": 2, "OAD": 1, "Ins": 1, "OAD-Ins": 3, "Ins-OAD": 3}),
    ],
)
def test_states_remember_history_as_asked(history, expected):
    built = follow(
        "birth,entry,exit,oad,ins,died\n1950,2000,2005,2001,2002,\n1950,2000,2005,2002,2001,",
        events={"OAD": "oad", "Ins": "ins", "Dead": "died"},
        history=history,
    )
    assert time(built) == expected


def test_a_return_and_a_relapse_restart_their_time_scales():
    built = follow(
        "birth,entry,exit,on1,off1,on2,died\n1950,2000,2010,2001,2004,2006,",
        {"sick_for": [0, 2, 10]},
        events={"Ill": ["on1", "on2"], "Well": "off1", "Dead": "died"},
        timescales={"sick_for": "Ill"},
    )
    assert events(built, "sick_for") == {
        ("Well", "Ill", 0): 1,
        ("Ill", "Well", 2): 1,
        ("Well", "Ill", 2): 1,
    }
    assert time(built, "state", "sick_for") == {
        ("Well", 0): 1,
        ("Well", 2): 2,
        ("Ill", 0): 4,
        ("Ill", 2): 3,
    }


def test_an_event_counts_again_only_in_a_recurrent_state():
    rows = "birth,entry,exit,first,second,died\n1950,2000,2005,2001,2002,"
    twice = {"Ill": ["first", "second"], "Dead": "died"}
    once = follow(rows, events=twice)
    assert (events(once), audit(once, "events")) == ({("Well", "Ill"): 1}, {"repeated_event": 1})
    again = follow(rows, events=twice, recurrent=["Ill"])
    assert events(again) == {("Well", "Ill"): 1, ("Ill", "Ill"): 1}


def test_spells_split_rows_and_stacked_rows_are_kept_in_private():
    built = follow(
        "id,birth,entry,ill,died\n007,1950.5,2000,2000.75,2001.25",
        {"period": [2000, 2001, 2002]},
        keep=["spells", "split", "stacked"],
    )
    columns = ["id", "from_state", "to_state", "age", "period", "person_years"]

    def rows(table, *more):
        frame = built[table].sort_values(["period", "to_state"])
        return frame[[*columns, *more]].fillna("").to_numpy().tolist()

    assert rows("spells") == [
        ["007", "Well", "Ill", 49.5, 2000, 0.75],
        ["007", "Ill", "Dead", 50.25, 2000.75, 0.5],
    ]
    assert rows("split")[1:] == [
        ["007", "Ill", "", 50.25, 2000.75, 0.25],
        ["007", "Ill", "Dead", 50.5, 2001, 0.25],
    ]
    assert [(row[1], row[2], row[-1]) for row in rows("stacked", "events")] == [
        ("Well", "Dead", 0),
        ("Well", "Ill", 1),
        ("Ill", "Dead", 0),
        ("Ill", "Dead", 1),
    ]
    homes = built.sql("select distinct schema_name from duckdb_columns() where column_name = 'id'")
    assert "private" in set(homes["schema_name"])
    assert "marts" not in set(homes["schema_name"])
