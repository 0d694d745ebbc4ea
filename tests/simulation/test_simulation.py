"""Simulated histories against the distributions that their rates imply."""

import tracemalloc

import numpy as np
import pytest
from scipy.stats import kstest

from pyepi.demography import Process, StatedRate, simulate
from pyepi.demography.waiting import waiting_times
from pyepi.errors import StudyError

SHAPES = {
    "constant": (lambda age: 0.2, lambda age: 0.2 * age, []),
    "gompertz": (lambda age: 1e-3 * np.exp(0.1 * age), lambda age: 1e-2 * np.exp(0.1 * age), []),
    "infant peak": (
        lambda age: 0.05 + 10 * np.exp(-30 * age),
        lambda age: 0.05 * age - np.exp(-30 * age) / 3,
        [],
    ),
    "steps with a gap": (
        lambda age: np.where((age > 1.3) & (age < 4.1), 0, 0.4),
        lambda age: 0.4 * (age - np.clip(age, 1.3, 4.1)),
        [1.3, 4.1],
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_wait_ends_where_the_cumulative_rate_reaches_its_threshold(shape):
    rate, summed, jumps = SHAPES[shape]
    process = Process({("Alive", "Dead"): StatedRate(rate, ["age"], {"age": jumps})})
    random = np.random.default_rng(1)
    age = np.append(np.zeros(2000), random.uniform(0, 3, 2000))
    threshold = random.exponential(size=4000)
    waited = waiting_times(process, "Alive", {"age": age}, np.full(4000, 40.0), threshold, 1.0)
    dies = np.isfinite(waited)
    reached = summed(age + np.minimum(waited, 40)) - summed(age)
    np.testing.assert_allclose(reached[dies], threshold[dies], atol=2e-5)
    assert (reached[~dies] < threshold[~dies] + 2e-5).all()


def test_the_way_out_follows_the_rates_at_that_moment():
    rates = {
        ("Alive", "Early"): StatedRate(lambda age: 1 - age, ["age"]),
        ("Alive", "Late"): StatedRate(lambda age: age, ["age"]),
    }
    histories = simulate(Process(rates), "Alive", {"age": 0}, 1, persons=40_000)
    late = histories.entered("Late")
    assert np.isfinite(late).mean() == pytest.approx(1 - 2 / np.e, abs=0.009)
    assert (
        kstest(late[late > 0], lambda t: (1 - (1 + t) * np.exp(-t)) / (1 - 2 / np.e)).pvalue > 1e-3
    )


def relapsing():
    rates = {
        ("Well", "Ill"): StatedRate(lambda group: np.where(group == "a", 0.5, 2.0), ["group"]),
        ("Ill", "Well"): StatedRate(lambda ill_for: 2 * ill_for, ["ill_for"]),
    }
    return Process(rates, since={"ill_for": "Ill"})


def test_a_time_scale_restarts_at_each_entry_and_covariates_stay_with_their_person():
    group = np.tile(["a", "b"], 12_000)
    histories = simulate(relapsing(), "Well", {"group": group}, 25)
    years, early = histories.end - histories.begin, (histories.begin > 2) & (histories.begin < 5)
    ill = histories.state == 1
    assert kstest(years[early & ill] ** 2, "expon").pvalue > 1e-3
    rate = np.where(group == "a", 0.5, 2.0)[histories.person]
    assert kstest((years * rate)[early & ~ill], "expon").pvalue > 1e-3

    same_person = np.diff(histories.person) == 0
    assert (histories.begin[1:] == histories.end[:-1])[same_person].all()
    assert (histories.state[1:] == histories.to[:-1])[same_person].all()
    assert histories.followed().tolist() == [25] * len(group)


def test_each_person_may_have_a_state_and_a_horizon():
    start = {"group": "a", "ill_for": [np.nan, 1e4, np.nan]}
    histories = simulate(relapsing(), ["Well", "Ill", "Well"], start, [0, 0.01, 3])
    assert histories.followed().tolist() == [0, 0.01, 3]
    assert histories.entered("Well")[1] < 1e-3


def test_the_seed_decides():
    first, again, other = (
        simulate(relapsing(), "Well", {"group": "a"}, 5, persons=50, seed=seed)
        for seed in (1, 1, 2)
    )
    assert first.end.tolist() == again.end.tolist() != other.end.tolist()


def test_memory_does_not_grow_with_the_horizon():
    process = Process({("Alive", "Dead"): StatedRate(lambda age: 1e-5 * age, ["age"])})
    peaks = []
    for horizon in (2, 100):
        tracemalloc.start()
        simulate(process, "Alive", {"age": np.linspace(0, 1, 5000)}, horizon)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


@pytest.mark.parametrize(
    ("state", "start", "horizon", "message"),
    [
        ("Sick", {"group": "a"}, 1, "starting state Sick"),
        ("Well", {}, 1, "depends on group"),
        (["Well", "Ill"], {"group": "a"}, 1, "depends on ill_for"),
        ("Ill", {"group": "a", "ill_for": np.nan}, 1, "value for ill_for"),
        ("Well", {"group": ["a", "b"]}, [1, 2, 3], r"lengths given are \[2, 3\]"),
        ("Well", {"group": "a"}, np.inf, "finite"),
    ],
)
def test_a_wrong_call_is_named(state, start, horizon, message):
    with pytest.raises(StudyError, match=message):
        simulate(relapsing(), state, start, horizon)
