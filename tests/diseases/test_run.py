"""An atlas through the real command: on several cores, on a second night, and on Spark."""

import json
import re

import pandas as pd
import pytest
import yaml

from pyepi.draws import probability_draws
from pyepi.errors import StudyError
from pyepi.marts.workers import results_of
from tests.diseases.studies import EVERY_ANALYSIS, SOURCE, register
from tests.diseases.test_cells import atlas_and_files
from tests.spark.test_engines import FOR_SMALL_DATA, needs_spark
from tests.support.quick import build, write_files
from tests.support.runs import Run, pyepi

pytestmark = pytest.mark.system


def run(folder, *options):
    done = pyepi("run", folder / "study.yml", "--out", folder / "out", "--json", *options)
    assert done.returncode == 0, done.stderr
    return Run(folder / "out", done.stdout, done.stderr)


def test_workers_keep_the_order_of_calls_that_they_get_in_batches():
    calls = [(number, 7) for number in range(23)]
    assert list(results_of(divmod, calls, 2, 5)) == [divmod(*call) for call in calls]


def test_workers_give_the_rows_of_one_process_and_a_second_night_follows_the_data(tmp_path):
    files = register()
    diagnoses = files["diagnoses.csv"]
    # Five diseases of each code are enough for two workers.
    diagnoses["code"] = (diagnoses["id"] % 5).astype(str) + diagnoses["code"]
    analyses = {key: EVERY_ANALYSIS[key] for key in ("intervals", "rates", "yll", "probabilities")}
    study = SOURCE | analyses | {"diseases": {"state": "Ill", "code_length": 4}}
    write_files(tmp_path, files | {"study.yml": study})

    first, alone = run(tmp_path, "--threads", 2), build(study, files)
    count = len(first["diseases"])
    assert count >= 24
    assert re.search(rf"build \d+/\d+ int_fits: {count} of {count} diseases$", first.stderr, re.M)
    for mart in ("models", "yll", "yll_cases", "lifetime_risks", "disease_warnings"):
        pd.testing.assert_frame_equal(first[mart], alone[mart], rtol=1e-9)
    assert len(first.warnings) < len(first["disease_warnings"]) / 4
    with pytest.raises(StudyError, match="study of that disease"):
        probability_draws(first.out)
    assert json.loads(run(tmp_path).stdout)["status"] == "unchanged"

    # One disease goes, one comes, and the others must be what they were.
    before = first["yll"].query("disease != '0I21'").reset_index(drop=True)
    write_files(tmp_path, {"diagnoses.csv": diagnoses.replace({"code": {"0I21": "9I21"}})})
    second = run(tmp_path)
    for mart in ("diseases", "events", "models", "rates", "onset_ages"):
        assert {"0I21", "9I21"} & set(second[mart]["disease"]) == {"9I21"}
    assert "0I21" not in set(second["disease_warnings"]["disease"])
    after = second["yll"].query("disease != '9I21'").reset_index(drop=True)
    pd.testing.assert_frame_equal(after, before, rtol=1e-9)


@needs_spark
def test_both_engines_give_the_same_atlas(tmp_path):
    study, files = atlas_and_files("four", True, True, {"take": 2}, {})
    study = yaml.safe_load(yaml.safe_dump(study, sort_keys=False).replace(".csv", ".parquet"))
    files = {name.replace(".csv", ".parquet"): rows for name, rows in files.items()}
    study["diseases"] = {"state": "A", "table": {"file": "list.csv", "prefixes": "begins"}}
    files["list.csv"] = "disease,begins\nfirst,A1\nchapter,A B"
    write_files(tmp_path, files | {"study.yml": study})
    settings = [f"--spark-conf={setting}" for setting in FOR_SMALL_DATA]
    spark, duckdb = run(tmp_path, "--engine", "spark", *settings), build(tmp_path / "study.yml")
    for mart in ("events", "person_years", "audit", "census", "onset_ages"):
        assert len(spark[mart]) > 4
        pd.testing.assert_frame_equal(spark[mart], duckdb[mart], check_exact=mart != "audit")
    raw = spark.sql("from duckdb_columns() where schema_name = 'raw'", private=True)
    assert not {"id", "person"} & set(raw["column_name"])
