"""From rates to probabilities, life time and prevalence, in pure NumPy.

Arrays go in and come out with draws as the last axis. Every measure rests on one solver:

>>> import numpy as np
>>> grid = Grid(step_borders([50, 100]))
>>> steps = grid.solve({("Alive", "Dead"): 1e-4 * np.exp(0.08 * grid.nodes)})
>>> forward(steps, {"Alive": 1})["Alive"][grid.rows([70, 100])].round(3)
array([0.764, 0.026])
"""

from pyepi.demography.grid import Grid, refine_borders
from pyepi.demography.life_lost import Comparison, Lifetimes
from pyepi.demography.lifetime import expected_years
from pyepi.demography.passes import backward, forward, sojourn_times
from pyepi.demography.prevalence import (
    Population,
    fixed_rate_scenarios,
    prevalence_components,
    project_prevalence,
)
from pyepi.demography.probabilities import Occupancy, occupancy
from pyepi.demography.process import Process, StatedRate
from pyepi.demography.simulation import Histories, simulate
from pyepi.demography.steps import Steps, solve_steps
from pyepi.demography.survival import survival_curves
from pyepi.demography.trends import CarriedRate
from pyepi.rates.quadrature import step_borders

__all__ = [
    "CarriedRate",
    "Comparison",
    "Grid",
    "Histories",
    "Lifetimes",
    "Occupancy",
    "Population",
    "Process",
    "StatedRate",
    "Steps",
    "backward",
    "expected_years",
    "fixed_rate_scenarios",
    "forward",
    "occupancy",
    "prevalence_components",
    "project_prevalence",
    "refine_borders",
    "simulate",
    "sojourn_times",
    "solve_steps",
    "step_borders",
    "survival_curves",
]
