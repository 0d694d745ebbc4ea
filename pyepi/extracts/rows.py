"""Finds the table among the lines of a text file or sheet: its header, body and notes."""

import csv
import glob
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from pyepi.errors import DataError
from pyepi.extracts.parts import Part, Reading, SourceColumn, count_found, looks_like_data
from pyepi.extracts.sql import SPACES
from pyepi.warehouse.quoting import literal

Line = tuple[int, list[str]]

HEADER_SEARCH = 200
_USUAL_FOOTER = 10
WIDE_NUMBER = re.compile("[\uff0b-\uff19]+")
# Eurostat's bulk files have all their keys in the first field: freq,sex,age,geo\TIME_PERIOD.
JOINED_KEYS = re.compile(r"([a-z]\w*(?:,\w+)*)\\(?:time|TIME_PERIOD|geo)")
_RULE = re.compile(r"[-=+_|]{3,}")
_NOTE = re.compile(
    r"[#*©]|---|\(?\d+ (rows?|records?)\b|(sources?|notes?|kilde|källa|quelle|anm|exported"
    r"|extracted|generated|printed|created|downloaded|last updated|end of)\b[ :.]",
    re.IGNORECASE,
)
_SUM = re.compile(r"((grand )?totals?|sum|i alt)(:.*)?", re.IGNORECASE)
_UNIT = re.compile(
    r"-|%|\(\D*\)|\[\D*\]|[dmy]{2,4}([./-][dmy]{2,4})+|years?|days?|n", re.IGNORECASE
)


def filled(cells: Sequence[str]) -> list[str]:
    return [text for cell in cells if (text := cell.strip(SPACES))]


def title_of(lines: Iterable[Line]) -> str:
    return " ".join(text for _, cells in lines for text in filled(cells))


def find_header(lines: Sequence[Line], reading: Reading) -> int | None:
    """The index in `lines` of the column names."""
    if reading.table.header_row:
        at = (i for i, (number, _) in enumerate(lines) if number >= reading.table.header_row)
        return next(at, None)
    sizes = [len(filled(cells)) for _, cells in lines]
    if not any(sizes):
        return None
    usual = Counter(size for size in sizes if size > 1).most_common(1)
    wide = max(2, usual[0][0] - 1) if usual else 1
    found = [count_found(reading.wanted, cells) for _, cells in lines[:HEADER_SEARCH]]
    if max(found):
        best = [i for i, count in enumerate(found) if count == max(found)]
        return next((i for i in best if sizes[i] >= wide), best[0])
    candidates = [i for i, size in enumerate(sizes) if size >= wide]
    # A title may have as many words as the table has columns, but seldom a record right below.
    above_a_record = (
        i
        for i in candidates
        if i + 1 < len(lines)
        and sizes[i + 1]
        and -1 <= len(lines[i][1]) - len(lines[i + 1][1]) <= 0
    )
    first = next(above_a_record, candidates[0])
    return candidates[0] if looks_like_data(lines[first][1][:1]) else first


def is_note(cells: Sequence[str], width: int, after_gap: bool, personal: bool) -> bool:
    """Whether a line is prose rather than a record, were it to come after the last record."""
    texts = filled(cells)
    if personal and _SUM.fullmatch(texts[0]):
        return True
    if len(texts) >= width:
        return False
    if _NOTE.match(texts[0]) and (len(cells) < width or not looks_like_data(texts[1:])):
        return True
    prose = re.search(r"[^\W\d][ :]|[ :][^\W\d]", texts[0]) is not None
    if len(texts) == 1:
        return (prose and (len(cells) < width or width > 2)) or (len(cells) < width and after_gap)
    return prose and after_gap and (len(cells) < width or not looks_like_data(texts[1:]))


def is_units(cells: Sequence[str]) -> bool:
    """Whether the line under the header gives units, such as (years), in place of values."""
    texts = filled(cells)
    units = sum(_UNIT.fullmatch(text) is not None for text in texts)
    return 2 * units > len(texts) and not looks_like_data(texts)


def _records(lines: Iterable[Line], header: list[str], reading: Reading) -> Iterator[Line]:
    """The lines after the header, without empty ones, comments, repeated headers and the footer."""
    notes: list[Line] = []
    width, after_gap, fenced = len(header), False, False
    first = header[0].strip(SPACES)
    for line in lines:
        cells = line[1]
        if not "".join(cells).strip(SPACES):
            after_gap = True
            continue
        start = cells[0].strip(SPACES)
        if start == first and filled(cells) == filled(header):
            notes, fenced = [], False
        elif start.startswith("#") and len(cells) < width:
            continue
        elif start.startswith(("---", "===")) and all(map(_RULE.fullmatch, filled(cells))):
            fenced = True
        elif (len(cells) < width or not cells[-1] or not start or _SUM.fullmatch(start)) and (
            (fenced and len(filled(cells)) == 1 < width)
            or is_note(cells, width, after_gap or bool(notes), reading.personal)
        ):
            notes.append(line)
        else:
            yield from notes
            yield line
            notes, after_gap, fenced = [], False, False
    if len(notes) > _USUAL_FOOTER and not fenced:
        reading.warn(
            f"the last {len(notes):,} lines, from line {notes[0][0]}, were taken for notes and "
            "left out."
        )


def _fitted(
    lines: Iterable[Line], width: int, reading: Reading, may_pad: bool
) -> Iterator[list[str]]:
    """Records of the header's width. Any doubt about which field is which is an error."""
    short, first_short, ends_empty = 0, (0, 0), False
    for number, cells in lines:
        if len(cells) > width and filled(cells[width:]):
            raise _ragged(reading.label, number, len(cells), width)
        if len(cells) < width:
            short += 1
            first_short = first_short if short > 1 else (number, len(cells))
            cells = cells + [""] * (width - len(cells))
        elif not cells[width - 1]:
            ends_empty = True
        yield cells
    # A program that leaves off empty last fields does so on every line that has them.
    if short and (short == 1 or ends_empty or not may_pad):
        raise _ragged(reading.label, *first_short, width)
    if short:
        reading.warn(
            f"{short:,} lines, the first being line {first_short[0]}, have fewer fields "
            "than the header. Their last fields were taken to be empty."
        )


def _ragged(label: str, number: int, fields: int, width: int) -> DataError:
    cause = (
        "A value may hold the delimiter without being in quotes, as a decimal comma does"
        if fields > width
        else "The line may have been cut off"
    )
    return DataError(
        f"{label}: line {number} has {fields} fields and the header has {width}. {cause}. "
        "Mend the line, or set delimiter or header_row."
    )


def _has_row_names(body: Sequence[Line], width: int) -> bool:
    """R's write.table gives no heading to the row names."""
    rows = [cells for _, cells in body if filled(cells)]
    return (
        {len(cells) for cells in rows} == {width + 1}
        and len({cells[0] for cells in rows}) == len(rows)
        and any(cells[-1].strip() for cells in rows)
    )


def _unwrapped(cell: str) -> str:
    """Without the ="007" that makes Excel keep zeros, and with full-width numbers as plain ones."""
    if not cell.isascii() and WIDE_NUMBER.fullmatch(cell):
        return unicodedata.normalize("NFKC", cell)
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def read_lines(lines: Iterator[Line], reading: Reading, delimiter: str | None) -> Part:
    """Copy the records among `lines` to a regular file for DuckDB."""
    head = list(itertools.islice(lines, max(reading.table.header_row or 0, HEADER_SEARCH) + 100))
    at = find_header(head, reading)
    if at is None:
        cause = "ends before header_row" if head and reading.table.header_row else "is empty"
        raise DataError(f"{reading.label} {cause}.")
    header, body = head[at][1], head[at + 1 :]
    while delimiter and len(header) > 1 and not header[-1].strip(SPACES):
        header = header[:-1]
    if delimiter != "," and _has_row_names(body, len(header)):
        header = ["", *header]
    if body and is_units(body[0][1]):
        reading.warn(f"line {body[0][0]} was taken for units and left out.")
        body = body[1:]
    records = _records(itertools.chain(body, lines), header, reading)
    rows = _fitted(records, len(header), reading, delimiter != "whitespace")
    if joined := JOINED_KEYS.fullmatch(header[0].strip(SPACES)):
        keys = joined[1].split(",")
        header, rows = [*keys, *header[1:]], _with_keys_apart(rows, len(keys), reading.label)
    return replace(copied(header, rows, reading, delimiter), title=title_of(head[:at]))


def _with_keys_apart(rows: Iterable[list[str]], count: int, label: str) -> Iterator[list[str]]:
    for number, cells in enumerate(rows, 1):
        keys = cells[0].split(",")
        if len(keys) != count:
            raise DataError(
                f"{label}: the first field of row {number} has {len(keys)} codes, and its heading "
                f"names {count}."
            )
        yield keys + cells[1:]


def copied(
    header: Sequence[str], rows: Iterable[Sequence[str]], reading: Reading, delimiter: str | None
) -> Part:
    """Write the columns worth reading to a regular file for DuckDB, a row at a time."""
    positions = reading.positions(header)
    path = reading.scratch.csv_path()
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_ALL)
        writer.writerow(positions)
        for cells in rows:
            writer.writerow([_unwrapped(cells[i]) for i in positions])
    columns = [SourceColumn(header[i], f"c{n}") for n, i in enumerate(positions)]
    return Part(reading.label, csv_relation(path, len(positions), ",", "none"), columns, delimiter)


def csv_relation(path: Path, width: int, delimiter: str, compression: str) -> str:
    columns = ", ".join(f"c{i}: 'VARCHAR'" for i in range(width))
    return (
        f"read_csv({literal(glob.escape(str(path.absolute())))}, columns={{{columns}}}, "
        f"delim={literal(delimiter)}, quote='\"', escape='\"', header=true, auto_detect=false, "
        f"strict_mode=true, hive_partitioning=false, compression='{compression}')"
    )
