import datetime
import subprocess
import sys
from datetime import date
from pathlib import Path

import duckdb
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from pydantic import ValidationError

from pyepi.errors import DataError, StudyError
from pyepi.extracts import load_tables, source_files, statistical
from pyepi.study.tables import Column, Table, TableRequest

COLUMNS = {"id": "id", "sex": "stratum", "born": "time", "bmi": "covariate"}
PERSONS = {
    "id": [1.0, 2.0, 1234567890.0],
    "sex": ["F", "M ", None],
    "born": [date(1950, 1, 28), None, date(9999, 12, 31)],
    "bmi": [21.125, float("nan"), 30.0],
}
EXPECTED = {
    "row_number": [1, 2, 3],
    "id": ["1", "2", "1234567890"],
    "sex": ["F", "M", None],
    "born": ["1950-01-28", None, "9999-12-31"],
    "bmi": [21.125, None, 30],
    "unreadable": [None] * 3,
}
R_DATA = Path(__file__).parent / "data"


def check(result):
    assert {name: result[name] for name in EXPECTED} == EXPECTED


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell != cell else cell for cell in row])
    book.save(path)
    return book


def test_parquet(load, tmp_path):
    pq.write_table(pa.table(PERSONS), tmp_path / "p [1].parquet")
    check(load(None, COLUMNS, file="p [1].parquet"))


def test_a_folder_partitioned_by_year(load, tmp_path):
    table = pa.table({"year": [2019, 2020, 2020], "area": ["007", "007", "8"], "n": [1, 2, 3]})
    pq.write_to_dataset(table, tmp_path / "counts", partition_cols=["year", "area"])
    (tmp_path / "counts" / "_SUCCESS").touch()
    result = load(None, {"year": "class", "area": "stratum", "n": "number"}, file="counts")
    assert result["year"] == [2019, 2020, 2020]
    assert result["area"] == ["007", "007", "8"]
    assert result["n"] == result["row_number"] == [1, 2, 3]


def test_several_files_are_matched_by_column_name(load, tmp_path):
    (tmp_path / "p1.csv").write_text("id,sex,born,bmi\n1,F,1950-01-28,21.1250\n")
    (tmp_path / "p2.csv").write_text("BMI;Born;sex;extra;id\n;;M;x;2\n")
    pq.write_table(pa.table(PERSONS).slice(2), tmp_path / "p3.parquet")
    check(load(None, COLUMNS, file="p?.*"))
    check(load(None, COLUMNS, file=["p1.csv", "p*.csv", "p3.parquet"]))
    (tmp_path / "p4.csv").write_text("id,sex,birth,bmi\n4,F,1950-01-28,21\n")
    with pytest.raises(StudyError, match=r"p4.csv has no column born"):
        load(None, COLUMNS, file="p?.*")


def test_an_instant_needs_its_time_zone(load, tmp_path):
    instant = datetime.datetime(2010, 1, 27, 23, tzinfo=datetime.UTC)
    pq.write_table(pa.table({"d": [instant]}), tmp_path / "p.parquet")
    with pytest.raises(DataError, match="Set timezone"):
        load(None, {"d": "time"}, file="p.parquet")
    assert load(None, {"d": "time"}, file="p.parquet", timezone="Europe/Oslo")["d"] == [
        "2010-01-28"
    ]


def test_excel_with_a_title_and_a_sheet_of_notes(load, tmp_path):
    rows = [list(PERSONS), *zip(*PERSONS.values(), strict=True)]
    indented = [[None, *row] for row in [["The cohort"], [], *rows, [], ["Source: us"]]]
    workbook(tmp_path / "p.xlsx", Notes=[["About", "this"], ["a", "b"]], Data=indented)
    check(load(None, COLUMNS, file="p.xlsx"))


def test_excel_sheets_that_both_fit_are_asked_about(load, tmp_path):
    workbook(tmp_path / "p.xlsx", Men=[["k", "n"], ["a", 1]], Women=[["k", "n"], ["a", 2]])
    with pytest.raises(DataError, match=r"Men or Women. Set sheet"):
        load(None, {"n": "number"}, file="p.xlsx")
    for sheet in ("women", 2):
        assert load(None, {"n": "number"}, file="p.xlsx", sheet=sheet)["n"] == [2]


def test_excel_errors_and_merged_cells(load, tmp_path):
    book = workbook(tmp_path / "p.xlsx", S=[["k", "n"], ["a", "#REF!"], [None, 1.234]])
    book["S"].merge_cells("A2:A3")
    book.save(tmp_path / "p.xlsx")
    result = load(None, {"k": "stratum", "n": "number"}, file="p.xlsx")
    assert (result["k"], result["n"], result["unreadable"]) == (
        ["a"] * 2,
        [None, 1.234],
        ["n", None],
    )


@pytest.mark.parametrize(
    ("name", "write", "shown_as", "day_0", "units"),
    [
        ("p.dta", pyreadstat.write_dta, "%td", date(1960, 1, 1), 1),
        ("p.dta", pyreadstat.write_dta, "%tc", date(1960, 1, 1), 86_400_000),
        ("p.xpt", pyreadstat.write_xport, "DDMMYY10.", date(1960, 1, 1), 1),
        ("p.xpt", pyreadstat.write_xport, "DATETIME20.", date(1960, 1, 1), 86_400),
        ("p.sav", pyreadstat.write_sav, "EDATE10", date(1582, 10, 14), 86_400),
    ],
)
@pytest.mark.parametrize("chunk", [4, 8, 1000])
def test_sas_stata_and_spss_in_chunks(
    load, tmp_path, monkeypatch, name, write, shown_as, day_0, units, chunk
):
    monkeypatch.setattr(statistical, "CHUNK_CELLS", chunk)
    born = [day and float((day - day_0).days * units) for day in PERSONS["born"]]
    frame = pd.DataFrame(PERSONS | {"born": born, "sex": ["F", "M", ""]})
    write(frame, str(tmp_path / name), variable_format={"born": shown_as})
    check(load(None, COLUMNS, file=name))


def test_stata_value_labels_and_months(load, tmp_path):
    frame = pd.DataFrame({"sex": [1, 2], "bmi": [20, 99], "month": [606.0, -6.0]})
    pyreadstat.write_dta(
        frame,
        str(tmp_path / "p.dta"),
        variable_value_labels={"sex": {1: "Male", 2: "Female"}, "bmi": {99: "Top"}},
        variable_format={"month": "%tm"},
    )
    columns = {"sex": "stratum", "bmi": "covariate", "month": "class"}
    result = load(None, columns, file="p.dta")
    assert [result[name] for name in columns] == [["Male", "Female"], [20, 99], [2010.5, 1959.5]]
    assert load(None, columns, file="p.dta", value_labels=False)["sex"] == ["1", "2"]
    for value in (2, "Female"):
        assert load(None, columns, file="p.dta", where={"sex": value})["month"] == [1959.5]


@pytest.mark.parametrize("name", ["persons.rds", "persons.rda"])
def test_r_data(load, name):
    """The files are written by tests/reference/extracts.R."""
    check(load(None, COLUMNS, file=R_DATA / name))
    result = load(None, {"seen": "time", "count": "number", "note": "code"}, file=R_DATA / name)
    assert result["seen"] == ["2010-01-28", None, "2010-07-01"]
    assert (result["count"], result["note"]) == ([1, None, 3], ["æ", None, "c"])


@pytest.fixture
def database(tmp_path):
    with duckdb.connect(tmp_path / "register.duckdb") as other:
        other.register("given", pa.table(PERSONS))
        other.execute('create schema s; create table s."order" as from given')
    return "register.duckdb"


def test_another_database(load, database):
    check(load(None, COLUMNS, database=database, table="s.order"))
    check(load(None, COLUMNS, database=database, query='select * from s."order";'))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"table": "orders"}, "The database has: s.order"),
        ({"query": 'drop table s."order"'}, "one SELECT"),
        ({"query": "select nothing"}, "nothing"),
        ({"query": "from read_csv('data.csv')"}, "only its own database"),
    ],
)
def test_a_wrong_table_or_query(load, database, settings, message):
    with pytest.raises(StudyError, match=message):
        load(None, COLUMNS, database=database, **settings)


def test_a_failing_query_shows_no_row(load, database):
    with pytest.raises(DataError) as error:
        load(
            None,
            {"n": "number"},
            database=database,
            query='select born::text::int n from s."order"',
        )
    assert "1950" not in str(error.value)


@pytest.mark.parametrize("suffix", ["parquet", "xlsx", "dta", "sas7bdat", "sav", "rds"])
def test_a_damaged_file(load, suffix):
    with pytest.raises(DataError, match=f"p.{suffix} could not be read as"):
        load(bytes(range(200)), COLUMNS, file=f"p.{suffix}")


def test_no_copy_of_the_persons_is_left_behind(tmp_path):

    (tmp_path / "p.csv").write_text("d\n01/02/2010\n")
    request = TableRequest("t", Table(file="p.csv"), {"d": Column("d", "time")}, True)
    with duckdb.connect(tmp_path / "w.duckdb") as connection:
        with pytest.raises(DataError):
            load_tables(connection, [request], tmp_path)
        assert connection.execute("from duckdb_tables()").fetchall() == []
    assert sorted(path.name for path in tmp_path.iterdir()) == ["p.csv", "w.duckdb"]


def test_a_missing_file_names_the_nearest(tmp_path):
    (tmp_path / "persons.csv").touch()
    with pytest.raises(StudyError, match=r"person.csv: no such file.*Did you mean persons.csv"):
        source_files(Table(file="person.csv"), tmp_path)


def test_finding_files_imports_nothing_heavy():
    code = "import sys, pyepi.extracts; print({'duckdb', 'pandas', 'numpy'} & set(sys.modules))"
    root = Path(__file__).parents[2]
    assert subprocess.check_output([sys.executable, "-c", code], cwd=root).strip() == b"set()"


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"file": "a", "database": "b"},
        {"database": "b"},
        {"file": "a", "encoding": "klingon"},
        {"file": "a", "date_format": "dd/mm/yyyy"},
        {"file": "a", "decimal": ",", "thousands": ","},
        {"file": "a", "where": {"country": False}},
        {"file": "a", "derive": {"b": {"date": "c", "year": "d"}}},
    ],
)
def test_wrong_settings(settings):
    with pytest.raises(ValidationError):
        Table(**settings)
