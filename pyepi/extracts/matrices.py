"""Tells a matrix with nested headings from an ordinary table, and proposes its key `matrix`."""

import itertools
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from pyepi.errors import PyepiError
from pyepi.extracts.files import source_files
from pyepi.extracts.formats import explained, format_of
from pyepi.extracts.labels import is_open_ended, is_total, is_unknown, read_label
from pyepi.extracts.nesting import (
    first_heading_line,
    indent,
    indents,
    is_value,
    leading_blanks,
    unjoined,
)
from pyepi.extracts.rows import HEADER_SEARCH, Line, filled
from pyepi.extracts.sql import SPACES
from pyepi.extracts.text import matrix_lines
from pyepi.extracts.workbooks import sheet_lines
from pyepi.study.tables import Table

_SEX = re.compile(
    r"[mfk]|(wo)?men|(fe)?males?|boys|girls|mænd|kvinder|menn|kvinner|män|kvinnor|miehet|naiset"
    r"|männer|frauen|männlich|weiblich|hommes|femmes|hombres|mujeres|karlar|konur",
    re.IGNORECASE,
)


def suggest_matrix(table: Table, folder: Path) -> dict[str, list[str]] | None:
    """The value of `matrix` for the table's first file, or None if it needs none."""
    if not table.file or table.positions:
        return None
    path = source_files(table, folder)[0]
    try:
        with explained(path, table.format):
            kind = table.format or format_of(path)
            if kind == "excel":
                return _matrix_of(sheet_lines(path, table, [])[:HEADER_SEARCH], table.header_row)
            if kind == "text":
                return _matrix_of(matrix_lines(path, table, HEADER_SEARCH), table.header_row)
    except PyepiError:
        # Reading the file meets the fault again, and names it.
        pass
    return None


def _matrix_of(lines: Sequence[Line], header_row: int | None) -> dict[str, list[str]] | None:
    top = first_heading_line(lines, header_row)
    if top is None:
        return None
    first = lines[top][1]
    stub = leading_blanks(first) or _named_stub(first)
    if not stub:
        return None
    rest = [line for line in lines[top + 1 :] if filled(line[1])]
    above = [first, *itertools.takewhile(lambda c: not filled(c[:stub]), (c for _, c in rest))]
    columns = [filled(level) for cells in above for level in unjoined(cells[stub:])]
    body = rest[len(above) - 1 :]
    with_values = [i for i, (_, cells) in enumerate(body) if any(map(is_value, cells[stub:]))]
    if not with_values:
        return None
    body = body[: with_values[-1] + 1]
    values = [value for _, cells in body for value in filled(cells[stub:])]
    rows = _row_levels(body, stub)
    names = [_kind(level) for level in rows + columns]
    if sum(map(is_value, values)) < 0.9 * len(values) or not {"age", "period"} & set(names):
        return None
    has_blanks = any(len(filled(cells[:stub])) < stub for _, cells in body)
    is_nested = has_blanks or len(rows) > stub or len(columns) > 1
    if not is_nested and leading_blanks(first) < 2:
        return None
    if not leading_blanks(first) and len(rows) == stub:
        names[:stub] = filled(first[:stub])
    distinct = _distinct(names)
    return {"rows": distinct[: len(rows)], "columns": distinct[len(rows) :]}


def _named_stub(cells: Sequence[str]) -> int:
    """The number of names before headings that are all periods, such as sex, age, 2019, 2020."""
    for stub in range(1, len(cells)):
        levels = unjoined(cells[stub:])
        if any(all(map(_is_period, level)) and level for level in levels):
            return stub if len(filled(cells[:stub])) == stub else 0
    return 0


def _row_levels(body: Sequence[Line], stub: int) -> list[list[str]]:
    """The headings of each level."""
    levels = [
        [text for _, cells in body for text in filled(cells[column : column + 1])]
        for column in range(stub - 1)
    ]
    last = [cells for _, cells in body if filled(cells[stub - 1 : stub])]
    on_own_lines = len(list(itertools.takewhile(lambda cells: not filled(cells[stub:]), last)))
    steps = indents(body, stub)
    by_depth: dict[int, list[str]] = {}
    lines_to_values = 0
    for cells in reversed(last):
        cell = cells[stub - 1]
        lines_to_values = 0 if filled(cells[stub:]) else lines_to_values + 1
        if len(steps) > on_own_lines:
            depth = indent(cell)
        else:
            depth = max(on_own_lines - lines_to_values, 0)
        by_depth.setdefault(depth, []).append(cell.strip(SPACES))
    shared = [by_depth[depth] for depth in sorted(by_depth)]
    if not on_own_lines and len({_kind(level) for level in shared} - {None}) < 2:
        # Numbers that are aligned to the right, or a total that stands out.
        shared = [[text for level in shared for text in level]]
    return levels + shared


def _is_period(text: str) -> bool:
    label = read_label(text)
    return label is not None and 1700 < label.start < 2200


def _kind(headings: Iterable[str]) -> str | None:
    texts = {text for text in headings if not (is_total(text) or is_unknown(text))}
    if not texts:
        return None
    if all(map(_is_period, texts)):
        return "period"
    if all(map(_SEX.fullmatch, texts)):
        return "sex"
    labels = [read_label(text) for text in texts if not is_open_ended(text)]
    ages = sum(label is not None and label.start < 130 for label in labels)
    return "age" if ages > 0.8 * len(labels) else None


def _distinct(names: Sequence[str | None]) -> list[str]:
    groups = (f"group_{number}" for number in itertools.count(1))
    return [name if name and names.count(name) == 1 else next(groups) for name in names]
