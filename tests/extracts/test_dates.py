import random
from datetime import date, timedelta

import pytest

from pyepi.errors import DataError, PyepiWarning
from pyepi.extracts import load_tables
from pyepi.study.tables import Column, Table, TableRequest

LIFE = {
    "born": "time birth",
    "entry": "time entry",
    "ill": "time event",
    "died": "time absorbing",
    "exit": "time exit",
}


@pytest.fixture
def times(load):
    def run(*values, **settings):
        content = "k;d\n" + "".join(f"a;{value}\n" for value in values)
        return load(content, {"d": "time"}, personal=True, **settings)

    return run


@pytest.mark.parametrize(
    "pattern",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%Y%m%d.0", "%d%m%Y", "%m%d%Y"),
        *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%d. %m. %Y", "%d%b%Y", "%d-%b-%Y"),
        *("%d %B %Y", "%B %d, %Y", "%a, %d %b %Y", "%Y-%b-%d", "%d%b%Y:23:59:59"),
        *("%Y-%m-%d 23:59:59.999", "%Y-%m-%dT00:00:00Z", "%Y-%m-%dT00:30:00+02:00"),
        *("%m/%d/%Y 1:05 PM", "%d.%m.%Y 00:00", "%Y-%m-%d 00:00:00 UTC"),
    ],
)
def test_any_written_date_comes_back(times, pattern):
    chance = random.Random(1)
    days = [date(1900, 1, 1) + timedelta(chance.randrange(45_000)) for _ in range(60)]
    result = times(*(day.strftime(pattern).upper() for day in days))
    assert result["d"] == [day.isoformat() for day in days]
    assert result.loaded.clock == "dates"


def test_month_names_of_other_languages(times):
    result = times("3. maj 2010", "3 OKT 2010", "3. März 2010", "3 août 2010", "May 3rd, 2010")
    assert [day[5:] for day in result["d"]] == ["05-03", "10-03", "03-03", "08-03", "05-03"]


@pytest.mark.parametrize(
    ("proof", "expected"), [("13/01/2020", "2010-02-01"), ("01/13/2020", "2010-01-02")]
)
def test_day_and_month_are_told_from_all_columns(load, proof, expected):
    assert load(f"a,b\n01/02/2010,{proof}\n", {"a": "time", "b": "time"})["a"] == [expected]


def test_day_and_month_that_could_be_swapped_are_asked_about(times):
    with pytest.raises(DataError, match="date_format: day-first or date_format: month-first") as e:
        times("01/02/2010", "03/03/2011")
    assert "2010" not in str(e.value)
    assert times("01/02/2010", date_format="month-first")["d"] == ["2010-01-02"]
    assert times("01/01/2010")["d"] == ["2010-01-01"]


def test_columns_in_different_orders(load):
    content, columns = "a,b\n13/01/2010,01/13/2010\n", {"a": "time", "b": "time"}
    with pytest.raises(DataError, match="only be day-first and others only"):
        load(content, columns)
    result = load(content, columns, date_format={"a": "day-first", "b": "month-first"})
    assert result["a"] == result["b"] == ["2010-01-13"]


def test_dates_half_converted_by_a_spreadsheet(times):
    with pytest.raises(DataError, match="swapped day and month"):
        times("2010-01-02", "2011-03-04", "2012-12-11", "13/01/2010", "25/03/2011", "31/12/2012")


@pytest.mark.parametrize("value", ["28/01/50", "28JAN50", "50-01-28"])
def test_a_century_is_never_guessed(times, value):
    with pytest.raises(DataError, match="Set century"):
        times(value)
    assert times(value, century=1900)["d"] == ["1950-01-28"]
    assert times(value, century={"d": 1951})["d"] == ["2050-01-28"]


def test_two_digit_years_can_also_come_first(times):
    with pytest.raises(DataError, match="day-first or year-first"):
        times("28-01-10", century=1950)


def test_a_pattern_restores_a_lost_zero(times):
    result = times(10150, 311200, date_format="%d%m%y", century=1920)
    assert result["d"] == ["1950-01-01", "2000-12-31"]


def test_a_pattern_overrules_iso(times):
    assert times("2010-01-02", date_format="%Y-%d-%m")["d"] == ["2010-02-01"]


@pytest.mark.parametrize(
    ("epoch", "days"),
    [("excel", 40206), ("excel-1904", 38744), ("sas", 18290), ("r", 14637), ("2000-01-01", 3680)],
)
def test_an_epoch_is_never_guessed(times, epoch, days):
    with pytest.raises(DataError, match="set epoch"):
        times(days)
    assert times(days, days + 0.75, epoch=epoch)["d"] == ["2010-01-28"] * 2


def test_years_are_not_taken_for_days(times):
    with pytest.raises(DataError, match="holds years"):
        times(1950, 1960, 1970, epoch="excel")


@pytest.mark.parametrize("end", ["9999-12-31", "31/12/9999", "99991231", "31DEC9999", "9999"])
def test_an_open_end(times, end):
    assert times("2010-01-28", end)["d"] == ["2010-01-28", "9999-12-31"]
    assert times("2010.5", end)["d"] == [2010.5, 9999]


@pytest.mark.parametrize(
    "value", ["2010-02-30", "2010-13-01", "0010-01-28", "20101928", "unknown", "0", "0000-00-00"]
)
def test_an_impossible_date_is_unreadable(times, value):
    result = times("2010-01-28", "20100128", "20100129", value)
    assert (result["d"][-1], result["unreadable"][-1]) == (None, "d")


def test_decimal_years(times):
    result = times("1940,25", "0,3", "2000", "-0,5")
    assert (result["d"], result.loaded.clock) == ([1940.25, 0.3, 2000, -0.5], "decimal")


def test_a_stand_in_for_no_date(times):
    assert times("1900-01-01", "2010-01-28", missing=date(1900, 1, 1))["d"] == [None, "2010-01-28"]


def test_dates_and_decimal_years_do_not_mix(times, connection, tmp_path):
    with pytest.raises(DataError, match="both dates and decimal years"):
        times("2010-01-28", "2010.5")
    (tmp_path / "a.csv").write_text("d\n2010-01-28\n")
    (tmp_path / "b.csv").write_text("d\n2010.5\n")
    columns = {"d": Column("d", "time")}
    requests = [TableRequest(name, Table(file=f"{name}.csv"), columns, True) for name in "ab"]
    with pytest.raises(DataError, match=r"d in a.csv has dates, but d in b.csv has decimal"):
        load_tables(connection, requests, tmp_path)


@pytest.mark.parametrize(
    ("row", "column", "expected"),
    [
        ("1950,2000-01-01,,,2010-01-01", "born", "1950-07-02"),
        ("1950-02,2000-01-01,,,2010-01-01", "born", "1950-02-14"),
        ("19500200,2000-01-01,,,2010-01-01", "born", "1950-02-14"),
        ("Feb 1950,2000-01-01,,,2010-01-01", "born", "1950-02-14"),
        # Born between 1 January and entry on the 21st.
        ("2000,2000-01-21,,,2010-01-01", "born", "2000-01-11"),
        # Dead between the diagnosis on 21 December and the 31st.
        ("1950-01-01,2000-01-01,2005-12-21,2005,2010-01-01", "died", "2005-12-26"),
        ("1950-01-01,2005-03-01,2005,,2005-03-11", "ill", "2005-03-06"),
        # A diagnosis years before entry does not hold entry back.
        ("1950-01-01,2005,1990-01-01,,2010-01-01", "entry", "2005-07-02"),
    ],
)
def test_a_partial_date_is_placed_among_the_known_ones(load, row, column, expected):
    with pytest.warns(PyepiWarning, match=f"1 dates in {column} lack"):
        assert load(",".join(LIFE) + f"\n{row}\n", LIFE, personal=True)[column] == [expected]


@pytest.mark.filterwarnings("ignore::pyepi.errors.PyepiWarning")
def test_placed_dates_keep_their_order_and_their_month(load):
    chance = random.Random(2)
    lives = [
        sorted(str(date(2000, 1, 1) + timedelta(chance.randrange(500))) for _ in LIFE)
        for _ in range(300)
    ]
    written = [[day[: chance.choice([4, 7, 10])] for day in life] for life in lives]
    result = load("\n".join(map(",".join, [LIFE, *written])), LIFE, personal=True)
    for known, *days in zip(written, *(result[name] for name in LIFE), strict=True):
        assert days == sorted(days)
        assert all(day.startswith(part) for day, part in zip(days, known, strict=True))


def test_an_event_date_from_a_status(load):
    content = "status,exit\n1,2010-01-28\n0,2010-01-28\n,2010-01-28\n2,\n"
    derive = {"died": {"date": "exit", "when": {"status": [1, 2]}}}
    result = load(content, {"died": "time"}, personal=True, derive=derive)
    assert result["died"] == ["2010-01-28", None, None, None]
    assert result["unreadable"] == [None, None, "died", "died"]


@pytest.mark.parametrize(
    ("row", "born"),
    [("2010.5,60", 1950.0), ("2010.5,60.25", 1950.25), ("2010-07-02,60", "1950-01-01")],
)
def test_birth_from_an_age(load, row, born):
    derive = {"born": {"date": "dx", "minus_age": "age"}}
    assert load(f"dx,age\n{row}\n", {"born": "time"}, derive=derive)["born"] == [born]


def test_a_date_from_its_parts(load):
    derive = {"born": {"year": "y", "month": "m", "day": "d"}}
    with pytest.warns(PyepiWarning, match="2 dates"):
        result = load("y,m,d\n1950,2,3\n1950,2,\n1950,,\n", {"born": "time"}, derive=derive)
    assert result["born"] == ["1950-02-03", "1950-02-14", "1950-07-02"]
