"""The demo study, through SQL, fits and marts, recovers what the stated rates imply."""

import numpy as np
import pytest
import yaml
from scipy.integrate import solve_ivp

from pyepi.analyses.registry import parse_study
from pyepi.demo import truth, write_demo
from tests.demo import plain_truth
from tests.support.quick import Built


def built(folder, persons, draws, **changes):
    document = yaml.safe_load(write_demo(folder, persons).read_text())
    document["intervals"] = {"draws": draws}
    for key, change in changes.items():
        document[key] |= change
    return Built(parse_study(document, folder), only=["int_fits"])


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return built(
        tmp_path_factory.mktemp("demo"), 300_000, 100, prevalence={"periods": [2000, 2025]}
    )


def check(rows, true, precision):
    """Each estimate is within 3.5 standard errors, which are small enough for that to mean much."""
    error = (rows["ci_upper"] - rows["ci_lower"]).to_numpy() / 3.92
    assert len(rows) > 0
    assert (np.abs(rows["estimate"].to_numpy() - true) < 3.5 * error).all()
    assert (error < precision * np.abs(true)).all()


def test_years_of_life_lost(demo):
    rows = demo["yll"].query("age in (30, 50, 70) and period in (2000, 2020) and method != 'total'")
    true = [
        plain_truth.years_lost(r.age, r.period, r.sex == "M", r.method) for r in rows.itertuples()
    ]
    check(rows, true, precision=0.12)


@pytest.mark.parametrize("component", ["initial", "imbalance", "incidence", "mortality"])
@pytest.mark.parametrize("sex", ["F", "M"])
def test_prevalence_components(demo, sex, component):
    rows = demo["prevalence_components"].query(
        "sex == @sex and component == @component and period == 2025 and age in (45, 60, 75, 85)"
    )
    true = plain_truth.components(rows["age"].to_numpy() + 0.5, 2025, sex == "M")[component]
    check(rows, true, precision=0.25)


def test_lifetime_risk(demo):
    def risk(male):
        def change(age, y):
            onset = truth.incidence(age, 2020, male)
            return [-y[0] * (onset + plain_truth.dying(False, age, 2020, male)), y[0] * onset]

        return solve_ivp(change, (0, 100), [1, 0], **plain_truth.PRECISE).y[1, -1]

    check(demo["lifetime_risks"].query("time == 100"), [risk(False), risk(True)], precision=0.02)


def test_no_record_is_impossible_and_nothing_is_warned_of(demo):
    assert "rejected" not in set(demo["audit"]["kind"])
    assert demo.warnings == []


def test_a_small_demo_has_results_for_both_sexes(tmp_path):
    small = built(tmp_path, 5000, 0)
    for mart in ("yll", "prevalence_components", "state_probabilities"):
        assert set(small[mart].dropna(subset="estimate")["sex"]) == {"F", "M"}
