"""From the left ends that name a cell to its widths and its centre."""

from collections.abc import Iterable
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyepi.study import Study
from pyepi.study.lexis import CohortStep

Array = NDArray[np.float64]


def right_ends(study: Study, scale: str, left: Array) -> Array:
    """The right end of each class. It is infinite for an open class."""
    grid = study.lexis.cohort if scale == "cohort" else study.lexis.scales[scale]
    if isinstance(grid, CohortStep):
        return left + grid.step
    borders = np.asarray(grid)
    return borders[np.searchsorted(borders, left + 1e-8)]


def _widths(study: Study, scale: str, left: Array) -> Array:
    """An open class counts as wide as the class before it, or a year if it is the only one."""
    widths = right_ends(study, scale, left) - left
    if np.isinf(widths).any():
        borders = np.asarray(study.lexis.cohort if scale == "cohort" else study.lexis.scales[scale])
        widths[np.isinf(widths)] = borders[-2] - borders[-3] if len(borders) > 2 else 1.0
    return widths


def _band_centroid(age_width: Array, period_width: Array, low: Array, high: Array) -> list[Array]:
    """The centroid of the part of a rectangle at the origin where low <= period - age <= high.

    The rectangle is a signed sum of the quadrants above and to the left of its corners (age down,
    period up), and a line of equal cohort cuts a right triangle from each.
    """
    area, age_moment, period_moment = (np.zeros_like(low) for _ in range(3))
    zero = np.zeros_like(low)
    for (age, age_sign), (period, period_sign), (cohort, cohort_sign) in product(
        ((age_width, 1), (zero, -1)), ((zero, 1), (period_width, -1)), ((high, 1), (low, -1))
    ):
        side = np.maximum(cohort - (period - age), 0)
        part = age_sign * period_sign * cohort_sign * side**2 / 2
        area += part
        age_moment += part * (age - side / 3)
        period_moment += part * (period + side / 3)
    empty = area < 1e-12
    area[empty] = 1
    return [
        np.where(empty, age_width / 2, age_moment / area),
        np.where(empty, period_width / 2, period_moment / area),
    ]


def centres(
    study: Study, cells: pd.DataFrame, transitions: Iterable[tuple[str, str]] | None = None
) -> pd.DataFrame:
    """Each time scale at the centre of the cells, which are rows of the mart `events`.

    The centre is the midpoint of a square and the centroid of a triangle, and `cohort` is period
    minus age there. A scale is 0 in the states in which it cannot have started; that is judged
    from `transitions`, which default to those in `cells`.
    """
    left = {scale: cells[scale].to_numpy(float) for scale in study.lexis.columns}
    width = {scale: _widths(study, scale, ends) for scale, ends in left.items()}
    centre = {scale: left[scale] + width[scale] / 2 for scale in left}
    if {"age", "period"} <= set(left):
        if "cohort" in left:
            low = left["cohort"] - (left["period"] - left["age"])
            if study.persons:
                # The cohort says how far into an open class the persons are.
                is_open = np.isinf(right_ends(study, "age", left["age"]))
                is_open &= np.isfinite(right_ends(study, "cohort", left["cohort"]))
                width["age"] = np.where(is_open, width["period"] - low, width["age"])
            age, period = _band_centroid(width["age"], width["period"], low, low + width["cohort"])
            centre["age"], centre["period"] = left["age"] + age, left["period"] + period
        centre["cohort"] = centre["period"] - centre["age"]
    if transitions is None:
        transitions = cells[["from_state", "to_state"]].drop_duplicates().itertuples(index=False)
    pairs = [(from_state, to_state) for from_state, to_state in transitions]
    for scale in set(study.timescales) & set(left):
        running = cells["from_state"].isin(study.running_states(scale, pairs)).to_numpy()
        centre[scale] = np.where(running, centre[scale], 0.0)
    return pd.DataFrame(centre, index=cells.index)
