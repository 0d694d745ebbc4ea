"""State probabilities against the matrix exponential, quadrature and each other."""

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.linalg import expm

from pyepi.demography import Process, StatedRate, occupancy
from pyepi.errors import DataError, PyepiWarning, StudyError


def constant(rate):
    return StatedRate(lambda: rate)


def illness_death(dying, factors=(1.0,)):
    factors = np.asarray(factors)
    rates = {
        ("Well", "Ill"): StatedRate(lambda age: np.outer(age / 1000, factors), ["age"]),
        ("Well", "Dead"): constant(0.02),
        ("Ill", "Dead"): dying,
    }
    return Process(rates, since={"ill_for": "Ill"})


def ill_at(time, cumulative_mortality, factor=1.0, points=None):
    """P(Ill) from Well at 50, by quadrature over the time of onset."""

    def onset_at(u):
        well = np.exp(-0.02 * u - factor * (50 * u + u**2 / 2) / 1000)
        return well * factor * (50 + u) / 1000 * np.exp(-cumulative_mortality(time - u))

    return quad(onset_at, 0, time, points=points, epsabs=1e-11)[0]


FALLING = StatedRate(lambda ill_for: 0.05 + 0.6 * np.exp(-2 * ill_for), ["ill_for"])


def falling_summed(years):
    return 0.05 * years + 0.3 * (1 - np.exp(-2 * years))


@pytest.mark.parametrize("seed", range(5))
def test_constant_rates_match_the_matrix_exponential(seed):
    random = np.random.default_rng(seed)
    generator = random.exponential(0.4, (4, 4)) * (1 - np.eye(4))
    generator[3] = 0
    rates = {(f"S{i}", f"S{j}"): constant(r) for (i, j), r in np.ndenumerate(generator) if r}
    generator -= np.diag(generator.sum(axis=1))
    times = [7.3, 0, 0.01, 2]
    result = occupancy(Process(rates), "S1", {}, times)
    for row, time in enumerate(times):
        both = expm(np.block([[generator, np.eye(4)], [np.zeros((4, 8))]]) * time)[1]
        np.testing.assert_allclose(result.probability[row, :, 0], both[:4], atol=1e-12)
        np.testing.assert_allclose(result.sojourn[row, :, 0], both[4:], atol=1e-12)


@pytest.mark.parametrize("running", [("age", "period"), ("age",)])
def test_returns_and_running_or_held_scales_match_an_ode_solver(running):
    def onset(age, cohort):
        return 0.002 * np.exp(0.05 * age + 0.03 * (cohort - 1950))

    rates = {
        ("Well", "Ill"): StatedRate(onset, ["age", "cohort"]),
        ("Ill", "Well"): StatedRate(lambda smoker: np.where(smoker == "yes", 0.1, 9), ["smoker"]),
        ("Ill", "Dead"): StatedRate(lambda period: (period - 1990) / 100, ["period"]),
    }

    def change(t, p):
        period = 2000 + t * ("period" in running)
        ill = p[0] * onset(40 + t, period - 40 - t) - 0.1 * p[1]
        dead = p[1] * (period - 1990) / 100
        return [-ill, ill - dead, dead]

    expected = solve_ivp(change, (0, 45), [1, 0, 0], rtol=1e-11, atol=1e-13).y[:, -1]
    start = {"age": 40, "period": 2000, "smoker": "yes"}
    result = occupancy(Process(rates, running), "Well", start, [45])
    np.testing.assert_allclose(result.probability[0, :, 0], expected, atol=1e-6)


def test_a_jump_between_reporting_times_is_exact():
    rate = StatedRate(
        lambda cohort: np.where(cohort < 1947.7, 0.5, 0.1), ["cohort"], {"cohort": [1947.7]}
    )
    process = Process({("Alive", "Dead"): rate}, running=["age"])
    result = occupancy(process, "Alive", {"age": 50, "period": 2000}, [4])
    assert result.probability[0, 0, 0] == pytest.approx(np.exp(-0.1 * 2.3 - 0.5 * 1.7), abs=1e-12)


@pytest.mark.parametrize("times", [[12.0], np.arange(13.0), np.linspace(0, 12, 1001)])
def test_duration_dependence_matches_quadrature_on_any_grid(times):
    result = occupancy(illness_death(FALLING), "Well", {"age": 50}, times)
    assert result.method == "integration"
    for row in {len(times) // 37, len(times) // 2, len(times) - 1}:
        expected = ill_at(times[row], falling_summed)
        assert result.probability[row, 1, 0] == pytest.approx(expected, abs=3e-6)
    years = quad(ill_at, 0, 12, (falling_summed,))[0]
    assert result.sojourn[-1, 1, 0] == pytest.approx(years, abs=3e-5)
    np.testing.assert_allclose(result.probability.sum(axis=1), 1, atol=1e-12)


@pytest.mark.parametrize("border", [0.5, 1 / 12, 0.37])
def test_a_jump_in_duration(border):
    rate = StatedRate(
        lambda ill_for: np.where(ill_for < border, 0.8, 0.05), ["ill_for"], {"ill_for": [border]}
    )
    result = occupancy(illness_death(rate), "Well", {"age": 50}, [5])
    expected = ill_at(5, lambda d: 0.05 * d + 0.75 * min(d, border), points=[5 - border])
    assert result.probability[0, 1, 0] == pytest.approx(expected, abs=1e-5)


def test_a_short_peak_after_entry_is_not_missed():
    rate = StatedRate(lambda ill_for: 0.05 + 10 * np.exp(-40 * ill_for), ["ill_for"])
    result = occupancy(illness_death(rate), "Well", {"age": 50}, [5])
    expected = ill_at(5, lambda d: 0.05 * d + (1 - np.exp(-40 * d)) / 4, points=[4.8])
    assert result.probability[0, 1, 0] == pytest.approx(expected, abs=2e-5)


def test_a_peak_too_short_to_integrate_is_warned_of():
    rate = StatedRate(lambda ill_for: 0.05 + 100 * np.exp(-200 * ill_for), ["ill_for"])
    with pytest.warns(PyepiWarning, match="changes too fast"):
        occupancy(illness_death(rate), "Well", {"age": 20}, [60])


def test_each_draw_is_the_answer_at_its_rates():
    factors = [1.0, 0.8, 1.3]
    result = occupancy(illness_death(FALLING, factors), "Well", {"age": 50}, [3, 12])
    expected = [[ill_at(time, falling_summed, factor) for factor in factors] for time in (3, 12)]
    np.testing.assert_allclose(result.probability[:, 1], expected, rtol=2e-4)


def test_a_start_in_the_ill_state_keeps_its_duration():
    result = occupancy(illness_death(FALLING), "Ill", {"ill_for": 0.5}, [2])
    alive = np.exp(falling_summed(0.5) - falling_summed(2.5))
    np.testing.assert_allclose(result.probability[0, :, 0], [0, alive, 1 - alive], atol=1e-7)


def test_returns_with_durations_match_a_chain_of_hidden_stages():
    """A stay with rate 4d / (1 + 2d) is the sum of two stays with rate 2."""
    recovery = StatedRate(lambda ill_for: 4 * ill_for / (1 + 2 * ill_for), ["ill_for"])
    rates = {("Well", "Ill"): constant(0.7), ("Ill", "Well"): recovery}
    process = Process(rates, since={"ill_for": "Ill"})
    stages = expm(np.array([[-0.7, 0.7, 0], [0, -2, 2], [2, 0, -2]]) * 3)
    from_well = occupancy(process, "Well", {}, [3]).probability[0, 0, 0]
    assert from_well == pytest.approx(stages[0, 0], abs=1e-5)
    # After a year of illness the odds of being in the second stage are 2 to 1.
    from_ill = occupancy(process, "Ill", {"ill_for": 1}, [3]).probability[0, 0, 0]
    assert from_ill == pytest.approx((stages[1, 0] + 2 * stages[2, 0]) / 3, abs=1e-5)


@pytest.mark.parametrize("method", ["integration", "simulation"])
def test_a_recurrence_restarts_the_time_in_its_state(method):
    """Dying takes two stages of rate 2, and a recurrence goes back to the first."""
    dying = StatedRate(lambda ill_for: 4 * ill_for / (1 + 2 * ill_for), ["ill_for"])
    rates = {("Ill", "Ill"): constant(1.5), ("Ill", "Dead"): dying}
    result = occupancy(
        Process(rates, since={"ill_for": "Ill"}), "Ill", {"ill_for": 0}, [2], method=method
    )
    dead = expm(np.array([[-2, 2, 0], [1.5, -3.5, 2], [0, 0, 0]]) * 2)[0, 2]
    assert abs(result.probability[0, 1, 0] - dead) < 1e-5 + 4 * result.probability_error[0, 1]


def test_only_the_named_transitions_restart_a_scale():
    """From A the next event is B, which leaves the time since A running."""
    rates = {
        ("A", "A+B"): constant(0.5),
        ("A+B", "Dead"): StatedRate(lambda since_a: 0.1 * since_a, ["since_a"]),
    }
    process = Process(rates, since={"since_a": "A+B"}, restarts={"since_a": []})
    both = quad(lambda v: 0.5 * np.exp(-0.5 * v - 0.05 * (16 - v**2)), 0, 4)[0]
    assert occupancy(process, "A", {"since_a": 0}, [4]).probability[0, 1, 0] == pytest.approx(both)


def test_lifetime_risk_has_death_competing():
    rates = {
        ("Well", "Ill"): constant(0.01),
        ("Well", "Dead"): constant(0.03),
        ("Ill", "Dead"): constant(0.2),
        ("Ill", "Well"): constant(0.5),
    }
    risk = occupancy(Process(rates), "Well", {}, [50], until="Ill").probability[0, 1, 0]
    assert risk == pytest.approx(0.25 * (1 - np.exp(-2)), abs=1e-12)


def test_simulation_agrees_with_integration_within_its_stated_error():
    process, times = illness_death(FALLING, [1.0, 0.9, 1.1]), [0, 0.3, 5, 12]
    exact = occupancy(process, "Well", {"age": 50}, times)
    runs = [
        occupancy(process, "Well", {"age": 50}, times, method="simulation", persons=4000, seed=seed)
        for seed in range(30)
    ]
    assert runs[0].method == "simulation"
    for measure in ("probability", "sojourn"):
        errors = np.array([getattr(run, measure) for run in runs]) - getattr(exact, measure)
        stated = np.mean([getattr(run, f"{measure}_error") for run in runs], axis=0)
        assert (np.abs(errors.mean(axis=0)) <= 4 * stated[..., None] / np.sqrt(30) + 1e-12).all()
        np.testing.assert_allclose(errors[:, 1:, :, 0].std(axis=0), stated[1:], rtol=0.4)
    moved = [
        result.probability[-1, :, 2] - result.probability[-1, :, 0] for result in (runs[0], exact)
    ]
    np.testing.assert_allclose(*moved, rtol=0.1)


def test_the_time_since_an_earlier_state_is_simulated():
    rates = {
        ("Well", "Ill"): constant(0.3),
        ("Ill", "Treated"): constant(0.5),
        ("Treated", "Dead"): StatedRate(lambda ill_for: 0.1 * ill_for, ["ill_for"]),
    }
    process = Process(rates, since={"ill_for": "Ill"})

    def treated(years):
        return quad(lambda v: 0.5 * np.exp(-0.5 * v - 0.05 * (years**2 - v**2)), 0, years)[0]

    expected = quad(lambda u: 0.3 * np.exp(-0.3 * u) * treated(8 - u), 0, 8)[0]
    result = occupancy(process, "Well", {}, [8], persons=50_000)
    assert result.method == "simulation"
    assert abs(result.probability[0, 2, 0] - expected) < 4 * result.probability_error[0, 2]
    from_ill = occupancy(process, "Ill", {"ill_for": 0}, [8])
    assert from_ill.method == "integration"
    assert from_ill.probability[0, 2, 0] == pytest.approx(treated(8), abs=1e-6)
    with pytest.raises(StudyError, match="Treated -> Dead depends on ill_for"):
        occupancy(process, "Well", {}, [8], method="integration")


def test_draws_too_far_from_the_estimate_to_weight_are_warned_of():
    process = illness_death(FALLING, [1.0, 100.0, 400.0])
    with pytest.warns(PyepiWarning, match="unreliable"):
        occupancy(process, "Well", {"age": 5}, [3], method="simulation", persons=2000)


@pytest.mark.parametrize("method", ["integration", "simulation"])
def test_nothing_has_happened_at_the_start_or_after_death(method):
    process = illness_death(FALLING)
    at_start = occupancy(process, "Well", {"age": 50}, [0], method=method)
    assert at_start.probability.ravel().tolist() == [1, 0, 0]
    dead = occupancy(process, "Dead", {}, [4], method=method)
    assert dead.sojourn.ravel().tolist() == [0, 0, 4]


@pytest.mark.parametrize(
    ("state", "start", "times", "message"),
    [
        ("Sick", {"age": 50}, [1], "starting state Sick does not exist"),
        ("Well", {}, [1], "Well -> Ill depends on age"),
        ("Ill", {"age": 50}, [1], "Ill -> Dead depends on ill_for"),
        ("Well", {"age": [50, 60]}, [1], "one starting value of age"),
        ("Well", {"age": 50}, [-1], "none negative"),
    ],
)
def test_a_wrong_call_is_named(state, start, times, message):
    with pytest.raises(StudyError, match=message):
        occupancy(illness_death(FALLING), state, start, times)


def test_a_negative_rate_is_named():
    with pytest.raises(DataError, match="Ill -> Dead is negative"):
        occupancy(illness_death(constant(-1)), "Well", {"age": 50}, [1])
