"""The rules of time for decimal years, worked by hand."""

import pytest

from tests.follow_up.cases import AGES, audit, events, follow, time

TENTHS = {"from": 0, "to": 1, "step": 0.1}


@pytest.mark.parametrize("grid", [TENTHS, [0, 0.001, 0.2, 0.3, 1]], ids=["even", "split"])
@pytest.mark.parametrize("end", [0.1 + 0.2, 0.3, 0.3 + 1e-9, 0.3 - 1e-9])
def test_an_end_that_misses_a_border_by_rounding_leaves_no_sliver(end, grid):
    built = follow(f"entry,exit,died\n{0.2 - 1e-9!r},{end!r},{end!r}", {"period": grid})
    assert built["events"][["period", "events"]].to_numpy().tolist() == [[0.2, 1]]


def test_a_real_distance_past_a_border_is_kept():
    built = follow("entry,exit,died\n0.2,0.300001,0.300001", {"period": TENTHS})
    assert events(built, "period") == {("Well", "Dead", 0.3): 1}


def test_an_age_border_holds_although_both_dates_are_rounded():
    births = [1900 + number / 997 for number in range(400)]
    rows = "\n".join(f"{birth!r},{birth + 95 + 1 / 12 + 9e-10!r}" for birth in births)
    built = follow(
        f"birth,died\n{rows}", {"age": {"from": 95, "to": 96, "step": "1/12"}}, until=2020
    )
    assert built["events"][["age", "events"]].to_numpy().tolist() == [[95, 400]]


def test_a_diagnosis_on_a_border_is_counted_once_in_the_cell_that_ends_there():
    built = follow("birth,entry,exit,ill,died\n1950,2000,2002,2001,")
    assert events(built, "age", "period") == {("Well", "Ill", 50, 2000): 1}
    assert time(built, "state", "period") == {("Well", 2000): 1, ("Ill", 2001): 1}


def test_a_state_that_would_last_no_time_is_skipped():
    built = follow("birth,entry,ill,died\n1950,2000,2000.5,2000.5000000005")
    assert events(built) == {("Well", "Dead"): 1}
    assert audit(built, "events") == {"state_without_time": 1}


def test_a_person_without_follow_up_is_left_out_but_not_rejected():
    built = follow("birth,entry,exit,died\n1950,2000,2000,2000\n1950,2000,2001,")
    assert (events(built), time(built)) == ({}, {"Well": 1})
    assert audit(built, "records") == {"no_follow_up": 1}
    assert audit(built, "events") == {"entry_day_event": 1}
    assert built["rejected"].empty


def test_follow_up_from_45_to_55_on_a_grid_from_50():
    built = follow("entry_age,exit_age,died\n45,55,55", {"age": {"from": 50, "to": 60, "step": 1}})
    assert time(built) == {"Well": 5}
    assert audit(built, "person_years") == {"outside_grid": 5}
    assert events(built, "age") == {("Well", "Dead", 54): 1}


def test_diagnosed_2005_and_entering_2010_starts_ill_with_five_years():
    built = follow(
        "birth,entry,exit,ill,died\n1950,2010,2011.5,2005,",
        {"sick_for": AGES},
        timescales={"sick_for": "Ill"},
    )
    assert events(built) == {}
    assert time(built, "state", "sick_for") == {("Ill", 5): 1, ("Ill", 6): 0.5}


def test_an_open_last_class_takes_all_that_is_left():
    built = follow(
        "entry_age,exit_age,died\n70,101,101",
        {"age": {"from": 75, "to": 85, "step": 10, "open": True}},
    )
    assert time(built, "age") == {75: 10, 85: 16}
    assert events(built, "age") == {("Well", "Dead", 85): 1}


def test_a_weekly_grid_is_not_whole_ticks_and_keeps_its_borders():
    built = follow("exit_age,died\n0.5,0.5", {"age": {"from": 0, "to": 1, "step": "1/52"}})
    years = built["person_years"]
    assert years["age"].tolist() == [week / 52 for week in range(26)]
    assert years["person_years"].tolist() == pytest.approx([1 / 52] * 26, abs=1e-9)
