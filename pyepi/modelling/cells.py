"""From the left ends that name a cell to its widths and its centre."""

from itertools import product

import numpy as np
import pandas as pd

from pyepi.demography.arrays import Array
from pyepi.study import Study
from pyepi.study.lexis import CohortStep

#: For each time scale that runs, where some cells or parts of cells begin and end.
Boxes = dict[str, tuple[Array, ...]]


def right_ends(study: Study, scale: str, left: Array) -> Array:
    """The right end of each class. It is infinite for an open class."""
    grid = study.lexis.cohort if scale == "cohort" else study.lexis.scales[scale]
    if isinstance(grid, CohortStep):
        return left + grid.step
    borders = np.asarray(grid)
    return borders[np.searchsorted(borders, left + 1e-8)]


def nominal_width(study: Study, scale: str) -> float:
    """The width that names a point in an open class: that of the class before it, or a year."""
    borders = np.asarray(study.lexis.cohort if scale == "cohort" else study.lexis.scales[scale])
    return float(borders[-2] - borders[-3]) if len(borders) > 2 else 1.0


def midpoints(study: Study, scale: str) -> Array:
    """The point at which each class of a scale is reported."""
    borders = np.asarray(study.lexis.scales[scale], dtype=float)
    return borders[:-1] + _widths(study, scale, borders[:-1], borders[1:]) / 2


def _widths(study: Study, scale: str, begin: Array, end: Array) -> Array:
    widths = end - begin
    if np.isinf(widths).any():
        widths[np.isinf(widths)] = nominal_width(study, scale)
    return widths


def _band_centroid(age_width: Array, period_width: Array, low: Array, high: Array) -> list[Array]:
    """The centroid of the part of a rectangle at the origin where low <= period - age <= high.

    The rectangle is a signed sum of the quadrants above and to the left of its corners (age down,
    period up), and a line of equal cohort cuts a right triangle from each. Returns the age, the
    period and the share of the rectangle that the part is.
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
    empty = area < 1e-9 * age_width * period_width
    share = np.where(empty, 0.0, area / (age_width * period_width))
    area[empty] = 1
    return [
        np.where(empty, age_width / 2, age_moment / area),
        np.where(empty, period_width / 2, period_moment / area),
        share,
    ]


def cohort_cut(study: Study, left: Array, boxes: Boxes) -> list[Array]:
    """Where each row's cohort passes through its box: the age, the period, and the box's share.

    `left` is the left end of the row's class of cohorts.
    """
    (age, last_age), (period, last_period) = boxes["age"], boxes["period"]
    age_width = _widths(study, "age", age, last_age)
    period_width = _widths(study, "period", period, last_period)
    right = right_ends(study, "cohort", left)
    low, high = left - (period - age), right - (period - age)
    if study.persons:
        # The cohort says how far into an open class the persons are.
        is_open = np.isinf(last_age) & np.isfinite(right)
        age_width = np.where(is_open, np.maximum(period_width - low, 1e-6), age_width)
    low, high = (np.clip(side, -age_width, period_width) for side in (low, high))
    into_age, into_period, share = _band_centroid(age_width, period_width, low, high)
    return [age + into_age, period + into_period, share]


def centres_of_boxes(study: Study, left: dict[str, Array], boxes: Boxes) -> dict[str, Array]:
    """Each time scale at the centre of the cells with those left ends, or of `boxes` within them.

    The centre is the midpoint of a square and the centroid of a triangle, and `cohort` is period
    minus age there.
    """
    classes: Boxes = {scale: (x, right_ends(study, scale, x)) for scale, x in left.items()}
    within = classes | boxes
    centre = {s: box[0] + _widths(study, s, *box) / 2 for s, box in within.items()}
    if {"age", "period"} <= set(left):
        if "cohort" in left:
            age, period, share = cohort_cut(study, left["cohort"], within)
            if boxes:
                # A cohort that passes beside its box has stray dates, somewhere in its cell.
                own_age, own_period, _ = cohort_cut(study, left["cohort"], classes)
                strays = (share == 0) & np.isfinite(classes["age"][1])
                age, period = np.where(strays, [own_age, own_period], [age, period])
            centre["age"], centre["period"] = age, period
        centre["cohort"] = centre["period"] - centre["age"]
    return centre


def running_in(study: Study, cells: pd.DataFrame) -> dict[str, np.ndarray]:
    """For each time scale that starts in some state, whether it can have started in each cell."""
    scales = set(study.timescales) & set(study.lexis.columns)
    if not scales:
        return {}
    pairs = list(cells[["from_state", "to_state"]].drop_duplicates().itertuples(False, None))
    return {s: cells["from_state"].isin(study.running_states(s, pairs)).to_numpy() for s in scales}


def centres(study: Study, cells: pd.DataFrame) -> pd.DataFrame:
    """`centres_of_boxes` for rows of the mart `events`. A scale that cannot have started is 0."""
    left = {scale: cells[scale].to_numpy(float) for scale in study.lexis.columns}
    centre = centres_of_boxes(study, left, {})
    for scale, runs in running_in(study, cells).items():
        centre[scale] = np.where(runs, centre[scale], 0.0)
    return pd.DataFrame(centre, index=cells.index)
