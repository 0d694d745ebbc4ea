"""The demo's true measures, from its stated rates by an ODE solver and nothing else of pyepi."""

import numpy as np
from scipy.integrate import solve_ivp

from pyepi.demo import truth

PRECISE = {"rtol": 1e-8, "atol": 1e-10}


def dying(ill, age, period, male):
    return sum(truth.mortality(cause, ill, age, period, male) for cause in truth.CAUSES)


def years_lost(age, period, male, method):
    """Life time to 100 of a well person, less that of an ill one, at the rates of one date."""

    def change(x, y):
        well, ill, _ = y
        onset = well * truth.incidence(x, period, male) * (method == "susceptible")
        return [
            -onset - well * dying(False, x, period, male),
            onset - ill * dying(True, x, period, male),
            well + ill,
        ]

    well, ill = (solve_ivp(change, (age, 100), y, **PRECISE).y[2, -1] for y in np.eye(3)[:2])
    return well - ill


def prevalence(age, period, male, fixed=()):
    """Along each cohort, dp/dt = (1 - p) (incidence - p (excess mortality of the ill))."""
    span = np.minimum(age, period - truth.FIRST_YEAR)

    def change(share, p):
        back = (1 - share) * span
        x = age - back
        when = {k: truth.FIRST_YEAR if k in fixed else period - back for k in ("onset", "death")}
        excess = dying(True, x, when["death"], male) - dying(False, x, when["death"], male)
        return span * (1 - p) * (truth.incidence(x, when["onset"], male) - p * excess)

    return solve_ivp(change, (0, 1), truth.starting_prevalence(age - span, male), **PRECISE).y[
        :, -1
    ]


def components(age, period, male):
    observed = prevalence(age, period, male)
    mortality_fixed = prevalence(age, period, male, ["death"])
    incidence_fixed = prevalence(age, period, male, ["onset"])
    both_fixed = prevalence(age, period, male, ["onset", "death"])
    initial = truth.starting_prevalence(age, male)
    return {
        "initial": initial,
        "imbalance": both_fixed - initial,
        "incidence": (observed - incidence_fixed + mortality_fixed - both_fixed) / 2,
        "mortality": (observed - mortality_fixed + incidence_fixed - both_fixed) / 2,
    }
