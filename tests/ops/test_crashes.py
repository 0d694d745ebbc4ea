"""Real processes are killed and real writes fail. The last good results must stay readable."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import duckdb
import pytest

from tests.ops.studies import deaths, query, refresh, write_counts
from tests.support.runs import PYEPI, environment

pytestmark = [
    pytest.mark.system,
    pytest.mark.skipif(sys.platform == "win32", reason="needs fork and signals"),
]

CLEAN = [".pyepi", "dbt", "results", "warehouse.duckdb"]


def crashes(folder, *arguments, within=()):
    command = [*within, sys.executable, "-m", "tests.ops.crashes", str(folder), *arguments]
    done = subprocess.run(command, env=environment(), capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_kill_9_in_every_stage(tmp_path):
    before = [
        "pyepi.warehouse.history:Run.begin",
        "pyepi.pipeline.load:load_tables",
        "tests.support.quick:Built._test",
        "pyepi.pipeline.publish:describe",
        "pyepi.pipeline.publish:_write_parquet",
        "pyepi.pipeline.carry:_copy_objects",
        "pyepi.warehouse.swap:sync",
    ]
    outcomes, last, statuses, left = crashes(
        tmp_path, "kill", *before, "pyepi.warehouse.swap:_exchange"
    )
    assert outcomes == [[-9, None, [20, 7]]] * len(before) + [[-9, None, [28, 7]]]
    assert last == [0, "published", [99, 7]]
    assert statuses == ["published", *["interrupted"] * len(before), "published", "published"]
    assert left == CLEAN


def _assert_survived(outcomes, last, _statuses, left):
    for status, message, published in outcomes:
        assert (status, published) == (0, [20, 7])
        assert "disk" in message
        assert "full" in message
    assert (last, left) == ([0, "published", [99, 7]], CLEAN)


def test_writes_that_fail(tmp_path):
    _assert_survived(*crashes(tmp_path, "limit", "100", "1000000"))


def test_a_full_disk(tmp_path):
    mounted = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=64m none "$0" && exec "$@"']
    within = [*mounted, str(tmp_path)]
    if not shutil.which("unshare") or subprocess.run([*within, "true"]).returncode:
        pytest.skip("this system lets no test mount a small disk of its own")
    rooms = ["0", "2000000", "4500000"]
    _assert_survived(*crashes(tmp_path, "disk", *rooms, within=within))


def _started(folder, until):
    command = [*PYEPI, "run", folder / "study.yml", "--out", folder / "out"]
    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment())
    assert any(until in line for line in process.stderr)
    return process


def _is_free(database):
    try:
        duckdb.connect(database).close()
    except duckdb.IOException:
        return False
    return True


def test_dbt_does_not_outlive_a_killed_run(folder):
    write_counts(folder, deaths=30)
    with _started(folder, "build 2/") as process:
        process.kill()
    deadline = time.monotonic() + 60
    while not _is_free(folder / "out/warehouse.duckdb"):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    # Had dbt gone on to its end, this mart would be there.
    built = query(folder, "from duckdb_tables() where table_name = 'transitions'", private=True)
    assert (built, deaths(folder)) == ([], 20)
    refresh(folder)
    assert deaths(folder) == 30


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_ends_with_a_message(folder, number):
    if signal.getsignal(number) == signal.SIG_IGN:
        pytest.skip("the signal is ignored here, as in a background job")
    with _started(folder, "starting dbt") as process:
        os.kill(process.pid, number)
        said = process.stderr.read()
    assert process.returncode == 128 + number
    assert said.splitlines()[-1] == "Stopped. The last published results are intact."
    assert "Traceback" not in said
    assert query(folder, "select status from audit.runs where run = 2", private=True) == [
        ("interrupted",)
    ]
