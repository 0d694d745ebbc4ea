"""One Excel workbook of marts, in which every text is a text cell."""

import datetime
import math
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from pyepi.errors import DataError
from pyepi.serving.tables import Mart, rows

#: Excel's limits: rows under the headings, characters in a cell, and those in a sheet's name.
MOST_ROWS = 1_048_575
_LONGEST_TEXT = 32_767
_LONGEST_NAME = 31

_MOMENT = "yyyy-mm-dd hh:mm:ss"
_CONTENTS = ("mart", "sheets", "column", "description")


def write_workbook(marts: Sequence[Mart], path: Path) -> list[str]:
    """Write a sheet of contents and the marts. Returns a note on each that takes several sheets."""
    settings = {"constant_memory": True, "use_zip64": True, "tmpdir": str(path.parent)}
    notes = []
    try:
        with xlsxwriter.Workbook(path, {**settings, "default_date_format": _MOMENT}) as book:
            contents, lines = _sheet(book, "contents", _CONTENTS), count(1)
            contents.set_column(0, 2, 24)
            for mart in marts:
                sheets = _write_mart(book, mart)
                where = ", ".join(sheets)
                _write_row(contents, next(lines), [mart.name, where, None, mart.description])
                for name, _, description in mart.columns:
                    _write_row(contents, next(lines), [mart.name, None, name, description])
                if len(sheets) > 1:
                    notes.append(f"{mart.name} has more rows than one sheet holds. See {where}.")
    except FileCreateError as error:
        raise error.args[0] from None
    return notes


def _write_mart(book: Any, mart: Mart) -> list[str]:
    headings = [column.name for column in mart.columns]
    sheets = [_sheet(book, mart.name, headings)]
    for index, row in enumerate(rows(mart.relation)):
        if index == len(sheets) * MOST_ROWS:
            sheets.append(_sheet(book, mart.name, headings))
        _write_row(sheets[-1], index % MOST_ROWS + 1, row)
    return [sheet.name for sheet in sheets]


def _sheet(book: Any, name: str, headings: Sequence[str]) -> Any:
    endings = (f" ({number})" if number > 1 else "" for number in count(1))
    names = (name[: _LONGEST_NAME - len(ending)] + ending for ending in endings)
    sheet = book.add_worksheet(next(name for name in names if name not in book.sheetnames))
    sheet.freeze_panes(1, 0)
    sheet.set_column(0, len(headings) - 1, 18)
    _write_row(sheet, 0, headings)
    return sheet


def _write_row(sheet: Any, row: int, values: Sequence[Any]) -> None:
    for column, value in enumerate(values):
        if isinstance(value, bool):
            sheet.write_boolean(row, column, value)
        elif isinstance(value, datetime.date):
            sheet.write_datetime(row, column, value)
        elif _is_excel_number(value):
            sheet.write_number(row, column, value)
        elif value is not None:
            _write_text(sheet, row, column, str(value))


def _is_excel_number(value: Any) -> bool:
    """Excel has no infinity, and would round a whole number of over 15 digits."""
    if isinstance(value, float):
        return math.isfinite(value)
    return isinstance(value, int) and abs(value) < 10**15


def _write_text(sheet: Any, row: int, column: int, text: str) -> None:
    if len(text) > _LONGEST_TEXT:
        raise DataError(
            f"{sheet.name} has a text longer than Excel's {_LONGEST_TEXT:,} characters. Export it "
            "as CSV or Parquet, and choose the other marts with --mart."
        )
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would copy such a text into the file as XML.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text)
