"""Random waiting times in one state, by inverting the cumulative rate of leaving it.

A person leaves when the cumulative rate reaches a standard exponential number. It is followed
in steps that end wherever a rate jumps. Within a step the rate is the parabola through its values
at the three Gauss-Legendre points, mean + slope * x + bend * (3x^2 - 1)/2 for x from -1 to 1, and
a step in which it bends too much is halved. Times are therefore continuous, not on a grid.
`Grid` cannot serve: it fixes the steps first, and here each path ends at a time yet to be found.
"""

import numpy as np

from pyepi.demography.arrays import Values, take
from pyepi.demography.process import Process
from pyepi.rates.points import NO_DISTANCE
from pyepi.rates.quadrature import bisect, gauss_rule

GAUSS_NODES, _ = gauss_rule(3)
# From the rates at those nodes to the mean, slope and bend, which weigh Legendre's polynomials.
TO_PARABOLA = np.linalg.inv(np.polynomial.legendre.legvander(2 * GAUSS_NODES - 1, 2))
# The first term left out is smaller than the bend, and adds at most 1/16 of its size.
MAX_BEND = 1e-3
MIN_STEP = 1e-5


def waiting_times(
    process: Process,
    state: str,
    values: Values,
    horizon: np.ndarray,
    threshold: np.ndarray,
    max_step: float,
) -> np.ndarray:
    """Years until each person's cumulative rate reaches `threshold`; infinite if past `horizon`."""
    first, path = _shared_paths(values, horizon)
    values, horizon = take(values, first), horizon[first]
    # Rates change fastest just after a transition, so the steps start short.
    now, step = np.zeros(len(first)), np.full(len(first), max_step / 8)
    person = np.arange(len(path))
    waited = np.full(len(path), np.inf)
    while len(person):
        width = np.minimum(step, _years_to_jump(process, state, values, now, horizon))
        at = process.points(values, now + width * GAUSS_NODES[:, None])
        leaving = np.sum([process.rate(state, to, at) for to in process.exits(state)], axis=0)
        parabola = width * (TO_PARABOLA @ leaving.reshape(3, -1))
        bend = np.abs(parabola[2])
        taken = (bend <= MAX_BEND) | (width <= MIN_STEP)

        gained = np.where(taken, parabola[0], 0)[path]
        leaves = threshold < gained
        where = path[leaves]
        share = _share_of_step(parabola[:, where], threshold[leaves])
        waited[person[leaves]] = now[where] + width[where] * share

        now = np.where(taken, now + width, now)
        # The bend grows with the cube of the step.
        longer = np.where(bend < MAX_BEND / 8, np.minimum(2 * step, max_step), step)
        step = np.where(taken, longer, width / 2)
        stays = ~leaves & (now < horizon - NO_DISTANCE)[path]
        person, path, threshold = person[stays], path[stays], (threshold - gained)[stays]

        in_use = np.zeros(len(now), dtype=bool)
        in_use[path] = True
        path, kept = (np.cumsum(in_use) - 1)[path], np.flatnonzero(in_use)
        values, horizon, now, step = take(values, kept), horizon[kept], now[kept], step[kept]
    return waited


def _shared_paths(values: Values, horizon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Neighbours with equal values share their rates: each run's first row, and each row's run."""
    new = np.zeros(len(horizon), dtype=bool)
    new[0] = True
    for value in (horizon, *values.values()):
        differs = value[1:] != value[:-1]
        if value.dtype.kind == "f":
            differs &= ~(np.isnan(value[1:]) & np.isnan(value[:-1]))
        new[1:] |= differs
    return np.flatnonzero(new), np.cumsum(new) - 1


def _years_to_jump(
    process: Process, state: str, values: Values, now: np.ndarray, horizon: np.ndarray
) -> np.ndarray:
    years = horizon - now
    for start, jumps in process.jumps(state, values):
        position = start + now
        following = np.append(jumps, np.inf)[np.searchsorted(jumps, position + NO_DISTANCE)]
        years = np.fmin(years, following - position)
    return years


def _share_of_step(parabola: np.ndarray, threshold: np.ndarray) -> np.ndarray:
    """How far into its step the integral of each parabola reaches the threshold."""
    mean, slope, bend = parabola

    def integral(share: np.ndarray) -> np.ndarray:
        return share * (mean + (share - 1) * (slope + bend * (2 * share - 1)))

    low, high = bisect(lambda share: integral(share) <= threshold, 0.0, 1.0, len(mean), steps=10)
    below, above = integral(low), integral(high)
    between = (threshold - below) / np.maximum(above - below, 1e-300)
    return low + (high - low) * np.clip(between, 0, 1)
