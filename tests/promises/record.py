"""Record what a release promised, and files that it wrote, for later versions to be tested on.

    git worktree add ../release 76085b5
    python -m tests.promises.record ../release

This adds `releases/<version>/` beside this file, and the tests then take it up:

    names.txt       Its commands, flags, study keys, Python names, marts and columns
    written.tar.xz  study.yml and persons.csv, of made-up persons
                    out/        their output folder after two runs, with a user's own tables
                    hospital/   a user's dbt project, with the study as a package
                    models/     every Python model of the release
"""

import getpass
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import yaml

RELEASES = Path(__file__).with_name("releases")
#: Stands in the archive's text files for the folder in which they were written.
PLACE = "/srv/study"

PERSONS = {
    "id": "id",
    "birth": "born",
    "entry": "entered",
    "exit": "exited",
    "start": "Well",
    "events": {"Ill": "diagnosed", "Dead": "died"},
    "absorbing": ["Dead"],
}
STUDY = {
    "name": "released",
    "by": ["sex"],
    "persons": {"file": "persons.csv", **PERSONS},
    "lexis": {"age": {"from": 50, "to": 80, "step": 2}},
    "rates": {"default": "age"},
    "yll": {"well": "Well", "ill": "Ill", "ages": [55, 60], "max_age": 75},
    "intervals": {"draws": 20},
}
HOSPITAL = {
    "dbt_project.yml": {
        "name": "hospital",
        "profile": "hospital",
        "flags": {"send_anonymous_usage_stats": False},
    },
    "profiles.yml": {
        "hospital": {
            "target": "dev",
            "outputs": {"dev": {"type": "duckdb", "path": "hospital.duckdb"}},
        }
    },
    "packages.yml": {"packages": [{"local": "packages/pyepi_released"}]},
    "study.yml": {**STUDY, "persons": {"ref": "persons", **PERSONS}},
}
OWN_TABLES = """
create table main.targets as from (values ('F', 2.5), ('M', 3.5)) as targets (sex, years);
create table marts.notes as select 'seen by the board' as note;
create view main.deaths as select sum(events) as deaths from marts.events where to_state = 'Dead';
"""


def made_up_persons(size=400):
    """Half fall ill and a third die."""
    days = np.random.default_rng(1).integers(1, 1500, (3, size)) * pd.Timedelta(days=1)
    persons = pd.DataFrame({"id": range(size), "sex": np.resize(list("FFMM"), size)})
    persons["born"] = pd.Timestamp("1932-01-01") + pd.Series(days[0]) * 4
    persons["entered"] = pd.Timestamp("2000-01-01")
    onset = persons["entered"] + pd.Series(days[1])
    persons["exited"] = onset + pd.Series(days[2])
    persons["diagnosed"] = onset.where(persons.index % 2 == 0)
    persons["died"] = persons["exited"].where(persons.index % 3 == 0)
    return persons


def python(release, *arguments, cwd):
    """What Python prints when `pyepi` is the release."""
    environment = {**os.environ, "PYTHONPATH": str(release)}
    command = [sys.executable, "-P", *arguments]
    return subprocess.check_output(command, cwd=cwd, env=environment, text=True)


def write_output_folder(release, folder):
    """The first run is of 300 persons, and the second of all."""
    (folder / "study.yml").write_text(yaml.safe_dump(STUDY, sort_keys=False))
    for size in (300, 400):
        made_up_persons()[:size].to_csv(folder / "persons.csv", index=False)
        python(release, "-m", "pyepi", "run", "study.yml", "--out", "out", cwd=folder)
    for database in ("results/results.duckdb", "warehouse.duckdb"):
        with duckdb.connect(folder / "out" / database) as connection:
            connection.execute(OWN_TABLES)
    (folder / "out/results/read me.txt").write_text("A user's own file.\n")
    # The page is mostly a copy of Vega, and no command reads it.
    (folder / "out/results/report.html").write_text("The report of the release.\n")
    shutil.rmtree(folder / "out/dbt/target", ignore_errors=True)


def write_package(release, project):
    (project / "models").mkdir(parents=True)
    (project / "models/persons.sql").write_text(
        "{{ config(materialized='table') }}\n\nselect * from '../persons.csv'\n"
    )
    for name, content in HOSPITAL.items():
        (project / name).write_text(yaml.safe_dump(content, sort_keys=False))
    python(release, "-m", "pyepi", "package", "study.yml", ".", cwd=project)


def copy_python_models(release, folder):
    folder.mkdir()
    for model in (release / "sql").rglob("*.py"):
        shutil.copyfile(model, folder / model.name)


def contents(path):
    """A file's bytes, and what compression may hide in them."""
    yield path.read_bytes()
    if path.suffix == ".parquet":
        yield pd.read_parquet(path).to_csv().encode()
    if path.suffix == ".duckdb":
        with duckdb.connect(path, read_only=True) as connection:
            tables = connection.sql("select schema_name, table_name from duckdb_tables()")
            for schema, table in tables.fetchall():
                yield repr(connection.sql(f'from "{schema}"."{table}"').fetchall()).encode()


def remove_local_paths(folder, release):
    local = [folder.name, str(release), sys.prefix, f"{Path.home()}/", f"/{getpass.getuser()}/"]
    for path in filter(Path.is_file, folder.rglob("*")):
        if path.suffix in (".yml", ".json"):
            path.write_bytes(path.read_bytes().replace(bytes(folder), PLACE.encode()))
        for content in contents(path):
            if found := [text for text in local if text.encode() in content]:
                sys.exit(f"{path.relative_to(folder)} holds {found[0]}, a path of this machine.")


def _without_owner(member):
    member.uid = member.gid = 0
    member.uname = member.gname = ""
    return member


def record(release):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch).resolve()
        version = python(release, "-m", "pyepi", "--version", cwd=folder).split()[-1]
        names = python(release, Path(__file__).with_name("names.py"), cwd=folder)
        write_output_folder(release, folder)
        write_package(release, folder / "hospital")
        copy_python_models(release, folder / "models")
        remove_local_paths(folder, release)
        (RELEASES / version).mkdir(parents=True, exist_ok=True)
        (RELEASES / version / "names.txt").write_text(names, encoding="utf-8")
        with tarfile.open(RELEASES / version / "written.tar.xz", "w:xz") as archive:
            for path in sorted(folder.iterdir()):
                archive.add(path, path.name, filter=_without_owner)


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
