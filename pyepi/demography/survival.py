"""Survival curves conditional on being in a state at an age."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from pyepi.demography.lifetime import timed_state
from pyepi.demography.lines import as_lines, living_states, rates_along, shared_grid
from pyepi.demography.passes import forward
from pyepi.demography.probabilities import occupancy
from pyepi.demography.process import Process
from pyepi.demography.steps import Array
from pyepi.rates.points import NO_DISTANCE


def survival_curves(
    process: Process,
    states: Sequence[str],
    line: Mapping[str, ArrayLike],
    start_ages: ArrayLike,
    ages: ArrayLike,
) -> Iterator[tuple[str, float, Array, Array]]:
    """The probability of being alive, in any living state, given each state at each start age.

    `line` is one line, as in `expected_years`. Yields (state, start age, the start age and the
    later `ages`, an array (those ages, draws)).
    """
    start, living = as_lines(line), living_states(process)
    firsts, later = np.unique(np.asarray(start_ages, float)), np.unique(np.asarray(ages, float))
    spans = {float(a): np.append(a, later[later > a + NO_DISTANCE]) for a in firsts}
    if timed_state(process, start) is not None:
        for first, span in spans.items():
            moved = process.advanced(start, first - start["age"])
            values = {name: value.item() for name, value in moved.items()}
            for state in states:
                new = {scale: 0.0 for scale, origin in process.since.items() if origin == state}
                found = occupancy(process, state, new | values, span - first, method="integration")
                alive = np.isin(found.states, living)
                yield state, first, span, np.minimum(found.probability[:, alive].sum(axis=1), 1)
        return
    start |= {scale: np.full(1, np.nan) for scale in process.since.keys() - start}
    grid = shared_grid(process, start, np.concatenate(list(spans.values())))
    rates = rates_along(process, start, grid.nodes[:, None], slice(None))
    steps = grid.solve(rates, absorbing=False, sojourn=False)
    for first, span in spans.items():
        rows = grid.rows(span)
        for state in states:
            occupied = forward(steps.after(rows[0]), {state: 1})
            reached = [occupied[to][rows - rows[0], 0] for i, to in steps.probability if i == state]
            yield state, first, span, np.minimum(np.sum(reached, axis=0), 1)
