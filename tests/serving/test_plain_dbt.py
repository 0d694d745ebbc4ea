"""The project that `pyepi load` writes, under dbt's own commands."""

import json
import re

import duckdb
import pytest

from tests.serving.dbt_session import dbt
from tests.support.quick import write_files
from tests.support.runs import environment, pyepi

pytestmark = pytest.mark.system

STUDY = """
name: plain
by: [sex]
counts:
  file: counts.csv
  age: age
  person_years: {Well: well, Ill: ill}
  stock: false
  events: {Well -> Ill: cases, Well -> Dead: dead_well, Ill -> Dead: dead_ill}
lexis: {age: [50, 60, 70]}
rates: {default: observed}
yll: {well: Well, ill: Ill, ages: [50], max_age: 70}
intervals: {draws: 20}
"""
COUNTS = """
sex,age,well,ill,cases,dead_well,dead_ill
F,50,9000,1000,50,40,20
F,60,8000,2000,90,90,70
"""


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    write_files(folder, {"study.yml": STUDY, "counts.csv": COUNTS})
    loaded = pyepi("load", folder / "study.yml", "--out", folder / "out")
    assert loaded.returncode == 0, loaded.stderr
    retype = ["sql/marts/follow_up/events.sql", "0)::double as events", "0)::integer as events"]
    steps = [["build"], ["docs", "generate", "--static", "--no-compile"], {"edit": retype}]
    built, _, changed = dbt(folder / "out/dbt", [*steps, ["run", "-s", "events"]], environment())
    return folder / "out", built, changed


def test_a_plain_build_leaves_a_comment_on_every_mart_and_column(plain):
    out, built, _ = plain
    assert {status for status, _ in built.values()} == {"success", "pass"}, built
    with duckdb.connect(out / "warehouse.duckdb") as connection:
        comments = connection.sql(
            "select schema_name, table_name, comment from duckdb_columns() union all "
            "select schema_name, table_name, comment from duckdb_tables() union all "
            "select schema_name, view_name, comment from duckdb_views()"
        ).filter("schema_name = 'marts'")
        comments = comments.df()
    assert {"events", "yll", "runs"} <= set(comments["table_name"])
    assert comments["comment"].fillna("").str.len().min() > 5


def test_a_contract_refuses_a_mart_with_another_type(plain):
    status, message = plain[2]["pyepi.events"]
    assert status == "error"
    assert re.search(r"(?s)enforced contract.*events.*INTEGER.*DOUBLE", message)


def test_the_docs_are_one_file_with_the_lineage_from_extract_to_years_lost(plain):
    target = plain[0] / "dbt/target"
    parents = json.loads((target / "manifest.json").read_text())["parent_map"]
    lineage = ["model.pyepi.yll"]
    for node in lineage:
        lineage += parents[node]
    assert {"model.pyepi.int_fits", "model.pyepi.events", "source.pyepi.raw.counts"} <= set(lineage)
    page = (target / "static_index.html").read_text(encoding="utf-8")
    assert "Loaded from counts.csv" in page
    assert not re.search(r"<(script|link)[^>]*(src|href)=[\"']?(https?:)?//", page)
