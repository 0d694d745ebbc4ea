"""State probabilities when every rate is a known function of the time since the start."""

import numpy as np

from pyepi.demography.grid import Grid, chunks, refine_borders
from pyepi.demography.passes import forward, sojourn_times
from pyepi.demography.process import Process, Values
from pyepi.rates.quadrature import step_borders

MIN_STEPS = 48
MAX_STEP = 0.5


def jump_times(process: Process, values: Values) -> np.ndarray:
    """The times since the start at which a rate jumps."""
    found = [
        jumps - position
        for state in process.states
        for position, jumps in process.jumps(state, values)
    ]
    times = np.concatenate([[], *found])
    return times[np.isfinite(times)]


def refined(process: Process, values: Values, borders: np.ndarray, tolerance: float) -> np.ndarray:
    """The borders, with more wherever a rate changes fast."""

    def estimates(times: np.ndarray) -> list[np.ndarray]:
        at = process.points(values, times)
        return [process.rate(*pair, at) for pair in process.rates]

    return refine_borders(borders, estimates, tolerance)


def solve_markov(
    process: Process, state: str, values: Values, times: np.ndarray, draws: slice
) -> np.ndarray:
    """Probabilities and sojourn times at sorted `times`, as (2, times, states, columns)."""
    longest = min(times[-1] / MIN_STEPS, MAX_STEP)
    borders = step_borders(np.append(0, times), jump_times(process, values), longest)
    borders = refined(process, values, borders, tolerance=1e-7)
    border_of = Grid(borders, smooth=False).rows(times)
    columns = process.columns(values, draws)
    result = np.zeros((2, len(times), len(process.states), columns))
    result[0, border_of == 0, process.states.index(state)] = 1

    # A stretch of steps at a time keeps the arrays in the cache.
    now = {state: np.ones(columns)}
    so_far = np.zeros((len(process.states), columns))
    for part in chunks(len(borders) - 1, 2 * columns, limit=120_000):
        grid = Grid(borders[part.start : part.stop + 1])
        at = process.points(values, grid.nodes)
        steps = grid.solve({pair: process.rate(*pair, at, draws) for pair in process.rates})
        probability = forward(steps, now)
        years = sojourn_times(steps, probability)
        wanted = np.flatnonzero((border_of > part.start) & (border_of <= part.stop))
        rows = (border_of[wanted] - part.start) * grid.parts
        for index, name in enumerate(process.states):
            result[0, wanted, index] = probability[name][rows]
            result[1, wanted, index] = years[name][rows] + so_far[index]
            so_far[index] += years[name][-1]
        now = {name: value[-1] for name, value in probability.items()}
    return result
