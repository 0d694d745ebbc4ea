"""Opens one table and surveys its values, to learn how they are written."""

from dataclasses import dataclass, field
from pathlib import Path

from pyepi.extracts.filters import filtered
from pyepi.extracts.flags import warn_of_flags
from pyepi.extracts.numbers import plan_numbers
from pyepi.extracts.parts import Reading
from pyepi.extracts.shaping import Field, Shaper, open_reshaped
from pyepi.extracts.sources import Source
from pyepi.extracts.sql import Scratch
from pyepi.extracts.times import Times, survey_times
from pyepi.extracts.totals import drop_repeated_rows
from pyepi.extracts.vague_classes import drop_unknown_classes, warn_of_partial_years
from pyepi.study.tables import Column, TableRequest

SAMPLE_ROWS = 5_000


@dataclass
class Shaped:
    """A table after its own settings, before its values are read."""

    request: TableRequest
    reading: Reading
    source: Source
    query: str
    fields: dict[str, Field]
    # The columns of `query` that are added up over, by name.
    levels: dict[str, str]
    dropped: dict[str, int]


def shape(request: TableRequest, reading: Reading, folder: Path) -> Shaped:
    source, left_out = filtered(open_reshaped(request, reading, folder), reading)
    dropped = {"row_filter": left_out}
    shaper = Shaper(source, reading)
    fields = {alias: shaper.field(column) for alias, column in request.columns.items()}
    levels = {name: shaper.field(Column(name, "code")).sql for name in request.table.sum_over}
    if request.personal or not any(c.kind == "number" for c in request.columns.values()):
        return Shaped(request, reading, source, shaper.query, fields, levels, dropped)
    keys = [f.sql for f in fields.values() if f.family == "text" and f.column.kind != "number"]
    keys += [sql for name, sql in levels.items() if not reading.lists_values_of(name)]
    used = {*levels, *(f.origin for f in fields.values())}
    others = [
        shaper.add(c.text)
        for name, c in source.columns.items()
        if name not in used and c.type == "VARCHAR"
    ]
    rows = reading.scratch.table(shaper.query)
    measures = [f.sql for f in fields.values() if f.column.kind == "number"]
    dropped |= drop_repeated_rows(rows, keys, others, measures, reading)
    dropped["unknown_class"] = drop_unknown_classes(rows, list(fields.values()), reading)
    warn_of_partial_years(rows, [*keys, *others], reading)
    warn_of_flags(rows, shaper.flags, reading)
    return Shaped(request, reading, source, f"from {rows}", fields, levels, dropped)


@dataclass
class Plan:
    """How to read a table, by a survey of all its rows or of the first ones."""

    shaped: Shaped
    # The relation to read from, and whether the survey covered all of it.
    rows: str
    complete: bool
    surveyed: str
    numbers: dict[str, str] = field(default_factory=dict)
    times: dict[str, Times] = field(default_factory=dict)

    @property
    def needs_every_row(self) -> bool:
        """Whether it looks values up, so that those beyond a sample would be missed."""
        if any(f.column.kind == "class" or f.minus_age for f in self.shaped.fields.values()):
            return True
        return any(times.clock != "decimal" and times.spans for times in self.times.values())


def survey(shaped: Shaped, sample: bool) -> Plan:
    reading, scratch = shaped.reading, shaped.reading.scratch
    rows = surveyed = f"({shaped.query})"
    complete = True
    if sample:
        surveyed = scratch.table(f"from {rows} limit {SAMPLE_ROWS}")
        complete = scratch.row(f"select count(*) from {surveyed}")[0] < SAMPLE_ROWS
        rows = surveyed if complete else rows
    elif shaped.source.delimiters:
        rows = surveyed = scratch.table(shaped.query)
    fields = list(shaped.fields.values())
    numeric = [f for f in fields if f.column.kind in ("time", "number", "covariate", "class")]
    numeric += [f.minus_age for f in fields if f.minus_age]
    values = {f.sql: _values(f, surveyed, scratch) for f in numeric}
    numbers = plan_numbers(numeric, values, shaped.source, reading)
    timed = [f for f in fields if f.column.kind == "time"]
    times = survey_times(timed, numbers, values, reading)
    return Plan(shaped, rows, complete, surveyed, numbers, times)


def _values(own: Field, rows: str, scratch: Scratch) -> str:
    """Text is costly to examine and much repeated, so each value is looked at once."""
    if own.family != "text":
        return f"(select row_number, {own.sql}, 1 as copies from {rows})"
    return scratch.table(
        f"select min(row_number) as row_number, {own.sql}, count(*) as copies from {rows} "
        f"group by {own.sql}"
    )
