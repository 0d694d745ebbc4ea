"""Steps with probabilities alone, and graphs side by side, against the matrix exponential."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

from pyepi.demography import solve_steps
from pyepi.demography.exponentials import survival_and_its_mean
from tests.demography.test_solver import dense, generator

GRAPHS = {
    "recovery": ["AB", "BA", "AX", "BX", "BY"],
    "no death": ["AB", "BA"],
    "chain": ["AB", "BC", "AC", "AX", "BX", "CX"],
    "long circle": ["AB", "BC", "CD", "DE", "EA", "CX"],
    "side by side": ["AB", "BA", "AX", "CD", "CX", "DY", "EF", "FG", "GX"],
}


@pytest.mark.parametrize("graph", GRAPHS)
@pytest.mark.parametrize("fastest", [0, 1e-7, 0.01, 0.6, 300])
@pytest.mark.parametrize("wanted", [False, True])
def test_a_step_is_the_matrix_exponential(graph, fastest, wanted):
    random = np.random.default_rng(1)
    levels = fastest * np.array([0, 1e-9, 0.3, 0.4, 1, 1])
    rates = {tuple(pair): random.choice(levels, 12) for pair in GRAPHS[graph]}
    steps = solve_steps(rates, np.ones(12), absorbing=wanted, sojourn=wanted)
    states, kept = solve_steps(rates, np.ones(12)).states, len(steps.states)
    for case in range(12):
        matrix = generator({pair: rate[case] for pair, rate in rates.items()}, states)
        # In short steps, as scipy's own squaring loses digits where two exits are nearly equal.
        exact = np.linalg.matrix_power(expm(matrix / 512), 512)
        found = dense(steps.probability, steps.states, case)
        assert_allclose(found, exact[:kept, :kept], atol=1e-12, rtol=0)


def living(rates):
    rates = {tuple(pair): [rate] for pair, rate in rates.items()}
    return solve_steps(rates, [1.0], absorbing=False, sojourn=False).probability


@pytest.mark.parametrize("fast", [1e14, np.inf])
def test_slow_deaths_survive_beside_very_fast_returns(fast):
    found = living({"AB": fast, "BA": fast, "AX": 0.1, "BX": 0.3})
    assert_allclose([found["A", "A"], found["A", "B"]], np.exp(-0.2) / 2, rtol=1e-10)


def test_a_rare_path_keeps_its_digits():
    assert_allclose(living({"AB": 1e-12, "BC": 1e-12, "CX": 0})["A", "C"], 0.5e-24, rtol=1e-9)


@pytest.mark.parametrize("graph", GRAPHS)
@pytest.mark.parametrize("fastest", [0, 1e-7, 0.01, 0.6, 300])
def test_the_years_among_the_living_are_the_integral_of_the_exponential(graph, fastest):
    """The exponential of [[Q, I], [0, 0]] has exp(Q) and its integral in its upper row."""
    random = np.random.default_rng(2)
    levels = fastest * np.array([0, 1e-9, 0.3, 0.4, 1, 1])
    rates = {tuple(pair): random.choice(levels, 6) for pair in GRAPHS[graph]}
    steps = solve_steps(rates, np.ones(6), absorbing=False)
    states, kept = solve_steps(rates, np.ones(6)).states, len(steps.states)
    for case in range(6):
        matrix = generator({pair: rate[case] for pair, rate in rates.items()}, states)
        block = np.block([[matrix[:kept, :kept], np.eye(kept)], [np.zeros((kept, 2 * kept))]])
        exact = np.linalg.matrix_power(expm(block / 512), 512)[:kept]
        found = [dense(part, steps.states, case) for part in (steps.probability, steps.sojourn)]
        assert_allclose(np.hstack(found), exact, atol=1e-12, rtol=0)


def test_many_steps_of_which_some_are_fast_are_each_solved_as_if_alone():
    death = np.append(np.linspace(0, 1, 9000), 50)
    rates = {("A", "B"): 0.2, ("B", "C"): 0.1, ("C", "X"): death}
    steps = solve_steps(rates, np.ones(len(death)), absorbing=False)
    with_deaths = solve_steps(rates, np.ones(len(death)))
    for pair, years in steps.sojourn.items():
        assert_allclose(years, with_deaths.sojourn[pair], rtol=1e-12)


@pytest.mark.parametrize("most", [1e-300, 0.015, 0.1, 0.3, 0.55, 0.999, 1.0, 1.01, 40])
def test_survival_and_its_mean_are_exact_but_for_rounding_at_any_rate(most):
    hazard = most * np.array([1e-7, 0.01, 0.5, 0.9, 1])
    survival, mean = survival_and_its_mean(hazard)
    np.testing.assert_allclose(survival, np.exp(-hazard), rtol=1e-15)
    np.testing.assert_allclose(mean, -np.expm1(-hazard) / hazard, rtol=1e-15)
