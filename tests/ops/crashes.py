"""Refreshes that are killed or run out of disk. A script, because each needs a process."""

import json
import os
import resource
import shutil
import signal
import sys
from pathlib import Path

from pyepi.errors import PyepiError
from tests.ops.studies import deaths, query, quickly, refresh, write_counts, write_study


def in_a_child(work):
    """The exit status of a forked process, and what it returned or raised."""
    reader, writer = os.pipe()
    if not (child := os.fork()):
        try:
            said = work()
        except BaseException as error:
            said = str(error) if isinstance(error, PyepiError) else repr(error)
        os.write(writer, json.dumps(said).encode())
        os._exit(0)
    os.close(writer)
    with open(reader) as pipe:
        said = json.loads(pipe.read() or "null")
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), said


def killed_at(place, folder):
    """Refresh, and get SIGKILL on return from a function."""
    module, _, name = place.rpartition(":")
    owner, _, attribute = name.rpartition(".")
    holder = getattr(sys.modules[module], owner) if owner else sys.modules[module]
    original = getattr(holder, attribute)

    def fatal(*arguments, **keys):
        original(*arguments, **keys)
        os.kill(os.getpid(), signal.SIGKILL)

    setattr(holder, attribute, fatal)
    refresh(folder)


def short_of_disk(room, folder, own_disk):
    if not own_disk:
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    else:
        with open(folder / "filler", "wb") as filler:
            os.posix_fallocate(filler.fileno(), 0, shutil.disk_usage(folder).free - room)
    return refresh(folder)["status"]


def main(folder, mode, *cases):
    def published():
        return in_a_child(lambda: [deaths(folder), query(folder, "from mine")[0][0]])[1]

    write_study(folder)
    refresh(folder)
    query(folder, "create table mine as select 7", write=True)
    outcomes = []
    for count, case in enumerate(cases, 21):
        write_counts(folder, deaths=count)
        if mode == "kill":
            outcome = in_a_child(lambda case=case: killed_at(case, folder))
        else:
            outcome = in_a_child(lambda case=case: short_of_disk(int(case), folder, mode == "disk"))
            (folder / "filler").unlink(missing_ok=True)
        outcomes.append([*outcome, published()])
    write_counts(folder, deaths=99)
    last = in_a_child(lambda: refresh(folder)["status"])
    statuses = in_a_child(lambda: query(folder, "select status from marts.runs order by run"))[1]
    left = sorted(path.name for path in (folder / "out").iterdir())
    print(json.dumps([outcomes, [*last, published()], [row[0] for row in statuses], left]))


if __name__ == "__main__":
    with quickly():
        main(Path(sys.argv[1]), *sys.argv[2:])
