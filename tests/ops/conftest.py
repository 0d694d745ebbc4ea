import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest

from tests.ops.studies import quickly, refresh, write_study


@pytest.fixture
def quick():
    with quickly():
        yield


@pytest.fixture(scope="session")
def published(tmp_path_factory):
    folder = tmp_path_factory.mktemp("published")
    write_study(folder)
    with quickly():
        refresh(folder)
    return folder


@pytest.fixture
def folder(published, tmp_path, quick):
    """The tiny study after its first run. Being a copy, it does not count as unchanged."""
    return shutil.copytree(published, tmp_path / "study")


@pytest.fixture
def holding():
    """Another process that has a database open."""

    @contextmanager
    def hold(path, *, read_only):
        code = (
            f"import duckdb, sys; c = duckdb.connect(sys.argv[1], read_only={read_only}); "
            "print(flush=True); sys.stdin.read()"
        )
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen([sys.executable, "-c", code, path], **pipes) as holder:
            assert holder.stdout.readline()
            yield holder

    return hold
