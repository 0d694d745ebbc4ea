"""The YAML beside each mart: the one statement of its columns, and of how a run treats it."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from pyepi.errors import StudyError
from pyepi.resources import PROJECT
from pyepi.study import Study

#: Of the mart that has the rows of a study and of its variants.
SUFFIX = "_by_variant"
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
#: Files of this name describe models that have no stated columns.
INTERNAL_MODELS = "_models.yml"


@cache
def paths() -> dict[str, Path]:
    """The YAML file of every model that has one of its own."""
    found = sorted((PROJECT / "sql").rglob("*.yml"))
    return {path.stem: path for path in found if path.name != INTERNAL_MODELS}


def definition(model: str) -> dict[str, Any]:
    """A model's entry with its placeholders, and with the common columns filled in."""
    (entry,) = _read(paths()[model])["models"]
    common = _read(Path(__file__).with_name("common_columns.yml"))
    listed = [common.get(column["name"], {}) | column for column in entry["columns"]]
    return {**entry, "columns": listed}


@cache
def _read(path: Path) -> Any:
    return yaml.load(path.read_text(encoding="utf-8"), _Loader)


def metadata(model: str) -> Mapping[str, Any]:
    """What a model holds and rests on, and what variants and disclosure control do with it."""
    return definition(model).get("config", {}).get("meta", {}) if model in paths() else {}


def columns(model: str, study: Study, types: Mapping[str, str]) -> list[dict[str, Any]]:
    """A model's columns in a study. `types` has those that only the data can tell."""
    placeholders = study.placeholders()
    expanded: dict[str, dict[str, Any]] = {}
    for written in definition(model)["columns"]:
        for column in placeholders.get(written["name"], [{}]):
            merged = {**column, **written, "name": column.get("name", written["name"])}
            merged.setdefault("data_type", types.get(merged["name"]))
            if expanded.setdefault(merged["name"].casefold(), merged) is not merged:
                raise StudyError(
                    f"The mart {model} has a column {merged['name']!r} of its own, so the study "
                    "cannot use that name. Give the column another under the source's `rename`."
                )
    return list(expanded.values())
