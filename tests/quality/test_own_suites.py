"""A user's suites: what they can do, and what they cannot."""

import json
import re

import pandas as pd
import pytest
import yaml

from pyepi.analyses.registry import parse_study
from pyepi.checks import read_suites, run_checks
from pyepi.errors import DataError, StudyError
from tests.quality.made import counts_study
from tests.support.quick import build

BY = 'a"b {{ 1 }}'
BETWEEN = "expect_column_values_to_be_between"


@pytest.fixture(scope="module")
def built():
    cells = pd.DataFrame(
        {BY: ["1", "1", "O'Brien", "O'Brien"], "age": [60, 61] * 2, "deaths": [3, 20, 30, 40]}
    )
    return build(counts_study([60, 61, 62], by=[BY]), {"cells.csv": cells.assign(years=1000.0)})


def run(built, folder, *expectations, meta=None, severity=None, dump=yaml.safe_dump):
    suite = {"name": "own", "meta": meta or {"table": "events"}, "expectations": expectations}
    (folder / "own.yml").write_text(dump(json.loads(json.dumps(suite))))
    off = dict.fromkeys(["audit", "counts", "drift", "marts"], "off")
    checks = {"suites": "own.yml", "severity": off | (severity or {})}
    study = parse_study(built.study.document | {"checks": checks}, folder)
    assert study.other_files() == [folder / "own.yml"]
    run_checks(built.connection, study, None, folder)
    return built.sql("from audit.checks where suite = 'own'")


def at_least(least, **more):
    return {"type": BETWEEN, "kwargs": {"column": "events", "min_value": least}} | more


def test_own_checks_pass_warn_and_choose_rows(built, tmp_path):
    found = run(
        built,
        tmp_path,
        at_least(3),
        at_least(25, severity="warning", description="Many <b>deaths</b>."),
        at_least(25, meta={"where": {BY: "O'Brien"}}),
        {
            "type": "expect_column_values_to_be_in_set",
            "kwargs": {"column": BY, "value_set": [1, "O'Brien"]},
        },
        {"type": "expect_table_row_count_to_equal", "kwargs": {"value": 5}, "severity": "warn"},
        dump=json.dumps,
    )
    assert list(found["status"]) == ["passed", "warned", "passed", "passed", "warned"]
    assert list(found["checked_rows"]) == [4, 4, 2, 4, 4]
    assert found["unexpected_rows"][1] == 2
    assert found["message"][4].endswith("does not hold in events. Found: 4.")
    assert sorted(built.warnings) == list(found["message"].dropna())
    assert "<b>" not in (tmp_path / "index.html").read_text()


def test_a_check_fails_the_run_unless_the_study_says_otherwise(built, tmp_path):
    check = at_least(5, meta={"name": "enough"})
    with pytest.raises(DataError, match=r"Check enough: .* 1 of 4 rows, such as .*age = 60"):
        run(built, tmp_path, check)
    assert run(built, tmp_path, check, severity={"own": "warn"})["status"].item() == "warned"
    assert run(built, tmp_path, check, severity={"enough": "off"})["status"].item() == "skipped"


@pytest.mark.parametrize(
    ("kwargs", "meta", "message"),
    [
        ({"row_condition": "age > 60", "condition_parser": "pandas"}, {}, "can run code"),
        ({"min_value": {"$PARAMETER": "1 + 1"}}, {}, "takes plain values"),
        ({"min_valeu": 1}, {}, "Did you mean 'min_value'?"),
        ({"column": "evnts"}, {}, "no column 'evnts'. Did you mean 'events'?"),
        ({"min_value": "many"}, {}, "own.yml, check own_1: "),
        ({"min_value": None}, {}, "own.yml, check own_1: "),
        ({"column": "from_state"}, {}, "own.yml, check own_1: "),
        ({}, {"table": "raw.counts"}, "has no mart 'raw.counts'"),
        ({}, {"table": "rejected"}, "has no mart 'rejected'"),
        ({}, {"table": 'events", raw."counts'}, "has no mart"),
        ({}, {"where": {BY: "nobody"}}, "`where` matches no row of events"),
        ({}, {"where": {"age": "old"}}, "age holds numbers"),
        ({}, {"tabel": "events"}, "unknown key 'tabel'"),
    ],
)
def test_a_wrong_or_unsafe_expectation_is_refused(built, tmp_path, kwargs, meta, message):
    check = at_least(0, meta=meta)
    check["kwargs"] |= kwargs
    with pytest.raises(StudyError, match=re.escape(message)):
        run(built, tmp_path, check)


def test_queries_and_python_tags_are_refused(built, tmp_path):
    query = {"type": "unexpected_rows_expectation", "kwargs": {"unexpected_rows_query": "select 1"}}
    with pytest.raises(StudyError, match="cannot use 'unexpected_rows_expectation'"):
        run(built, tmp_path, query)
    with pytest.raises(StudyError, match="not valid YAML"):
        run(built, tmp_path, dump=lambda _: "name: !!python/name:builtins.len")


@pytest.mark.parametrize(
    ("checks", "message"),
    [
        ({"suites": "none.yml"}, "there is no file"),
        ({"severity": {"rate_jump": "fail"}}, "Did you mean 'rate_jumps'?"),
        ({"severity": {"rate_jumps": "stop"}}, "checks.severity.rate_jumps"),
    ],
)
def test_a_wrong_key_is_refused_before_anything_is_built(checks, message, tmp_path):
    with pytest.raises(StudyError, match=re.escape(message)):
        read_suites(parse_study(counts_study([0, 1], checks=checks), tmp_path))
