"""`pyepi export`."""

import csv
import datetime

import openpyxl
import pandas as pd
import pytest

from pyepi.errors import DataError, StudyError
from pyepi.serving import workbook
from pyepi.warehouse.quoting import literal

NUMBERS = "from (values ('007', -0.1::double / 3, true), ('Ærø, \"x\"', null, false)) t(by_, x, ok)"
TEXTS = {
    "=1+1": "'=1+1",
    "+A1": "'+A1",
    "-1-1": "'-1-1",
    "@SUM(A1)": "'@SUM(A1)",
    " =1": "' =1",
    "a;=1": "a;'=1",
    "a\r=1": "a\r'=1",
    "{=1}": "{=1}",
    "<r>a & b</r>": "<r>a & b</r>",
    "-1": "-1",
    "Well -> Ill": "Well -> Ill",
}
FORMULAS = f'select unnest([{", ".join(map(literal, TEXTS))}]) as "=name"'


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_files_hold_the_marts_exactly_and_nothing_else(results, command, tmp_path, kind):
    command("export", results(rates=NUMBERS), tmp_path / "files", "--format", kind)
    assert {path.name for path in (tmp_path / "files").iterdir()} == {
        f"rates.{kind}",
        f"runs.{kind}",
    }
    path = tmp_path / "files" / f"rates.{kind}"
    rates = (
        pd.read_csv(path, converters={"x": lambda text: float(text or "nan")})
        if kind == "csv"
        else pd.read_parquet(path)
    )
    assert rates.fillna(9).to_numpy().tolist() == [["007", -0.1 / 3, True], ['Ærø, "x"', 9, False]]


def test_no_text_in_csv_is_a_formula(results, command, tmp_path):
    said = command("export", results(rates=FORMULAS), tmp_path / "files", "--mart", "rates")
    with (tmp_path / "files/rates.csv").open(newline="") as file:
        assert [text for (text,) in csv.reader(file)] == ["'=name", *TEXTS.values()]
    assert "in 8 rows" in said


def test_excel_keeps_text_as_text_and_numbers_as_numbers(results, command, tmp_path):
    extremes = "select 'inf'::double, 9007199254740993"
    command("export", results(texts=FORMULAS, rates=NUMBERS, far=extremes), tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert [cell.value.replace("_x000D_", "\r") for cell in book["texts"]["A"]] == ["=name", *TEXTS]
    assert {cell.data_type for cell in book["texts"]["A"]} == {"s"}
    assert [cell.value for cell in book["rates"][2]] == ["007", pytest.approx(-0.1 / 3), True]
    assert [cell.value for cell in book["far"][2]] == ["inf", "9007199254740993"]
    assert book["runs"]["C2"].value == datetime.datetime(2020, 1, 2, 3, 4, 5)
    assert ("runs", None, "run", "Number of the run.") in book["contents"].values


def test_a_long_mart_goes_on_in_further_sheets(results, command, tmp_path, monkeypatch):
    assert workbook.MOST_ROWS + 1 == openpyxl.xml.constants.MAX_ROW
    monkeypatch.setattr(workbook, "MOST_ROWS", 3)
    folder = results(prevalence_components_by_variant="from range(7)", full_="from range(3)")
    said = command("export", folder, tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    sheets = [sheet for sheet in book if sheet.title.startswith("prevalence")]
    assert [[cell.value for cell in sheet["A"][1:]] for sheet in sheets] == [
        [0, 1, 2],
        [3, 4, 5],
        [6],
    ]
    assert sheets[2].title in said
    assert len(book.sheetnames) == 6


def test_a_failed_export_replaces_nothing(results, command, tmp_path):
    (tmp_path / "r.xlsx").write_text("old")
    with pytest.raises(DataError, match="longer than Excel's"):
        command("export", results(long="select repeat('x', 40000)"), tmp_path / "r.xlsx")
    assert (tmp_path / "r.xlsx").read_text() == "old"
    assert {path.name for path in tmp_path.iterdir()} == {"out", "r.xlsx"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["files", "--mart", "mine"], "no mart 'mine'"),
        (["files", "--format", "excel"], "an .xlsx file"),
        (["rates.csv"], "a folder for CSV"),
        (["out/results/csv"], "would go stale"),
    ],
)
def test_wrong_calls_are_named(results, command, tmp_path, arguments, message):
    with pytest.raises(StudyError, match=message):
        command("export", results(), tmp_path / arguments[0], *arguments[1:])


def test_the_private_database_is_never_exported(results, command, tmp_path):
    folder = results()
    (folder / "results/results.duckdb").rename(folder / "warehouse.duckdb")
    for source in (folder, folder / "warehouse.duckdb"):
        with pytest.raises(StudyError, match="no published results"):
            command("export", source, tmp_path / "files")
