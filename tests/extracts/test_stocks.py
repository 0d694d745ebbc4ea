"""Counts of persons as the denominator."""

from itertools import pairwise

import numpy as np
import pytest

from pyepi.analyses.registry import parse_study
from pyepi.errors import DataError, StudyError
from tests.follow_up.cases import audit, follow, time
from tests.follow_up.test_population import REGISTER, SQUARE
from tests.support.quick import build


def study(borders, **table):
    counts = {
        "period": "period",
        "person_years": {"Alive": {"file": "people.csv", "column": "n", **table}},
        "events": {"Alive -> Dead": {"file": "deaths.csv", "column": "n"}},
    }
    return {"name": "s", "counts": counts, "lexis": {"period": borders}}


def counted(people, stock, periods=(2019, 2020), borders=(2019, 2020, 2021), limit=0.01):
    files = {
        "people.csv": "period,n" + "".join(f"\n{when},{n}" for when, n in people.items()),
        "deaths.csv": "period,n" + "".join(f"\n{period},1" for period in periods),
    }
    document = study(list(borders), stock=stock) | {"max_rejected": limit}
    return build(document, files, only=["person_years"])


QUARTERS = [f"{year}Q{quarter}" for year in (2019, 2020) for quarter in (1, 2, 3, 4)]


@pytest.mark.parametrize(
    ("stock", "people", "expected"),
    [
        ("start", {2019: 100, 2020: 200, 2021: 400}, [150, 300]),
        ("end", {2018: 100, 2019: 200, 2020: 400}, [150, 300]),
        ("end", {"2018-12-31": 100, "2019-12-31": 200, "2020-12-31": 400}, [150, 300]),
        ("middle", {"2019-06-30": 100, "2020-06-30": 200}, [100, 200]),
        ("middle", dict(zip(QUARTERS, range(10, 90, 10), strict=True)), [25, 65]),
    ],
)
def test_person_years_follow_from_when_the_persons_were_counted(stock, people, expected):
    built = counted(people, stock)
    assert list(time(built, "period").expected.values()) == pytest.approx(expected)
    assert not built.warnings


def test_quarters_and_censuses_give_the_area_below_the_line_through_them():
    labels = ["2010Q1", *QUARTERS[1:], "2025Q3"]
    dates = [2010, *np.arange(2019.25, 2021, 0.25), 2025.5]
    persons = np.random.default_rng(3).integers(1000, 2000, len(dates))
    months = [f"{year}M{month:02}" for year in (2019, 2020) for month in range(1, 13)]
    borders = [2019, 2019.5, 2020 + 1 / 12, 2021]
    built = counted(dict(zip(labels, persons, strict=True)), "start", months, borders)
    instants = [np.linspace(a, b, 100_001) for a, b in pairwise(borders)]
    expected = [np.trapezoid(np.interp(t, dates, persons), t) for t in instants]
    assert list(time(built, "period").expected.values()) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("stock", "expected", "words"),
    [
        ("start", {2019: 150, 2020: 200}, "no count at the end of the period from 2020"),
        ("end", {2019: 100, 2020: 150}, "no count at the start of the period from 2019"),
    ],
)
def test_a_period_with_one_count_keeps_it_and_says_so(stock, expected, words):
    built = counted({2019: 100, 2020: 200}, stock)
    assert time(built, "period") == expected
    assert words in built.warnings[0]


def test_only_the_years_of_the_events_get_person_years():
    built = counted(dict.fromkeys(range(2015, 2025), 100), "start", borders=(2015, 2025))
    assert time(built, "period") == {2015: 200}
    assert audit(built, "records", "counts") == {"period_without_events": 7}


def test_a_count_that_cannot_be_read_takes_both_its_years_with_it():
    people = {2018: 100, 2019: 100, 2020: "..", 2021: 100}
    built = counted(people, "start", range(2018, 2021), range(2018, 2022), limit=1)
    assert time(built, "period") == {2018: 100}
    assert built["rejected"][["row_number", "reason"]].to_numpy().tolist() == [[3, "unreadable"]]


def test_a_stock_is_not_stretched_over_years_that_it_lacks():
    with pytest.raises(DataError, match="cover different ages or years"):
        counted({2019: 100}, "middle", borders=(2019, 2021))


def in_one_table(rows, **keys):
    counts = {"file": "c.csv", "period": "year", "events": {"Alive -> Dead": "deaths"}}
    counts |= {"person_years": {"Alive": "Population"}, **keys}
    document = {"name": "s", "counts": counts, "lexis": {"period": [2000, 2005, 2010]}}
    return build(document, {"c.csv": f"year,deaths,Population\n{rows}"}, only=["person_years"])


def test_a_stock_beside_its_events_has_their_periods():
    built = in_one_table("2000,1,100\n2005,1,200", stock="middle")
    assert time(built, "period") == {2000: 500, 2005: 1000}
    assert "2000 is taken to last until 2005" in built.warnings[0]
    single_years = {"year": {2000: "2000-2000", 2005: "2005-2005"}}
    built = in_one_table("2000,1,100\n2005,1,200", stock="middle", recode=single_years)
    assert time(built, "period") == {2000: 100, 2005: 200}
    assert not built.warnings


def test_a_stock_does_not_pass_for_person_years_without_a_word():
    (warning,) = in_one_table("2000,1,100.5\n2005,1,200").warnings
    assert "Population is given as person-years, but is named like a population" in warning
    assert not in_one_table("2000,1,100\n2005,1,200", stock=False).warnings
    assert "has only whole numbers" in counted({2019: 100, 2020: 200}, None).warnings[0]
    assert not counted({2019: 100.5, 2020: 200}, None).warnings
    with pytest.raises(DataError, match="say when in each period with `stock`"):
        counted(dict.fromkeys(QUARTERS, 100), None)


def test_where_a_stock_cannot_be_used():
    no_period = study([2019, 2020], stock="start") | {"lexis": {"age": [0, 1]}}
    no_period["counts"] |= {"period": None, "age": "age"}
    triangles = study([2019, 2020], stock="start")
    triangles["counts"]["cohort"] = "born"
    triangles["lexis"]["cohort"] = [1900, 2000]
    events = study([2019, 2020])
    events["counts"]["events"]["Alive -> Dead"]["stock"] = "end"
    for document, words in [
        (no_period, "every table needs a `period`"),
        (triangles, "remove `lexis.cohort`"),
        (events, "not with one of events"),
    ]:
        with pytest.raises(StudyError, match=words):
            parse_study(document)


def beside_a_register(stock, counts, lexis=SQUARE, **more):
    table = {"age": "age", "period": "year", "column": "n"}
    deaths = {"file": "deaths.csv", "cohort": "born", **table}
    files = {
        "people.csv": "age,year,n"
        + "".join(f"\n{age},{when},{n}" for age in (60, 61) for when, n in counts.items()),
        "deaths.csv": "age,year,born,n\n60,2000,1939,5\n60,2000,1940,5\n"
        "61,2000,1938,5\n61,2000,1939,5",
    }
    population = {
        "persons": {"file": "people.csv", "stock": stock, **table},
        "events": {"Dead": deaths},
    }
    return follow(REGISTER, lexis, files, {"population": population, **more})


@pytest.mark.parametrize(
    ("stock", "counts", "date", "well"),
    [
        ("end", {1999: 900, 2000: 1100}, 2000, 899),
        ("middle", {2000: 1000}, 2000.5, 1000),
        (
            "start",
            {"2000K1": 600, "2000K2": 1200, "2000K3": 1200, "2000K4": 1000, "2001K1": 600},
            2000,
            599,
        ),
    ],
)
def test_the_population_beside_a_register_may_be_counted_on_any_date(stock, counts, date, well):
    built = beside_a_register(stock, counts, census=[date])
    assert time(built, "state", "age").expected["Well", 60] == pytest.approx(1000 - 0.75)
    assert built["census"].query("age == 60 and state == 'Well'")["persons"].item() == well
    assert not built.warnings


def test_counts_at_the_end_of_the_year_become_triangles():
    lexis = {"age": [60, 61], "period": [2000, 2001], "cohort": {"step": 1}}
    built = beside_a_register("end", {1999: 900, 2000: 1200}, lexis)
    assert time(built, "cohort") == {1939: 900 / 3 + 1200 / 6, 1940: 1200 / 3 + 1200 / 6}
