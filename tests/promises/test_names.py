"""No command, flag, study key, documented Python name, mart or column of a release goes."""

import pytest

import pyepi
from pyepi.cli import app
from tests.promises import names


def promised(release, kind=""):
    lines = (release / "names.txt").read_text(encoding="utf-8").splitlines()
    return {line for line in lines if line.startswith(kind)}


def broken(then, now):
    """What a release offered and is gone, and what its commands and functions now need besides."""
    gone = {fact for fact in then - now if ": needs " not in fact}
    demanded = {fact for fact in now - then if ": needs " in fact and fact.split(":")[0] in then}
    return sorted(gone | demanded)


def test_all_that_a_release_offered_is_still_there(release):
    assert broken(promised(release), names.facts()) == []


def test_a_renamed_command_is_noticed(release, monkeypatch):
    (diff,) = (each for each in app.registered_commands if each.callback.__name__ == "diff")
    monkeypatch.setattr(diff, "name", "compare")
    found = broken(promised(release, "command"), set(names.commands()))
    assert {"command pyepi diff", "command pyepi diff: takes --from"} <= set(found)


def test_a_key_that_goes_from_deep_in_the_schema_is_noticed(release, monkeypatch):
    printed = names.printed_schema()
    monkeypatch.setattr(names, "printed_schema", lambda: printed.replace('"washout"', '"clean"'))
    found = broken(promised(release, "key"), set(names.study_keys()))
    assert found == ["key persons.events.*.washout"]


@pytest.mark.parametrize(
    ("function", "fact"),
    [
        (lambda folder: None, "takes out by name"),
        (lambda *, out: None, "takes out as argument 1"),
        (lambda out, *, private: None, "needs private"),
    ],
)
def test_a_changed_argument_is_noticed(release, monkeypatch, function, fact):
    monkeypatch.setattr(pyepi, "open", function)
    found = broken(promised(release, "python"), set(names.python_names()))
    assert f"python pyepi.open: {fact}" in found


def test_a_renamed_mart_and_a_column_of_another_type_are_noticed(release, monkeypatch, tmp_path):
    page = (names.CHECKOUT / "docs/marts.md").read_text(encoding="utf-8")
    page = page.replace("`estimate` | double", "`estimate` | float").replace("## smr", "## ratios")
    (tmp_path / "docs").mkdir()
    (tmp_path / "docs/marts.md").write_text(page, encoding="utf-8")
    monkeypatch.setattr(names, "CHECKOUT", tmp_path)
    found = broken(promised(release, "mart"), set(names.marts()))
    assert {"mart yll: has estimate (double)", "mart smr"} <= set(found)
    assert "mart yll: has method (varchar)" not in found
