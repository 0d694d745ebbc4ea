"""Differences and ratios of probabilities between strata or starts."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from pyepi.analyses.probabilities.occupancies import Measure, Solver, selected
from pyepi.analyses.probabilities.outset import Value
from pyepi.errors import StudyError

#: A stratum and a start, by their positions.
Group = tuple[int, int]


def references(solver: Solver) -> dict[Group, list[tuple[str, str, Group]]]:
    """For each group: what is compared, with which value, and the group that has that value."""
    strata_, starts = range(len(solver.strata)), range(len(solver.starts))
    found: dict[Group, list[tuple[str, str, Group]]] = {g: [] for g in product(strata_, starts)}
    for name, value in solver.study.references().items():
        label = f"{value:.10g}" if isinstance(value, float) else str(value)
        if name in solver.study.by:
            pairs = _reference_strata(solver, name, label)
            links = [((a, start), (b, start)) for a, b in pairs for start in starts]
        else:
            pairs = _reference_starts(solver, name, value)
            links = [((stratum, a), (stratum, b)) for a, b in pairs for stratum in strata_]
        for group, other in links:
            found[group].append((name, label, other))
    return found


def _reference_strata(solver: Solver, name: str, value: str) -> list[tuple[int, int]]:
    if all(stratum.values[name] != value for stratum in solver.strata):
        raise StudyError(f"probabilities.compare: no stratum has {name} = {value}.")
    place = {stratum.key: index for index, stratum in enumerate(solver.strata)}
    others = [tuple({**stratum.values, name: value}.values()) for stratum in solver.strata]
    return [(i, place[other]) for i, other in enumerate(others) if place.get(other, i) != i]


def _reference_starts(solver: Solver, name: str, value: Value) -> list[tuple[int, int]]:
    """A start that stands for several combinations, as one before a scale begins does, has one."""
    place = {repr(start): index for index, start in enumerate(solver.starts)}
    pairs: dict[int, int] = {}
    for given in solver.graph.combinations():
        one, other = (repr(solver.graph.start(c)) for c in (given, given | {name: value}))
        if one != other and one in place and other in place:
            pairs.setdefault(place[one], place[other])
    return list(pairs.items())


def contrasts(measure: Measure, reference: Measure) -> Iterator[tuple[str, Measure]]:
    """Draw by draw, at the times that both have. Simulations of two groups are independent."""
    states = [state for state in measure.states if state in reference.states]
    times, here, there = np.intersect1d(measure.times, reference.times, return_indices=True)
    if not (states and len(times)):
        return
    one, other = selected(measure, states), selected(reference, states)
    methods = [max(pair) for pair in zip(one.methods, other.methods, strict=True)]
    values, base = one.values[here], other.values[there]
    error, base_error = one.error[here], other.error[there]
    yield "difference", Measure(times, states, values - base, np.hypot(error, base_error), methods)
    divisor = np.where(base > 1e-150, base, np.nan)
    ratio = values / divisor
    ratio_error = np.hypot(error, ratio[..., 0] * base_error) / divisor[..., 0]
    yield "ratio", Measure(times, states, ratio, ratio_error, methods)
