"""Kaplan-Meier, Nelson-Aalen, Aalen-Johansen and the actuarial table."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pyepi.demography import product_integral
from pyepi.errors import StudyError
from tests.support.quick import build
from tests.support.shared import SHARED, needs_shared

DATA = Path(__file__).parent / "data"
Z = 1.959963984540054
MARTS = ["kaplan_meier", "nelson_aalen", "aalen_johansen", "actuarial_table"]


def causes(rows, times, **more):
    persons = {
        "file": "p.csv",
        "entry_age": "entry",
        "exit_age": "exit",
        "events": {cause: {"code": "cause", "codes": cause} for cause in "AB"},
        "absorbing": ["A", "B"],
    }
    study = {
        "name": "causes",
        "persons": persons,
        "lexis": {"age": [0, 10]},
        "model_free": {"scale": "age", "times": times, **more},
    }
    frame = pd.DataFrame(rows, columns=["entry", "exit", "cause"])
    return build(study, {"p.csv": frame}, only=MARTS)


def illness(rows, **curves):
    study = {
        "name": "illness",
        "persons": {
            "file": "p.csv",
            **{"birth": "born", "entry": "entry", "exit": "exit", "start": "Well"},
            "events": {"Ill": "ill", "Dead": "dead"},
            "absorbing": ["Dead"],
            "timescales": {"duration": "Ill", "followed": "Well"},
        },
        "lexis": {"age": [0, 100]},
        "model_free": curves,
    }
    return build(study, {"p.csv": "born,entry,ill,dead,exit\n" + "\n".join(rows)}, only=MARTS[:1])


def column(built, mart, name="estimate", **key):
    rows = built[mart]
    for field, value in key.items():
        rows = rows[rows[field] == value]
    return list(rows[name])


@pytest.mark.parametrize("times", [[1, 2], [0.3, 1, 1.5, 2, 3, 4]])
def test_tied_causes_share_the_risk_whatever_the_grid(times):
    built = causes([(0, 1, "A"), (0, 1, "B"), (0, 2, "A"), (0, 3, "censored")], times)
    assert column(built, "aalen_johansen", time=1) == [0.25, 0.25]
    assert column(built, "aalen_johansen", time=2) == [0.5, 0.25]
    assert column(built, "nelson_aalen", time=2) == [1 / 4 + 1 / 2, 1 / 4]
    assert column(built, "kaplan_meier", time=2) == [0.25]
    assert column(built, "kaplan_meier", "at_risk", time=1) == [2]
    assert column(built, "kaplan_meier", time=4) == []
    # Without censoring so far, the variance is the binomial 0.5 * 0.5 / 4.
    assert column(built, "aalen_johansen", "ci_lower", time=2, to_state="A") == pytest.approx(
        [0.5 ** np.exp(Z * 0.25 / (0.5 * np.log(2)))]
    )
    assert built.warnings == []


def test_who_enters_at_an_event_is_not_at_risk_and_who_is_censored_at_it_is():
    built = causes([(0, 2, "A"), (0, 2, "none"), (1, 3, "B"), (2, 4, "A")], [2, 3, 9])
    assert column(built, "kaplan_meier") == pytest.approx([2 / 3, 1 / 3, 0])
    assert column(built, "aalen_johansen", time=9) == pytest.approx([2 / 3, 1 / 3])
    assert column(built, "nelson_aalen", time=9) == []


def test_curves_can_start_later():
    built = causes([(0, 1, "A"), (0, 2, "A"), (0, 3, "B"), (0, 4, "none")], [2, 3], start=2)
    assert column(built, "kaplan_meier") == [1, 0.5]


def test_times_that_differ_by_rounding_are_tied():
    built = causes([(0, 1 - 8e-10, "none"), (0, 1 + 4e-10, "A"), (0, 2, "none")], [1])
    assert column(built, "kaplan_meier") == pytest.approx([2 / 3])


def test_an_empty_risk_set_is_named_and_the_sum_is_checked():
    built = causes([(0, 1, "A"), (2, 3, "none")], [1, 3])
    assert ["nobody is at risk" in text for text in built.warnings] == [True]
    built.connection.execute("update marts.aalen_johansen set estimate = estimate + 0.01")
    assert built.check("risks_and_survival_add_up")


def test_the_actuarial_table_counts_half_of_those_who_come_and_go():
    rows = [(0, 0.5, "A"), (0, 0.6, "none"), (0, 1, "none"), (0, 1, "B"), (0, 1.5, "A")]
    rows += [(0, 2.5, "none"), (1, 2.5, "none"), (1.2, 2.5, "none")]
    table = causes(rows, [0, 1, 2])["actuarial_table"]
    assert list(table["at_risk"]) == [6, 3]
    assert list(table["effective_at_risk"]) == [5.5, 3.5]
    survival = 3.5 / 5.5 * 2.5 / 3.5
    error = np.sqrt(2 / (5.5 * 3.5) + 1 / (3.5 * 2.5)) / np.log(survival)
    assert table[["estimate", "ci_upper"]].iloc[1].tolist() == pytest.approx(
        [survival, survival ** np.exp(Z * error)]
    )


ONE_DAY = [
    "1950-01-01,2000-01-01,2000-06-01,,2003-01-01",
    "1950-01-01,2000-01-01,2000-06-01,2000-06-01,2000-06-01",
    "1950-01-01,2000-01-01,,2000-06-01,2000-06-01",
    "1950-01-01,2000-01-01,,,2003-01-01",
]


def test_events_of_one_day_are_tied():
    built = illness(ONE_DAY, scale="followed", times=[1])
    assert column(built, "nelson_aalen", from_state="Well") == [1 / 4, 2 / 4]
    assert column(built, "kaplan_meier") == [2 / 4, 1 / 2, 1 / 4]
    assert column(built, "kaplan_meier", "state") == ["(all)", "Ill", "Well"]
    # Nobody is censored, so these are the shares that were seen.
    assert column(built, "state_occupancy") == pytest.approx([2 / 4, 1 / 4, 1 / 4])


def test_death_on_the_day_of_diagnosis_counts_and_an_anniversary_opens_the_next_year():
    rows = [*ONE_DAY, "1950-01-01,2000-01-01,2001-03-05,2002-03-05,2002-03-05"]
    built = illness(rows, scale="duration", times=[0, 1, 1.01])
    assert column(built, "kaplan_meier") == pytest.approx([1, 2 / 3, 1 / 3])
    assert column(built, "kaplan_meier", "at_risk") == [3, 2, 1]


def test_a_recurrence_keeps_its_person_in_the_risk_set_once():
    study = """
    name: attacks
    persons:
      file: p.csv
      entry: entry
      exit: exit
      start: Well
      events: {Well: [first, second], Dead: dead}
      absorbing: [Dead]
      recurrent: [Well]
      timescales: {gap: Well}
    lexis: {period: [2000, 2005]}
    model_free: {scale: SCALE, times: [TIME]}
    """
    rows = """
    entry,first,second,dead,exit
    2000-01-01,2000-05-01,2000-07-01,,2002-01-01
    2000-01-01,,,,2002-01-01
    """
    built = build(study.replace("SCALE", "period").replace("TIME", "2001"), {"p.csv": rows})
    assert column(built, "nelson_aalen", to_state="Well") == [1 / 2 + 1 / 2]
    assert column(built, "kaplan_meier") == [1]
    built = build(study.replace("SCALE", "gap").replace("TIME", "1"), {"p.csv": rows})
    assert column(built, "nelson_aalen", to_state="Well") == pytest.approx([1 / 4 + 1 / 3])


def cohort(by, events, absorbing, **curves):
    persons = {"file": str(DATA / "cohort.csv"), "birth": "born", "entry": "entry", "exit": "exit"}
    persons |= {"start": "Well", "events": events, "absorbing": absorbing}
    study = {
        "name": "cohort",
        "by": by,
        "persons": persons | {"timescales": {"followed": "Well"}},
        "lexis": {"age": [50, 100]},
        "model_free": curves,
    }
    return build(study, only=MARTS)


RECOVERY = {"Ill": "ill", "Well": "well", "Dead": "dead"}


@pytest.fixture(scope="module")
def recovery():
    return cohort(["sex"], RECOVERY, ["Dead"], scale="age", times=[51, 52.1, 54, 57])


def assert_holds(mart, name):
    expected = pd.read_csv(DATA / f"{name}.csv")
    values = [c for c in expected if c in ("estimate", "ci_lower", "ci_upper")]
    keys = [c for c in expected if c not in values]
    found = expected[keys].astype({"time": float}).merge(mart, how="left")
    np.testing.assert_allclose(found[values], expected[values], rtol=1e-10)


@pytest.mark.parametrize("mart", [*MARTS[:3], "state_occupancy"])
def test_late_entry_ties_and_recovery_match_survival(recovery, mart):
    assert_holds(recovery[mart], mart)


def test_intervals_of_competing_risks_match_survival():
    events = {"Ill": "ill", "Dead": "dead"}
    built = cohort([], events, list(events), scale="followed", times=[1, 3, 6])
    assert_holds(built["aalen_johansen"], "first_events")


def test_the_two_routes_agree_on_staying_in_the_first_state():
    events = {"Ill": "ill", "Dead": "dead"}
    built = cohort([], events, ["Dead"], scale="age", times=[51, 55])
    for name in ("estimate", "ci_lower", "ci_upper"):
        assert column(built, "state_occupancy", name, state="Well") == pytest.approx(
            column(built, "kaplan_meier", name, state="Well"), rel=1e-10
        )


def test_a_scale_that_restarts_has_no_occupancy():
    built = cohort([], RECOVERY, ["Dead"], scale="followed", times=[1])
    assert built["state_occupancy"].empty
    assert any("starts again" in text for text in built.warnings)


def test_the_variance_for_any_graph_is_the_delta_method(monkeypatch):
    monkeypatch.setattr(product_integral, "_CHUNK_VALUES", 9 * 3)
    random = np.random.default_rng(1)
    counts = random.integers(0, 4, (8, 3, 3)) + 20 * np.eye(3)
    at_risk = counts.sum(axis=2)
    moves = np.argwhere(counts * (1 - np.eye(3)))
    probability, variance = product_integral.aalen_johansen(
        at_risk, moves, counts[tuple(moves.T)], 1
    )

    def plain(counts):
        return np.linalg.multi_dot(counts / counts.sum(axis=2, keepdims=True))[1]

    # A multinomial is independent Poisson counts given their sum; a complex step gives each slope.
    steps = np.eye(counts.size).reshape(-1, *counts.shape)
    slopes = np.array([plain(counts + 1e-20j * step).imag / 1e-20 for step in steps])
    np.testing.assert_allclose(probability[-1], plain(counts), rtol=1e-12)
    np.testing.assert_allclose(variance[-1], counts.ravel() @ slopes**2, rtol=1e-10)


@pytest.mark.parametrize(
    ("curves", "message"),
    [
        ({"scale": "dur", "times": [1]}, "not among the time scales"),
        ({"scale": "age", "times": [1], "start": 2}, "before `start`"),
        ({"scale": "duration", "times": [1], "start_state": "Well"}, "choose from Ill"),
    ],
)
def test_wrong_keys_are_named(curves, message):
    with pytest.raises(StudyError, match=message):
        illness(ONE_DAY, **curves)


@needs_shared
def test_untreated_years_match_the_published_aalen_johansen_figures():
    persons = {"file": str(SHARED / "data/DMlate.csv"), "entry": "dodm", "exit": "dox"}
    events = {"Dead": "dodth", "OAD": "dooad", "Ins": "doins"}
    persons |= {"start": "DM", "events": events, "absorbing": list(events)}
    study = {
        "name": "first",
        "persons": persons | {"timescales": {"duration": "DM"}},
        "lexis": {"duration": [0, 20]},
        "model_free": {"scale": "duration", "times": {"from": 0.0005, "to": 9.9995, "step": 0.001}},
    }
    untreated = build(study, only=["kaplan_meier"])["kaplan_meier"]["estimate"].cumsum() / 1000
    assert [untreated[4999], untreated[9999]] == pytest.approx([2.760, 4.286], abs=1e-3)


def test_curves_without_events_stay_at_one_and_without_follow_up_are_empty():
    rows = ["1950-01-01,2000-01-01,,,2003-01-01", "1950-01-01,2000-01-01,,2009-01-01,2009-01-01"]
    built = illness(rows, scale="followed", times=[0, 1])
    assert column(built, "state_occupancy", state="Well") == [1, 1]
    assert column(built, "aalen_johansen") == [0, 0, 0, 0]
    built = illness(rows, scale="age", start=90, times=[90, 95])
    assert all(built[mart].empty for mart in [*MARTS, "state_occupancy"])


def test_a_stratum_that_changes_censors_in_one_and_enters_late_in_the_other():
    study = """
    name: moving
    by: [survival]
    persons:
      {file: p.csv, id: id, entry: entry, exit: exit, events: {Dead: dead}, absorbing: Dead,
       changes: {survival: {records: homes, column: region}}}
    records: {homes: {file: h.csv, id: id, date: moved}}
    lexis: {period: [2000, 2010]}
    model_free: {scale: period, times: [2004]}
    """
    persons = "id,entry,exit,dead\n1,2000,2003,2003\n2,2000,2005,\n3,2000,2005,\n4,2000,2005,"
    homes = "id,moved,region\n1,1990,N\n1,2002,S\n2,1990,N\n3,1990,S"
    built = build(study, {"p.csv": persons, "h.csv": homes}, only=["kaplan_meier"])
    assert built["kaplan_meier"][["survival", "estimate"]].values.tolist() == [["N", 1], ["S", 0.5]]


@pytest.mark.parametrize("entry", [0, 0.5], ids=["from-the-start", "all-enter-later"])
def test_no_estimate_skips_the_time_before_the_first_of_times(entry):
    rows = [(entry, 0.7, "A"), (entry, 0.8, "B"), (entry, 1.5, "A"), (entry, 3, "none")]
    built = causes(rows, [1, 2])
    table = built["actuarial_table"][["start_time", "time", "at_risk", "estimate"]]
    assert table.to_numpy().tolist() == [[0, 1, 4, 0.5], [1, 2, 2, 0.25]]
    assert column(built, "kaplan_meier") == pytest.approx([0.5, 0.25])
    assert column(built, "aalen_johansen", to_state="A") == pytest.approx([0.25, 0.5])
    assert column(built, "nelson_aalen", to_state="A") == pytest.approx([0.25, 0.75])


def test_an_actuarial_table_that_uneven_entry_leads_astray_is_flagged():
    rows = [(0.1, 9, "none")] + [(0.2, 1 + n / 100, "A" if n % 3 else "B") for n in range(100)]
    rows += [(0.2, 9, "none")] * 200
    (warning,) = causes(rows, [5]).warnings
    assert "the actuarial table is far from the Kaplan-Meier estimate" in warning
    assert causes(rows, [5], start=0.2).warnings == []
