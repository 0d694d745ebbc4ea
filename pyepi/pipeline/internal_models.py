"""What `_models.yml` says of the staging and intermediate models among a dbt project's files."""

from functools import cache
from pathlib import PurePosixPath
from typing import Any

from pyepi.warehouse.catalog import INTERNAL_MODELS, dumped, loaded


def model_paths(files: dict[str, str]) -> dict[str, str]:
    """The path of each SQL or Python model, by its name."""
    paths = (PurePosixPath(path) for path in files if path.endswith((".sql", ".py")))
    return {p.stem: str(p) for p in paths if p.parts[0] == "sql" and p.parts[1] != "macros"}


def configs(files: dict[str, str]) -> dict[str, dict[str, Any]]:
    """Each model's `config` in `_models.yml`, which is empty if it has none there."""
    texts = (text for path, text in files.items() if path.endswith(INTERNAL_MODELS))
    given = {entry["name"]: entry.get("config", {}) for text in texts for entry in _entries(text)}
    return {name: given.get(name, {}) for name in model_paths(files)}


def schemas(files: dict[str, str]) -> dict[str, str]:
    """Where each model is built: in the schema of its layer, unless it names its own."""
    paths = model_paths(files)
    return {
        name: config.get("schema", paths[name].split("/")[1])
        for name, config in configs(files).items()
    }


def without_absent_entries(files: dict[str, str]) -> dict[str, str]:
    """The files, with `_models.yml` cut down to the models among them. dbt warns of any other."""
    present, kept = model_paths(files), dict(files)
    for path in files:
        if path.endswith(INTERNAL_MODELS):
            entries = [entry for entry in _entries(files[path]) if entry["name"] in present]
            kept[path] = dumped({"models": entries})
    return kept


@cache
def _entries(text: str) -> list[dict[str, Any]]:
    return list(loaded(text)["models"])
