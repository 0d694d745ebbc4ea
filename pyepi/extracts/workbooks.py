"""Excel and OpenDocument workbooks."""

import datetime
import posixpath
import re
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from pyepi.errors import DataError, StudyError
from pyepi.extracts.nesting import read_matrix
from pyepi.extracts.parts import Part, Reading, count_found, plain
from pyepi.extracts.rows import HEADER_SEARCH, Line, filled, read_lines
from pyepi.study.tables import Table

_ERROR_CELL = re.compile(rb'<c\b[^>]*\bt="e"[^>]*>.*?</c>', re.DOTALL)
_EXCEL_ROWS = 1_048_576


def read_workbook(path: Path, reading: Reading) -> Part:
    lines = sheet_lines(path, reading.table, reading.wanted)
    if len(lines) == _EXCEL_ROWS:
        reading.warnings.append(f"{path.name} fills its sheet, so Excel may have cut rows off.")
    read = read_matrix if reading.table.matrix else read_lines
    return replace(read(iter(lines), reading, None), delimiter="cell")


def sheet_lines(path: Path, table: Table, wanted: Sequence[str]) -> list[Line]:
    """The rows of the table's sheet, without its empty columns."""
    from python_calamine import CalamineWorkbook

    with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
        name = _choose_sheet(book, path.name, table.sheet, wanted)
        sheet = book.get_sheet_by_name(name)
        rows = [[_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]
        merged = sheet.merged_cell_ranges or []
    for (top, left), (bottom, _) in merged:
        for row in rows[top + 1 : bottom + 1]:
            if left < len(row):
                row[left] = rows[top][left]
    for number, column, error in _error_cells(path, name):
        if number < len(rows) and column < len(rows[number]):
            rows[number][column] = error
    used = [i for i, column in enumerate(zip(*rows, strict=True)) if any(column)]
    return [(n, [row[i] for i in used]) for n, row in enumerate(rows, 1)]


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    if not isinstance(cell, float):
        return str(cell)
    if cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    text = f"{cell:e}" if cell.is_integer() else repr(cell)
    # A fourth decimal keeps the number 1.234 from being taken for 1234 with a thousands mark.
    return text + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text


def _choose_sheet(book: Any, label: str, asked: str | None, wanted: Sequence[str]) -> str:
    names = book.sheet_names
    if asked is not None:
        found = [name for name in names if name == asked]
        found = found or [name for name in names if plain(name) == plain(asked)]
        if not found and asked.isdecimal() and 1 <= int(asked) <= len(names):
            found = [names[int(asked) - 1]]
        if not found:
            raise StudyError(f"{label} has no sheet {asked}. Its sheets are: {', '.join(names)}.")
        return found[0]
    if len(names) == 1:
        return names[0]
    merits = {name: _merit(book.get_sheet_by_name(name), wanted) for name in names}
    best = [name for name in names if merits[name] == max(merits.values())]
    if len(best) > 1 and any(merits[best[0]]):
        raise DataError(f"{label}: the table could be on {' or '.join(best)}. Set sheet.")
    return best[0]


def _merit(sheet: Any, wanted: Sequence[str]) -> tuple[int, bool]:
    """How many wanted columns a sheet has, and whether it holds a table at all."""
    rows = [filled([_text(cell) for cell in row]) for row in sheet.to_python(nrows=HEADER_SEARCH)]
    found = max((count_found(wanted, row) for row in rows), default=0)
    return found, sum(len(row) > 1 for row in rows) > 1


def _error_cells(path: Path, sheet: str) -> list[tuple[int, int, str]]:
    """The row, column and text of cells such as #REF!, which calamine gives as empty."""
    if not zipfile.is_zipfile(path):
        return []
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return []
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        entry = next(entry for entry in sheets if entry.get("name") == sheet)
        link = next(value for key, value in entry.items() if key.endswith("}id"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        target = next(item.attrib["Target"] for item in links if item.get("Id") == link)
        content = archive.read(posixpath.normpath(posixpath.join("xl", target)).lstrip("/"))
    cells = []
    for cell in _ERROR_CELL.findall(content) if b't="e"' in content else []:
        if place := re.search(rb'\br="([A-Z]+)(\d+)"', cell):
            column = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(place[1])))
            cells.append((int(place[2]) - 1, column - 1, "#N/A" if b"#N/A" in cell else "#ERROR"))
    return cells
