"""SAS, Stata and SPSS files, read in chunks. Their dates are numbers with a display format."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pyepi.errors import DataError
from pyepi.extracts.parts import Part, Reading, SourceColumn

CHUNK_CELLS = 4_000_000

_SAS_TIMES = r"DATETIME|DATEAMPM|DT[A-Z]+|(E|B|IS)8601D[TNZX]|NLDATM|MDYAMPM|EURDFDT"
_SAS_DAYS = (
    r"DATE|DDMMYY|MMDDYY|YYMMDD|(E|B|IS)8601DA|WEEKDAT|WORDDAT|MONYY|MMYY|YYMM|YYMON|YYQ|YEAR"
    r"|JULIAN|NLDATE|[A-Z]{3}DF(DD|DE|MY|WDX|WKX)"
)
# For each program: the formats of dates, their day 0, and how many units a day has.
_DATE_FORMATS = {
    "sas": [(_SAS_TIMES, "1960-01-01", 86_400), (_SAS_DAYS, "1960-01-01", 1)],
    "stata": [(r"%-?t?d", "1960-01-01", 1), (r"%-?t[cC]", "1960-01-01", 86_400_000)],
    "spss": [(r"[AEJS]?DATE|YMDHMS|MOYR|QYR|WKYR", "1582-10-14", 86_400)],
}
# Stata also counts months, quarters, half-years and weeks from 1960.
_STATA_PERIODS = {"m": (12, "M"), "q": (4, "Q"), "h": (2, "H"), "w": (52, "W")}


def read_statistical(path: Path, program: str, reading: Reading) -> Part:
    import pyreadstat

    with path.open("rb") as file:
        transport = file.read(13) == b"HEADER RECORD"
    read: Any = {
        "sas": pyreadstat.read_xport if transport else pyreadstat.read_sas7bdat,
        "stata": pyreadstat.read_dta,
        "spss": pyreadstat.read_sav,
    }[program]
    options = {"encoding": reading.table.encoding, "output_format": "dict"}
    _, about = read(str(path), metadataonly=True, **options)
    names = [about.column_names[i] for i in reading.positions(about.column_names, path.name)]
    is_text = {name: about.readstat_variable_types[name] == "string" for name in names}

    def chunks() -> Iterator[Any]:
        import pyarrow as pa

        size, done = max(1, CHUNK_CELLS // len(names)), 0
        while True:
            values, _ = read(
                str(path),
                usecols=names,
                row_offset=done,
                row_limit=size,
                disable_datetime_conversion=True,
                **options,
            )
            arrays = {
                f"c{i}": pa.array(
                    values.get(name, []),
                    pa.string() if is_text[name] else pa.float64(),
                    from_pandas=True,
                )
                for i, name in enumerate(names)
            }
            yield pa.table(arrays)
            done += len(arrays["c0"])
            if len(arrays["c0"]) < size or done == about.number_rows:
                break
        if about.number_rows is not None and done < about.number_rows:
            raise DataError(f"{path.name} ends after {done:,} of its rows. Copy it again.")

    columns = []
    for i, name in enumerate(names):
        shown_as = about.original_variable_types.get(name) or ""
        sql, sql_type = (
            (f"c{i}", "VARCHAR") if is_text[name] else _typed(f"c{i}", shown_as, program)
        )
        labels = about.variable_value_labels.get(name, {})
        codes = {re.sub(r"\.0$", "", str(code)): text.strip() for code, text in labels.items()}
        columns.append(SourceColumn(name, sql, sql_type, codes))
    return Part(path.name, reading.scratch.gather(chunks()), columns)


def days_since(days: str, epoch: str) -> str:
    """SQL for the date that is a number of days after day 0."""
    return f"date '{epoch}' + try_cast(floor({days}) as integer)"


def _typed(number: str, shown_as: str, program: str) -> tuple[str, str]:
    for pattern, epoch, units in _DATE_FORMATS[program]:
        if re.match(pattern, shown_as if program == "stata" else shown_as.upper()):
            return f"({days_since(f'{number} / {units}', epoch)})", "DATE"
    if program == "stata" and (period := re.match(r"%-?t([mqhw])", shown_as)):
        count, letter = _STATA_PERIODS[period[1]]
        years = f"floor({number} / {count})::integer"
        within = f"(floor({number}) - {count} * {years} + 1)::integer"
        return f"((1960 + {years}) || '{letter}' || {within})", "VARCHAR"
    return number, "DOUBLE"
