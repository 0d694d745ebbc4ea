"""Give the rows of a Python model the columns and types that its YAML states."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from pyepi.study import Study
from pyepi.warehouse import catalog

_ARROW_TYPES = {
    "varchar": pa.string(),
    "double": pa.float64(),
    "bigint": pa.int64(),
    "integer": pa.int32(),
    "boolean": pa.bool_(),
    "timestamp": pa.timestamp("us"),
}


#: What a model's work may return. Plain columns or rows spare the milliseconds that a frame takes
#: to make, which count where the work is done for each of a thousand diseases.
Result: TypeAlias = pd.DataFrame | pa.Table | Mapping[str, Any] | list[dict[str, Any]]


def conform(result: Result, model: str, study: Study) -> pa.Table:
    """The columns that the model's YAML lists, in its order and types. NaN becomes null."""
    if model not in catalog.paths():
        if not isinstance(result, pa.Table):
            raise TypeError(f"{model} has no YAML, so it must return Arrow with a schema")
        return result
    given, arrays = _columns_of(result), {}
    has_rows = any(len(values) for values in given.values())
    for column in catalog.columns(model, study, {}):
        name = column["name"]
        array = pa.array(given[name] if has_rows else given.get(name, []), from_pandas=True)
        numeric = pa.types.is_floating(array.type) or pa.types.is_integer(array.type)
        kind = _ARROW_TYPES[column["data_type"] or ("double" if numeric else "varchar")]
        arrays[name] = array if array.type == kind else array.cast(kind)
    return pa.table(arrays)


def _columns_of(result: Result) -> Mapping[Any, Any]:
    if isinstance(result, pa.Table):
        result = result.to_pandas()
    if isinstance(result, pd.DataFrame):
        # Arrow takes a plain array much faster than a column of pandas.
        return {
            name: values.to_numpy() if isinstance(values.dtype, np.dtype) else values
            for name, values in result.items()
        }
    if isinstance(result, list):
        return {name: [row.get(name) for row in result] for name in set().union(*result)}
    return result
