"""What every integral along a time scale shares: its steps, Gauss's rule, and its inversion."""

from collections.abc import Callable, Collection, Mapping
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyepi.rates.points import NO_DISTANCE

_MOST_STEPS, _CLOSE_ENOUGH = 100, 1e-10


@cache
def gauss_rule(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights from 0 to 1, exact for polynomials of degree below 2 * `count`."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def gauss_nodes(left: np.ndarray, right: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss's nodes and weights in each step from `left` to `right`, both as (steps, count).

    >>> nodes, weights = gauss_nodes(np.array([0, 1]), np.array([1, 2]), 2)
    >>> (weights * nodes**3).sum(axis=1).round(9)
    array([0.25, 3.75])
    """
    nodes, weights = gauss_rule(count)
    width = (right - left)[:, None]
    return left[:, None] + width * nodes, width * weights


def step_borders(points: ArrayLike, breaks: ArrayLike = (), max_step: float = 1.0) -> np.ndarray:
    """Borders from the least to the greatest of `points`, at most `max_step` apart.

    They hold every point, and every one of `breaks` (where a rate jumps) in that range.

    >>> step_borders([0, 3], breaks=[2.5], max_step=1.5)
    array([0.  , 1.25, 2.5 , 3.  ])
    """
    wanted, jumps = np.ravel(points).astype(float), np.ravel(breaks).astype(float)
    if not (wanted.size and np.isfinite(wanted).all() and max_step > 0):
        raise ValueError("Steps need at least one point, all finite, and a positive max_step.")
    inside = jumps[(jumps > wanted.min()) & (jumps < wanted.max())]
    fixed = np.unique(np.concatenate([wanted, inside]))
    fixed = fixed[np.diff(fixed, prepend=-np.inf) > NO_DISTANCE]
    pieces = np.maximum(np.ceil(np.diff(fixed) / max_step - NO_DISTANCE), 1)
    position = np.concatenate([[0.0], np.cumsum(pieces)])
    return np.interp(np.arange(position[-1] + 1), position, fixed)


def moving_scales(start: Mapping[str, Any], running: Collection[str]) -> dict[str, tuple[Any, int]]:
    """For each time scale that moves: its starting value, and its direction, 1 or -1.

    Unless it has a value of its own, cohort moves when just one of age and period runs.
    """
    moving = {name: (value, 1) for name, value in start.items() if name in running}
    if "cohort" not in start and "age" in start and "period" in start:
        cohort = start["period"] - start["age"]
        if "period" in running and "age" not in running:
            moving["cohort"] = (cohort, 1)
        elif "age" in running and "period" not in running:
            moving["cohort"] = (cohort, -1)
    return moving


def bisect(
    too_low: Callable[[np.ndarray], np.ndarray], low: float, high: float, size: int, steps: int = 24
) -> tuple[np.ndarray, np.ndarray]:
    """For `size` problems at once, the ends of narrow brackets in which `too_low` turns false."""
    left, width = np.full(size, low), high - low
    for _ in range(steps):
        width /= 2
        left = np.where(too_low(left + width), left + width, left)
    return left, left + width


def solve_falling(
    function: Callable[[np.ndarray], np.ndarray], wanted: np.ndarray, low: float, high: float
) -> np.ndarray:
    """For many problems at once, where a smooth, falling function has the wanted value.

    It is `low` or `high` where the value lies beyond them. The method is the Illinois form of
    false position, which needs few steps where the function is nearly straight.

    >>> solve_falling(lambda x: np.exp(-x), np.array([0.5, 3.0]), 0, 2).round(9)
    array([0.69314718, 0.        ])
    """
    kept, latest = np.full(len(wanted), float(low)), np.full(len(wanted), float(high))
    most, least = function(kept), function(latest)
    wanted = np.clip(wanted, least, most)
    kept_miss, miss = most - wanted, least - wanted
    for _ in range(_MOST_STEPS):
        if not (np.abs(miss) > _CLOSE_ENOUGH).any():
            break
        share = np.divide(miss, miss - kept_miss, out=np.zeros_like(miss), where=miss != 0)
        trial = latest + share * (kept - latest)
        trial_miss = function(trial) - wanted
        has_crossed = trial_miss * miss < 0
        kept = np.where(has_crossed, latest, kept)
        kept_miss = np.where(has_crossed, miss, kept_miss / 2)
        latest, miss = trial, trial_miss
    return latest
