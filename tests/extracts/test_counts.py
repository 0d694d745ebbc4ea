"""Population tables: class labels, totals, filters, value maps and wide layouts."""

from math import inf

import pytest

from pyepi.errors import DataError, PyepiWarning, StudyError

CELLS = {"sex": "stratum", "age": "class", "n": "number"}


@pytest.fixture
def classes(load):
    def run(labels, alias="age", **settings):
        content = f"{alias};n\n" + "".join(f"{label};1\n" for label in labels)
        result = load(content, {alias: "class"}, **settings)
        return list(zip(result[alias], result[f"{alias}_end"], strict=True))

    return run


@pytest.mark.parametrize(
    "expected",
    [
        {"0-4": (0, 5), "5 \u2013 9": (5, 10), "10 to 14 years": (10, 15), "85+": (85, inf)},
        {"0-5": (0, 5), "5-10": (5, 10), "10-": (10, inf)},
        {"10 år": (10, 11), "100 år og derover": (100, inf), "7": (7, None), "0,5": (0.5, None)},
        {"< 1 year": (0, 1), "1-4 years": (1, 5), "85 years and over": (85, inf)},
        {"1": (0, 1), "1-4": (1, 5)},
        {"Y_LT5": (0, 5), "Y5-9": (5, 10), "Y_GE85": (85, inf), "Y10": (10, 11)},
        {"[0,5)": (0, 5), "(5,10]": (5, 10), "[85,Inf)": (85, inf), "10-<15": (10, 15)},
        {"2008K1": (2008, 2008.25), "2008-Q4": (2008.75, 2009), "2008M07": (2008.5, 2008 + 7 / 12)},
        {"1958-62": (1958, 1963), "1998-02": (1998, 2003), "2003-2007": (2003, 2008)},
        {"2001-05": (2001, 2006), "2006-10": (2006, 2011)},
        {"2001-03": (2001, 2004), "2002-04": (2002, 2005)},
        {"2010-00": (2010, 2011)},
        {"2001-04": (2001.25, 2001 + 4 / 12), "2001-10": (2001.75, 2001 + 10 / 12)},
        {"2008-01-01": (2008, None), "2008-07-01": (2008.5, None), "1JAN2009": (2009, None)},
        {"2022 (provisional)": (2022, None), "X2021": (2021, None)},
        dict.fromkeys(["Not Stated", "0-6 days", "1-11 months", "9-5", "UNK"], (None, None)),
    ],
    ids=lambda expected: next(iter(expected)),
)
def test_labels(classes, expected):
    assert classes(expected) == list(expected.values())


def test_two_digit_periods_need_a_century(classes):
    with pytest.raises(DataError, match="Set century"):
        classes(["58-62"], "period")
    assert classes(["58-62", "98-02"], "period", century=1950) == [(1958, 1963), (1998, 2003)]
    assert classes(["58-62"], "age", century=1950) == [(58, 63)]


def test_ages_that_a_spreadsheet_made_into_dates(classes):
    with pytest.raises(DataError, match="dates among its ages"):
        classes(["0", "2024-01-04", "15-19"])


@pytest.mark.parametrize(
    "total", ["Total", "I alt", "All ages", "TOT", "Alder i alt", "Both sexes"]
)
def test_total_rows_are_left_out_and_counted(load, total):
    content = f"sex,age,n\nF,0,1\nF,1,2\nF,{total},3\nM,0,4\n{total},0,5\n{total},,7\n"
    result = load(content, CELLS)
    assert (result["n"], result["row_number"]) == ([1, 2, 4], [1, 2, 4])
    assert result.dropped == {"total_row": 3}


def test_a_group_called_all_is_not_taken_for_a_total(load):
    content, columns = "site,n\nAML,20\nCML,20\nALL,{}\n", {"site": "stratum", "n": "number"}
    assert load(content.format(40), columns)["n"] == [20, 20]
    with pytest.raises(DataError, match="marked ALL hold less"):
        load(content.format(30), columns)
    recode = {"site": {"ALL": "Lymphoblastic"}}
    assert load(content.format(30), columns, recode=recode)["n"] == [20, 20, 30]


def test_totals_are_kept_when_they_are_all_there_is(load):
    content = "sex,age,n\nF,0,1\nTotal,0,5\n"
    assert load(content, CELLS, where={"sex": "Total"})["n"] == [5]


def test_totals_marked_in_a_column_of_notes(load):
    content = 'Notes\tsex\tage\tn\n\tF\t0\t1\n"Total"\tF\t\t1\n"Total"\t\t\t1\n"---"\n"Help"\n'
    assert load(content, CELLS).dropped == {"total_row": 2}


def test_the_population_before_a_change_of_borders_is_left_out(load):
    result = load("Year n\n1920 1\n1921- 2\n1921+ 3\n", {"Year": "class", "n": "number"})
    assert (result["Year"], result["Year_end"], result["n"]) == ([1920, 1921], [None] * 2, [1, 3])


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ({"sex": "f"}, [1, 2]),
        ({"sex": {"not": "F"}}, [3, 4]),
        ({"area": "007"}, [1]),
        ({"area": [7, 8]}, [2, 3]),
        ({"area": {"starts_with": "0"}}, [1]),
        ({"age": {"min": 1, "max": 84}}, [2, 3]),
        ({"age": {"max": 0}, "sex": "F"}, [1]),
    ],
)
def test_row_filters(load, where, kept):
    result = load(
        "sex,age,area,n\nF,<1,007,1\nF,1-4,7,2\nM,5-9,8.0,3\n,85+,,4\n", CELLS, where=where
    )
    assert result["n"] == kept
    assert result.dropped == {"row_filter": 4 - len(kept)}


def test_a_filter_value_that_no_row_has(load):
    content = "sex,age,n\nWomen,0,1\nMen,0,2\n"
    with pytest.raises(StudyError, match="Did you mean 'Women'"):
        load(content, CELLS, where={"sex": "Woman"})
    with pytest.warns(PyepiWarning, match="sex = Woman, which no row has"):
        load(content, CELLS, where={"sex": ["Woman", "Men"]})
    with pytest.raises(StudyError) as error:
        load(content, CELLS, personal=True, where={"sex": "Woman"})
    assert "Women" not in str(error.value)


def test_new_names_for_columns(load):
    rename = {"state": "sex", "": "age", "age": "n"}
    result = load("state,,age\nF,0,1\nM,5,2\n", CELLS, rename=rename, where={"sex": "M"})
    assert (result["sex"], result["age"], result["n"]) == (["M"], [5], [2])


def test_value_maps(load):
    recode = {"sex": {1: "M", 2: "F", 9: None}, "n": {"-": 0}}
    result = load("sex,age,n\n1,0,-\n2,0,2\n9,0,3\n3,0,4\n", CELLS, recode=recode)
    assert (result["sex"], result["n"]) == (["M", "F", None, "3"], [0, 2, 3, 4])


def test_an_age_by_period_matrix(load):
    result = load(
        "Cases by age\nage,1990-1994,1995-1999,Total\n0-4,1,2,3\n5+,4,..,9\nTotal,5,7,12\n",
        {**CELLS, "period": "class"},
        unpivot={"names_to": "period", "values_to": "n"},
        derive={"sex": {"value": "M"}},
    )
    assert result["age"] == [0, 0, 5, 5]
    assert result["period_end"] == [1995, 2000] * 2
    assert (result["n"], result["unreadable"][3], result["sex"][0]) == ([1, 2, 4, None], "n", "M")


def test_summing_over_a_column_keeps_faults_in_sight(load):
    rows = [
        *("F,0,a,1", "F,0,b,2", "F,0,Total,3"),
        *("F,1,a,1", "F,1,b,Suppressed"),
        *("F,2,a,1", "F,2,b,"),
        *("F,3,a,-1", "F,3,b,5"),
        *("F,4,a,1", "F,4,b,2", "F,4,b,2"),
    ]
    result = load("\n".join(["sex,age,area,n", *rows]), CELLS, sum_over="area")
    assert result["age"] == [0, 1, 2, 3, 4, 4]
    assert result["n"] == [3, None, None, -1, 3, 2]
    assert (result["unreadable"][1], result["row_number"][1]) == ("n", 5)


def test_a_total_under_a_code_is_not_added_to_its_parts(load):
    content = (
        "sex,age,area,n\nF,0,00,300\nF,0,01,100\nF,0,02,200\nF,1,00,70\nF,1,01,30\nF,1,02,40\n"
    )
    with pytest.raises(DataError, match="in area, 00 is the sum of other values"):
        load(content, CELLS, sum_over="area")
    assert load(content, CELLS, sum_over="area", where={"area": {"not": "00"}})["n"] == [300, 70]
