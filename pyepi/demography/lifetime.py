"""Expected years of life from any age up to a last age, in all or by state."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pyepi.demography.grid import Grid, chunks
from pyepi.demography.lines import (
    as_lines,
    is_smooth,
    jump_ages,
    living_states,
    onward,
    own_cuts,
    own_grids,
    rates_along,
    shared_grid,
    take,
)
from pyepi.demography.passes import backward
from pyepi.demography.process import Process, Values
from pyepi.demography.steps import Array
from pyepi.errors import StudyError

# What to count, as {label: the states whose years are summed}.
Counted = Mapping[str, Collection[str]]
Years = dict[str, dict[str, Array]]


def expected_years(
    process: Process,
    start: Mapping[str, ArrayLike],
    ages: ArrayLike,
    max_age: float,
    counted: Counted,
    draws: slice = slice(None),
) -> Years:
    """The years to be spent in some states before `max_age`, from each living state and age.

    e_i(a) is the integral from a to max_age of the probability of being in a counted state,
    given state i at age a. One backward pass gives every age, and ages need lie on no grid.
    Counting the living states gives life expectancy, and counting a cause of death gives the
    years lost to it.

    `start` gives one point on each line to follow. With `process.running` holding age alone,
    {"age": 0, "period": [2000, 2010]} uses the rates of two dates; with period running too, it
    follows two birth cohorts. A scale of `process.since` that `start` leaves out begins on
    entering its state, and the years from that state are those of someone who has just entered.

    Returns result[label][starting state], an array (ages, lines, draws).
    """
    lines, wanted = as_lines(start), np.atleast_1d(np.asarray(ages, dtype=float))
    if wanted.max() > max_age:
        raise StudyError(f"The age {wanted.max():g} is above max_age, {max_age:g}.")
    timed = timed_state(process, lines)
    lines |= {scale: np.full(len(lines["age"]), np.nan) for scale in process.since.keys() - lines}
    if timed is not None:
        return _with_duration(process, timed, lines, wanted, max_age, counted, draws)
    grid = shared_grid(process, lines, np.append(wanted, max_age))
    rates = rates_along(process, lines, grid.nodes[:, None], draws)
    steps = grid.solve(rates, absorbing=_counts_deaths(process, counted))
    rows, result = grid.rows(wanted), {}
    for label, states in counted.items():
        years = backward(steps, [state for state in states if state in steps.states])
        result[label] = {state: years[state][rows] for state in living_states(process)}
    return result


def years_ahead(
    process: Process,
    state: str,
    start: Mapping[str, ArrayLike],
    max_age: float,
    counted: Counted,
    draws: slice = slice(None),
) -> dict[str, Array]:
    """As `expected_years`, from one state at the very point where each line is given.

    Each line has steps of its own, so lines may differ in age and in time since entering the
    state. No scale may begin later on. Returns result[label], an array (lines, draws).
    """
    process, lines = onward(process, state), as_lines(start)
    first = lines["age"].astype(float)
    cuts = own_cuts(process, lines, max_age, max_step=2.0)
    columns = _columns(process, lines, draws)
    result = {label: np.empty((len(first), columns)) for label in counted}
    for alike, grids in own_grids(first, np.full_like(first, max_age), cuts, is_smooth(process)):
        for part in chunks(len(alike), len(grids.nodes) * columns):
            grid = replace(grids, borders=grids.borders[:, part])
            rates = rates_along(process, take(lines, alike[part]), grid.nodes, draws)
            steps = grid.solve(rates, absorbing=_counts_deaths(process, counted))
            for label, states in counted.items():
                years = backward(steps, [name for name in states if name in steps.states])
                result[label][alike[part]] = years[state][0]
    return result


def timed_state(process: Process, given: Collection[str]) -> str | None:
    """The state, if any, whose entry starts a time scale that a rate uses and `given` lacks."""
    used = {name for rate in process.rates.values() for name in rate.variables}
    states = {state for scale, state in process.since.items() if scale in used - set(given)}
    restarted = {state for scale, state in process.since.items() if scale in used}
    restarted = {state for state in restarted if state in process.after(state)}
    if restarted or len(states) > 1:
        names = " and ".join(sorted(states | restarted))
        raise StudyError(
            f"The rates depend on the time since entering {names}. Life expectancy allows one "
            "such state, entered once. Take the other time scales out of the formulas, or use "
            "`probabilities`, which can simulate."
        )
    return next(iter(states), None)


def _with_duration(
    process: Process,
    timed: str,
    lines: Values,
    ages: Array,
    max_age: float,
    counted: Counted,
    draws: slice,
) -> Years:
    """Follow new entrants to `timed` on lines of their own, and credit their years on entry.

    e_i(a) = integral of P_ij(a, s) (1[j counted] + rate_j,timed(s) e_timed(s, 0)) ds, with P
    from the process stopped on entering `timed`.
    """
    before = replace(process, rates={k: r for k, r in process.rates.items() if k[0] != timed})
    borders = shared_grid(
        before if before.rates else process, lines, np.append(ages, max_age)
    ).borders
    # The years credited change within a step even where the rates do not.
    grid = Grid(borders, smooth=True)
    # Where they are smooth they are interpolated from the borders to the nodes, which saves two
    # lines in three. Borders close together would magnify their small errors.
    spread = len(borders) > 8 and np.diff(borders).min() > 0.05
    interpolate = spread and not jump_ages(process, lines).size
    entry_ages = grid.borders if interpolate else np.concatenate([ages, grid.nodes])
    entrants = _entrant_years(process, timed, lines, entry_ages, max_age, counted, draws)
    own_rows = grid.rows(ages) // grid.parts if interpolate else np.arange(len(ages))
    result = {label: {timed: years[own_rows]} for label, years in entrants.items()}
    if not before.rates:
        return result
    rates = rates_along(before, lines, grid.nodes[:, None], draws)
    steps = grid.solve(rates, absorbing=_counts_deaths(process, counted))
    for label, states in counted.items():
        credit = _at_nodes(grid, entrants[label]) if interpolate else entrants[label][len(ages) :]
        worth = {s: np.ones(()) for s in states if s in steps.states and s != timed}
        for (origin, to), rate in rates.items():
            if to == timed:
                worth[origin] = worth.get(origin, 0.0) + grid.constant_rates(rate * credit)
        years = backward(steps, worth)
        result[label] |= {s: years[s][grid.rows(ages)] for s in living_states(before)}
    return result


def _entrant_years(
    process: Process,
    state: str,
    lines: Values,
    ages: Array,
    max_age: float,
    counted: Counted,
    draws: slice,
) -> dict[str, Array]:
    years = ages[:, None] - lines["age"]
    entry = process.entering(state, process.advanced(lines, years))
    entry["age"] = ages[:, None]
    flat = {name: np.broadcast_to(value, years.shape).ravel() for name, value in entry.items()}
    ahead = years_ahead(process, state, flat, max_age, counted, draws)
    return {label: value.reshape(*years.shape, -1) for label, value in ahead.items()}


def _at_nodes(grid: Grid, at_borders: Array) -> Array:
    from scipy.interpolate import CubicSpline

    return np.maximum(CubicSpline(grid.borders, at_borders)(grid.nodes), 0.0)


def _counts_deaths(process: Process, counted: Counted) -> bool:
    living = set(living_states(process))
    return any(s in process.states and s not in living for v in counted.values() for s in v)


def _columns(process: Process, lines: Values, draws: slice) -> int:
    one = take(lines, slice(1))
    rates = rates_along(process, one, one["age"][None].astype(float), draws)
    return max(rate.shape[-1] for rate in rates.values())
