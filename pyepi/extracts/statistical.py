"""SAS, Stata and SPSS files, read in chunks. Their dates are numbers with a display format."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pyepi.extracts.date_formats import typed
from pyepi.extracts.endings import check_stata, check_transport, cut_off
from pyepi.extracts.parts import Part, Reading, SourceColumn

CHUNK_CELLS = 4_000_000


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
    if program == "stata":
        check_stata(path)
    _, about = read(str(path), metadataonly=True, **options)
    if transport:
        check_transport(path, sum(about.variable_storage_width.values()))
    names = [about.column_names[i] for i in reading.positions(about.column_names)]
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
            raise cut_off(path.name, f"it ends after {done:,} of its rows")

    columns = []
    for i, name in enumerate(names):
        shown_as = about.original_variable_types.get(name) or ""
        sql, sql_type = (f"c{i}", "VARCHAR") if is_text[name] else typed(f"c{i}", shown_as, program)
        labels = about.variable_value_labels.get(name, {})
        codes = {re.sub(r"\.0$", "", str(code)): text.strip() for code, text in labels.items()}
        description = about.column_names_to_labels.get(name) or ""
        columns.append(SourceColumn(name, sql, sql_type, codes, description))
    return Part(path.name, reading.scratch.gather(chunks()), columns)
