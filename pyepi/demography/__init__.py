"""From rates to probabilities, life time and prevalence, in pure NumPy.

Arrays go in and come out with draws as the last axis. Every measure rests on one solver:

    grid = Grid(step_borders(points, breaks))
    steps = grid.solve({(from_state, to_state): rate(grid.nodes), ...})
    forward(steps, {state: 1})[other_state][grid.rows(points)]
"""

from pyepi.demography.grid import Grid, refine_borders, step_borders
from pyepi.demography.passes import backward, forward, sojourn_times
from pyepi.demography.probabilities import Occupancy, occupancy
from pyepi.demography.process import Process, StatedRate
from pyepi.demography.simulation import Histories, simulate
from pyepi.demography.steps import Steps, solve_steps

__all__ = [
    "Grid",
    "Histories",
    "Occupancy",
    "Process",
    "StatedRate",
    "Steps",
    "backward",
    "forward",
    "occupancy",
    "refine_borders",
    "simulate",
    "sojourn_times",
    "solve_steps",
    "step_borders",
]
