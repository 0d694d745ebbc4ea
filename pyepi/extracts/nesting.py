"""A matrix with nested headings, as StatBank and PxWeb export it, laid out as one row a cell.

The row headings stand in the first columns, the stub. Each is written once, and holds for the
lines below it until the next one of its level:

             2019  2020                   2019  2020
    Men                       Men
         70    20    20         70 years    20    20
         71    20    20         71 years    20    20
"""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from pyepi.errors import DataError, StudyError
from pyepi.extracts.parts import VALUE, Part, Reading
from pyepi.extracts.rows import HEADER_SEARCH, Line, copied, filled, title_of
from pyepi.extracts.sql import SPACES
from pyepi.study.tables import Matrix

# A line with values that names no inner heading is the sum over them.
_TOTAL = "Total"
_PERIOD = r"(?:18|19|20)\d\d(?:[KQMH]\d\d?|-\d{4})?"
# In CSV, PxWeb joins two lines of headings into one, such as "Deaths 2019".
_JOINED = re.compile(rf"(.*[^\W\d].*) ({_PERIOD})|({_PERIOD}) (?!\()(.*[^\W\d].*)")
_VALUE = re.compile(r"[-+\u2212]?[\d.,' \u00a0\u202f]+( [a-z]{1,3})?|[-\u2013:*x]")


def read_matrix(lines: Iterator[Line], reading: Reading, delimiter: str | None) -> Part:
    matrix, label = reading.table.matrix, reading.label
    assert matrix
    head = list(itertools.islice(lines, (reading.table.header_row or 0) + HEADER_SEARCH))
    top = first_heading_line(head, reading.table.header_row)
    if top is None:
        raise DataError(f"{label} has no line of column headings. Set header_row or delimiter.")
    stub = leading_blanks(head[top][1]) or len(matrix.rows)
    columns, taken = _column_headings(head[top:], stub, matrix, label)
    body = head[top + taken :]
    if stub > len(matrix.rows):
        raise StudyError(
            f"{label} has {stub} columns of row headings, and matrix.rows names "
            f"{len(matrix.rows)}. Give each a name, also those that the study does not use."
        )
    nest = _Nest(len(matrix.rows), stub, indents(body, stub), label)
    rows = (
        [*headings, *column, value]
        for headings, values in _records(itertools.chain(body, lines), nest, len(columns), label)
        for column, value in zip(columns, values, strict=True)
    )
    part = copied([*matrix.rows, *matrix.columns, VALUE], rows, reading, delimiter)
    return replace(part, title=title_of(head[:top]))


def first_heading_line(lines: Sequence[Line], header_row: int | None) -> int | None:
    """The index of the first line that is no title. A title fills the first cell only."""
    for index, (number, cells) in enumerate(lines):
        if number >= (header_row or 0) and filled(cells[1:]):
            return index
    return None


def leading_blanks(cells: Sequence[str]) -> int:
    return next(i for i, cell in enumerate(cells) if cell.strip(SPACES))


def is_value(cell: str) -> bool:
    """Whether a cell holds a number, or a sign that offices print in place of one."""
    return _VALUE.fullmatch(cell.strip(SPACES)) is not None


def unjoined(cells: Sequence[str]) -> list[list[str]]:
    """The one or two levels of headings that a line holds."""
    texts = [cell.strip(SPACES) for cell in cells]
    while texts and not texts[-1]:
        texts.pop()
    matches = [match for text in texts if (match := _JOINED.fullmatch(text))]
    if not texts or len(matches) < len(texts):
        return [texts]
    pairs = [[part for part in match.groups() if part] for match in matches]
    return [[first for first, _ in pairs], [second for _, second in pairs]]


def indents(body: Iterable[Line], stub: int) -> list[int]:
    """The indentations in the last column of the stub."""
    return sorted({indent(cells[stub - 1]) for _, cells in body if filled(cells[stub - 1 : stub])})


def indent(cell: str) -> int:
    return len(cell) - len(cell.lstrip(SPACES))


def _column_headings(
    lines: Sequence[Line], stub: int, matrix: Matrix, label: str
) -> tuple[list[tuple[str, ...]], int]:
    """The headings of each column of values, and the number of lines that they take."""
    levels: list[list[str]] = []
    taken = 0
    for _, cells in lines:
        if len(levels) == len(matrix.columns):
            break
        taken += 1
        own = unjoined(cells[stub:])
        if len(levels) + len(own) > len(matrix.columns):
            own = [filled(cells[stub:])]
        levels += own if own[0] else []
    width = max(map(len, levels), default=0)
    if len(levels) < len(matrix.columns) or len(filled(levels[-1])) < width or not levels[0][0]:
        raise StudyError(
            f"{label}: matrix.columns has {len(matrix.columns)} names, which does not fit the "
            f"headings from line {lines[0][0]}. Give a name for each line of column headings."
        )
    return list(zip(*(_spread(level, width) for level in levels), strict=True)), taken


def _spread(headings: list[str], width: int) -> list[str]:
    """An outer heading stands above the first of its columns only."""
    spread = headings + [""] * (width - len(headings))
    for column in range(1, width):
        spread[column] = spread[column] or spread[column - 1]
    return spread


class _Nest:
    """The row headings that hold on the line at hand, outermost first."""

    def __init__(self, levels: int, stub: int, indentations: list[int], label: str) -> None:
        self.stub, self._levels, self._label = stub, levels, label
        # The levels that have no column of their own share the last one.
        self._shared = levels - stub + 1
        self._indents = indentations if len(indentations) == self._shared > 1 else []
        self._headings: list[str] = []
        self._innermost: set[str] = set()
        # Headings on lines of their own, whose level shows only when values follow.
        self._waiting: list[Line] = []

    def is_innermost(self, cells: Sequence[str]) -> bool:
        """Whether a line names a row that others have shown to hold values."""
        last = filled(cells[self.stub - 1 : self.stub])
        return bool(last) and last[0] in self._innermost

    def wait(self, line: Line) -> None:
        self._waiting.append(line)

    def headings_of(self, line: Line) -> list[str]:
        """The headings of a line with values."""
        lines, self._waiting = [*self._waiting, line], []
        for index, each in enumerate(lines):
            self._enter(each, lines_to_values=len(lines) - 1 - index)
        if len(self._headings) == self._levels:
            self._innermost.add(self._headings[-1])
        return self._headings + [_TOTAL] * (self._levels - len(self._headings))

    def _enter(self, line: Line, lines_to_values: int) -> None:
        number, cells = line
        if not filled(cells[: self.stub]):
            raise self._misfit(number, "has values and no heading")
        for column, cell in enumerate(cells[: self.stub]):
            if not cell.strip(SPACES):
                continue
            level = column
            if column == self.stub - 1:
                level += self._depth(number, cell, lines_to_values)
            if level > len(self._headings):
                raise self._misfit(number, "lacks an outer heading")
            self._headings[level:] = [cell.strip(SPACES)]

    def _depth(self, number: int, cell: str, lines_to_values: int) -> int:
        """Which of the levels that share the last column a heading is."""
        if self._indents:
            if indent(cell) not in self._indents:
                raise self._misfit(number, "is indented unlike the lines before it")
            return self._indents.index(indent(cell))
        if lines_to_values >= self._shared:
            raise self._misfit(number, "is a heading above the outermost level")
        return self._shared - 1 - lines_to_values

    def _misfit(self, number: int, fault: str) -> DataError:
        return DataError(
            f"{self._label}: line {number} {fault}. Check that matrix.rows names every level of "
            f"the row headings (it has {self._levels}), and matrix.columns every line above them."
        )


def _records(
    lines: Iterable[Line], nest: _Nest, width: int, label: str
) -> Iterator[tuple[list[str], list[str]]]:
    """The headings and values of each row. Notes below the last one wait for values in vain."""
    after_gap = False
    for line in lines:
        number, cells = line
        values = cells[nest.stub :]
        if not filled(cells):
            after_gap = True
        elif not filled(values) and not nest.is_innermost(cells):
            nest.wait(line)
        elif after_gap and filled(values) and not any(map(is_value, values)):
            continue
        elif len(values) < width or filled(values[width:]):
            cause = "been cut off" if len(values) < width else "a delimiter within a value"
            raise DataError(
                f"{label}: line {number} has {len(values)} values under {width} headings. It may "
                f"have {cause}."
            )
        else:
            after_gap = False
            yield nest.headings_of(line), values[:width]
