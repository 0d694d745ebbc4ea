"""The models as a package in someone else's dbt project, from the built wheel."""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import duckdb
import pandas as pd
import pytest
import yaml

from pyepi.analyses.registry import parse_study
from pyepi.errors import StudyError
from pyepi.serving.package import _within, require_version, write_package
from tests.serving.dbt_session import dbt
from tests.support.quick import build
from tests.support.shared import ROOT

pytestmark = pytest.mark.system

CONSUMER = Path(__file__).with_name("consumer")
STUDY = yaml.safe_load((CONSUMER / "study.yml").read_text())


@pytest.fixture(scope="module")
def hospital(tmp_path_factory):
    """The consumer's database after a build, and the outcome of a second with a wrong type."""
    folder = tmp_path_factory.mktemp("consumer")
    builder = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(builder, cwd=ROOT, check=True)
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder / "site")
    project = shutil.copytree(CONSUMER, folder / "hospital")
    environment = {**os.environ, "PYTHONPATH": str(folder / "site")}
    writer = [sys.executable, "-m", "pyepi", "package", "study.yml", ".", "--number", "score"]
    subprocess.run(writer, cwd=project, env=environment, check=True)
    wrong = ["models/stg_persons.sql", "as born", "+ to_hours(1) as t, t::timestamptz as born"]
    again = ["build", "--select", "hospital.stg_persons", "+inputs_have_the_stated_types"]
    again += ["--indirect-selection=empty"]
    _, built, retyped = dbt(project, [["deps"], ["build"], {"edit": wrong}, again], environment)
    with duckdb.connect(project / "hospital.duckdb") as connection:
        yield connection, built, retyped


def test_the_package_gives_what_a_run_on_an_extract_gives(hospital):
    connection, built, _ = hospital
    assert {status for status, _ in built.values()} == {"success", "pass"}, built
    persons = duckdb.sql((CONSUMER / "models/stg_persons.sql").read_text().split("}}")[1]).df()
    source = {key: value for key, value in STUDY["persons"].items() if key != "ref"}
    alone = build({**STUDY, "persons": {**source, "file": "p.csv"}}, {"p.csv": persons})
    for mart in ("events", "audit", "rates", "state_occupancy"):
        found = connection.sql(f"from dev_pyepi_heart_failure.{mart} order by all").df()
        pd.testing.assert_frame_equal(found, alone[mart])
    assert connection.sql("from dev.our_deaths").fetchall() == [(200,)]
    warnings = connection.sql("select message from dev_pyepi_heart_failure.warnings").df()
    assert sorted(warnings["message"]) == sorted(alone.warnings) != []


def test_it_keeps_to_its_own_schemas_and_persons_out_of_the_marts(hospital):
    connection = hospital[0]
    tables = connection.sql("select table_schema, table_name from information_schema.tables")
    schemas = tables.df().groupby("table_schema")["table_name"].apply(set)
    assert schemas["audit"] == {"our_events"}
    assert schemas["dev"] == {"our_stg_persons", "our_deaths"}
    assert {"stg_persons", "rejected", "int_fits"} <= schemas["dev_pyepi_heart_failure_private"]
    assert not any(name[:4] in ("stg_", "int_") for name in schemas["dev_pyepi_heart_failure"])
    assert len(schemas) == 4
    assert connection.sql("from audit.our_events").fetchall() == [("CONFERENCE",)]


def test_its_marts_have_comments(hospital):
    bare = hospital[0].sql(
        "select distinct table_name from duckdb_columns() "
        "where schema_name = 'dev_pyepi_heart_failure' and coalesce(comment, '') = ''"
    )
    assert bare.fetchall() == []


def test_a_column_of_another_type_fails_the_build(hospital):
    connection, _, retyped = hospital
    assert retyped["pyepi_heart_failure.inputs_have_the_stated_types"][0] == "fail"
    failures = connection.sql("from dev_pyepi_heart_failure_private.inputs_have_the_stated_types")
    assert "stg_persons.born is TIMESTAMP WITH TIME ZONE" in failures.fetchone()[0]


@pytest.fixture
def project(tmp_path):
    (tmp_path / "dbt_project.yml").touch()
    return tmp_path


@pytest.mark.parametrize(
    ("keys", "source", "message"),
    [
        ({"disclosure": {"min_count": 5}}, {}, "`disclosure` is the work of"),
        ({"disclosure": {}}, {}, "`disclosure` is the work of"),
        ({}, {"where": {"sex": "F"}}, "`where` is for reading files"),
        ({}, {"date_format": "day-first"}, "`date_format` is for reading files"),
        ({}, {"ref": None, "file": "p.csv"}, "Name it with `ref`"),
        ({"covariates": [], "rates": {"default": "age"}}, {}, "no such covariate"),
    ],
)
def test_nothing_in_a_study_is_silently_ignored(project, keys, source, message):
    study = parse_study({**STUDY, **keys, "persons": {**STUDY["persons"], **source}})
    with pytest.raises(StudyError, match=message):
        write_package(study, project, ["score"])
    assert not (project / "packages").exists()


def test_decimal_years_are_stated_and_a_new_package_replaces_only_its_own(project):
    folder = write_package(parse_study(STUDY), project, [])
    plain = {key: STUDY[key] for key in ("name", "lexis")}
    plain["persons"] = {**STUDY["persons"], "date_format": "decimal"}
    write_package(parse_study(plain), project, [])
    settings = yaml.safe_load((folder / "dbt_project.yml").read_text())
    assert settings["vars"][folder.name]["pyepi"]["clock"]["dates"] is False
    assert not list(folder.rglob("rates.*"))
    with pytest.raises(StudyError, match="not this study's package"):
        write_package(parse_study({**plain, "name": "heart-failure"}), project, [])


def test_a_package_of_another_version_is_refused():
    with pytest.raises(StudyError, match="Run `pyepi package` again"):
        require_version("0.0.0")


def test_the_files_of_every_feature_stay_within_the_package():
    for path in (*(ROOT / "sql").rglob("*.*"), *(ROOT / "checks/dbt").rglob("*.sql")):
        if path.suffix in (".sql", ".py"):
            text = _within("own", path.relative_to(ROOT).as_posix(), path.read_text("utf-8"))
            schemas = set(re.findall(r"schema=.(\w+)", text))
            is_mart = path.is_relative_to(ROOT / "sql/marts")
            assert schemas == {"own"} if is_mart else schemas <= {"own_private"}, path
            assert set(re.findall(r"\bref\(['\"]?([\w.]+)", text)) <= {"own", "table.ref"}, path
            assert "dispatch(" not in text, path
