"""A process followed along lines of the Lexis diagram, with age as the measure of progress.

A line is given by the value of every variable at one of its points: `start` maps each name,
`age` among them, to a number or to an array with one value a line.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyepi.demography.grid import Grid, refine_borders, refining_cuts
from pyepi.demography.process import ESTIMATE, Process, Values
from pyepi.demography.steps import Array, Matrix
from pyepi.rates.points import NO_DISTANCE
from pyepi.rates.quadrature import step_borders


def as_lines(start: Mapping[str, ArrayLike]) -> dict[str, np.ndarray]:
    """`start` with every value as an array (lines,)."""
    values = np.broadcast_arrays(*(np.atleast_1d(value) for value in start.values()))
    return dict(zip(start, values, strict=True))


def take(start: Values, lines: slice | NDArray[np.intp]) -> dict[str, np.ndarray]:
    return {name: value[lines] for name, value in start.items()}


def onward(process: Process, *states: str) -> Process:
    """The part of a process that can be reached from `states`."""
    ahead = set(states).union(*(process.after(state) for state in states))
    return replace(process, rates={k: rate for k, rate in process.rates.items() if k[0] in ahead})


def living_states(process: Process) -> list[str]:
    return list(dict.fromkeys(origin for origin, _ in process.rates))


def is_smooth(process: Process) -> bool:
    return any(getattr(rate, "smooth", True) for rate in process.rates.values())


def rates_along(process: Process, start: Values, ages: Array, draws: slice) -> Matrix:
    """Every rate at `ages` (nodes, lines or 1), as arrays (nodes, lines, draws).

    A rate that serves several transitions is evaluated once.
    """
    years = ages - start["age"]
    at = process.points(start, years)
    found: dict[int, Array] = {}
    for pair, rate in process.rates.items():
        if id(rate) not in found:
            values = process.rate(*pair, at, draws)
            found[id(rate)] = values.reshape(*years.shape, values.shape[-1])
    return {pair: found[id(rate)] for pair, rate in process.rates.items()}


def jump_ages(process: Process, start: Values) -> Array:
    """The ages at which some rate jumps on each line, (jumps, lines)."""
    ages = [np.empty((0, len(start["age"])))]
    for state in living_states(process):
        for position, jumps in process.jumps(state, start):
            ages.append(np.nan_to_num(jumps[:, None] - position + start["age"], nan=np.inf))
    return np.concatenate(ages)


def shared_grid(process: Process, start: Values, ages: ArrayLike) -> Grid:
    """One grid of age for similar lines, with `ages` and every jump of a rate as borders.

    Steps are a year at most, and shorter where the first, middle or last line needs it.
    """
    borders = step_borders(ages, jump_ages(process, start))
    if not is_smooth(process):
        return Grid(borders, smooth=False)
    sample = take(start, np.unique(np.linspace(0, len(start["age"]) - 1, 3).astype(np.intp)))

    def estimates(ages: Array) -> Iterable[Array]:
        return rates_along(process, sample, ages[:, None], ESTIMATE).values()

    return Grid(refine_borders(borders, estimates))


def own_cuts(process: Process, start: Values, last: float, max_step: float) -> Array:
    """The ages (cuts, lines) at which to cut each line on its way from `start` to `last`."""
    first = start["age"].astype(float)
    regular = first + np.arange(0, last - first.min() + max_step, max_step)[:, None]
    cuts = np.concatenate([regular, jump_ages(process, start)])
    if not is_smooth(process):
        return cuts
    cuts = np.sort(np.clip(cuts, first, last), axis=0)
    widths = np.diff(cuts, axis=0)
    line, row = np.nonzero(widths.T > NO_DISTANCE)

    def estimates(ages: Array, steps: NDArray[np.intp]) -> Iterable[Array]:
        rates = rates_along(process, take(start, line[steps]), ages[None], ESTIMATE)
        return [rate[0] for rate in rates.values()]

    more, steps = refining_cuts(cuts[row, line], widths[row, line], estimates)
    order = np.argsort(line[steps], kind="stable")
    owner = line[steps][order]
    rank = np.arange(len(owner)) - np.searchsorted(owner, owner)
    padded = np.full((rank.max(initial=-1) + 1, len(first)), float(last))
    padded[rank, owner] = more[order]
    return np.concatenate([cuts, padded])


def own_grids(
    first: Array, last: Array, inner: Array, smooth: bool
) -> Iterator[tuple[NDArray[np.intp], Grid]]:
    """Steps from `first` to `last` on each line, cut at its `inner` ages (cuts, lines).

    Lines with about as many steps come together, as (their indices, a grid (borders, lines));
    the shorter are padded with steps of no width.
    """
    inner = np.where((inner > first + NO_DISTANCE) & (inner < last - NO_DISTANCE), inner, last)
    inner = np.sort(inner, axis=0)
    repeated = np.diff(inner, axis=0, prepend=-np.inf) < NO_DISTANCE
    inner = np.sort(np.where(repeated, last, inner), axis=0)
    cuts = (inner < last).sum(axis=0)
    size_class = np.ceil(np.log(cuts + 1) / np.log(1.5))
    for size in np.unique(size_class):
        lines = np.flatnonzero(size_class == size)
        borders = np.vstack([first[lines], inner[: cuts[lines].max(), lines], last[lines]])
        yield lines, Grid(borders, smooth)
