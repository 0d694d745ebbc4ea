"""Numbers as text: which mark is the decimal one, and which groups the thousands."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pyepi.extracts.parts import Ambiguity, Reading
from pyepi.extracts.shaping import Field
from pyepi.extracts.sources import Source
from pyepi.warehouse.quoting import literal

_GAPS = " '\u2019\u00a0\u202f\u2009"
_OTHER = {".": ",", ",": "."}


@dataclass(frozen=True)
class _Tally:
    # By decimal mark: the values that can be read with that mark only.
    proof: dict[str, int]
    # By mark: values such as 1.234 and 1,234, which can be read in both ways.
    doubtful: dict[str, int]
    first_doubtful_row: int | None
    # Whether some number needs more than a cast.
    decorated: bool


def _pattern(decimal: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}([{_OTHER[decimal]}{_GAPS}]\d{{3}})+"
    return rf"[-+−]?((\d+|{grouped})([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?"


def _matches(text: str, pattern: str) -> str:
    return f"regexp_full_match({text}, {literal(pattern)})"


def _cast(text: str) -> str:
    # DuckDB would take 1_000 for a number.
    return f"case when not contains({text}, '_') then try_cast({text} as double) end"


def _read(text: str, decimal: str) -> str:
    bare = f"translate({text}, {literal(f'{decimal}−{_OTHER[decimal]}{_GAPS}')}, '.-')"
    return f"case when {_matches(text, _pattern(decimal))} then try_cast({bare} as double) end"


def _tally(text: str, rows: str, reading: Reading) -> _Tally:
    point, comma, doubtful_point, doubtful_comma, row, decorated = reading.scratch.row(f"""
        select
            sum(copies) filter (point and not comma),
            sum(copies) filter (comma and not point),
            sum(copies) filter (point and comma and contains(text, '.')),
            sum(copies) filter (point and comma and contains(text, ',')),
            min(row_number) filter (point and comma and regexp_matches(text, '[.,]')),
            count(*) filter ((point or comma) and try_cast(text as double) is null) > 0
        from (
            select row_number, copies, {text} as text,
                {_matches(text, _pattern("."))} as point, {_matches(text, _pattern(","))} as comma
            from {rows}
        )""")
    return _Tally(
        {".": point or 0, ",": comma or 0},
        {".": doubtful_point or 0, ",": doubtful_comma or 0},
        row,
        decorated,
    )


def plan_numbers(
    fields: Sequence[Field], values: Mapping[str, str], source: Source, reading: Reading
) -> dict[str, str]:
    """For each field, SQL that gives a DOUBLE or NULL. A column's own proof comes first.

    `values` has a table for each field, of its values with their first row and their `copies`.
    """
    plans = {field.sql: field.sql for field in fields if field.family == "number"}
    texts = [field for field in fields if field.family == "text"]
    tallies = {field.sql: _tally(field.sql, values[field.sql], reading) for field in texts}
    proven = {mark for tally in tallies.values() for mark in ".," if tally.proof[mark]}
    stated = reading.table.decimal or _OTHER.get(reading.table.thousands or "")
    point_is_usual = source.delimiters <= {",", "whitespace"}
    for field in texts:
        tally = tallies[field.sql]
        own = {mark for mark in ".," if tally.proof[mark]}
        marks = {stated} if stated else own or proven
        if not marks and point_is_usual and not tally.doubtful[","]:
            marks = {"."}
        if tally.first_doubtful_row and len(marks) != 1:
            mark = "," if tally.doubtful[","] else "."
            raise Ambiguity(
                f"{reading.label}: {field.origin} has numbers written like 1{mark}234, first in "
                f"row {tally.first_doubtful_row}, and the mark could be decimal or group "
                f"thousands. Set decimal: '{mark}' or thousands: '{mark}'.",
                decimal=mark,
            )
        decimal = next(iter(marks)) if len(marks) == 1 else max(".,", key=tally.proof.__getitem__)
        only_whole = not (stated or own or tally.first_doubtful_row)
        if decimal == "," and not only_whole:
            sql = _read(field.sql, ",")
        elif tally.decorated:
            sql = f"coalesce({_cast(field.sql)}, {_read(field.sql, '.')})"
        else:
            sql = _cast(field.sql)
        if only_whole:
            # Only whole numbers so far: a mark further down must not be read without a survey.
            marked = f"contains({field.sql}, '.') or contains({field.sql}, ',')"
            sql = f"case when not ({marked}) then {sql} end"
        plans[field.sql] = sql
    return plans
