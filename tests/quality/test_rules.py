"""Every mart has a rule of disclosure, and whatever has none is withheld."""

from copy import deepcopy

import numpy as np
import pandas as pd
import pytest

from pyepi.analyses.registry import parse_study, read_study
from pyepi.disclosure import protect
from pyepi.disclosure.rules import WITHHELD, Holds, rule_of
from pyepi.errors import StudyError
from pyepi.privacy.rounding import events_shown, known_range, persons_shown
from pyepi.resources import PROJECT
from pyepi.study.release import Disclosure
from pyepi.warehouse import catalog
from tests.quality.made import Published, by_age, cohort, counts_study, persons_study
from tests.support.quick import Built, build
from tests.support.shared import SHARED, needs_shared

MARTS = {p.stem for p in (PROJECT / "sql/marts").rglob("*") if p.suffix in (".sql", ".py")}


def test_every_mart_and_column_has_a_rule():
    assert [mart for mart in sorted(MARTS) if rule_of(mart) is None] == []
    unruled = [
        f"{mart}.{column['name']}"
        for mart in sorted(MARTS)
        if (rule := rule_of(mart)) is not WITHHELD
        for column in catalog.definition(mart)["columns"]
        if column["name"] not in (*rule.shown, *rule.blank)
    ]
    assert unruled == []


@pytest.mark.parametrize("lacking", ["holds", "rests_on", "disclosure", "treatments"])
def test_a_rule_that_says_too_little_is_no_rule(lacking, monkeypatch):
    said = deepcopy(catalog.metadata("yll"))
    monkeypatch.setattr(catalog, "metadata", lambda _: said)
    assert rule_of.__wrapped__("yll") == rule_of("yll") is not None
    del (said["disclosure"] if lacking == "treatments" else said)[lacking]
    assert rule_of.__wrapped__("yll") is None


def test_the_metadata_has_only_known_keys_and_values():
    keys = {"holds", "rests_on", "disclosure", "variants", "tabulation_only", "estimates"}
    for mart in MARTS:
        said = catalog.metadata(mart)
        assert set(said) <= keys, mart
        assert said.get("estimates") in (None, "proportions", "not negative"), mart
        assert said.get("variants") in (None, "without_disclosure", "always"), mart
        assert said.get("variants") != "always" or rule_of(mart).holds is Holds.MODELS, mart


@pytest.fixture(scope="module")
def built():
    return by_age([3, 20, 30, 40], rates={"default": "age"})


def test_a_mart_or_column_without_a_rule_is_withheld(built):
    published = Published(
        built,
        adjust="create view marts.extra as from marts.events; "
        "alter table marts.transitions add column youngest integer default 3",
    )
    assert published["extra"].empty
    assert published["transitions"]["youngest"].isna().all()
    assert "The mart extra has no rule" in published.warnings
    assert "In the mart transitions, youngest has no rule" in published.warnings


def test_models_are_withheld_when_their_designs_are_not_known(built):
    assert len(Published(built)["rates"]) == 4
    published = Published(built, adjust="drop table intermediate.int_fits")
    assert published["rates"].empty
    assert "are withheld" in published.warnings


def test_a_check_still_warns_when_its_example_is_withheld(built):
    warned = "insert into marts.warnings values ('checks', 'Drift. Found: Alive -> Dead.')"
    published = Published(built, adjust=f"drop table intermediate.int_fits; {warned}")
    assert published["warnings"].query("step == 'checks'")["message"].item() == "Drift."


def test_nothing_changes_without_the_key(built):
    protect(built.connection, built.study)
    assert list(built["events"]["events"]) == [3, 20, 30, 40]


def test_rounding_by_hand():
    counts, policy = np.array([0, 6, 7, 12, 13, 17, 18.0]), Disclosure(min_count=7, round_to=5)
    np.testing.assert_equal(events_shown(counts, policy), [np.nan, np.nan, 10, 10, 15, 15, 20])
    np.testing.assert_equal(persons_shown(counts, policy), [np.nan, np.nan, 10, 10, 10, 20, 20])
    low, high = known_range(counts, policy, 5)
    assert list(low) == [0, 0, 7, 7, 13, 13, 18]
    assert list(high) == [6, 6, 12, 12, 17, 17, 22]


@pytest.mark.parametrize("policy", [{"min_count": 0}, {"round_to": 2.5}, {"min_cuont": 5}])
def test_a_wrong_policy_is_refused(policy):
    with pytest.raises(StudyError, match="disclosure"):
        parse_study(counts_study([0, 1], disclosure=policy))


def test_a_bare_key_does_not_turn_disclosure_control_off():
    assert parse_study(counts_study([0, 1], disclosure=None)).disclosure == Disclosure()
    assert parse_study(counts_study([0, 1], disclosure=True)).disclosure == Disclosure()
    assert parse_study(counts_study([0, 1], disclosure=False)).disclosure is None


def test_a_tiny_stratum_leaves_no_trace_and_the_others_keep_their_results():
    persons = cohort(600)
    persons.loc[:1, "sex"] = "rare"
    study = persons_study(
        by=["sex"],
        covariates=["group"],
        rates={"default": "age + group"},
        yll={"well": "Well", "ill": "Ill", "ages": [60], "periods": [2005], "max_age": 90},
    )
    study["yll"]["given"] = {"group": "a"}
    persons["group"] = np.resize(["a", "b"], 600)
    built = build(study, {"persons.csv": persons})
    assert any("rare" in message for message in built.warnings)
    published = Published(built)
    for (mart,) in published.connection.sql("show tables from marts").fetchall():
        assert "rare" not in published[mart].to_csv(), mart
    expected = built["yll"].query("sex != 'rare'").reset_index(drop=True)
    pd.testing.assert_frame_equal(published["yll"], expected)


def test_a_joint_model_is_withheld_with_any_of_its_transitions():
    cells = pd.DataFrame({"age": range(4), "years": 1000.0, "deaths": 30, "rare": [1, 0, 1, 0]})
    pairs = ["Alive -> Dead", "Alive -> Rare"]
    study = counts_study(range(5), joint={"j": {"transitions": pairs, "formula": "age + to_state"}})
    study["counts"]["events"]["Alive -> Rare"] = "rare"
    published = Published(build(study, {"cells.csv": cells}))
    assert published["coefficients"].empty
    np.testing.assert_equal(published["transitions"]["events"].to_numpy(), [120, np.nan])


def test_numbers_in_messages_are_masked_but_not_the_names_of_strata():
    cells = pd.DataFrame({"age": 0, "region": ["1", "10"], "years": 1000.0, "deaths": 30})
    built = build(counts_study([0, 1], by=["region"]), {"cells.csv": cells})
    message = "d2 (region = 10): 1,203 of 4.5e-3 (3%), region = 107. Found: age = 3, code = C50."
    published = Published(built, adjust=f"insert into marts.warnings values ('x', '{message}')")
    masked = published["warnings"].query("step == 'x'")["message"].item()
    assert masked == "d2 (region = 10): # of # (#%), region = #."


@needs_shared
def test_the_danish_study_keeps_its_results_and_nearly_all_its_cells():
    path = SHARED / "studies/diabetes-yll.yml"
    document = read_study(path).document | {"intervals": {"draws": 0}}
    built = Built(parse_study(document, path.parent), only=["yll", "person_years", "transitions"])
    published = Published(built)
    pd.testing.assert_frame_equal(published["yll"], built["yll"])
    assert list(published["transitions"]["events"]) == list(built["transitions"]["events"])
    assert published["events"]["events"].min() == 5
    assert published["events"]["events"].count() > 0.99 * (built["events"]["events"] >= 5).sum()
