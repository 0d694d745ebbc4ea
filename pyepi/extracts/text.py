"""Delimited text. A large regular file goes straight to DuckDB; any other is read line by line."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from pyepi.errors import DataError
from pyepi.extracts.encodings import (
    HEAD_BYTES,
    compression_of,
    first_bytes,
    marked_encoding,
    open_text,
    read_to_end,
)
from pyepi.extracts.endings import doubt_about_last_line, last_bytes
from pyepi.extracts.fixed_width import read_fixed_width
from pyepi.extracts.nesting import is_value, read_matrix
from pyepi.extracts.parts import Part, Reading, SourceColumn, count_found
from pyepi.extracts.rows import (
    HEADER_SEARCH,
    JOINED_KEYS,
    WIDE_NUMBER,
    Line,
    csv_relation,
    filled,
    find_header,
    is_note,
    is_units,
    read_lines,
)
from pyepi.study.tables import Table
from pyepi.warehouse.quoting import literal

_SAMPLE_BYTES = 1 << 13
# The commas of Eurostat's first field must not be taken for the delimiter.
_AFTER_JOINED_KEYS = re.compile(rf'(?m)^ *"?{JOINED_KEYS.pattern}"? *(?P<delimiter>[\t;])')
_FENCES = ("```", "~~~")
_DELIMITERS = ("\t", ";", "|", ",", "whitespace")
_WORD = re.compile(r'"((?:[^"]|"")*)"|(\S+)')


def read_text(path: Path, reading: Reading) -> Part:
    table = reading.table
    head = first_bytes(path, HEAD_BYTES)
    encoding = marked_encoding(head) or table.encoding
    start = head.decode(encoding or "utf-8", errors="replace")
    if "\0" in start.rstrip("\0"):
        raise DataError(
            f"{path.name} has zero bytes in it, so it is not text. It may be damaged. If it is "
            "another kind of file, set format."
        )
    if len(head) == HEAD_BYTES and not (reading.line_by_line or table.positions or table.matrix):
        part = _straight(path, start, encoding, reading)
        if part:
            _check_last_line(path, "utf-8", str(part.delimiter), reading)
            return part
    with open_text(path, encoding) as (text, assumed):
        start = head.decode(text.encoding, errors="replace")
        if table.positions:
            part = read_fixed_width(text, reading)
        elif table.matrix:
            delimiter = table.delimiter or _matrix_delimiter(start)
            lines = _split(text, delimiter, path.name, indented=True)
            part = read_matrix(lines, reading, delimiter)
        else:
            delimiter = _find_delimiter(start, reading)
            _check_last_line(path, text.encoding, delimiter, reading)
            part = read_lines(_split(text, delimiter, path.name), reading, delimiter)
    return replace(part, assumed_encoding=assumed)


def _check_last_line(path: Path, encoding: str, delimiter: str, reading: Reading) -> None:
    """A compressed file shows a cut by itself."""
    if compression_of(path) != "none" or encoding.startswith(("utf-16", "utf-32")):
        return
    end = last_bytes(path, _SAMPLE_BYTES).decode(encoding, errors="replace").rstrip("\x1a\0")
    if end.endswith(("\n", "\r", '"')):
        return
    # The first of these lines is the header, or a part of a line.
    lines = end.splitlines(keepends=True)[1:]
    rows = _first_lines("".join(lines), delimiter, len(lines))
    if len(rows) != len(lines):
        return
    if doubt := doubt_about_last_line([cells for _, cells in rows], path.name):
        reading.warnings.append(doubt)


def matrix_lines(path: Path, table: Table, limit: int) -> list[Line]:
    """The first lines, as they would be read if the file were a matrix."""
    head = first_bytes(path)
    try:
        decoder = codecs.getincrementaldecoder(marked_encoding(head) or table.encoding or "utf-8")
        start = decoder().decode(head)
    except UnicodeError:
        start = head.decode("cp1252", errors="replace")
    return _first_lines(start, table.delimiter or _matrix_delimiter(start), limit, indented=True)


def _split(
    text: Iterable[str], delimiter: str, label: str, indented: bool = False
) -> Iterator[Line]:
    """The cells of each line. With `indented`, they keep the spaces that they begin with."""
    lines = (line.rstrip("\x1a\0").lstrip("\ufeff") for line in text)
    # A table that was copied from a chat or a wiki stands between fences.
    lines = ("" if line.startswith(_FENCES) else line for line in lines)
    if delimiter == "whitespace":
        for number, line in enumerate(lines, 1):
            yield number, [quoted or bare for quoted, bare in _WORD.findall(line)]
        return
    padding = re.compile(f'" +(?={re.escape(delimiter)}|$)')
    lines = (padding.sub('"', line) if '" ' in line else line for line in lines)
    if indented:
        before_quote = re.compile(f'(^|{re.escape(delimiter)})( +)"(?!{re.escape(delimiter)}|$)')
        lines = (before_quote.sub(r'\1"\2', line) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=not indented, strict=True)
    number = 1
    try:
        for cells in reader:
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise _unsplittable(str(error), label, number) from None


def _unsplittable(fault: str, label: str, number: int) -> DataError:
    if "field limit" in fault:
        return DataError(
            f"{label}: a field that begins on line {number} is longer than the limit of "
            f"{csv.field_size_limit():,} characters. Shorten it or export the table without that "
            "column. If no value is that long, a quote that opens there is never closed."
        )
    cut = " The file may have been cut off." if "end of data" in fault else ""
    return DataError(
        f"{label}: a quote that opens on line {number} is not closed where its field ends.{cut} "
        'Mend the line: a quote inside a quoted value is written twice, as "".'
    )


def _first_lines(start: str, delimiter: str, limit: int, indented: bool = False) -> list[Line]:
    every_line = _split(io.StringIO(start, None), delimiter, "", indented)
    lines: list[Line] = []
    try:
        for line in itertools.islice(every_line, limit):
            lines.append(line)
    except DataError:
        # The wrong delimiter, or a sample that ends inside quotes. A real fault is met again.
        pass
    return lines


def _matrix_delimiter(start: str) -> str:
    """The one that finds most values, since the lines of a matrix differ in length."""

    def values(delimiter: str) -> int:
        lines = _first_lines(start, delimiter, HEADER_SEARCH, indented=True)
        return sum(is_value(cell) for _, cells in lines for cell in cells[1:])

    return max((mark for mark in _DELIMITERS if mark != "whitespace"), key=values)


def _find_delimiter(start: str, reading: Reading) -> str:
    """The delimiter that shows most of the wanted columns, and then the most regular table."""
    if reading.table.delimiter:
        return reading.table.delimiter
    if declared := re.match(r'"?sep=(.)"?\s', start):
        return declared[1]
    if joined := _AFTER_JOINED_KEYS.search(start[:_SAMPLE_BYTES]):
        return joined["delimiter"]

    def merit(delimiter: str) -> tuple[int, bool, float]:
        lines = _first_lines(start, delimiter, HEADER_SEARCH + (reading.table.header_row or 0))
        at = find_header(lines, reading)
        if at is None:
            return 0, False, 0
        header = lines[at][1]
        widths = Counter(len(cells) for _, cells in lines[at:] if filled(cells))
        regular = widths[len(header)] + widths[len(header) + 1] / 2 if len(header) > 1 else 0
        # Spaces also part the words of titles and labels, so they must fit far better.
        weight = 0.4 if delimiter == "whitespace" else 1
        found = count_found(reading.wanted, header)
        return found, len(header) == 1 == max(widths, default=1) and found > 0, regular * weight

    return max(_DELIMITERS, key=merit)


def _straight(path: Path, start: str, encoding: str | None, reading: Reading) -> Part | None:
    """The file itself, if both ends are regular. DuckDB refuses any fault between them."""
    compression = compression_of(path)
    if encoding not in (None, "utf-8", "utf-8-sig") or compression not in ("none", "gzip"):
        return None
    delimiter = _find_delimiter(start, reading)
    odd = ("\ufffd", '="', f'{delimiter} "', '" ' + delimiter)
    if (
        delimiter == "whitespace"
        or WIDE_NUMBER.search(start)
        or any(mark in start[:-4] for mark in odd)
    ):
        return None
    lines = _first_lines(start, delimiter, HEADER_SEARCH + 1)[:-1]
    if find_header(lines, reading) != 0:
        return None
    header = lines[0][1]
    if JOINED_KEYS.fullmatch(header[0].strip()):
        return None
    rows = [cells for _, cells in lines[1:] if filled(cells)]
    if compression == "none":
        rows += _last_row(path, delimiter)
    if len(header) < 2 or not rows or any(len(cells) != len(header) for cells in rows):
        return None
    if is_units(rows[0]) or is_note(rows[-1], len(header), True, reading.personal):
        return None
    if compression == "gzip":
        # DuckDB takes a gzip file that is cut off for a shorter one.
        read_to_end(path)
    columns = [SourceColumn(header[i], f"c{i}") for i in reading.positions(header)]
    names = [f"c{i}" for i in range(len(header))]
    # Neither an empty row nor the header again, as where files were joined end to end.
    is_record = (
        f"case when c0 >= '!' and c0 <> {literal(header[0])} then true "
        f"else trim(concat({', '.join(names)})) not in ('', {literal(''.join(header).strip())}) end"
    )
    relation = csv_relation(path, len(header), delimiter, compression)
    return Part(path.name, f"(from {relation} where {is_record})", columns, delimiter)


def _last_row(path: Path, delimiter: str) -> list[list[str]]:
    lines = last_bytes(path, HEAD_BYTES // 4).decode(errors="replace").splitlines()
    last = next((line for line in reversed(lines) if line.strip(f' "{delimiter}')), "")
    return [cells for _, cells in _first_lines(last, delimiter, 1)]
