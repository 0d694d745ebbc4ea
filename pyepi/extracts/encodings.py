"""Opens a file that may be compressed, and tells its encoding."""

import bz2
import codecs
import gzip
import io
import itertools
import lzma
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

from pyepi.errors import DataError
from pyepi.extracts.endings import cut_off

HEAD_BYTES = 1 << 18
_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"\xfd7zXZ": "xz", b"PK\x03\x04": "zip"}
# The digit is the level of compression. A block, or the end of an empty file, follows it.
_BZIP2 = re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def compression_of(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(10)
    if _BZIP2.match(start):
        return "bz2"
    return next((name for magic, name in _COMPRESSIONS.items() if start.startswith(magic)), "none")


def open_bytes(path: Path) -> IO[bytes]:
    match compression_of(path):
        case "gzip":
            return cast(IO[bytes], gzip.open(path))
        case "bz2":
            return bz2.open(path)
        case "xz":
            return lzma.open(path)
        case "zip":
            with zipfile.ZipFile(path) as archive:
                names = [n for n in archive.namelist() if not n.endswith("/") and "__MAC" not in n]
                if len(names) != 1:
                    raise DataError(f"{path.name} holds {len(names)} files. Unpack it first.")
                return archive.open(names[0])
    return path.open("rb")


def first_bytes(path: Path, count: int = HEAD_BYTES) -> bytes:
    with open_bytes(path) as file:
        return file.read(count)


@contextmanager
def open_text(path: Path, encoding: str | None) -> Iterator[tuple[io.TextIOWrapper, bool]]:
    """The file as text, and whether it had to be assumed that it is Windows-1252."""
    assumed = encoding is None and not is_utf8(path)
    encoding = encoding or ("cp1252" if assumed else "utf-8")
    try:
        with io.TextIOWrapper(open_bytes(path), encoding) as text:
            yield text, assumed
    except UnicodeError as error:
        if getattr(error, "reason", "") in ("truncated data", "unexpected end of data"):
            raise cut_off(path.name, "it ends within a character") from None
        tried = "neither UTF-8 nor Windows-1252" if assumed else f"not {encoding} throughout"
        raise DataError(f"{path.name} is {tried}. Set encoding, such as cp1250.") from None


def read_to_end(path: Path) -> None:
    """Raise if a compressed file is cut off or fails its checksum."""
    with open_bytes(path) as file:
        while file.read(1 << 20):
            pass


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def is_utf8(path: Path) -> bool:
    """Whether the file is UTF-8. One that is partly so would be garbled in any encoding."""
    decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
    valid = invalid = lines = first_invalid = 0
    with open_bytes(path) as file:
        for block in itertools.chain(iter(lambda: file.read(1 << 20), b""), [b""]):
            text = decoder.decode(block, final=not block)
            if not text.isascii():
                strays = [match.start() for match in re.finditer("[\udc80-\udcff]", text)]
                if strays and not invalid:
                    first_invalid = lines + text.count("\n", 0, strays[0]) + 1
                invalid += len(strays)
                valid += len(text) - len(text.encode("ascii", "ignore")) - len(strays)
            lines += text.count("\n")
    # In a code page, a pair of letters is seldom valid UTF-8 by chance.
    if invalid and valid > invalid / 10:
        raise DataError(
            f"{path.name} is UTF-8 in parts, but not on line {first_invalid}. Save it in one "
            "encoding, or set encoding."
        )
    return not invalid
