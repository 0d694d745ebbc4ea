"""The curves are sums of cells. Decide at which times they may be known."""

from typing import Any

import numpy as np
import pandas as pd

from pyepi.analyses.model_free.curve_times import (
    SAME_TIME,
    coarse_times,
    curves_of,
    tabulated_scale,
)
from pyepi.privacy.rounding import Array
from pyepi.privacy.staged import Staged
from pyepi.privacy.tables import Group, keys_of
from pyepi.privacy.verdict import Verdict
from pyepi.study.states import POOLED

#: The least number of events in a step of a curve, in multiples of `min_count`, in the order tried.
_STEPS = (1, 3, 9, 27, 81)


def admit_curves(verdict: Verdict) -> dict[Group, set[float]]:
    """For each stratum and state, the times at which its curves are shown."""
    staged, shown = verdict.staged, dict[Group, set[float]]()
    curves = staged.read("nelson_aalen")
    if curves.empty:
        return shown
    curves = curves[curves["from_state"] != POOLED]
    curves = curves.assign(_group=keys_of(curves, staged.group_columns))
    for _, rows in curves.groupby(list(staged.study.by) or (lambda _: 0)):
        groups = set(rows["_group"])
        states = {group[:-1] for group in groups}
        usable = states - {group[:-1] for group in groups - verdict.totals.keys()}
        times = _admitted_times(verdict, rows[[group[:-1] in usable for group in rows["_group"]]])
        pooled = [(*state[:-1], POOLED) for state in states] if usable == states else []
        shown |= dict.fromkeys([*usable, *pooled], times)
    return shown


def _admitted_times(verdict: Verdict, rows: pd.DataFrame) -> set[float]:
    """All curves of a stratum step together, or one could be taken from their sum."""
    policy, start = verdict.policy, curves_of(verdict.staged.study).start
    rows = rows[rows["time"].isin(coarse_times(verdict.staged.study))]
    if rows.empty:
        return set()
    number, groups = pd.factorize(rows["_group"])
    table = rows.assign(_group=number).pivot(index="time", columns="_group")
    times, so_far = table.index.to_numpy(float), table["events"].to_numpy(float)
    possible = (table["at_risk"].to_numpy(float) >= policy.min_count).all(axis=1)
    for column, group in enumerate(groups):
        possible &= _leaves_no_small_rest(verdict, group, times, so_far[:, column])
    for factor in _STEPS:
        kept, last = [], np.zeros(len(groups))
        for index in np.flatnonzero(possible):
            if (so_far[index] - last >= factor * policy.min_count).all():
                kept.append(times[index])
                last = so_far[index]
        sums = {group: _before(verdict.staged, group, np.array(kept)) for group in groups}
        if kept and verdict.admit({group: x for group, x in sums.items() if x.size}):
            return {start, *kept}
    return set()


def _before(staged: Staged, group: Group, times: Array) -> Array:
    """Whether each cell lies between the start and each time; no columns if the grid cannot say."""
    curves, cells = curves_of(staged.study), staged.events.iloc[staged.rows[group]]
    if not (scale := tabulated_scale(staged.study)):
        return np.zeros((len(cells), 0))
    left = cells[scale].to_numpy(float)[:, None] + SAME_TIME
    return np.asarray((left >= curves.start) & (left < times), float)


def _leaves_no_small_rest(verdict: Verdict, group: Group, times: Array, so_far: Array) -> Any:
    """Whether the events up to each time can be shown beside the group's total and cells."""
    study, counts = verdict.staged.study, verdict.counts(group)

    def none_or_many(difference: Array) -> Any:
        return (np.abs(difference) < 0.5) | (np.abs(difference) >= verdict.policy.min_count)

    possible = none_or_many(counts.sum() - so_far)
    if tabulated_scale(study) and verdict.policy.round_to == 1:
        before = _before(verdict.staged, group, times)
        known = (counts < verdict.policy.min_count) @ before == 0
        possible &= ~known | none_or_many(so_far - counts @ before)
    return possible
