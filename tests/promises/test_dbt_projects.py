"""A dbt project or package that a release wrote builds, or stops with the advice to write it again.

Their Python models import modules of that release, which later versions are free to move.
"""

import re
import runpy

import pytest

from pyepi import StudyError
from tests.serving.dbt_session import dbt
from tests.support.runs import environment


def is_advice(message, command):
    is_import_error = re.search(r"\b(Import|ModuleNotFound)Error\b", message)
    return f"`pyepi {command}`" in message and "again" in message and not is_import_error


def unexplained(outcomes, command):
    """The nodes of a build that failed without the advice to run the command again."""
    return {
        node: message
        for node, (status, message) in outcomes.items()
        if status in ("error", "fail") and not is_advice(message, command)
    }


def imports_or_advises(model, command):
    try:
        runpy.run_path(str(model))
    except StudyError as error:
        return is_advice(str(error), command)
    except ImportError:
        return False
    return True


@pytest.mark.parametrize(("folder", "command"), [("models", "load"), ("hospital", "package")])
def test_no_python_model_meets_an_import_error(written, folder, command):
    models = list((written / folder).rglob("*.py"))
    assert "int_fits.py" in {model.name for model in models}
    assert [model.name for model in models if not imports_or_advises(model, command)] == []


def test_an_import_error_is_noticed(tmp_path):
    (tmp_path / "model.py").write_text("from pyepi.module_that_has_gone import step")
    assert not imports_or_advises(tmp_path / "model.py", "load")
    outcomes = {
        "built": ["success", "OK"],
        "advised": ["error", "StudyError: Run `pyepi load` again."],
        "moved": ["error", "ImportError: cannot import name 'step'. Run `pyepi load` again."],
        "changed": ["error", "TypeError: table() got an unexpected keyword argument 'events'"],
    }
    assert list(unexplained(outcomes, "load")) == ["moved", "changed"]


@pytest.mark.system
def test_dbt_builds_the_package_or_says_to_write_it_again(written):
    _, built = dbt(written / "hospital", [["deps"], ["build"]], environment())
    assert built["pyepi_released.events"][0] == "success"
    assert built["pyepi_released.int_fits"][0] != "skipped"
    assert unexplained(built, "package") == {}


@pytest.mark.system
def test_dbt_builds_the_project_in_the_output_folder_or_says_to_load_again(written):
    (built,) = dbt(written / "out/dbt", [["build"]], environment())
    assert built["pyepi.events"][0] == "success"
    assert built["pyepi.int_fits"][0] != "skipped"
    assert unexplained(built, "load") == {}
