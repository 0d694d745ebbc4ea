"""Tests of rows, as `where` and `derive` give them."""

import re
from collections.abc import Iterable
from dataclasses import replace

from pyepi.errors import DataError, StudyError
from pyepi.extracts.labels import OPEN_ENDED
from pyepi.extracts.parts import Reading, SourceColumn
from pyepi.extracts.sources import Source
from pyepi.extracts.sql import one_of
from pyepi.study.tables import Condition, Filter
from pyepi.suggestions import nearest
from pyepi.warehouse.quoting import literal

_WHOLE_NUMBER = r"^(-?\d+)[.,]0+$"


def filtered(source: Source, reading: Reading) -> tuple[Source, int]:
    """The rows that `where` keeps, and the number of the others."""
    where = reading.table.where
    if not where:
        return source, 0
    keep = passes(where, source)
    read, kept = reading.scratch.row(
        f"select count(*), count(*) filter ({keep}) from ({source.query})"
    )
    check_values(where, "where", source, reading, stop=bool(read and not kept))
    if read and not kept:
        raise DataError(f"{reading.label}: where keeps none of the {read:,} rows.")
    return replace(source, query=f"from ({source.query}) where {keep}"), read - kept


def check_values(tests: Filter, key: str, source: Source, reading: Reading, stop: bool) -> None:
    """Name the values that no row has: a misspelt one would lose its rows unnoticed."""
    for name, test in tests.items():
        values = (test.not_ if isinstance(test, Condition) else test) or []
        if not values:
            continue
        column = source.columns[name]
        seen = ", ".join(f"bool_or({is_any(column, [value])})" for value in values)
        found = reading.scratch.row(f"select {seen} from ({source.query})")
        absent = [value for value, there in zip(values, found, strict=True) if not there]
        if not absent:
            continue
        message = f"{reading.label}: {key} names {name} = {', '.join(absent)}, which no row has."
        if not reading.personal:
            values_there = f"select distinct {column.text} from ({source.query}) limit 1000"
            there = sorted(value for (value,) in reading.scratch.rows(values_there) if value)
            if near := nearest(absent[0], there, likeness=0):
                message += f" Did you mean '{near}'?"
        if absent[0].isdigit():
            message += " Put codes with leading zeros in quotes."
        if stop:
            raise StudyError(message)
        reading.warnings.append(message)


def is_any(column: SourceColumn, values: Iterable[str]) -> str:
    """Whether the value, or its label, is one of `values`, whatever the case."""
    wanted = {re.sub(_WHOLE_NUMBER, r"\1", value.strip().lower()) for value in values}
    wanted |= {code.lower() for code, label in column.labels.items() if label.lower() in wanted}
    comparable = rf"regexp_replace(lower({column.text}), {literal(_WHOLE_NUMBER)}, '\1')"
    return one_of(f"coalesce({comparable}, '')", sorted(wanted))


def passes(tests: Filter, source: Source) -> str:
    """SQL that is true for the rows that pass every test."""
    terms = []
    for name, test in tests.items():
        column = source.columns[name]
        if not isinstance(test, Condition):
            terms.append(is_any(column, test))
            continue
        text = f"lower({column.text})"
        if test.not_ is not None:
            terms.append(f"not {is_any(column, test.not_)}")
        if test.starts_with is not None:
            starts = (f"starts_with({text}, {literal(s.lower())})" for s in test.starts_with)
            terms.append(f"({' or '.join(starts) or 'false'})")
        first = rf"replace(regexp_extract({text}, '(^-)?\d+([.,]\d+)?'), ',', '.')"
        below = rf"regexp_matches({text}, '^(<|under|less|y_lt)')"
        oldest = f"regexp_full_match({text}, {literal(OPEN_ENDED)})"
        left_end = (
            f"case when {below} then 0 when {oldest} then 'inf'::double "
            f"else try_cast({first} as double) end"
        )
        if test.min is not None:
            terms.append(f"{left_end} >= '{test.min}'::double")
        if test.max is not None:
            terms.append(f"{left_end} <= '{test.max}'::double")
    return f"coalesce({' and '.join(terms) or 'true'}, false)"
