"""Finds the signs of a file that was cut off, where its reader would pass over them."""

import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import IO

from pyepi.errors import DataError

# A transport file is a series of records of this length, and the last is filled with spaces.
_CARD = 80
_ROWS_FOLLOW = b"HEADER RECORD*******OBS"
_DATA_SET_FOLLOWS = b"HEADER RECORD*******MEMB"
# The bytes that each type of number takes in an old Stata file. A text's type is its length.
_STATA_WIDTHS = {251: 1, 252: 2, 253: 4, 254: 4, 255: 8}
_ROWS_TO_COMPARE = 10


def cut_off(label: str, sign: str) -> DataError:
    return DataError(f"{label} has been cut off: {sign}. Copy or download it again.")


def last_bytes(path: Path, count: int) -> bytes:
    with path.open("rb") as file:
        file.seek(max(file.seek(0, io.SEEK_END) - count, 0))
        return file.read()


def check_transport(path: Path, row_bytes: int) -> None:
    """Version 5 does not say how many rows it has, but its length must fit whole ones."""
    size = path.stat().st_size
    if size % _CARD:
        raise cut_off(path.name, f"its length is no multiple of {_CARD} bytes")
    headers = _headers(path)
    if sum(card.startswith(_DATA_SET_FOLLOWS) for card in headers.values()) > 1:
        raise DataError(f"{path.name} holds several data sets. Export each to a file of its own.")
    starts = [at for at, card in headers.items() if card.startswith(_ROWS_FOLLOW)]
    if not starts:
        raise cut_off(path.name, "it ends before its first row")
    rows, left_over = divmod(size - starts[0] - _CARD, row_bytes)
    if left_over >= _CARD or last_bytes(path, left_over).strip(b" \0"):
        raise cut_off(path.name, "it ends within a row")
    header = headers[starts[0]]
    stated = header[48:].split()[:1]
    if b"OBSV8" in header and stated and stated[0].isdigit() and rows < int(stated[0][:15]):
        raise cut_off(path.name, f"it ends after {rows:,} of its rows")


def _headers(path: Path) -> dict[int, bytes]:
    """The header records of a transport file, by position."""
    found, offset = {}, 0
    with path.open("rb") as file:
        while block := file.read(_CARD << 14):
            at = block.find(b"HEADER RECORD*******")
            while at >= 0:
                if at % _CARD == 0:
                    found[offset + at] = block[at : at + _CARD]
                at = block.find(b"HEADER RECORD*******", at + 1)
            offset += len(block)
    return found


def check_stata(path: Path) -> None:
    """The value labels come last, so a cut there would turn them back into codes."""
    with path.open("rb") as file:
        start = file.read(11)
        if start == b"<stata_dta>" and b"</stata_dta>" not in last_bytes(path, 64):
            raise cut_off(path.name, "it lacks the tag that ends a Stata file")
        is_old = start[:1] in (b"q", b"r", b"s") and start[1:3] in (b"\1\1", b"\2\1")
        if is_old and _end_of_old_stata(file) > path.stat().st_size:
            raise cut_off(path.name, "it is shorter than its header and its value labels say")


def _end_of_old_stata(file: IO[bytes]) -> int:
    """Where the parts of a file of Stata 8 to 12 (formats 113 to 115) say that it ends."""
    file.seek(0)
    version, order, _, _ = file.read(4)

    def number(length: int) -> int:
        return int.from_bytes(file.read(length), "big" if order == 1 else "little")

    columns, rows = number(2), number(4)
    file.seek(81 + 18, io.SEEK_CUR)
    row_bytes = sum(_STATA_WIDTHS.get(code, code) for code in file.read(columns))
    # For each column its name, sort order, format, name of value labels, and label.
    file.seek(columns * (33 + 2 + (12 if version == 113 else 49) + 33 + 81) + 2, io.SEEK_CUR)
    while number(1):
        file.seek(number(4), io.SEEK_CUR)
    end = file.seek(4 + rows * row_bytes, io.SEEK_CUR)
    while length := number(4):
        end = file.seek(end + 4 + 33 + 3 + length)
    return end


def doubt_about_last_line(rows: Sequence[Sequence[str]], label: str) -> str | None:
    """Judge the last rows of a text that has no final line end, and return a warning or None.

    Many whole files end so too. A cut shows only where the last line falls short of the others.
    """
    *others, last = [cells for cells in rows if cells] or [[]]
    if len(others) < _ROWS_TO_COMPARE or len({len(cells) for cells in others}) > 1:
        return None
    width = len(others[0])
    begins_another = any(cells[0].startswith(last[0]) for cells in others)
    if len(last) < width and last[0].strip() and begins_another:
        raise cut_off(label, "its last line has fewer fields than the others, and no line end")
    lengths = {len(cells[-1]) for cells in others if cells[-1]}
    if len(last) != width or len(lengths) != 1 or not 0 < len(last[-1]) < min(lengths):
        return None
    if not all(re.fullmatch(r"[\d .,:/-]*", cells[-1]) for cells in others):
        return None
    return (
        f"{label} has no final line end, and its last value is shorter than those above it. "
        "Check that the file was not cut off."
    )
