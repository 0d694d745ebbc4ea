"""Several dbt commands in one child process, since starting dbt is most of the cost of each."""

import json
import subprocess
import sys
from pathlib import Path


def dbt(project, steps, environment):
    """Each step is a command's arguments, or [path, old, new] in a dict's `edit` to change a file.

    Returns, for each command, the status and message of its nodes by name.
    """
    environment = {name: value for name, value in environment.items() if name[:4] != "DBT_"}
    command = [sys.executable, "-P", __file__, json.dumps(steps)]
    done = subprocess.run(command, cwd=project, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def _run(steps):
    from dbt.cli.main import dbtRunner

    for step in steps:
        if isinstance(step, dict):
            path, old, new = step["edit"]
            text = Path(path).read_text()
            assert old in text
            Path(path).write_text(text.replace(old, new))
            continue
        outcome = dbtRunner().invoke([*step, "--quiet", "--log-level-file=none"])
        assert not outcome.exception, outcome.exception
        results = getattr(outcome.result, "results", [])
        yield {f"{r.node.package_name}.{r.node.name}": [r.status, r.message] for r in results}


if __name__ == "__main__":
    print(json.dumps(list(_run(json.loads(sys.argv[1])))))
