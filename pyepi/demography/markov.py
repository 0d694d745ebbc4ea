"""State probabilities when every rate is a known function of the time since the start."""

import numpy as np

from pyepi.demography.arrays import Values, chunks
from pyepi.demography.grid import Grid
from pyepi.demography.lines import Lines
from pyepi.demography.passes import forward, sojourn_times
from pyepi.demography.process import Process
from pyepi.rates.quadrature import step_borders

MIN_STEPS = 48
MAX_STEP = 0.5


def solve_markov(
    process: Process, state: str, values: Values, times: np.ndarray, draws: slice
) -> np.ndarray:
    """Probabilities and sojourn times at sorted `times`, as (2, times, states, columns)."""
    longest = min(times[-1] / MIN_STEPS, MAX_STEP)
    line = Lines.by_time(process, values)
    borders = line.refined(step_borders(np.append(0, times), line.jumps(), longest), 1e-7)
    border_of = Grid(borders, smooth=False).rows(times)
    columns = process.columns(values, draws)
    result = np.zeros((2, len(times), len(process.states), columns))
    result[0, border_of == 0, process.states.index(state)] = 1

    # A stretch of steps at a time keeps the arrays in the cache.
    now = {state: np.ones(columns)}
    so_far = np.zeros((len(process.states), columns))
    for part in chunks(len(borders) - 1, 2 * columns, limit=120_000):
        grid = Grid(borders[part.start : part.stop + 1])
        rates = line.rates(grid.nodes[:, None], draws)
        steps = grid.solve({pair: rate[:, 0] for pair, rate in rates.items()})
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
