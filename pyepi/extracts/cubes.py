"""A cube of statistics, as PX and JSON-stat hold it, laid out as a table of one row a cell."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from pyepi.errors import DataError
from pyepi.extracts.parts import VALUE, Part, Reading
from pyepi.extracts.rows import copied

#: The place of a cell on each dimension, and its value.
Cell = tuple[tuple[int, ...], str]


@dataclass(frozen=True)
class Dimension:
    name: str
    labels: Sequence[str]
    codes: Sequence[str] | None


def every_cell(dimensions: Sequence[Dimension]) -> Iterator[tuple[int, ...]]:
    """The places in the order of both formats: the last dimension changes fastest."""
    return itertools.product(*(range(len(dimension.labels)) for dimension in dimensions))


def ordered_cells(
    values: Iterable[str], dimensions: Sequence[Dimension], label: str
) -> Iterator[Cell]:
    """Only its position says which cell a value is, so none may be lacking or left over."""
    values = iter(values)
    found = 0
    for cell in zip(every_cell(dimensions), values, strict=False):
        found += 1
        yield cell
    found += sum(1 for _ in values)
    expected = math.prod(len(dimension.labels) for dimension in dimensions)
    if found != expected:
        cause = "cut off" if found < expected else "changed by hand"
        raise DataError(
            f"{label} has {found:,} values for its {expected:,} cells. It may have been {cause}: "
            "copy it again."
        )


def cube_part(dimensions: Sequence[Dimension], cells: Iterable[Cell], reading: Reading) -> Part:
    """For each dimension a column of labels and one of codes, and then the column of values."""
    headings: list[str] = []
    columns: list[tuple[int, Sequence[str]]] = []
    for number, dimension in enumerate(dimensions):
        headings.append(dimension.name)
        columns.append((number, dimension.labels))
        if dimension.codes:
            headings.append(f"{dimension.name} code")
            columns.append((number, dimension.codes))
    rows = (
        [*(texts[places[number]] for number, texts in columns), value] for places, value in cells
    )
    # Numbers have a decimal point, as in a file parted by commas.
    return copied([*headings, VALUE], rows, reading, ",")
