"""Looks at the first rows of each extract to tell what its columns hold."""

from __future__ import annotations

import os
import re
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import duckdb

from pyepi.drafting.writing import Entry
from pyepi.errors import DataError, PyepiWarning
from pyepi.extracts import load_tables
from pyepi.extracts.dates import TIME_OF_DAY, readings
from pyepi.extracts.labels import is_total, read_label
from pyepi.extracts.parts import Ambiguity, Reading, looks_like_data, plain
from pyepi.extracts.shaping import Shaper
from pyepi.extracts.sources import open_source
from pyepi.extracts.sql import Scratch
from pyepi.study.tables import Column, Table, TableRequest

SAMPLE_ROWS = 20_000
_MOSTLY = 0.7


@dataclass(frozen=True, eq=False)
class Sample:
    """The first values of a column, as text."""

    name: str
    values: Sequence[str | None]
    labels: Mapping[str, str]

    def named(self, pattern: str) -> bool:
        """Whether the name has `pattern`, with its words in lower case and parted by spaces."""
        spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|[\W_]+", " ", self.name)
        return re.search(pattern, spaced.casefold().strip()) is not None

    @cached_property
    def levels(self) -> Counter[str]:
        return Counter(value for value in self.values if value is not None)

    @property
    def filled(self) -> float:
        return self.levels.total() / max(len(self.values), 1)

    @cached_property
    def numbers(self) -> list[float]:
        """Its values, roughly, if it is a column of numbers."""
        texts = (
            re.sub(r"[ '\u00a0]|[.,](?=.*[.,])", "", v).replace(",", ".")
            for v in self.levels.elements()
        )
        found = [float(text) for text in texts if re.fullmatch(r"-?\d*\.?\d+([eE][-+]?\d+)?", text)]
        return found if len(found) >= _MOSTLY * self.levels.total() and not self.dated else []

    @property
    def whole(self) -> bool:
        return all(number.is_integer() for number in self.numbers)

    @cached_property
    def dated(self) -> bool:
        texts = [re.sub(TIME_OF_DAY, "", text) for text in list(self.levels)[:200]]
        dates = [
            text
            for text in texts
            if not re.fullmatch(r"[\d.,]{0,4}|\d+[.,]\d+|\d{4} ?[KQkq]\d", text)
            and readings(text, 1930)
        ]
        return len(dates) > _MOSTLY * len(texts)

    @cached_property
    def years(self) -> bool:
        inside = sum(1800 <= number <= 2100 or number >= 9999 for number in self.numbers)
        return inside >= 0.98 * len(self.numbers) > 0 and min(self.numbers) <= 2100

    @cached_property
    def left_ends(self) -> list[float]:
        """The left ends of its labels, if it is a column of classes."""
        texts = [text for text in self.levels if not is_total(text)]
        found = [label.start for text in texts[:2000] if (label := read_label(text))]
        return found if len(found) >= _MOSTLY * len(texts[:2000]) else []


@dataclass(eq=False)
class Extract:
    """One file, or several with the same columns."""

    folder: Path
    files: list[str]
    columns: list[Sample]
    settings: dict[str, Any] = field(default_factory=dict)
    # Settings that only the user can choose, with an example and the reason.
    questions: list[Entry] = field(default_factory=list)

    @property
    def label(self) -> str:
        return ", ".join(Path(file).name for file in self.files)

    @property
    def file(self) -> str | list[str]:
        return self.files[0] if len(self.files) == 1 else self.files

    def entries(self) -> list[Entry]:
        settings = [Entry(key, value) for key, value in self.settings.items()]
        return [Entry("file", self.file), *self.questions, *settings]

    def table(self) -> Table:
        examples = {str(question.key): question.value for question in self.questions}
        return Table.model_validate({"file": self.file, **examples, **self.settings})

    def ask(self, doubt: Ambiguity) -> None:
        """Go on with an example of the setting, which the draft leaves to the user."""
        ((key, example),) = doubt.example.items()
        if any(question.key == key for question in self.questions):
            raise doubt
        self.questions.append(
            Entry(key, example, f"Choose this first. {doubt}", commented_out=True)
        )

    @contextmanager
    def loaded(self, columns: dict[str, Column], personal: bool) -> Iterator[Scratch]:
        """All its rows as raw.trial."""
        with _database() as connection:
            while True:
                try:
                    with warnings.catch_warnings():
                        # The run gives them again.
                        warnings.simplefilter("ignore", PyepiWarning)
                        request = TableRequest("trial", self.table(), columns, personal)
                        load_tables(connection, [request], self.folder)
                    break
                except Ambiguity as doubt:
                    self.ask(doubt)
            yield Scratch(connection)


@contextmanager
def _database() -> Iterator[duckdb.DuckDBPyConnection]:
    with (
        tempfile.TemporaryDirectory() as spill,
        duckdb.connect(config={"temp_directory": spill}) as connection,
    ):
        connection.execute("set enable_progress_bar = false")
        yield connection


def look_at(files: Sequence[Path], folder: Path) -> list[Extract]:
    extracts = []
    for file in dict.fromkeys(files):
        try:
            written = Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
        except ValueError:
            # On another drive.
            written = file.resolve().as_posix()
        extract = Extract(folder, [written], [])
        with _database() as connection, Scratch(connection) as scratch:
            extract.columns = _samples(extract, scratch, line_by_line=False)
        extracts.append(extract)
    return extracts


def _samples(extract: Extract, scratch: Scratch, line_by_line: bool) -> list[Sample]:
    table = extract.table().model_copy(update={"timezone": "UTC"})
    reading = Reading(scratch, table, [], True, every_column=True, line_by_line=line_by_line)
    try:
        source = open_source(reading, extract.folder)
        _check_header(list(source.columns), extract.label)
        shaper = Shaper(source, reading)
        for name in source.columns:
            shaper.field(Column(name, "code"))
        rows = scratch.rows(f"{shaper.query} limit {SAMPLE_ROWS}")
    except duckdb.Error:
        if line_by_line:
            raise DataError(f"{extract.label} could not be read. It may be damaged.") from None
        return _samples(extract, scratch, line_by_line=True)
    if not rows:
        raise DataError(f"{extract.label} has no rows.")
    values = list(zip(*rows, strict=True))[1:]
    return [
        Sample(name, own, column.labels)
        for (name, column), own in zip(source.columns.items(), values, strict=True)
    ]


def _check_header(headings: Sequence[str], label: str) -> None:
    """A draft names the columns, which in a file without a header would show a person."""
    numeric = [heading for heading in headings if looks_like_data([heading])]
    classes = [found.start for heading in numeric if (found := read_label(heading))]
    in_order = classes == sorted(classes) and all(
        start.is_integer() for start in map(float, classes)
    )
    matrix = len(classes) == len(numeric) >= 2 and in_order and headings[0] not in numeric
    bare = [heading for heading in numeric if not re.search(r"[^\W\d]{4}|_", heading)]
    if bare and not matrix:
        raise DataError(f"{label}: the first line looks like data. Add a line of column names.")


def joined(extracts: Sequence[Extract]) -> list[Extract]:
    """The extracts, with those that have the same columns as one."""
    groups: dict[frozenset[str], Extract] = {}
    for extract in extracts:
        first = groups.setdefault(frozenset(plain(c.name) for c in extract.columns), extract)
        if first is not extract:
            first.files += extract.files
            extract.files = []
    return list(groups.values())
