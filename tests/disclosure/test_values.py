"""No key, point, knot or label is a value that few persons share, and the rest is still shown."""

import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from pyepi.analyses.model_free.curve_times import coarse_times
from pyepi.analyses.registry import parse_study, read_study
from pyepi.errors import DataError
from pyepi.pipeline import run as pipeline
from pyepi.pipeline.discretion import file_hashes
from pyepi.privacy.labels import Labels
from pyepi.privacy.staged import Staged
from pyepi.warehouse.settings import Settings
from tests.ops.studies import quickly, refresh
from tests.quality.made import Published, cohort, counts_study, persons_study
from tests.report.studies import publish
from tests.support.quick import build, write_files

POLICY = {"min_count": 5, "round_to": 5}


def deaths_study(**keys):
    study = persons_study(disclosure=POLICY, **keys)
    study["persons"]["events"] = {"Dead": "died"}
    return study


@pytest.fixture(scope="module")
def register():
    """Everyone has an id and an income of their own. Three have a rare sex, and two a rare job."""
    persons = cohort(500)
    persons["pid"] = [f"P{number:05d}x" for number in range(500)]
    persons["income"] = np.random.default_rng(2).choice(np.arange(100_001, 900_000, 10), 500, False)
    persons["job"] = np.resize(["clerk", "nurse"], 500)
    persons.loc[persons.index[persons["died"].isna()][:2], "job"] = "astronaut"
    persons.loc[persons.index[persons["died"].notna()][:3], "sex"] = "unstated"
    study = deaths_study(
        by=["sex"],
        covariates=["income", "job", "pid"],
        rates={"default": "age + ns(income, n_knots=3) + factor(job, ref='clerk')"},
        contrasts={
            "men": {"reference": {"sex": "F"}},
            "odd": {"reference": {"sex": "unstated"}},
        },
    )
    study["lexis"] = {"age": [50, 60, 70, 80, 90]}
    built = build(study, {"persons.csv": persons})
    return persons, built, Published(built, **POLICY)


def everything_in(published):
    return "\n".join(published[mart].to_csv() for mart in published.marts)


def test_no_income_id_or_rare_label_is_in_any_mart_or_the_report(register, tmp_path):
    persons, built, published = register
    exact = "\n".join(built[mart].to_csv() for mart in ("events", "rates", "coefficients"))
    publish(SimpleNamespace(connection=published.connection, study=built.study), tmp_path)
    shown = everything_in(published) + (tmp_path / "report.html").read_text(encoding="utf-8")
    for value in ("astronaut", "unstated", *persons["pid"]):
        assert value in exact
        assert value not in shown
    tables = everything_in(published)
    for income in persons["income"]:
        assert f",{income}" in exact
        assert not any(f"{before}{income}" in tables for before in ", [")


def test_the_model_is_still_published_as_it_was_fitted(register):
    _, built, published = register
    rates = published["rates"]
    assert set(zip(rates["sex"], rates["job"], strict=True)) == {
        (sex, job) for sex in "FM" for job in ("clerk", "nurse")
    }
    assert rates["pid"].isna().all()
    assert (rates["income"] % 50_000 == 0).all()
    keys = ["sex", "age", "income", "job"]
    assert not rates.duplicated(keys).any()
    exact = rates[keys].merge(built["rates"].drop_duplicates(keys))
    assert list(exact["estimate"]) == list(rates["estimate"])
    assert "job[nurse]" in set(published["coefficients"]["term"])


def test_a_small_stratum_withholds_only_the_contrasts_that_rest_on_it(register):
    contrasts = register[2]["rate_contrasts"]
    assert set(zip(contrasts["contrast"], contrasts["sex"], strict=True)) == {("men", "M")}


def test_probabilities_are_compared_beside_a_small_stratum():
    rows = [(sex, age, 1e3, 20 + age) for sex in "FM" for age in range(4)]
    rows += [("U", age, 9.0, 1) for age in range(3)]
    cells = pd.DataFrame(rows, columns=["sex", "age", "years", "deaths"])
    asked = {"start": {"state": "Alive", "age": 0}, "times": [2], "compare": {"sex": "F"}}
    study = counts_study(range(5), by=["sex"], rates={"default": "1"}, probabilities=asked)
    built = build(study, {"cells.csv": cells})
    exact = built["probability_contrasts"]
    assert set(exact["sex"]) == {"M", "U"}
    told = "insert into marts.warnings select 'int_probabilities', 'No event for sex = ' || sex "
    published = Published(built, adjust=told + "from marts.transitions")
    assert "for sex = M" in published.warnings
    assert "for sex = U" not in published.warnings
    shown = published["probability_contrasts"]
    assert shown.to_csv(index=False) == exact.query("sex == 'M'").to_csv(index=False)


def test_many_events_of_one_person_are_not_many_persons():
    cells = pd.DataFrame({"id": ["p1", "many"], "age": 0, "years": [0.9, 800], "deaths": [12, 90]})
    study = counts_study([0, 1], by=["id"])
    study["counts"]["events"] = {"Alive -> Alive": "deaths"}
    published = Published(build(study, {"cells.csv": cells}))
    assert "p1" not in everything_in(published)
    assert list(published["events"]["events"]) == [90]


DAILY = {"from": 0, "to": 9, "step": "1/366"}


def test_curve_times_and_cells_of_a_daily_grid_do_not_follow_the_deaths():
    study = deaths_study(
        model_free={"scale": "duration", "times": DAILY},
        lexis={"duration": DAILY},
        covariates=["sex"],
        rates={"default": "sex"},
    )
    built = build(study, {"persons.csv": cohort(150)})
    published = Published(built, **POLICY)
    for mart in ("kaplan_meier", "nelson_aalen", "aalen_johansen", "actuarial_table"):
        halves = published[mart]["time"] * 2
        assert len(halves) >= 5
        assert np.allclose(halves, halves.round())
    for mart in ("events", "event_totals", "person_years"):
        assert published[mart].empty
    # The fitted rates end with a month, and not with the last person.
    last = published["rates"].groupby("sex")["duration"].max() + 0.5 / 366
    assert np.allclose(last * 12, (last * 12).round(), atol=12 / 366)


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ([0.1, 1, 5], [0.1, 1, 5]),
        ([0.99, 1.01, 30], [0.99, 30]),
        ({"from": 0, "to": 40, "step": 0.1}, range(1, 41)),
        ({"from": 0, "to": 3, "step": 0.01}, np.arange(1, 13) / 4),
    ],
)
def test_the_coarse_times_by_hand(times, expected):
    study = parse_study(persons_study(model_free={"scale": "duration", "times": times}))
    assert coarse_times(study) == pytest.approx(list(expected))


def test_a_second_name_for_a_tabulated_scale_keeps_the_curves_on_its_borders():
    study = persons_study(
        lexis={"duration": [0, 2, 4]}, model_free={"scale": "twin", "times": [1, 2, 3, 4]}
    )
    study["persons"]["timescales"]["twin"] = "Well"
    assert coarse_times(parse_study(study)) == [2, 4]


def test_values_are_masked_wherever_a_message_puts_them():
    regions = ["North East", "7", "North", "12", "a", "id, (17)"]
    cells = pd.DataFrame({"region": regions, "age": 0, "years": [90, 90, 1, 1, 1, 1], "deaths": 0})
    built = build(
        counts_study([0, 1], by=["region"]), {"cells.csv": cells}, only=["person_years", "events"]
    )
    labels = Labels.of(Staged(built.connection, built.study), 5)
    for message in (
        "A (region = North East) and B (region = <North>).",
        "The values are <12>, 7, <North>, <a>, <id, (17)>.",
        "region = <12>: 12 cells have a gap, region = 7",
        "t/region=<a>/part.csv has a '<12>'",
        "It fails (region = <unheard-of>).",
    ):
        assert labels.masked(re.sub("[<>]", "", message)) == re.sub("<.*?>", "#", message)


def test_an_error_names_no_small_stratum(tmp_path):
    cells = pd.DataFrame(
        {"who": ["many", "0101701234"], "age": 0, "years": [900, 1], "deaths": [9, 1]}
    )
    study = counts_study(
        [0, 1], by=["who"], rates={"default": "1"}, contrasts={"c": {"reference": {"who": "x"}}}
    )
    with pytest.raises(DataError, match=r"The values are 0101701234, many\."):
        build(study, {"cells.csv": cells})
    write_files(tmp_path, {"cells.csv": cells, "study.yml": study | {"disclosure": True}})
    with quickly(), pytest.raises(DataError, match=r"The values are #, many\."):
        refresh(tmp_path)


def test_the_folder_of_a_partition_names_no_stratum_in_the_history():
    study = parse_study(counts_study([0, 1], by=["sex"], disclosure=True))
    hashes = {"t/sex=F/year=1/a.csv": "1", "t/sex=U/year=1/a.csv": "2", "p.csv": "3"}
    found = file_hashes(study, hashes)
    assert list(found) == ["t/sex=#/year=1/a.csv", "p.csv"]
    assert found != file_hashes(study, hashes | {"t/sex=U/year=1/a.csv": "4"})


def test_a_warning_before_the_cells_are_built_names_no_stratum(tmp_path, monkeypatch):
    cells = pd.DataFrame({"who": ["0101701234"], "age": 0, "years": 1.0, "deaths": 1})
    study = counts_study([0, 1], by=["who"], disclosure=True)
    write_files(tmp_path, {"cells.csv": cells, "study.yml": study})
    monkeypatch.setattr(pipeline.variants, "formulas_left_alone", lambda _: ["0101701234 is odd."])
    study = read_study(tmp_path / "study.yml")
    warehouse = pipeline.warehouse_of(study, tmp_path / "out", Settings())
    assert pipeline.load_only(study, warehouse) == ["# is odd."]
