"""Text in which each column has the same positions on every line."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

from pyepi.errors import DataError, StudyError
from pyepi.extracts.parts import Part, Reading
from pyepi.extracts.rows import copied


def read_fixed_width(text: Iterable[str], reading: Reading) -> Part:
    positions = reading.table.positions
    slices = [slice(first - 1, last) for first, last in positions.values()]
    lines = itertools.islice(enumerate(text, 1), reading.table.header_row or 0, None)
    rows = ([line[each] for each in slices] for line in _whole_lines(lines, slices, reading.label))
    # The file has no commas of its own to go by, so its numbers are read as in a plain CSV file.
    return copied(list(positions), rows, reading, ",")


def _whole_lines(
    lines: Iterable[tuple[int, str]], slices: Sequence[slice], label: str
) -> Iterator[str]:
    """The records. Editors drop the spaces at the end of a line, so lines may differ in length."""
    lengths: set[int] = set()
    records = 0
    for number, raw in lines:
        line = raw.rstrip("\r\n\x1a\0").lstrip("\ufeff")
        if not line.strip():
            continue
        if "\t" in line:
            raise DataError(
                f"{label}: line {number} has a tab, which leaves its positions in doubt. If tabs "
                "part the columns, remove positions."
            )
        # Where a length shows nothing, a cut can only harm the columns that it reaches.
        needed = max(lengths) if len(lengths) == 1 else max(each.stop for each in slices)
        if records and not raw.endswith("\n") and len(line) < min(needed, max(lengths)):
            raise DataError(
                f"{label}: the last line, {number}, is shorter than others and has no line end. "
                "The file may have been cut off: copy it again. If it is whole, end that line."
            )
        lengths.add(len(line))
        records += 1
        yield line
    if not records:
        raise DataError(f"{label} is empty.")
    beyond = max(each.start for each in slices) + 1
    if beyond > max(lengths):
        raise StudyError(
            f"{label}: positions has a column that begins at {beyond}, but the longest line has "
            f"{max(lengths)} characters. Check that the positions are those of this file."
        )
