"""The general solver against the matrix exponential, closed forms and an ODE integrator."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from pyepi.demography import (
    Grid,
    backward,
    forward,
    refine_borders,
    sojourn_times,
    solve_steps,
    step_borders,
)

GRAPHS = {
    "competing risks": ["AX", "AY", "AZ"],
    "illness-death": ["AB", "AX", "BX"],
    "two illnesses, two causes": ["AB", "AC", "AX", "AY", "BX", "BY", "CY"],
    "chain": ["AB", "BC", "CX", "AX"],
    "recovery": ["AB", "BA", "AX", "BX", "BY"],
    "no death": ["AB", "BA"],
}


def generator(rates, states):
    q = np.zeros((len(states), len(states)))
    for (i, j), rate in rates.items():
        q[states.index(i), states.index(j)] = rate
    return q - np.diag(q.sum(axis=1))


def dense(matrix, states, case):
    return np.array(
        [[matrix[i, j][case] if (i, j) in matrix else 0 for j in states] for i in states]
    )


@pytest.mark.parametrize("graph", GRAPHS)
@pytest.mark.parametrize("absorbing", [True, False])
def test_a_step_is_the_matrix_exponential_with_zero_equal_and_large_rates(graph, absorbing):
    random = np.random.default_rng(1)
    levels = [0, 0, 1e-12, 1e-5, 0.1, 0.1, 0.2, 0.2 + 1e-11, 3, 200]
    rates = {tuple(pair): random.choice(levels, 60) for pair in GRAPHS[graph]}
    widths = random.choice([0, 0.01, 1, 7], 60)
    steps = solve_steps(rates, widths, absorbing=absorbing)
    states = solve_steps(rates, widths).states
    n, kept = len(states), len(steps.states)
    for case, width in enumerate(widths):
        q = generator({pair: rate[case] for pair, rate in rates.items()}, states)
        exact = expm(np.block([[q, np.eye(n)], [np.zeros((n, 2 * n))]]) * width)[:kept]
        assert_allclose(dense(steps.probability, steps.states, case), exact[:, :kept], atol=1e-10)
        assert_allclose(dense(steps.sojourn, steps.states, case), exact[:, n : n + kept], atol=1e-9)


@pytest.mark.parametrize("graph", GRAPHS)
def test_probabilities_sum_to_one_and_sojourns_to_the_width_whatever_the_rates(graph):
    random = np.random.default_rng(2)
    levels = [0, 1e-300, 0.3, 1e9, 1e200, np.inf]
    rates = {tuple(pair): random.choice(levels, (40, 3)) for pair in GRAPHS[graph]}
    steps = Grid(np.arange(21.0)).solve(rates)
    occupancy = forward(steps, {"A": 1})
    assert min(p.min() for p in occupancy.values()) >= 0
    assert_allclose(sum(occupancy.values()), 1, atol=1e-12)
    assert_allclose(sum(sojourn_times(steps, occupancy).values())[-1], 20, atol=1e-10)


def test_slow_deaths_survive_beside_very_fast_returns():
    rates = {("A", "B"): [1e14], ("B", "A"): [1e14], ("A", "X"): [0.1], ("B", "X"): [0.3]}
    assert_allclose(solve_steps(rates, [1.0]).probability["A", "X"], 1 - np.exp(-0.2), rtol=1e-10)


def varying(age):
    return {
        ("A", "B"): 0.02 + 0.015 * np.sin(age / 6),
        ("B", "A"): 0.3 * np.exp(-age / 40),
        ("A", "X"): 2e-5 * np.exp(0.1 * age),
        ("B", "X"): 4e-4 * np.exp(0.075 * age),
    }


def by_ode(start, end):
    def slope(age, y):
        return np.concatenate([y[:3] @ generator(varying(age), "ABX"), y[:3]])

    return solve_ivp(slope, (start, end), [1, 0, 0, 0, 0, 0], rtol=1e-12, atol=1e-13).y[:, -1]


def test_smooth_rates_converge_at_order_four():
    errors = []
    for max_step in (2, 1):
        grid = Grid(step_borders([40, 90], max_step=max_step))
        steps = grid.solve(varying(grid.nodes))
        occupancy = forward(steps, {"A": 1})
        years = sojourn_times(steps, occupancy)
        found = [x[state][-1] for x in (occupancy, years) for state in "ABX"]
        errors.append(np.abs(found - by_ode(40, 90)).max())
    assert errors[1] < 1e-6
    assert 12 < errors[0] / errors[1] < 20


def test_one_backward_pass_gives_every_starting_age():
    ages = [40, 51.37, 89.999]
    grid = Grid(step_borders([*ages, 90]))
    years = backward(grid.solve(varying(grid.nodes), absorbing=False), ["B"])["A"]
    assert_allclose(years[grid.rows(ages)], [by_ode(age, 90)[4] for age in ages], atol=1e-6)


def test_borders_hold_points_and_breaks_and_no_slivers():
    borders = step_borders([3, 0, 0.3, 0.1 + 0.2], breaks=[-1, 1, 3, 8], max_step=1)
    assert_allclose(borders, [0, 0.3, 1, 2, 3])
    with pytest.raises(ValueError, match="not a border"):
        Grid(borders).rows([0.5])


def test_refining_finds_a_spike_at_the_start():
    def rate(time):
        return 0.01 + 20 * np.exp(-100 * time)

    grid = Grid(refine_borders(step_borders([0, 10]), lambda time: [rate(time)]))
    alive = forward(grid.solve({("A", "X"): rate(grid.nodes)}), {"A": 1})["A"]
    assert_allclose(alive[-1], np.exp(-0.3), atol=2e-6)
    assert len(grid.borders) < 50


@pytest.mark.parametrize("rate", [-0.1, np.nan])
def test_an_impossible_rate_is_named(rate):
    with pytest.raises(ValueError, match="A -> X"):
        Grid(np.array([0.0, 1.0])).solve({("A", "X"): [rate, 0.1]})
