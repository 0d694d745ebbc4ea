"""Tells the format of a file, and explains why it could not be read in that format."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from pyepi.errors import DataError, PyepiError
from pyepi.extracts.encodings import first_bytes, marked_encoding
from pyepi.extracts.endings import cut_off

_SIGNATURES = {
    b"PAR1": "parquet",
    b"\xd0\xcf\x11\xe0": "excel",
    b"<stata_dta>": "stata",
    b"$FL2": "spss",
    b"$FL3": "spss",
    b"HEADER RECORD*": "sas",
    bytes(12) + b"\xc2\xea\x81\x60": "sas",
}
_SUFFIXES = {
    ".parquet": "parquet",
    ".sas7bdat": "sas",
    ".dta": "stata",
    ".sav": "spss",
    ".xlsx": "excel",
    ".rda": "r",
    ".rdata": "r",
    ".rds": "r",
    ".px": "px",
    ".json": "json-stat",
}
# How the formats that are text begin. They may be compressed, and in any encoding.
_OPENINGS = {
    "px": re.compile(r'\s*[A-Z][A-Z-]+ *= *("[^"\n]*"|\w+) *;\s*[A-Z][A-Z.-]+(\[\w+\])? *[=(]'),
    "json-stat": re.compile(r'\s*(\[\s*)?\{\s*"'),
}
_NAMES = {
    "sas": "SAS",
    "spss": "SPSS",
    "r": "R data",
    "text": "text",
    "duckdb": "a database",
    "px": "PX",
    "json-stat": "JSON-stat",
}


def format_of(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(16)
    for signature, name in _SIGNATURES.items():
        if start.startswith(signature):
            return name
    if start.startswith(b"PK\x03\x04"):
        if not zipfile.is_zipfile(path):
            raise cut_off(path.name, "it lacks the list of contents that ends a zip or a workbook")
        with zipfile.ZipFile(path) as archive:
            if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
                return "excel"
    if path.suffix.lower() in _SUFFIXES:
        return _SUFFIXES[path.suffix.lower()]
    head = first_bytes(path, 4096)
    text = head.decode(marked_encoding(head) or "utf-8", errors="replace")
    return next((name for name, opening in _OPENINGS.items() if opening.match(text)), "text")


@contextmanager
def explained(path: Path, kind: str | None) -> Iterator[None]:
    """Each library has its own errors, and their texts may quote a row, so none is passed on."""
    try:
        if not path.stat().st_size:
            raise DataError(f"{path.name} is empty. Copy or export it again.")
        yield
    except (PyepiError, MemoryError, ImportError, duckdb.OutOfMemoryException):
        raise
    except EOFError:
        raise cut_off(path.name, "it ends before its compressed data do") from None
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            raise DataError(f"{path.name} could not be read: {error.strerror}.") from None
        name = _NAMES.get(kind or "text", (kind or "").title())
        raise DataError(
            f"{path.name} could not be read as {name} ({type(error).__name__}). It may be damaged, "
            "cut off or locked by a password. Save it again, or set format or encoding."
        ) from None
