"""The times at which a model-free curve may be shown. They depend on the study file alone.

Were a curve shown wherever enough events had gathered, each of its times would be the day of the
last of them.
"""

import numpy as np

from pyepi.analyses.model_free.keys import Keys, ModelFree
from pyepi.study import Study

SAME_TIME = 1e-7
#: In years. The first that cuts the curve into at most `_MOST_STEPS` is taken, or else the last.
_STEPS = (1 / 12, 1 / 4, 1 / 2, 1)
_MOST_STEPS = 24


def curves_of(study: Study) -> ModelFree:
    curves = Keys.of(study).model_free
    assert curves
    return curves


def tabulated_scale(study: Study) -> str | None:
    """The scale of `lexis` that the curves run on, under their name or another for the same."""
    own = curves_of(study).scale
    start = study.timescales.get(own)
    twins = [name for name, state in study.timescales.items() if state == start]
    return next((name for name in (own, *twins) if name in study.lexis.scales), None)


def coarse_times(study: Study) -> list[float]:
    """Of the study's `times`, the last one in each step from the start."""
    start, times = curves_of(study).start, np.array(curves_of(study).times, float)
    span = times[-1] - start
    step = next((step for step in _STEPS if span / step <= _MOST_STEPS + SAME_TIME), _STEPS[-1])
    if scale := tabulated_scale(study):
        # A time inside a cell would split its count in two.
        grid = np.array(study.lexis.scales[scale])
        after = np.searchsorted(grid, times - SAME_TIME).clip(max=len(grid) - 1)
        times = times[(np.abs(grid[after] - times) < SAME_TIME) | (times < grid[0])]
    steps = np.ceil((times - start - SAME_TIME) / step)
    kept: list[float] = []
    for time in times[(steps > 0) & (np.diff(steps, append=np.inf) > 0)].tolist():
        # Two times on either side of a step's end would pin an event to the days between them.
        if not kept or time - kept[-1] >= step / 2:
            kept.append(time)
    return kept
