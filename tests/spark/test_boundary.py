"""The tags of the models keep persons inside Spark."""

import pytest

from pyepi.pipeline import engines
from pyepi.pipeline.internal_models import model_paths
from pyepi.pipeline.project import project_files
from pyepi.resources import PROJECT
from tests.support import plans
from tests.support.quick import Renderer

LEAK = "sql/intermediate/int_person_ages.sql"


@pytest.fixture(scope="module", params=["everything", "PLAIN", "REGISTER", "LINKED"])
def project(request):
    if request.param == "everything":
        study, plan = plans.plan_of_everything("work")
    else:
        study, plan = plans.plan_of(getattr(plans, request.param), "work")
    personal_inputs = {f"raw.{table.name}" for table in study.tables() if table.personal}
    return project_files(study, plan), plan, personal_inputs


def leaks(files, plan, personal_inputs):
    """The models and data tests that read rows of persons, and have no tag to allow it."""
    renderer, persons = Renderer(files, plan), set(engines.tagged(files, "persons"))
    untagged = set(renderer.files) - persons - set(engines.aggregates(files))
    return {
        name
        for name in untagged
        if persons & set(renderer.reads(name)) or personal_inputs & set(renderer.sources)
    }


def test_no_model_without_a_tag_reads_persons(project):
    assert not leaks(*project)


def test_every_model_and_data_test_is_judged():
    files = project_files(*plans.plan_of_everything("work"))
    written = [*PROJECT.glob("sql/**/*.sql"), *PROJECT.glob("sql/**/*.py")]
    written += PROJECT.glob("checks/dbt/**/*.sql")
    assert {path.relative_to(PROJECT).as_posix() for path in written} <= set(files)


@pytest.mark.parametrize("relation", ["ref('int_spells')", "input('persons')"])
def test_a_model_that_lacks_its_tag_is_found_and_brings_nothing_to_duckdb(project, relation):
    files, plan, personal_inputs = project
    planted = files | {LEAK: f"select * from {{{{ {relation} }}}}"}
    assert leaks(planted, plan, personal_inputs) == {"int_person_ages"}
    assert engines.aggregates(planted) == engines.aggregates(files)
    assert LEAK not in engines.spark_project(planted, "work", ["persons"])


def test_each_engine_has_all_that_its_models_read(project):
    files, plan, _ = project
    on_duckdb = engines.duckdb_project(files)
    assert not set(engines.tagged(files, "persons")) & set(model_paths(on_duckdb))
    for part in (on_duckdb, engines.spark_project(files, "work", ["persons"])):
        renderer = Renderer(files, plan)
        renderer.texts = part
        # `persons.keep` is refused on Spark, since `stacked` reads a mart.
        for name in set(model_paths(part)) - {"stacked"}:
            assert set(renderer.reads(name)) <= set(model_paths(part)), name
