"""PX, the format of PC-Axis and PxWeb: keywords that describe a cube, and then its cells."""

import codecs
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from pyepi.errors import DataError
from pyepi.extracts.cubes import Cell, Dimension, cube_part, every_cell, ordered_cells
from pyepi.extracts.encodings import first_bytes, marked_encoding, open_text
from pyepi.extracts.parts import Part, Reading

# A text in quotes, a mark of the syntax or a bare word. Commas and spaces only part them.
_TOKEN = re.compile(r'"[^"\n]*"|[;=()]|[^\s",;=()]+')
_CODE_PAGE = re.compile(rb'CODEPAGE *= *"([\w-]+)"')
# The format's own sign for exactly zero. Its rows of dots stand for values that are not given.
_NIL = "-"

#: The values of each keyword, by its name and what follows that in brackets.
Keywords = dict[tuple[str, ...], list[str]]


def read_px(path: Path, reading: Reading) -> Part:
    encoding = _encoding(first_bytes(path), reading)
    with open_text(path, encoding) as (text, assumed):
        keywords, data = _keywords(text, path.name)
        stub = [_dimension(name, keywords, path.name) for name in keywords.get(("STUB",), [])]
        heading = [_dimension(name, keywords, path.name) for name in keywords.get(("HEADING",), [])]
        values = _values(data, path.name)
        if any(key[0] == "KEYS" for key in keywords):
            cells = _keyed_cells(values, stub, heading, keywords, path.name)
        else:
            cells = ordered_cells(map(_number, values), stub + heading, path.name)
        part = cube_part(stub + heading, cells, reading)
    title = "".join(keywords.get(("TITLE",)) or keywords.get(("DESCRIPTION",), []))
    return replace(part, assumed_encoding=assumed, title=title)


def _encoding(head: bytes, reading: Reading) -> str | None:
    """An editor that saves the file as UTF-8 leaves its CODEPAGE as it was."""
    given = marked_encoding(head) or reading.table.encoding
    declared = _CODE_PAGE.search(head)
    if given or not declared:
        return given
    try:
        if not codecs.getincrementaldecoder("utf-8")().decode(head).isascii():
            return None
    except UnicodeError:
        pass
    try:
        return codecs.lookup(declared[1].decode()).name
    except LookupError:
        return None


def _keywords(text: Iterator[str], label: str) -> tuple[Keywords, Iterable[str]]:
    """The keywords, and the lines that follow DATA=."""
    keywords: Keywords = {}
    key: list[str] = []
    values: list[str] | None = None
    for line in text:
        for match in _TOKEN.finditer(line):
            token = match[0]
            if token == ";":
                keywords[tuple(key)] = values or []
                key, values = [], None
            elif values is not None:
                values.append(token.strip('"'))
            elif token == "=" and key == ["DATA"]:
                return keywords, itertools.chain([line[match.end() :]], text)
            elif token == "=":
                values = []
            elif token not in ("(", ")"):
                key.append(token.strip('"') if key else token.upper())
    raise DataError(f"{label} ends before its DATA. It may have been cut off: copy it again.")


def _dimension(name: str, keywords: Keywords, label: str) -> Dimension:
    labels = keywords.get(("VALUES", name))
    codes = keywords.get(("CODES", name))
    if not labels:
        raise DataError(f"{label} lists no VALUES for its variable {name}.")
    if codes and len(codes) != len(labels):
        raise DataError(f"{label} has {len(labels)} VALUES and {len(codes)} CODES for {name}.")
    return Dimension(name, labels, codes)


def _values(data: Iterable[str], label: str) -> Iterator[str]:
    """The words of DATA. Some programs end each row with a semicolon, and some end none."""
    line = ""
    for line in data:
        for token in _TOKEN.findall(line):
            if token not in (";", "\x1a"):
                yield token.strip('"')
    if line[-1:].isdigit():
        raise DataError(
            f"{label} ends in a number, without the semicolon that closes DATA. It may have been "
            "cut off: copy it again."
        )


def _number(value: str) -> str:
    return "0" if value == _NIL else value


def _keyed_cells(
    values: Iterator[str],
    stub: list[Dimension],
    heading: list[Dimension],
    keywords: Keywords,
    label: str,
) -> Iterator[Cell]:
    """With KEYS, each row begins by saying which it is, and some rows are not there."""
    places = []
    for dimension in stub:
        by_code = keywords.get(("KEYS", dimension.name)) == ["CODES"]
        names = dimension.codes if by_code and dimension.codes else dimension.labels
        places.append({name: place for place, name in enumerate(names)})
    columns = list(every_cell(heading))
    while row := list(itertools.islice(values, len(stub) + len(columns))):
        keys, numbers = row[: len(stub)], row[len(stub) :]
        if len(numbers) < len(columns):
            raise DataError(f"{label} ends within a row. It may have been cut off: copy it again.")
        if any(key not in known for key, known in zip(keys, places, strict=True)):
            raise DataError(
                f"{label}: a row of DATA begins with a key that the file does not list."
            )
        start = tuple(known[key] for key, known in zip(keys, places, strict=True))
        for column, number in zip(columns, numbers, strict=True):
            yield start + column, _number(number)
