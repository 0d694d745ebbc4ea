"""CSV in which no text is a formula to a spreadsheet."""

import csv
import re
from itertools import chain
from types import SimpleNamespace
from typing import TextIO

from duckdb import DuckDBPyRelation

from pyepi.serving.tables import rows

# A cell can also begin after a semicolon or tab, where those are the spreadsheet's separator.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def inert(text: str) -> str:
    """The text with an apostrophe before whatever could open a formula."""
    return text if _NUMBER.fullmatch(text) else _FORMULA.sub(r"\1'", text)


def write_csv(relation: DuckDBPyRelation, file: TextIO) -> int:
    """Write every row, and return the number of rows in which some text was changed."""
    # With "\n" as its line end, the writer would not quote a text that holds "\r".
    lines = SimpleNamespace(write=lambda line: file.write(line.removesuffix("\r\n") + "\n"))
    writer, changed = csv.writer(lines), 0
    for row in chain([tuple(relation.columns)], rows(relation)):
        safe = tuple(inert(value) if isinstance(value, str) else value for value in row)
        changed += safe != row
        writer.writerow(safe)
    return changed
