"""Data frames in R's .rda and .rds files."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pyepi.errors import DataError
from pyepi.extracts.date_formats import days_since
from pyepi.extracts.parts import Part, Reading, SourceColumn
from pyepi.warehouse.quoting import literal


@dataclass(frozen=True)
class _Classed:
    """An R object with the class and the attributes that give its numbers their meaning."""

    kind: str
    values: Any
    attributes: Mapping[str, Any] = field(default_factory=dict)


def read_r(path: Path, reading: Reading) -> Part:
    import pyarrow as pa

    frames = _frames(path, reading)
    if not frames:
        raise DataError(f"{path.name} holds no data frame.")
    frame = reading.choose_table(frames, "data frame", lambda frame: map(str, frame))
    headings = [str(name) for name in frame]
    vectors = list(frame.values())
    arrays, columns = {}, []
    for i in reading.positions(headings):
        vector = vectors[i] if isinstance(vectors[i], _Classed) else _Classed("", vectors[i])
        array = _array(vector)
        if array is not None:
            arrays[f"c{i}"] = array
            columns.append(_column(headings[i], f"c{i}", vector, pa.types.is_string(array.type)))
    return Part(path.name, reading.scratch.gather([pa.table(arrays)]), columns)


def _frames(path: Path, reading: Reading) -> dict[str, Any]:
    import rdata

    kinds = ("data.frame", "factor", "Date", "POSIXct", "integer64")
    constructors: Any = {
        kind: lambda values, attributes, kind=kind: _Classed(kind, values, attributes)
        for kind in kinds
    }
    with warnings.catch_warnings():
        # It warns of each class that it passes over, such as tbl_df and cal.yr.
        warnings.simplefilter("ignore")
        content = rdata.conversion.convert(
            rdata.parser.parse_file(path),
            constructors,
            default_encoding=reading.table.encoding or "utf-8",
        )
    objects = content if isinstance(content, dict) else {path.stem: content}
    return {
        str(name): item.values
        for name, item in objects.items()
        if isinstance(item, _Classed) and item.kind == "data.frame"
    }


def _array(vector: _Classed) -> Any:
    """An Arrow array of text or of doubles; None for a list or a matrix."""
    import numpy as np
    import pyarrow as pa

    if not isinstance(vector.values, np.ndarray) or vector.values.ndim != 1:
        return None
    values, missing = np.ma.getdata(vector.values), np.ma.getmaskarray(vector.values)
    if vector.kind == "factor":
        levels = pa.array(vector.attributes["levels"].tolist(), pa.string())
        return levels.take(pa.array(values.astype("int64") - 1, mask=missing))
    if vector.kind == "integer64":
        whole = values.astype("float64").view("int64")
        return pa.array(whole, mask=whole == np.iinfo("int64").min).cast(pa.string())
    if values.dtype.kind == "b":
        return pa.array(np.where(values, "TRUE", "FALSE"), pa.string(), mask=missing)
    if values.dtype.kind in "iuf":
        return pa.array(values.astype("float64"), mask=missing | np.isnan(values))
    return pa.array(values.tolist(), pa.string())


def _column(heading: str, sql: str, vector: _Classed, is_text: bool) -> SourceColumn:
    if vector.kind == "Date":
        # Inf is R's open end.
        days = f"case when {sql} > 3e6 then 3e6 when {sql} < -1e6 then -1e6 else {sql} end"
        return SourceColumn(heading, f"({days_since(days, '1970-01-01')})", "DATE")
    if vector.kind == "POSIXct":
        zone = str(next(iter(vector.attributes.get("tzone", [])), ""))
        if zone:
            return SourceColumn(
                heading, f"timezone({literal(zone)}, to_timestamp({sql}))", "TIMESTAMP"
            )
        return SourceColumn(heading, f"to_timestamp({sql})", "TIMESTAMP WITH TIME ZONE")
    return SourceColumn(heading, sql, "VARCHAR" if is_text else "DOUBLE")
