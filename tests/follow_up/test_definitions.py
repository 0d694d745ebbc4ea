"""Definitions of events that would lose some of them without a word."""

import pytest

from pyepi.errors import DataError, StudyError
from pyepi.modelling.cells import centres
from tests.follow_up.cases import events, follow, time
from tests.follow_up.test_linked import PERSON, RECORDS

DEATHS = "birth,entry,died,cause\n1950,2000,2001,C34\n1950,2000,2002,J44\n1950,2000,2003,"


def cause(*prefixes):
    return {"date": "died", "code": "cause", "prefixes": list(prefixes)}


def by_cause(causes, **persons):
    return follow(DEATHS, events=causes, absorbing=list(causes), **persons)


def test_follow_up_past_a_death_of_an_unlisted_cause_is_warned_of():
    (warning,) = by_cause({"Cancer": cause("C")}).warnings
    assert warning.startswith("2 persons are followed past their date in died")
    assert not by_cause({"Cancer": cause("C")}, exit="died").warnings
    assert not by_cause({"Cancer": cause("C"), "Other": "died"}).warnings


@pytest.mark.parametrize("first", ["died", cause("I", "C")])
def test_an_event_that_an_earlier_one_hides_is_refused(first):
    with pytest.raises(StudyError, match="'Lung' can never happen, because 'Wide'"):
        by_cause({"Wide": first, "Lung": cause("C34")})
    built = by_cause({"Lung": cause("C34"), "Wide": first})
    assert events(built)["Well", "Lung"] == 1


def test_a_study_without_a_transition_is_refused():
    with pytest.raises(StudyError, match="no event leads to another state"):
        follow(DEATHS, events={"Well": "died"}, absorbing=[])


@pytest.mark.parametrize(
    ("unit", "row"), [("months", "480,6,360"), ("days", "14610,182.625,10957.5")]
)
def test_times_since_entry_are_in_the_unit_of_duration(unit, row):
    built = follow(
        f"duration,ill,died\n{row}",
        {"time": [0, 50]},
        timescales={"time": "Well"},
        duration_unit=unit,
    )
    assert time(built) == {"Well": 0.5, "Ill": 29.5}
    assert events(built) == {("Well", "Ill"): 1, ("Ill", "Dead"): 1}


def test_dated_records_need_persons_with_dates():
    with pytest.raises(DataError, match=r"dx\.csv has dates, but the persons have none"):
        follow(
            "id,entry_age,exit_age,died\n1,50,60,",
            {"age": [0, 100]},
            {"dx.csv": "id,date,code\n1,2001-01-01,E11"},
            RECORDS,
            events={"Ill": {"records": "dx"}, "Dead": "died"},
        )


def test_a_visit_of_one_day_does_not_bring_an_emigrant_back():
    built = follow(
        PERSON,
        files={"dx.csv": "id,date,code\n007,2002,out\n007,2005,in\n007,2005,out"},
        study=RECORDS,
        migrations={"records": "dx", "leave": "out", "arrive": "in"},
    )
    assert time(built) == {"Well": 2}


def test_the_cohort_places_a_cell_within_an_open_age_class():
    lexis = {"age": [84, 85, "inf"], "period": [2000, 2001], "cohort": {"step": 1}}
    built = follow("birth,entry,died\n1905.5,2000,\n1915.5,2000.6,", lexis)
    found = centres(built.study, built["events"])[["age", "period", "cohort"]].to_numpy()
    assert found.ravel() == pytest.approx(
        [95, 2000.5, 1905.5, 85 + 1 / 3, 2000 + 2 / 3, 1915 + 1 / 3], abs=1e-9
    )
