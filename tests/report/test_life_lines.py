"""Life lines come from the private database, and from there alone."""

import duckdb
import pytest

from pyepi import StudyError
from pyepi.report import life_lines
from pyepi.warehouse.quoting import literal
from tests.report.studies import drawn, quietly, small

STUDY = """
name: lives
by: [sex]
persons:
  file: persons.csv
  id: id
  birth: born
  entry: entered
  exit: left
  start: Well
  events: {Ill: ill, Dead: died}
  absorbing: [Dead]
  keep: [spells]
lexis:
  age: {from: 0, to: 100, step: 50}
"""
PERSONS = """
id,sex,born,entered,left,ill,died
secret-1,F,1950.5,2000.0,2010.0,2004.0,2010.0
secret-2,M,1960.0,2001.0,2008.5,,
"""


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lives")
    quietly(STUDY, {"persons.csv": PERSONS}, only=["spells"]).connection.execute(
        f"attach {literal(folder / 'warehouse.duckdb')} as copy; create schema copy.private; "
        "create table copy.private.spells as from private.spells; detach copy"
    )
    return folder


def test_each_spell_is_a_diagonal(out, tmp_path):
    chart = life_lines(out)
    assert drawn(chart).fillna("").to_numpy().tolist() == [
        ["Well", "Ill", 2000, 2004, 49.5, 53.5],
        ["Well", "", 2001, 2008.5, 41, 48.5],
        ["Ill", "Dead", 2004, 2010, 53.5, 59.5],
    ]
    assert "secret" not in chart.to_json()
    chart.save(tmp_path / "lives.svg")
    assert "Private" in (tmp_path / "lives.svg").read_text(encoding="utf-8")


def test_a_sample_holds_whole_lives(out):
    assert list(drawn(life_lines(out, sex="M"))["x"]) == [2001]
    samples = {tuple(drawn(life_lines(out, persons=1, seed=seed))["x"]) for seed in range(6)}
    assert samples == {(2000, 2004), (2001,)}


def test_it_says_what_it_needs(out, tmp_path):
    with pytest.raises(StudyError, match="'region' is neither in `by`"):
        life_lines(out, region="North")
    with pytest.raises(StudyError, match="no private database"):
        life_lines(small(tmp_path))
    duckdb.connect(tmp_path / "warehouse.duckdb").close()
    with pytest.raises(StudyError, match=r"keep: \[spells\]"):
        life_lines(tmp_path)
