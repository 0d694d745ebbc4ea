"""`pyepi.open`, `pyepi.run` and `pyepi diff`."""

import subprocess
import sys

import duckdb
import pytest

import pyepi
from pyepi.cli.display import show_differences
from pyepi.pipeline.diff import compare
from pyepi.pipeline.keys import key_columns
from pyepi.warehouse import history
from tests.ops.studies import COUNTS, refresh, write_counts, write_study
from tests.support.runs import environment


def test_importing_pyepi_and_its_command_loads_no_heavy_library():
    code = "import sys, pyepi.cli; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True, env=environment())
    assert "typer" in loaded.split()
    assert not {"duckdb", "ibis", "numpy", "pandas", "pydantic", "dbt"} & set(loaded.split())


def test_one_process_sees_each_refresh_and_keeps_what_it_had_opened(folder, monkeypatch):
    monkeypatch.chdir(folder)
    old = pyepi.open("out")
    with duckdb.connect(folder / "out/results/results.duckdb", read_only=True):
        write_counts(folder, deaths=30)
        new = pyepi.run(COUNTS, out="out")
        assert [each.transitions.events.sum().execute() for each in (old, new)] == [280, 320]
    assert new.sql("select max(run) as n from runs").n.execute()[0] == 2
    assert {"events", "runs"} <= set(new)
    with pytest.raises(KeyError, match="Did you mean 'events'"):
        new["event"]
    assert not hasattr(new, "yll")


def test_run_passes_warnings_on(folder):
    lines = (folder / "counts.csv").read_text().replace("65,2000,1000", "65,2000,-1000")
    (folder / "counts.csv").write_text(lines)
    with pytest.warns(pyepi.PyepiWarning, match="1 of 4"):
        pyepi.run(write_study(folder, max_rejected=0.5), folder / "out")


def test_open_needs_results(tmp_path):
    with pytest.raises(pyepi.StudyError, match="holds no published results"):
        pyepi.open(tmp_path)


def test_diff_tells_what_moved_and_why(folder, published, capsys, monkeypatch):
    with pytest.raises(pyepi.StudyError, match="nothing to compare"):
        compare(folder / "out")
    write_counts(folder, deaths=30)
    refresh(folder)
    found = compare(folder / "out")
    marts = {mart["mart"]: mart for mart in found["marts"]}
    assert (found["from"]["run"], found["to"]["run"], found["causes"]) == (1, 2, ["counts.csv"])
    assert marts["person_years"]["status"] == "same"
    assert [marts["events"][n] for n in ("rows", "changed", "added", "removed")] == [12, 4, 0, 0]
    key = {"from_state": "Well", "to_state": "Dead"}
    moved = {"key": key, "column": "estimate", "from": 0.02, "to": 0.03}
    assert marts["transitions"]["largest"] == [moved]
    assert compare(published / "out", folder / "out")["marts"] == found["marts"]
    show_differences(found)
    assert "+0.01 (+50.00%)" in capsys.readouterr().out

    monkeypatch.setattr(history, "KEPT", 1)
    lexis = {**COUNTS["lexis"], "age": [50, 55, 60]}
    write_study(folder, lexis=lexis, rates={"default": "observed"})
    refresh(folder)
    marts = {mart["mart"]: mart for mart in compare(folder / "out")["marts"]}
    assert marts["rates"]["status"] == "added"
    assert [marts["events"][n] for n in ("rows", "changed", "added", "removed")] == [6, 0, 0, 6]
    with pytest.raises(pyepi.StudyError, match=r"run 1 are not kept.*2, 3"):
        compare(folder / "out", first=1)


def test_a_stratum_may_have_the_name_of_a_value():
    columns = ["population", "variant", "method", "age", "period", "estimate", "ci_lower"]
    assert key_columns("yll_by_variant", columns) == columns[:5]
