"""Divide a study's dbt project between the two engines."""

import re
from pathlib import PurePosixPath

import yaml

_PERSONAL_STAGING = {"stg_persons", "stg_records", "stg_spells"}
#: Ids of rejected records: a table that stays in Spark, although DuckDB's models read it.
FAULTS = "int_person_faults"

_ONE_SCHEMA = """{% macro generate_schema_name(custom_schema_name, node) -%}
    {{ target.schema }}
{%- endmacro %}
"""
_NO_FAULTS = """-- The rejected records stay in Spark.
select
    null::varchar as input_table, null::bigint as row_number, null::varchar as id,
    null::varchar as fault
where false
"""


def _models(files: dict[str, str]) -> dict[str, str]:
    """The path of each SQL model."""
    paths = (path for path in files if re.fullmatch(r"sql/(?!macros/).*\.sql", path))
    return {PurePosixPath(path).stem: path for path in paths}


def is_boundary(model: str) -> bool:
    """By convention, these models read persons and leave none."""
    return bool(re.fullmatch(r"int_person_\w+|int_\w+_totals", model))


def on_spark(files: dict[str, str]) -> dict[str, str]:
    """The models that read rows of persons, with their paths."""
    models = _models(files)
    reads = {name: set(re.findall(r"ref\('(\w+)'\)", files[path])) for name, path in models.items()}
    personal = _PERSONAL_STAGING & set(models)
    while more := {
        name
        for name in set(models) - personal
        if any(read in personal and not is_boundary(read) for read in reads[name])
    }:
        personal |= more
    return {name: path for name, path in models.items() if name in personal}


def aggregates(files: dict[str, str]) -> list[str]:
    """The tables that come to DuckDB."""
    return [name for name in on_spark(files) if is_boundary(name) and name != FAULTS]


def spark_project(files: dict[str, str], schema: str, inputs: list[str]) -> dict[str, str]:
    """Everything is built in one schema, where each input is a view `raw_<name>`."""
    wanted = {*on_spark(files).values(), "dbt_project.yml"}
    tables = [{"name": name, "identifier": f"raw_{name}"} for name in inputs]
    output = {"type": "spark", "method": "session", "host": "unused", "schema": schema}
    return {
        **{path: text for path, text in files.items() if path in wanted or "/macros/" in path},
        "sql/macros/generate_schema_name.sql": _ONE_SCHEMA,
        "sql/staging/sources.yml": yaml.safe_dump(
            {"sources": [{"name": "raw", "schema": schema, "tables": tables}]}
        ),
        "profiles.yml": yaml.safe_dump(
            {"pyepi": {"target": "spark", "outputs": {"spark": output}}}
        ),
    }


def duckdb_project(files: dict[str, str]) -> dict[str, str]:
    """The rest of the project, in which each aggregate is read from its copy in schema raw."""
    personal, copied = on_spark(files), aggregates(files)
    kept = {path: text for path, text in files.items() if path not in personal.values()}
    for name in copied:
        kept[personal[name]] = (
            f"{{{{ config(materialized='view') }}}}\n\n"
            f"select * from {{{{ source('spark', '{name}') }}}}\n"
        )
    kept[personal[FAULTS]] = _NO_FAULTS
    kept["sql/staging/spark.yml"] = yaml.safe_dump(
        {"sources": [{"name": "spark", "schema": "raw", "tables": [{"name": n} for n in copied]}]}
    )
    return kept
