"""The marts of `probabilities` on a table whose rates are known constants."""

import duckdb
import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

from pyepi.analyses.registry import parse_study
from pyepi.draws import probability_draws, write_simulation
from pyepi.errors import DataError, StudyError
from tests.support import quick
from tests.support.quick import Built, write_files

STATES = ["Well", "Ill", "Dead"]
EVENTS = {
    "F": {"onset": 400, "cure": 900, "well_deaths": 200, "ill_deaths": 700},
    "M": {"onset": 600, "cure": 500, "well_deaths": 300, "ill_deaths": 1100},
}
COUNTS = pd.DataFrame(
    {"sex": sex, "age": age, "years": 10_000, **events}
    for sex, events in EVENTS.items()
    for age in (40, 60)
)


def study(rates=None, **asked):
    events = ["Well -> Ill", "Ill -> Well", "Well -> Dead", "Ill -> Dead"]
    return {
        "name": "constant",
        "by": "sex",
        "counts": {
            "file": "counts.csv",
            "age": "age",
            "person_years": {"Well": "years", "Ill": "years"},
            "events": dict(zip(events, EVENTS["F"], strict=True)),
        },
        "lexis": {"age": [40, 60, 80]},
        "rates": rates or {"default": "observed"},
        "probabilities": {"start": {"state": "Well", "age": 40}, "times": [0, 10], **asked},
    }


def build(asked, files):
    return quick.build(asked, files, only=["int_probabilities"])


def exact(sex, state, time):
    """Probabilities and sojourn times."""
    onset, cure, well, ill = (events / 10_000 for events in EVENTS[sex].values())
    rates = np.array([[-onset - well, onset, well], [cure, -cure - ill, ill], [0, 0, 0]])
    row = expm(np.block([[rates, np.eye(3)], [np.zeros((3, 6))]]) * time)[STATES.index(state)]
    return dict(zip(STATES, row[:3], strict=True)), dict(zip(STATES, row[3:], strict=True))


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return tmp_path_factory.mktemp("out")


@pytest.fixture(scope="module")
def marts(out):
    write_files(out, {"counts.csv": COUNTS})
    asked = study(
        start={"state": ["Well", "Ill"], "age": [40, 65]},
        times=[0, 10, 20],
        max_age=80,
        stack=["Dead", "Ill"],
        risks=["Ill", "Dead"],
        compare={"sex": "F", "state": "Well"},
    )
    with duckdb.connect(out / "warehouse.duckdb") as connection:
        built = Built(parse_study(asked, out), connection=connection)
        names = connection.sql("select table_name from duckdb_tables() where schema_name = 'marts'")
        return {name: built[name] for (name,) in names.fetchall()}


def test_probabilities_and_sojourn_times_match_the_matrix_exponential(marts):
    for which, mart in enumerate(["state_probabilities", "sojourn_times"]):
        rows = marts[mart]
        assert len(rows) == 2 * 2 * 2 * 3 * 3
        expected = [exact(r.sex, r.start_state, r.time)[which][r.state] for r in rows.itertuples()]
        np.testing.assert_allclose(rows["estimate"], expected, atol=1e-11)
        assert set(rows["method"]) == {"integration"}
        assert set(rows["monte_carlo_error"]) == {0}


def test_times_end_at_max_age(marts):
    times = marts["state_probabilities"].groupby("start_age")["time"].unique().map(list)
    assert times.to_dict() == {40: [0, 10, 20], 65: [0, 10, 15]}


def test_a_stack_has_the_interval_of_the_sum(marts):
    top = marts["stacked_probabilities"].query("layer == 2")
    well = marts["state_probabilities"].query("state == 'Well'")
    assert set(top["state"]) == {"Ill"}
    mirrored = 1 - well[["estimate", "ci_upper", "ci_lower"]].to_numpy()
    np.testing.assert_allclose(top[["estimate", "ci_lower", "ci_upper"]], mirrored, atol=1e-12)


def test_lifetime_risk_counts_those_who_recover_or_die_later(marts):
    risks = marts["lifetime_risks"].query("sex == 'F' and start_age == 40 and time == 20")
    risk = risks.set_index(["start_state", "state"])["estimate"].to_dict()
    assert risk == pytest.approx(
        {
            ("Well", "Ill"): 2 / 3 * (1 - np.exp(-1.2)),
            ("Well", "Dead"): exact("F", "Well", 20)[0]["Dead"],
            ("Ill", "Dead"): exact("F", "Ill", 20)[0]["Dead"],
        }
    )


def test_contrasts_between_strata_and_between_starts(marts):
    rows = marts["probability_contrasts"].query("time > 0 and measure != 'lifetime_risks'")
    assert set(zip(rows["compared"], rows["reference"], strict=True)) == {
        ("sex", "F"),
        ("state", "Well"),
    }
    for row in rows.itertuples():
        group = {"sex": row.sex, "state": row.start_state}
        one, other = (
            exact(**values, time=row.time)[row.measure == "sojourn_times"][row.state]
            for values in (group, group | {row.compared: row.reference})
        )
        assert row.estimate == pytest.approx(
            one / other if row.contrast == "ratio" else one - other
        )
    undefined = marts["probability_contrasts"].query(
        "time == 0 and contrast == 'ratio' and state == 'Dead'"
    )
    assert undefined[["estimate", "ci_lower", "ci_upper"]].isna().to_numpy().mean() == 1


def test_the_interval_of_a_difference_matches_the_delta_method(marts):
    def variance(sex):
        a, b = EVENTS[sex]["onset"] / 1e4, EVENTS[sex]["well_deaths"] / 1e4

        def risk(a, b):
            return a / (a + b) * (1 - np.exp(-10 * (a + b)))

        slopes = np.array([risk(a + 1e-7, b), risk(a, b + 1e-7)]) - risk(a, b)
        return (slopes / 1e-7) ** 2 @ [a / 1e4, b / 1e4]

    (row,) = (
        marts["probability_contrasts"]
        .query(
            "measure == 'lifetime_risks' and compared == 'sex' and contrast == 'difference' "
            "and state == 'Ill' and start_age == 40 and time == 10"
        )
        .itertuples()
    )
    width = 2 * 1.96 * np.sqrt(variance("F") + variance("M"))
    assert row.ci_upper - row.ci_lower == pytest.approx(width, rel=0.1)


@pytest.mark.parametrize("mart", ["sojourn_times", "lifetime_risks"])
def test_the_draws_are_those_of_the_intervals(marts, out, mart):
    draws = probability_draws(out, mart)
    rows = marts[mart].set_index(draws.index.names).loc[draws.index]
    assert draws.shape == (len(marts[mart]), 1001)
    np.testing.assert_allclose(draws[0], rows["estimate"])
    limits = np.quantile(draws.loc[:, 1:], [0.025, 0.975], axis=1).T
    np.testing.assert_allclose(limits, rows[["ci_lower", "ci_upper"]])


def test_asking_a_warehouse_for_what_it_lacks(marts, out, tmp_path):
    with pytest.raises(StudyError, match="no draws of yll"):
        probability_draws(out, "yll")
    with pytest.raises(StudyError, match="has no `simulation`"):
        write_simulation(out, tmp_path)
    with pytest.raises(StudyError, match="has no private database"):
        probability_draws(tmp_path)


@pytest.mark.parametrize("mart", ["state_probabilities", "sojourn_times"])
def test_the_check_of_the_sums_can_fail(mart):
    built = quick.build(
        study(), {"counts.csv": COUNTS}, only=["state_probabilities", "sojourn_times"]
    )
    assert built.check("probabilities_sum_to_one") == []
    built.connection.execute(
        f"update marts.{mart} set estimate = estimate * 1.0001 where sex = 'M'"
    )
    assert mart in built.check("probabilities_sum_to_one")[0]


def test_simulation_states_its_error_and_no_draws_give_no_limits():
    asked = study(method="simulation", persons=5000, times=[10]) | {"intervals": {"draws": 0}}
    rows = build(asked, {"counts.csv": COUNTS})["state_probabilities"]
    expected = np.array([exact(r.sex, "Well", 10)[0][r.state] for r in rows.itertuples()])
    assert set(rows["method"]) == {"simulation"}
    error = np.sqrt(expected * (1 - expected) / 5000)
    np.testing.assert_allclose(rows["monte_carlo_error"], error, rtol=0.05)
    assert (np.abs(rows["estimate"] - expected) < 4 * error).all()
    assert rows["ci_lower"].isna().all()


def test_a_state_that_nobody_enters_has_probability_0():
    rows = build(study(), {"counts.csv": COUNTS.assign(onset=0)})["state_probabilities"]
    found = rows.query("sex == 'F' and time == 10").set_index("state")["estimate"].to_dict()
    assert found == pytest.approx({"Well": np.exp(-0.2), "Ill": 0, "Dead": 1 - np.exp(-0.2)})


def test_a_stratum_without_a_model_is_left_out_and_all_of_them_is_an_error():
    asked = study()
    asked["counts"]["person_years"]["Ill"] = "ill_years"
    counts = COUNTS.assign(ill_years=10_000)
    counts.loc[counts["sex"] == "M", ["ill_years", "cure", "ill_deaths"]] = 0
    built = build(asked, {"counts.csv": counts})
    assert set(built["state_probabilities"]["sex"]) == {"F"}
    assert any("left out for sex = M, because Ill ->" in text for text in built.warnings)
    with pytest.raises(DataError, match="No stratum has a usable model"):
        build(asked, {"counts.csv": counts.query("sex == 'M'")})


def test_lives_simulated_from_counts_return_the_rates_and_go_on_where_all_rates_are_0(tmp_path):
    asked = study() | {
        "simulation": {"start": {"state": "Well", "age": 40}, "persons": 2000, "max_age": 70}
    }
    del asked["probabilities"]
    counts = COUNTS.copy()
    counts.loc[counts["sex"] == "M", ["cure", "ill_deaths"]] = 0
    write_files(tmp_path, {"counts.csv": counts})
    with duckdb.connect(tmp_path / "warehouse.duckdb") as connection:
        built = Built(parse_study(asked, tmp_path), connection=connection)
        rates, persons = built["transitions"], built.sql("from private.simulated_persons")
    assert set(persons.query("entered_Dead.isna()").eval("exit - birth")) == {70}
    again = quick.build(write_simulation(tmp_path, tmp_path), only=["transitions"])["transitions"]
    assert len(again) == 8
    expected = rates["estimate"] * again["person_years"]
    assert ((again["events"] - expected).abs() <= 3.5 * np.sqrt(expected)).all()


def test_a_further_scale_of_counts_is_said_to_run_through_transitions():
    asked = study(start={"state": "Well", "stay": 40})
    asked["counts"]["timescales"] = {"stay": asked["counts"].pop("age")}
    built = build(asked | {"lexis": {"stay": [40, 60, 80]}}, {"counts.csv": COUNTS})
    assert any("stay is taken to run on" in text for text in built.warnings)


def test_leaving_the_data_is_warned_of():
    inside, outside = (
        build(study({"default": "age"}, times=t), {"counts.csv": COUNTS}) for t in (40, 41)
    )
    assert not any("extrapolated" in text for text in inside.warnings)
    assert any("outside age 40 to 80" in text for text in outside.warnings)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        (study(start={"state": "Wel", "age": 40}), "no state 'Wel'. Did you mean 'Well'"),
        (study(start={"state": "Dead", "age": 40}), "'Dead' is absorbing"),
        (study(start={"age": 40}), "needs a `state`"),
        (study(start={"state": "Well"}), "depends on age"),
        (study({"default": "age"}, start={"state": "Well"}), "needs a value for 'age'"),
        (study(start={"state": "Well", "aeg": 40}), "no time scale or covariate 'aeg'"),
        (study(start={"state": "Well", "age": "old"}), "start.age: expected a number"),
        (study(start={"state": "Well", "age": 40, "sex": "M"}), "leave out 'sex'"),
        (
            study({"Well -> Ill": "age", "Well -> Dead": "age"}),
            "Ill -> Well can follow .* no model",
        ),
        (study(hold="time"), "no running time scale 'time'"),
        (study(max_age=40), "must be below max_age"),
        (study(times=[-1]), "years since the start"),
        (study(stack=["Well", "Gone"]), "no state 'Gone'"),
        (study(compare={"sex": "X"}), "no stratum has sex = X"),
        (study(compare={"age": 50}), "start.age must list 50"),
        (study() | {"rates": {}}, "needs `rates`"),
    ],
)
def test_a_wrong_study_is_named(asked, message):
    with pytest.raises(StudyError, match=message):
        build(asked, {"counts.csv": COUNTS})
