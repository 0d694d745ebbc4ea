"""The mart `state_occupancy`: Aalen-Johansen over all the states, from the flows at each moment."""

import warnings

import ibis
import numpy as np
import pandas as pd

from pyepi.analyses.model_free.keys import Keys
from pyepi.demography.arrays import Array, Indices
from pyepi.demography.product_integral import aalen_johansen
from pyepi.errors import PyepiWarning
from pyepi.plan.clock import TOLERANCE, ticks
from pyepi.rates.normal import normal_quantile


def table(study: Keys, flows: ibis.Table) -> pd.DataFrame:
    frame = flows.to_pandas()
    if frame["restarts"].any():
        warnings.warn(
            "model_free: the time scale starts again at some transitions, so `state_occupancy` is "
            "empty, and the other curves count from the latest start. Use age or period for it.",
            PyepiWarning,
            stacklevel=2,
        )
        return pd.DataFrame()
    aliases = list(study.key_columns(covariates=False))
    strata = frame.groupby(aliases) if aliases else [((), frame)]
    curves = [
        _curves(study, rows).assign(**dict(zip(study.by, values, strict=True)))
        for values, rows in strata
        if (rows["state"] == study.occupancy_start).any()
    ]
    return pd.concat(curves) if curves else pd.DataFrame()


def _at_risk(flows: pd.DataFrame, states: list[str], moments: Indices) -> Array:
    """The number in each state just before each moment."""
    at_risk = np.zeros((len(moments), len(states)))
    for state, rows in flows.groupby("state"):
        running = np.append(0, (rows["entries"] - rows["exits"]).cumsum())
        at_risk[:, states.index(str(state))] = running[np.searchsorted(rows["moment"], moments)]
    return at_risk


def _curves(study: Keys, flows: pd.DataFrame) -> pd.DataFrame:
    assert study.model_free
    flows = flows.sort_values("moment")
    seen = {*flows["state"], *flows["to_state"].dropna()}
    states = [state for state in study.states.names if state in seen]
    times = np.array(study.model_free.times)
    reported = np.array([ticks(time) for time in times])
    moves = flows[flows["to_state"].notna() & (flows["to_state"] != flows["state"])]
    moves = moves[moves["moment"] <= reported[-1] + TOLERANCE]
    moments, moment = np.unique(moves["moment"].to_numpy(), return_inverse=True)
    left, entered = (pd.Index(states).get_indexer(moves[side]) for side in ("state", "to_state"))
    probability, variance = aalen_johansen(
        _at_risk(flows, states, moments),
        np.column_stack([moment, left, entered]),
        moves["exits"].to_numpy(float),
        states.index(study.occupancy_start),
    )
    rows = np.searchsorted(moments, reported + TOLERANCE, side="right")
    living = np.isin(states, study.states.living)
    began = reported + TOLERANCE >= flows["moment"][flows["state"] == study.occupancy_start].min()
    followed = reported <= flows["moment"].max() + TOLERANCE
    known = began & (followed | (probability[rows][:, living].sum(axis=1) < 1e-12))
    estimate = probability[rows[known]].ravel().clip(0, 1)
    lower, upper = _log_log_limits(estimate, variance[rows[known]].ravel(), study.intervals.level)
    return pd.DataFrame(
        {
            "start_state": study.occupancy_start,
            "time": np.repeat(times[known], len(states)),
            "state": np.tile(states, known.sum()),
            "estimate": estimate,
            "ci_lower": lower,
            "ci_upper": upper,
        }
    )


def _log_log_limits(probability: Array, variance: Array, level: float) -> tuple[Array, Array]:
    inside = np.where((probability > 1e-12) & (probability < 1 - 1e-12), probability, np.nan)
    error = np.sqrt(variance.clip(0)) / (inside * np.log(inside))
    margin = normal_quantile(level) * error
    return inside ** np.exp(-margin), inside ** np.exp(margin)
