"""A draft runs as it is, and counts the events that the file holds."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml

from pyepi.drafting import draft_study
from pyepi.errors import DataError, PyepiWarning, StudyError
from tests.support.quick import build
from tests.support.shared import SHARED, needs_shared

DATA = SHARED / "data"


@pytest.fixture
def draft(tmp_path):
    def write(*files):
        path = tmp_path / "studies" / "my study.yml"
        path.parent.mkdir(exist_ok=True)
        path.write_text(draft_study(files, path), encoding="utf-8")
        return path

    return write


def events(path):
    marts = build(path, only=["events"])
    return dict(marts.sql("select to_state, sum(events) from marts.events group by 1").values)


@pytest.fixture
def cohort():
    chance = np.random.default_rng(1)

    def days(low, high):
        return pd.to_timedelta(chance.integers(low, high, 300), "D")

    entry = pd.Timestamp("2001-01-01") + days(0, 2000)
    frame = pd.DataFrame({"pnr": np.arange(910_000, 910_300), "sex": ["F", "M"] * 150})
    frame = frame.assign(born=entry - days(15_000, 25_000), entry=entry, exit=entry + days(1, 4000))
    return frame.assign(died=frame["exit"].where(np.arange(300) < 120))


@needs_shared
@pytest.mark.parametrize(
    ("files", "expected"),
    [
        (["DMlate.csv"], {"Dead": 2499}),
        (["DMepi.csv"], {"Dead": 952_039 + 151_346, "X": 329_563}),
        (["mortDK.csv"], {"d2": 528_459}),
        (["formats/diet.sas7bdat"], {"chd": 46}),
        (["formats/colon.dta"], {"Dead: cancer": 7186, "Dead: other": 2062}),
        (["formats/wonder_age5_year_hispanic.txt"], {"Dead": 912_127}),
        (
            [f"formats/omop/{name}.csv" for name in ("DEATH", "PERSON", "OBSERVATION_PERIOD")],
            {"Dead": 3},
        ),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_drafts_for_real_files_run(draft, files, expected):
    assert events(draft(*(DATA / name for name in files))).items() >= expected.items()


@needs_shared
def test_deaths_and_exposures_in_two_files(draft):
    files = [DATA / "formats" / f"hmd_DNK_{name}_1x1.txt" for name in ("Deaths", "Exposures")]
    table = pd.read_csv(files[0], sep=r"\s+", skiprows=2)
    assert events(draft(*files)) == {"Dead": pytest.approx(table["Total"].sum(), rel=1e-5)}


def test_a_draft_shows_no_person(draft, cohort, tmp_path):
    cohort.to_csv(tmp_path / "p.csv", index=False)
    path = draft(tmp_path / "p.csv")
    assert events(path) == {"Dead": 120}
    assert yaml.safe_load(path.read_text())["disclosure"] == {"min_count": 5, "round_to": 5}
    assert not re.search(r"910\d{3}|\d{4}-\d\d", path.read_text())


def test_roles_are_told_from_the_dates_when_names_say_nothing(draft, cohort, tmp_path):
    odd = cohort.rename(columns={"exit": "a: #1", "born": 'b"c', "entry": "no"})
    odd.to_csv(tmp_path / "it's.csv", index=False, sep=";", date_format="%d.%m.%Y")
    path = draft(tmp_path / "it's.csv")
    persons = yaml.safe_load(path.read_text())["persons"]
    assert [persons[role] for role in ("birth", "entry", "exit")] == ['b"c', "no", "a: #1"]
    assert events(path) == {"Dead": 120}


def test_files_with_the_same_columns_are_one_table(draft, cohort, tmp_path):
    cohort[:100].to_parquet(tmp_path / "a.parquet")
    cohort[100:].to_excel(tmp_path / "b.xlsx", index=False)
    assert events(draft(tmp_path / "a.parquet", tmp_path / "b.xlsx")) == {"Dead": 120}


def test_a_register_without_exit(draft, cohort, tmp_path):
    cohort.drop(columns="exit").to_csv(tmp_path / "p.csv", index=False)
    assert events(draft(tmp_path / "p.csv")) == {"Dead": 120}


@pytest.mark.parametrize("columns", [["time", "status"], ["time", "status", "age"]])
def test_times_and_statuses_without_dates(draft, tmp_path, columns):
    rows = {"time": range(100, 400), "status": ["dead", "alive", "alive"] * 100, "age": [60] * 300}
    pd.DataFrame(rows)[columns].to_csv(tmp_path / "p.csv", index=False)
    assert events(draft(tmp_path / "p.csv")) == {"dead": 100}


def test_what_is_ambiguous_is_left_for_the_user(draft, tmp_path):
    (tmp_path / "p.csv").write_text("born,entry,died\n01/02/1950,03/04/2000,05/06/2010\n")
    with pytest.warns(PyepiWarning, match="chosen date_format"):
        path = draft(tmp_path / "p.csv")
    with pytest.raises(DataError, match="Set date_format"):
        events(path)
    path.write_text(re.sub("(?m)^  # (date_format: day-first)$", r"  \1", path.read_text()))
    assert events(path) == {"Dead": 1}


def test_counts_with_a_stratum_called_state(draft, tmp_path):
    rows = [f"{s},{a},2000,{n},1000" for s in ("NY", "CA") for a, n in (("0-4", 7), ("5+", 9))]
    (tmp_path / "c.csv").write_text("\n".join(["State,Age,Year,Deaths,Population", *rows]))
    assert events(draft(tmp_path / "c.csv")) == {"Dead": 32}


@pytest.mark.parametrize(
    ("content", "error", "message"),
    [
        ("Ann,1950-01-28,2000-01-01\nBo,1960-01-28,2000-01-01\n", DataError, "looks like data"),
        ("born,exit\n", DataError, "has no rows"),
        ("born,exit\n1950-01-28,2000-01-01\n", StudyError, "no column of event dates"),
        ("age,year,population\n0,2000,5\n1,2000,6\n", StudyError, "both events and person-years"),
        ("fruit,colour\napple,red\n", StudyError, "neither"),
    ],
)
def test_files_that_give_no_study(draft, tmp_path, content, error, message):
    (tmp_path / "p.csv").write_text(content)
    with pytest.raises(error, match=message) as caught:
        draft(tmp_path / "p.csv")
    assert not re.search("Ann|1950", str(caught.value))
