"""Write the dbt project of one study."""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from pyepi.pipeline.engines import duckdb_project
from pyepi.pipeline.internal_models import without_absent_entries
from pyepi.resources import PROJECT
from pyepi.study import Study
from pyepi.warehouse import catalog

_LAYERS = ("sql/staging", "sql/intermediate", "sql/marts", "checks/dbt")


@cache
def _files_in(folder: str) -> dict[Path, tuple[str, ...]]:
    """Each file of pyepi's project in a folder, with the folders between the two."""
    paths = sorted((PROJECT / folder).rglob("*.*"))
    return {path: path.relative_to(PROJECT / folder).parts[:-1] for path in paths}


def model_files(features: set[str]) -> Iterator[Path]:
    """The models and tests whose every folder within a layer is one of the features."""
    for layer in _LAYERS:
        for path, folders in _files_in(layer).items():
            if path.suffix in (".sql", ".py", ".yml") and features.issuperset(folders):
                yield path


def project_files(study: Study, plan: dict[str, Any]) -> dict[str, str]:
    """The text of each file of the project but its profile, by relative path."""
    files = {
        path.relative_to(PROJECT).as_posix(): _properties(path, study, plan)
        if path.suffix == ".yml" and path.name != catalog.INTERNAL_MODELS
        else path.read_text(encoding="utf-8")
        for path in (
            *model_files(set(plan["features"])),
            *sorted((PROJECT / "sql/macros").rglob("*.sql")),
        )
    }
    settings = catalog.loaded((PROJECT / "dbt_project.yml").read_text(encoding="utf-8"))
    files["dbt_project.yml"] = catalog.dumped({**settings, "vars": {"pyepi": {"pyepi": plan}}})
    files["sql/staging/sources.yml"] = catalog.dumped(_sources(plan))
    files["checks/dbt/intervals_are_ordered.sql"] = _interval_test(files)
    return without_absent_entries(files)


def write_project(
    study: Study,
    plan: dict[str, Any],
    folder: Path,
    database: Path,
    options: dict[str, Any] | None = None,
) -> dict[str, str]:
    """Make `folder` the study's dbt project, and return its files.

    It builds in `database`, with DuckDB's `options`.
    """
    profile = catalog.loaded((PROJECT / "warehouse/profiles.yml").read_text(encoding="utf-8"))
    profile["pyepi"]["outputs"]["duckdb"]["path"] = as_text(str(database.absolute()))
    profile["pyepi"]["outputs"]["duckdb"]["config_options"] |= {
        name: as_text(value) if isinstance(value, str) else value
        for name, value in (options or {}).items()
    }
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    files = {**project_files(study, plan), "profiles.yml": catalog.dumped(profile)}
    if plan["spark_schema"]:
        files = duckdb_project(files)
    write_files(folder, files)
    return files


def write_files(folder: Path, files: dict[str, str]) -> None:
    """Write a project's files, and remove the models and tests that are not among them."""
    for tree in ("sql", "checks"):
        for path in (folder / tree).rglob("*"):
            if path.is_file() and path.relative_to(folder).as_posix() not in files:
                path.unlink()
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def as_text(value: str) -> str:
    """A value for YAML that dbt renders, written so that Jinja gives it back unchanged."""
    return value.replace("{", "{{ '{' }}")


def _properties(path: Path, study: Study, plan: dict[str, Any]) -> str:
    """A model's YAML with the study's own columns, kept as comments, and a contract if SQL."""
    entry = dict(catalog.definition(path.stem))
    types = {key["name"]: key["type"].replace("string", "varchar") for key in plan["keys"]}
    columns = catalog.columns(path.stem, study, types)
    # dbt does not escape a column's name, in SQL or in Jinja.
    plain = [column for column in columns if not re.search(r"[\"'`{}\\%$]", column["name"])]
    entry["columns"] = [{**column, "quote": True} for column in plain]
    model = path.with_suffix(".sql")
    config = {"persist_docs": {"relation": True, "columns": True}}
    if model.exists() and plain == columns:
        config["contract"] = {"enforced": True}
    entry["config"] = {**config, **entry.get("config", {})}
    return catalog.dumped({"models": [entry]})


def _sources(plan: dict[str, Any]) -> dict[str, Any]:
    tables = [
        {"name": name, "description": as_text(f"Loaded from {table['label']}.")}
        for name, table in plan["tables"].items()
        if not table["ref"]
    ]
    log = [{"name": "runs"}, {"name": "warnings"}, {"name": "checks"}]
    return {"sources": [{"name": "raw", "tables": tables}, {"name": "audit", "tables": log}]}


def _interval_test(files: dict[str, str]) -> str:
    """One test for every interval that the marts' YAML lists."""
    intervals = []
    for name in files:
        if name.startswith("sql/marts/") and name.endswith(".yml"):
            mart = Path(name).stem
            listed = (column["name"] for column in catalog.definition(mart)["columns"])
            intervals += [
                [mart, c.removesuffix("ci_lower")] for c in listed if c.endswith("ci_lower")
            ]
    return f"{{{{ intervals_are_ordered({intervals}) }}}}\n"
