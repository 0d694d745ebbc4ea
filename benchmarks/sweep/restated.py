"""Results without limits of their own, restated as estimates with limits, to be judged alike."""

import numpy as np
import pandas as pd

from benchmarks.sweep.studies import YEARS
from benchmarks.sweep.world import DEATHS
from tests.support.quick import Built

#: The level at which a test of the true model is taken to reject it.
SIGNIFICANCE = 0.05


def apc_models(built: Built) -> pd.DataFrame:
    """The true model is age-drift. Its limits run from 0 to its p-value against the full model."""
    tests = built["apc_models"].query("model == 'age_drift'")
    p_value = tests["p_against_full"]
    return tests.assign(estimate=p_value, ci_lower=0.0, ci_upper=p_value)


def simulated_persons(built: Built) -> pd.DataFrame:
    """The share of the simulated lives that end in each cause of death.

    Its limits add the binomial error to that of the rates, which `state_probabilities` has.
    """
    lives = built["simulated_persons"]
    rows = built["state_probabilities"]
    rows = rows[(rows["start_state"] == "Well") & (rows["time"] == YEARS[-1])]
    rows = rows[rows["state"].isin(DEATHS) & rows["group"].isin(lives["group"])]
    groups = [lives[lives["group"] == group] for group in rows["group"]]
    share = np.array(
        [
            group[f"entered_{death}"].notna().mean()
            for group, death in zip(groups, rows["state"], strict=True)
        ]
    )
    chance = 1.96 * np.sqrt(share * (1 - share) / [len(group) for group in groups])
    return rows.assign(
        estimate=share,
        ci_lower=share - np.hypot(rows["estimate"] - rows["ci_lower"], chance),
        ci_upper=share + np.hypot(rows["ci_upper"] - rows["estimate"], chance),
    )


RESTATED = {"apc_models": apc_models, "simulated_persons": simulated_persons}
