"""JSON-stat 1 and 2, in which the APIs of PxWeb, StatBank and Eurostat answer."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from pyepi.errors import DataError
from pyepi.extracts.cubes import Dimension, cube_part, ordered_cells
from pyepi.extracts.encodings import first_bytes, marked_encoding, open_text
from pyepi.extracts.parts import Part, Reading, plain

_FENCE = re.compile(r"^```.*$", re.MULTILINE)

Json = dict[str, Any]


def read_json_stat(path: Path, reading: Reading) -> Part:
    encoding = marked_encoding(first_bytes(path)) or reading.table.encoding
    with open_text(path, encoding) as (text, assumed):
        try:
            document = json.loads(_FENCE.sub("", text.read()))
        except json.JSONDecodeError as error:
            raise DataError(
                f"{path.name} is not valid JSON from line {error.lineno}, character {error.colno}. "
                "It may have been cut off or changed by hand: copy it again."
            ) from None
    dataset = _choose_dataset(document, reading)
    dimensions = _dimensions(dataset, path.name)
    cells = ordered_cells(_values(dataset, dimensions), dimensions, path.name)
    part = cube_part(dimensions, cells, reading)
    return replace(part, assumed_encoding=assumed, title=str(dataset.get("label") or ""))


def _is_dataset(item: Any) -> bool:
    return isinstance(item, dict) and "value" in item and isinstance(item.get("dimension"), dict)


def _choose_dataset(document: Any, reading: Reading) -> Json:
    """Version 2 is one data set. Version 1 is a bundle of them, by name."""
    if _is_dataset(document):
        return dict(document)
    named = document.items() if isinstance(document, dict) else []
    datasets: dict[str, Json] = {name: item for name, item in named if _is_dataset(item)}
    if not datasets:
        raise DataError(
            f"{reading.label} is JSON, but holds no JSON-stat data set. Download the table as "
            "JSON-stat, PX or CSV."
        )
    return reading.choose_table(
        datasets, "data set", lambda item: [each.name for each in _dimensions(item, reading.label)]
    )


def _dimensions(dataset: Json, label: str) -> list[Dimension]:
    described = dataset["dimension"]
    ids = dataset.get("id") or described["id"]
    sizes = dataset.get("size") or described["size"]
    names = [str(described[key].get("label") or key) for key in ids]
    uses = Counter(map(plain, names))
    dimensions = []
    for key, name, size in zip(ids, names, sizes, strict=True):
        category = described[key].get("category", {})
        labels = category.get("label") or {}
        index = category.get("index") or list(labels)
        codes = sorted(index, key=index.__getitem__) if isinstance(index, dict) else index
        if len(codes) != int(size):
            raise DataError(f"{label}: {name} has {len(codes)} categories and a size of {size}.")
        dimensions.append(
            Dimension(
                name if uses[plain(name)] == 1 else key,
                [str(labels.get(code, code)) for code in codes],
                [str(code) for code in codes],
            )
        )
    return dimensions


def _values(dataset: Json, dimensions: list[Dimension]) -> Iterable[str]:
    """A list has every cell. An object has those that are not missing, by position."""
    values = dataset["value"]
    if isinstance(values, dict):
        cells = math.prod(len(dimension.labels) for dimension in dimensions)
        values = map(values.get, map(str, range(cells)))
    return ("" if value is None else str(value) for value in values)
