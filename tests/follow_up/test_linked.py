"""Tables of records and spells, joined by id."""

import pandas as pd
import pytest

from pyepi.analyses.registry import parse_study
from pyepi.errors import DataError
from pyepi.study.document import read_document
from tests.follow_up.cases import DAY, audit, events, follow, time
from tests.support.quick import Built
from tests.support.shared import ROOT, SHARED, needs_shared

RECORDS = {"records": {"dx": {"file": "dx.csv", "id": "id", "date": "date", "code": "code"}}}
SPELLS = {"file": "spells.csv", "id": "id", "entry": "entry", "exit": "exit"}
PERSON = "id,birth,entry,exit,died\n007,1950,2000,2010,"
DIAGNOSES = """
    id,date,code
    007,2003,E11.9
    007,2003,E11.2
    007,2001,J45
    007,2003.5,E10
    007,2008,E11
    7,2000.5,E11
"""


def with_records(rows=PERSON, records=DIAGNOSES, recurrent=(), **definition):
    ill = {"records": "dx", "prefixes": ["E10", "E11"], **definition}
    return follow(
        rows,
        files={"dx.csv": records},
        study=RECORDS,
        events={"Ill": ill, "Dead": "died"},
        recurrent=recurrent,
    )


@pytest.mark.parametrize(("take", "well"), [("first", 3), (2, 3.5), (3, 8), (4, 10)])
def test_a_case_is_the_nth_date_with_a_matching_record(take, well):
    built = with_records(take=take)
    assert time(built) == {"Well": well} | ({"Ill": 10 - well} if well < 10 else {})
    assert audit(built, "records", "records.dx") == {"other_code": 1, "unknown_id": 1}
    assert (
        "dx.csv: 1 of 6 rows have an id (id) that is not among the persons. "
        "Ids are text: 007 is not 7."
    ) in built.warnings
    # The stranger's one record is an event only where the first record makes a case.
    assert len(built.warnings) == 1 + (take == "first")


def test_a_washout_delays_entry_so_that_early_records_are_prevalent_cases():
    built = with_records(
        "id,birth,entry,exit,died\n1,1950,2000,2010,\n2,1950,2000,2010,\n3,2000,2000,2010,",
        "id,date,code\n1,2001,E11\n2,2003,E11\n3,2001,E11",
        washout=2,
    )
    assert events(built) == {("Well", "Ill"): 2}
    assert time(built) == {"Well": 0 + 1 + 1, "Ill": 8 + 7 + 9}
    assert audit(built, "person_years") == {"washout": 4}


def test_a_recurrent_event_needs_a_washout_free_of_records():
    built = with_records(take="every", washout=1, recurrent=["Ill"])
    assert events(built, "period") == {("Well", "Ill", 2002): 1, ("Ill", "Ill", 2007): 1}


def test_deaths_and_their_causes_from_a_table():
    built = follow(
        "id,birth,entry\n1,1950,2000\n2,1950,2000\n3,1950,2000",
        files={"dx.csv": "id,date,code\n1,2001,C34\n2,2002,"},
        study=RECORDS,
        events={"Cancer": {"records": "dx", "prefixes": "C"}, "Dead": {"records": "dx"}},
        absorbing=["Cancer", "Dead"],
    )
    assert events(built) == {("Well", "Cancer"): 1, ("Well", "Dead"): 1}
    assert (time(built), audit(built, "events")) == ({"Well": 1 + 2 + 20}, {})


def with_spells(spells, rows="id,birth,ill,died\n1,1950-01-01,,"):
    return follow(rows, files={"spells.csv": f"id,entry,exit\n{spells}"}, spells=SPELLS)


def test_spells_of_days_0_to_100_and_90_to_120_count_the_overlap_once():
    built = with_spells("1,2000-01-01,2000-04-10\n1,2000-03-31,2000-04-30")
    assert time(built) == {"Well": 121 * DAY}
    assert audit(built, "person_years", "spells") == {"overlap": 11 * DAY}
    assert (
        built["audit"].query("source == 'persons'").set_index("reason")["records"]["tabulated"] == 1
    )


@pytest.mark.parametrize(("year", "days"), [(1999, 366), (2000, 365), (2004, 365)])
def test_spells_that_adjoin_at_the_end_of_february_are_one(year, days):
    built = with_spells(f"1,{year}-01-01,{year}-02-28\n1,{year}-03-01,{year}-12-31")
    assert time(built) == {"Well": days * DAY}


def test_a_gap_adds_no_time_and_no_event_but_the_state_moves_on():
    built = with_spells(
        "1,2000,2001\n1,2003,2005\n2,2000,2001\n2,2003,2005",
        "id,birth,ill,died\n1,1950,2002,\n2,1950,,2002\n3,1950,,",
    )
    assert (events(built), time(built)) == ({}, {"Well": 2, "Ill": 2})
    assert audit(built, "events") == {"event_before_entry": 1, "event_outside_spells": 1}
    assert audit(built, "records") == {"no_follow_up": 1}


def test_one_file_of_spells_serves_as_the_table_of_persons_too():
    rows = "id,birth,first,last,died\n1,1950,2000,2001,2004\n1,1950,2003,2005,2004"
    spells = {"file": "persons.csv", "id": "id", "entry": "first", "exit": "last"}
    built = follow(rows, spells=spells)
    assert (events(built), time(built)) == ({("Well", "Dead"): 1}, {"Well": 2})
    with pytest.raises(DataError, match=r"2 of 2 rows share their id \(id\)"):
        follow(rows.replace("1950", "1951", 1), spells=spells)


def test_migrations_make_gaps():
    built = follow(
        "id,birth,entry,exit,died\n" + "\n".join(f"{n},1950,2000,2010," for n in (1, 2, 3, 4, 5)),
        files={
            "dx.csv": """
                id,date,code
                1,2002,out
                1,2003,out
                1,2006,in
                2,2004,in
                2,2005,in
                2,2007,out
                3,2005,out
                3,2005,in
                4,1990,out
            """
        },
        study=RECORDS | {"by": ["id"]},
        migrations={"records": "dx", "leave": "out", "arrive": "in"},
    )
    assert time(built, "id") == {"1": 2 + 4, "2": 3, "3": 10, "5": 10}


def with_changes(records, **change):
    return follow(
        "id,birth,entry,died\n1,1950-01-01,2000-01-01,2004-01-01",
        files={"dx.csv": f"id,date,code\n{records}"},
        study=RECORDS | {"covariates": ["dose"]},
        changes={"dose": {"records": "dx", "column": "code", **change}},
    )


def test_the_latest_value_on_or_before_a_moment_holds():
    records = "1,2001-01-01,10\n1,2002-01-01,\n1,2004-01-01,20\n1,2004-01-02,30"
    built = with_changes(records, initial=0)
    assert time(built, "dose") == {0: 1, 10: 3, 20: DAY}
    assert events(built, "dose") == {("Well", "Dead", 20): 1}
    assert audit(with_changes(records), "person_years") == {"covariate_unknown": 1}


def test_two_values_on_one_date_are_rejected():
    with pytest.raises(DataError, match=r"dx\.csv: 2 of 2 rows give one person two values of code"):
        with_changes("1,2001-01-01,10\n1,2001-01-01,20")


@needs_shared
def test_the_omop_example_agrees_with_pandas():
    folder = SHARED / "data/formats/omop"
    document = read_document(ROOT / "warehouse/examples/omop.yml")
    built = Built(parse_study(document, folder), only=["audit"])

    def read(name):
        return pd.read_csv(folder / f"{name}.csv").set_index("person_id")

    conditions, spells = read("CONDITION_OCCURRENCE"), read("OBSERVATION_PERIOD")
    codes = document["persons"]["events"]["Sinusitis"]["codes"]
    cases = conditions[conditions["condition_concept_id"].isin(codes)]
    first = cases.groupby("person_id")["condition_start_date"].min().reindex(spells.index)
    death = read("DEATH")["death_date"].reindex(spells.index)
    start, end = (spells[f"observation_period_{side}_date"] for side in ("start", "end"))
    totals = built["transitions"].groupby("to_state")["events"].sum()
    assert totals["Sinusitis"] == ((first > start) & (first <= end)).sum() > 5
    assert totals["Dead"] == (death <= end).sum() > 0
    last = pd.to_datetime(death.where(death <= end, end))
    years = ((last - pd.to_datetime(start)).dt.days + 1).sum() / 365.25
    assert built["person_years"]["person_years"].sum() == pytest.approx(years, rel=1e-4)
