"""Delimited text. A large regular file goes straight to DuckDB; any other is read line by line."""

from __future__ import annotations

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
    compression_of,
    is_utf8,
    marked_encoding,
    open_bytes,
    read_to_end,
)
from pyepi.extracts.parts import Part, Reading, SourceColumn, count_found
from pyepi.extracts.rows import (
    HEADER_SEARCH,
    WIDE_NUMBER,
    Line,
    csv_relation,
    filled,
    find_header,
    is_note,
    is_units,
    read_lines,
)
from pyepi.extracts.sql import literal

HEAD_BYTES = 1 << 18
_DELIMITERS = ("\t", ";", "|", ",", "whitespace")
_WORD = re.compile(r'"((?:[^"]|"")*)"|(\S+)')


def read_text(path: Path, reading: Reading) -> Part:
    with open_bytes(path) as file:
        head = file.read(HEAD_BYTES)
    encoding = marked_encoding(head) or reading.table.encoding
    start = head.decode(encoding or "utf-8", errors="replace")
    if "\0" in start.rstrip("\0"):
        raise DataError(
            f"{path.name} has zero bytes in it, so it is not text. It may be damaged. If it is "
            "another kind of file, set format."
        )
    if len(head) == HEAD_BYTES and not reading.line_by_line:
        part = _straight(path, start, encoding, reading)
        if part:
            return part
    assumed = encoding is None and not is_utf8(path)
    encoding = encoding or ("cp1252" if assumed else "utf-8")
    delimiter = _find_delimiter(head.decode(encoding, errors="replace"), reading)
    try:
        with io.TextIOWrapper(open_bytes(path), encoding) as text:
            part = read_lines(_split(text, delimiter, path.name), path.name, reading, delimiter)
    except UnicodeError:
        tried = "neither UTF-8 nor Windows-1252" if assumed else f"not {encoding} throughout"
        raise DataError(f"{path.name} is {tried}. Set encoding, such as cp1250.") from None
    return replace(part, assumed_encoding=assumed)


def _split(text: Iterable[str], delimiter: str, label: str) -> Iterator[Line]:
    lines = (line.rstrip("\x1a\0").lstrip("\ufeff") for line in text)
    if delimiter == "whitespace":
        for number, line in enumerate(lines, 1):
            yield number, [quoted or bare for quoted, bare in _WORD.findall(line)]
        return
    padding = re.compile(f'" +(?={re.escape(delimiter)}|$)')
    lines = (padding.sub('"', line) if '" ' in line else line for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 1
    try:
        for cells in reader:
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise DataError(
            f"{label}: a quote that opens on line {number} is not closed where its field ends. "
            'Mend the line: a quote inside a quoted value is written twice, as "".'
        ) from None


def _first_lines(start: str, delimiter: str, limit: int) -> list[Line]:
    lines: list[Line] = []
    try:
        for line in itertools.islice(_split(io.StringIO(start, None), delimiter, ""), limit):
            lines.append(line)
    except DataError:
        # The wrong delimiter, or a sample that ends inside quotes. A real fault is met again.
        pass
    return lines


def _find_delimiter(start: str, reading: Reading) -> str:
    """The delimiter that shows most of the wanted columns, and then the most regular table."""
    if reading.table.delimiter:
        return reading.table.delimiter
    if declared := re.match(r'"?sep=(.)"?\s', start):
        return declared[1]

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
    columns = [SourceColumn(header[i], f"c{i}") for i in reading.positions(header, path.name)]
    names = [f"c{i}" for i in range(len(header))]
    # Neither an empty row nor the header again, as where files were joined end to end.
    is_record = (
        f"case when c0 >= '!' and c0 <> {literal(header[0])} then true "
        f"else trim(concat({', '.join(names)})) not in ('', {literal(''.join(header).strip())}) end"
    )
    relation = csv_relation(path, len(header), delimiter, compression)
    return Part(path.name, f"(from {relation} where {is_record})", columns, delimiter)


def _last_row(path: Path, delimiter: str) -> list[list[str]]:
    with path.open("rb") as file:
        file.seek(-(HEAD_BYTES // 4), io.SEEK_END)
        lines = file.read().decode(errors="replace").splitlines()
    last = next((line for line in reversed(lines) if line.strip(f' "{delimiter}')), "")
    return [cells for _, cells in _first_lines(last, delimiter, 1)]
