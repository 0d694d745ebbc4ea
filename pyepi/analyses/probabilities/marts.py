"""The rows of the marts of `probabilities`, and the draws behind them."""

from itertools import product

import ibis
import numpy as np
import pandas as pd

from pyepi.analyses.probabilities.comparisons import Group, contrasts, references
from pyepi.analyses.probabilities.keys import Keys
from pyepi.analyses.probabilities.occupancies import Measure, Solver
from pyepi.analyses.probabilities.outset import Value
from pyepi.errors import DataError
from pyepi.modelling.estimates import interval

COMPARED = ("state_probabilities", "sojourn_times", "lifetime_risks")


def table(study: Keys, fits: ibis.Table, transitions: ibis.Table) -> pd.DataFrame:
    """The rows of every mart of `probabilities`, told apart by `measure` and `contrast`."""
    solver = Solver(study, fits, transitions)
    compared_with = references(solver)
    wanted = {group for found in compared_with.values() for _, _, group in found}
    kept: dict[Group, dict[str, Measure]] = {}

    def measures(group: Group) -> dict[str, Measure]:
        if group in kept:
            return kept[group]
        solved = solver.measures(solver.strata[group[0]], solver.starts[group[1]])
        return kept.setdefault(group, solved) if group in wanted else solved

    frames = []
    for group, found in compared_with.items():
        keys = solver.keys(solver.strata[group[0]], solver.starts[group[1]])
        for name, measure in measures(group).items():
            frames.append(_rows(measure, study, {**keys, "measure": name}))
            for compared, label, other in found if name in COMPARED else ():
                if reference := measures(other).get(name):
                    named = {**keys, "measure": name, "compared": compared, "reference": label}
                    for contrast, result in contrasts(measure, reference):
                        frames.append(_rows(result, study, {**named, "contrast": contrast}))
    if not frames:
        raise DataError(
            "No stratum has a usable model for every transition ahead of the start, so there are "
            "no probabilities. Simplify the formulas in `rates`, or use fewer strata."
        )
    return pd.concat(frames, ignore_index=True)


def draws(study: Keys, fits: ibis.Table, transitions: ibis.Table, mart: str) -> pd.DataFrame:
    """A mart's key as the index, with the estimate in column 0 and a draw in each other."""
    solver = Solver(study, fits, transitions)
    keys, values = [], []
    for stratum, start in product(solver.strata, solver.starts):
        if measure := solver.measures(stratum, start).get(mart):
            group = solver.keys(stratum, start)
            keys += [
                {**group, "time": t, "state": s} for t in measure.times for s in measure.states
            ]
            values.append(measure.values.reshape(-1, measure.values.shape[-1]))
    if not keys:
        raise DataError(f"The mart {mart} has no rows, so there are no draws.")
    return pd.DataFrame(np.concatenate(values), index=pd.MultiIndex.from_frame(pd.DataFrame(keys)))


def _rows(measure: Measure, study: Keys, keys: dict[str, Value]) -> pd.DataFrame:
    times, count = len(measure.times), len(measure.states)
    return pd.DataFrame(
        {
            **dict.fromkeys(("compared", "reference", "contrast")),
            **keys,
            "time": np.repeat(measure.times, count),
            "state": np.tile(measure.states, times),
            "layer": np.tile(np.arange(1, count + 1), times),
            **interval(measure.values.reshape(times * count, -1), study.intervals.level),
            "method": np.tile(measure.methods, times),
            "monte_carlo_error": measure.error.ravel(),
        }
    )
