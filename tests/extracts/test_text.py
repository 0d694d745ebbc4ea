"""However a text file was saved, it gives the rows of the clean one, or says what is wrong."""

import bz2
import gzip
import io
import zipfile

import pytest

from pyepi.errors import DataError, PyepiWarning, StudyError
from pyepi.extracts import plans, text
from pyepi.study.tables import Column

COLUMNS = {"id": "id", "sex": "stratum", "born": "time", "bmi": "covariate", "died": "time"}
HEADER = "id,sex,born,bmi,died\n"
BODY = "007,F,1950-01-28,21.5,\n7,M,1960-12-01,30.25,2010-05-17\n8,F,1970-06-15,,\n"
EXPECTED = {
    "id": ["007", "7", "8"],
    "sex": ["F", "M", "F"],
    "born": ["1950-01-28", "1960-12-01", "1970-06-15"],
    "bmi": [21.5, 30.25, None],
    "died": [None, "2010-05-17", None],
    "unreadable": [None] * 3,
}


def zipped(content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("inner.csv", content)
    return buffer.getvalue()


def with_missing(mark):
    return lambda h, b: h + b.replace(",,", f",{mark},").replace(",\n", f",{mark}\n")


def quoted(lines):
    return "".join('"' + line.replace(",", '","') + '"\n' for line in lines.splitlines())


def with_row_names(header, body):
    lines = with_missing("NA")("", body).splitlines()
    return (header + "".join(f'"{n}",{line}\n' for n, line in enumerate(lines))).replace(",", " ")


SAVED = {
    "clean": lambda h, b: h + b,
    "bom": lambda h, b: (h + b).encode("utf-8-sig"),
    "utf-16": lambda h, b: (h + b).encode("utf-16"),
    "utf-16 without a mark": lambda h, b: (h + b).encode("utf-16-be"),
    "windows-1252": lambda h, b: ("Udtræk\n" + h + b).encode("cp1252"),
    "gzip": lambda h, b: gzip.compress((h + b).encode()),
    "bzip2": lambda h, b: bz2.compress((h + b).encode()),
    "zip": lambda h, b: zipped(h + b),
    "tabs": lambda h, b: (h + b).replace(",", "\t"),
    "bars": lambda h, b: (h + b).replace(",", "|"),
    "decimal commas": lambda h, b: (h + b).replace(",", ";").replace(".", ","),
    "sep line": lambda h, b: "sep=;\n" + (h + b).replace(",", ";"),
    "crlf": lambda h, b: (h + b).replace("\n", "\r\n"),
    "cr": lambda h, b: (h + b).replace("\n", "\r"),
    "mixed line ends": lambda h, b: h + b.replace("17\n", "17\r\n"),
    "no last line end": lambda h, b: h + b[:-1],
    "title": lambda h, b: "Cohort by sex, 2020\n\n" + h + b,
    "padded title": lambda h, b: "Cohort,,,,\n,,,,\n" + h + b,
    "footer": lambda h, b: h + b + "\nSource: the register, 2020\n(3 rows affected)\n",
    "padded footer": lambda h, b: h + b + "Made by the data office,,,,\n,,,,\n",
    "total line": lambda h, b: h + b + "Total,,,51.75,\n",
    "full total line": lambda h, b: h + b + "Total,3,3,51.75,1\n",
    "empty rows": lambda h, b: h + b.replace("17\n", "17\n\n,,,,\n"),
    "comments": lambda h, b: "# a note\n" + h + b.replace("17\n", "17\n# another\n"),
    "header again": lambda h, b: h + b.replace("17\n", "17\n" + h),
    "header case": lambda h, b: " ID,Sex ,BORN,B M I,Died\n" + b,
    "spaces": lambda h, b: (h + b).replace(",", " , "),
    "hard spaces": lambda h, b: h + b.replace("F", "F\u00a0").replace("M", "\u00a0M"),
    "quoted": lambda h, b: quoted(h + b),
    "quoted and spaced": lambda h, b: quoted(h + b).replace(",", " , "),
    "last delimiter": lambda h, b: h + b.replace("\n", ",\n"),
    "full-width digits": lambda h, b: h + b.replace("21.5", "\uff12\uff11\uff0e\uff15"),
    "excel text": lambda h, b: h + b.replace("007", '="007"'),
    "write.table": with_row_names,
    **{f"missing {m}": with_missing(m) for m in ("NA", ".", "NULL", "null", "#N/A", "NaN", " ")},
}


@pytest.fixture(params=[1, 20], ids=["small", "large"])
def copies(request, monkeypatch):
    """Twenty copies count as a large file, which goes straight to DuckDB and is sampled."""
    if request.param > 1:
        monkeypatch.setattr(text, "HEAD_BYTES", 600)
        monkeypatch.setattr(plans, "SAMPLE_ROWS", 10)
    return request.param


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_rows(load, way, copies):
    result = load(SAVED[way](HEADER, BODY * copies), COLUMNS, personal=True)
    assert {name: result[name] for name in EXPECTED} == {k: v * copies for k, v in EXPECTED.items()}
    assert result["row_number"] == list(range(1, 3 * copies + 1))


def test_a_large_clean_file_is_not_read_in_python(load, monkeypatch):
    monkeypatch.setattr(text, "read_lines", None)
    assert len(load(HEADER + BODY * 4000, COLUMNS, personal=True).rows) == 12_000


@pytest.mark.parametrize(
    ("line", "column", "value"),
    [
        ("9,M,28/01/1950,20,", "born", "1950-01-28"),
        ("9,M,1950-01-28,high,", "bmi", "high"),
        ("9,M,1950-02-30,20,", "unreadable", "born"),
    ],
)
def test_a_late_row_is_read_as_an_early_one(load, copies, line, column, value):
    result = load(HEADER + BODY * copies + line + "\n" + BODY, COLUMNS, personal=True)
    assert result[column][3 * copies] == value


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("9,M,1933-03-03,20,5,2001-01-01", "has 6 fields and the header has 5"),
        ("9,M,1933-03-03", "has 3 fields and the header has 5"),
        ('9,"M,1933-03-03,20,', "quote that opens"),
    ],
)
def test_a_broken_line_is_named_but_not_shown(load, copies, line, message):
    with pytest.raises(DataError, match=message) as error:
        load(HEADER + BODY * copies + line + "\n" + BODY * copies, COLUMNS, personal=True)
    assert f"line {3 * copies + 2}" in str(error.value)
    assert "1933" not in str(error.value)
    assert error.value.__cause__ is None


def test_empty_last_fields_may_be_left_off_throughout(load):
    body = BODY.replace(",,\n", "\n").replace(",\n", "\n")
    with pytest.warns(PyepiWarning, match="2 lines, the first being line 2"):
        assert load(HEADER + body, COLUMNS)["died"] == EXPECTED["died"]


@pytest.mark.parametrize("line", ["9,,,,", "#9,,1950-01-28,,", "Note 9,F,1950-01-28,,"])
def test_an_odd_last_record_is_no_footer(load, line):
    assert load(f"{HEADER}{BODY}{line}\n", COLUMNS, personal=True)["id"][-1] == line.split(",")[0]


def test_a_gzip_file_that_is_cut_off_is_refused(load, copies):
    whole = gzip.compress(("id,n\n" + "".join(f"{i},{i**3}\n" for i in range(9000))).encode())
    for tenths in (7, 8, 9):
        with pytest.raises(DataError, match="cut off"):
            load(whole[: len(whole) * tenths // 10], {"id": "id"}, personal=True)


def test_a_file_without_a_header_shows_no_row(load):
    with pytest.raises(StudyError, match="looks like data") as error:
        load(BODY, COLUMNS, personal=True)
    assert "1950" not in str(error.value)


def test_a_missing_column_names_the_nearest(load):
    with pytest.raises(StudyError, match=r"data.csv has no column borne. Did you mean born\?"):
        load(HEADER + BODY, {"borne": "time"})


def test_a_column_that_is_there_twice_is_refused(load):
    with pytest.raises(DataError, match="columns 1 and 3"):
        load("a,b,a\n1,2,3\n", {"a": "number"})


@pytest.mark.parametrize(
    ("content", "message"), [("", "is empty"), (b"\1\0\0\0\2" * 9, "not text")]
)
def test_a_file_that_is_no_table(load, content, message):
    with pytest.raises(DataError, match=message):
        load(content, COLUMNS)


def test_a_code_page_is_never_assumed_in_silence(load):
    with pytest.warns(PyepiWarning, match="Windows-1252"):
        assert load("k\nKøge\n".encode("cp1252"), {"k": "stratum"})["k"] == ["Køge"]
    assert load("k\nPřerov\n".encode("cp1250"), {"k": "stratum"}, encoding="cp1250")["k"] == [
        "Přerov"
    ]


def test_a_long_footer_is_not_left_out_in_silence(load):
    with pytest.warns(PyepiWarning, match="last 11 lines, from line 5"):
        load(HEADER + BODY + "9;New York;1950-01-28\n" * 11, COLUMNS)


def test_a_stray_byte_in_utf8_is_named(load):
    with pytest.raises(DataError, match="not on line 3"):
        load("k\nKøge\n".encode() + "Køge\n".encode("cp1252"), {"k": "stratum"})


def test_a_line_of_units(load, copies):
    with pytest.warns(PyepiWarning, match="line 2 was taken for units"):
        result = load(HEADER + ",,yyyy-mm-dd,(kg/m),-\n" + BODY * copies, COLUMNS)
    assert result["bmi"] == EXPECTED["bmi"] * copies


def test_a_measurement_does_not_turn_into_categories_unnoticed(load):
    content = "k,x\n" + "".join(f"a,{n}\n" for n in range(6))
    with pytest.warns(PyepiWarning, match="text in row 7"):
        assert load(content + "a,high\n", {"x": "covariate"}).loaded.types["t"] == {"x": "VARCHAR"}
    result = load(content + "a,#DIV/0!\n", {"x": "covariate"})
    assert (result["x"][5], result["unreadable"][6]) == (5, "x")


def test_odd_names_and_paths(load, tmp_path, copies):
    folder = tmp_path / "O'Brien's \"data\" [1] {{ x }}"
    folder.mkdir()
    columns = {"order": Column("order", "stratum"), "x": Column('a"b', "number")}
    content = 'order,"a""b"\n' + "O'Brien {{ 1 }},2\n" * 3 * copies
    result = load(
        content, columns, file=f"{folder.name}/a*.csv", where={"order": "O'Brien {{ 1 }}"}
    )
    assert (result["order"][0], result["x"][0]) == ("O'Brien {{ 1 }}", 2)


@pytest.mark.parametrize(
    ("values", "settings", "numbers"),
    [
        (["1.234,5", "1.234", "12"], {}, [1234.5, 1234, 12]),
        (["1,234.5", "1,234"], {}, [1234.5, 1234]),
        (["1,234,567", "1,234"], {}, [1234567, 1234]),
        (["1 234,5", "2\u00a0000"], {}, [1234.5, 2000]),
        (["1'234.5", "−2"], {}, [1234.5, -2]),
        (["0,123", "1,234", "1,5E-03"], {}, [0.123, 1.234, 0.0015]),
        (["1.234"], {"thousands": "."}, [1234]),
        (["1.234"], {"decimal": "."}, [1.234]),
        (["1,234"], {"decimal": ","}, [1.234]),
    ],
)
def test_decimal_and_thousands_marks(load, values, settings, numbers):
    content = "k;n\n" + "".join(f"a;{value}\n" for value in values)
    assert load(content, {"n": "number"}, **settings)["n"] == numbers


@pytest.mark.parametrize("value", ["1.234", "1,234"])
def test_a_mark_that_could_be_either_is_asked_about(load, value, copies):
    with pytest.raises(DataError, match=f"row {100 * copies + 1}.*decimal: '{value[1]}'"):
        load("k;n\n" + "a;12\n" * 100 * copies + f"b;{value}\n", {"n": "number"})


def test_another_column_can_settle_a_mark(load):
    assert load("n;y\n1.234;0,5\n", {"n": "number", "y": "number"})["n"] == [1234]


@pytest.mark.parametrize("value", ["Suppressed", "..", "<5", "-", "inf", "1_000", "12,34,5"])
def test_a_suppressed_cell_is_unreadable_and_never_zero(load, value):
    result = load(f"k;n\na;1\nb;{value}\nc;\n", {"n": "number"})
    assert (result["n"], result["unreadable"]) == ([1, None, None], [None, "n", None])


def test_ids_that_went_through_a_float(load):
    result = load("id,k\n7.0,a\n1.23457E+11,a\n12.10,a\n1E5,a\n", {"id": "id"})
    assert result["id"] == ["7", None, "12.10", "1E5"]
    assert result["unreadable"] == [None, "id", None, None]


@pytest.mark.parametrize("personal", [True, False])
def test_strata_that_differ_in_case_or_spaces_are_one(load, personal):
    content = "k,n\nNew York,1\nNew York,1\nnew york,1\nNew  York,1\nOslo,1\n"
    with pytest.warns(PyepiWarning, match="in 2 rows") as caught:
        assert load(content, {"k": "stratum"}, personal)["k"] == ["New York"] * 4 + ["Oslo"]
    assert ("York" in str(caught[0].message)) is not personal


def test_recode_keeps_apart_values_that_differ_in_case(load):
    result = load("k,n\na,1\nA,1\n", {"k": "stratum"}, recode={"k": {"a": "low", "A": "high"}})
    assert result["k"] == ["low", "high"]
