"""Real runs of the `pyepi` command, made once and shared by every test and xdist worker."""

import atexit
import hashlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from unittest import mock

import duckdb
from filelock import FileLock
from typer.testing import CliRunner

from pyepi.cli import app
from pyepi.demo import write_demo
from tests.support.shared import ROOT
from tests.support.warm_dbt import warm_dbt

PYEPI = [sys.executable, "-m", "pyepi"]


def environment(**more):
    paths = filter(None, [more.pop("PYTHONPATH", None), str(ROOT), os.environ.get("PYTHONPATH")])
    return {**os.environ, "PYTHONPATH": os.pathsep.join(paths), **more}


def pyepi(*arguments, cwd=None, env=None, **options):
    """Call the command in a process of its own."""
    return subprocess.run(
        [*PYEPI, *map(str, arguments)],
        cwd=cwd,
        env=environment(**(env or {})),
        capture_output=True,
        text=True,
        timeout=1200,
        **options,
    )


def pyepi_here(*arguments):
    """Call the command in this process, which spares its imports and those of dbt."""
    with warm_dbt():
        done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    return subprocess.CompletedProcess(arguments, done.exit_code, done.stdout, done.stderr)


@dataclass(frozen=True)
class Run:
    """A published run, which no test may change. `run["yll"]` is a mart as a data frame."""

    out: Path
    stdout: str
    stderr: str

    @property
    def results(self):
        return self.out / "results"

    def sql(self, query, private=False):
        path = self.out / "warehouse.duckdb" if private else self.results / "results.duckdb"
        with duckdb.connect(path, read_only=True) as connection:
            return connection.sql(query).df()

    def __getitem__(self, mart):
        return self.sql(f'select * from marts."{mart}" order by all')

    @property
    def warnings(self):
        return list(self["warnings"]["message"])


@cache
def _session_folder():
    """One folder for all workers of a session. The last of them to end removes it."""
    session = os.environ.get("PYTEST_XDIST_TESTRUNUID")
    folder = Path(tempfile.gettempdir()) / f"pyepi-tests-{session or os.urandom(8).hex()}"
    mark = folder / f"worker-{os.getpid()}"
    folder.mkdir(exist_ok=True)
    mark.touch()

    def leave():
        mark.unlink(missing_ok=True)
        if not any(folder.glob("worker-*")):
            shutil.rmtree(folder, ignore_errors=True)

    atexit.register(leave)
    return folder


def once(name, make):
    """The folder that `make(folder)` fills the first time, and what it returned (JSON types)."""
    folder = _session_folder() / hashlib.sha256(name.encode()).hexdigest()[:12]
    record = folder.with_suffix(".json")
    with FileLock(folder.with_suffix(".lock")):
        if not record.exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            record.write_text(json.dumps(make(folder)))
        return folder, json.loads(record.read_text())


def shared_run(*arguments, call=pyepi_here):
    """`pyepi ARGUMENTS --out <a shared folder>`, which must succeed.

    With `call=pyepi` it runs in a process of its own, and starts dbt as a user's run does.
    """

    def make(folder):
        done = call(*arguments, "--out", folder)
        return done.returncode, done.stdout, done.stderr

    out, (status, stdout, stderr) = once(repr([str(argument) for argument in arguments]), make)
    assert status == 0, stderr
    return Run(out, stdout, stderr)


def run_study(study):
    """The real run of a study file."""
    return shared_run("run", Path(study).resolve())


def run_demo(persons):
    """The demo with 20 draws. With the usual 1,000, intervals are half of its work."""

    def with_few_draws(*arguments):
        study = write_demo(*arguments)
        study.write_text(study.read_text() + "\nintervals: {draws: 20}\n")
        return study

    with mock.patch("pyepi.demo.write_demo", with_few_draws):
        return shared_run("demo", "--persons", persons)
