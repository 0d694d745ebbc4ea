"""Every mart and column is described, with its unit."""

import re

import pytest

from pyepi.resources import PROJECT
from pyepi.serving.reference import SHARED_COLUMNS, mart_names, reference
from pyepi.warehouse import catalog

UNIT = re.compile(
    r"\b(years?|persons?|proportion|probability|percent|ratio|share|seconds|numbers?|unit|log)\b"
    # Statistics and identifiers, which have none.
    r"|\b(deviance|criterion|statistic|p value|root of|seed|version|position)\b",
    re.IGNORECASE,
)


def test_every_mart_has_its_yaml():
    models = (path for path in (PROJECT / "sql/marts").rglob("*") if path.suffix in (".sql", ".py"))
    assert sorted(path.stem for path in models) == mart_names()


@pytest.mark.parametrize("name", mart_names())
def test_every_column_has_a_type_and_a_description_with_its_unit(name):
    mart = catalog.definition(name)
    assert mart["name"] == name
    assert "row" in mart["description"]
    for column in mart["columns"]:
        kind, text = SHARED_COLUMNS.get(column["name"], (None, ""))
        kind, text = column.get("data_type", kind), column.get("description", text)
        assert text.strip().endswith("."), column
        assert kind or column["name"].startswith("<"), column
        assert kind not in ("double", "bigint", "integer") or UNIT.search(text), column


def test_the_reference_has_every_mart_and_column():
    sections = reference().split("\n## ")[1:]
    assert [section.split("\n")[0] for section in sections] == mart_names()
    events = sections[mart_names().index("events")]
    assert "| `person_years` | double | Time at risk in `from_state`, in years." in events
    assert "| `<by>` | varchar | The stratum" in events
