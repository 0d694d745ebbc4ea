"""Where people are, and have been, at given times after a start: for any multistate process."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pyepi.demography.durations import solve_durations
from pyepi.demography.markov import solve_markov
from pyepi.demography.monte_carlo import solve_by_simulation
from pyepi.demography.process import ESTIMATE, Process
from pyepi.errors import StudyError
from pyepi.graph import reachable
from pyepi.rates.points import NO_DISTANCE

Method = Literal["auto", "integration", "simulation"]


@dataclass(frozen=True)
class Occupancy:
    """The result of `occupancy`.

    Attributes:
        states: The names along the second axis.
        probability: Of being in each state, (times, states, columns). Column 0 is the estimate.
        sojourn: Years expected in each state since the start, in the same shape.
        method: "integration" or "simulation".
        probability_error: Monte Carlo standard error of the estimate, (times, states); 0 when
            integrated.
        sojourn_error: The same for the sojourn times.
    """

    states: tuple[str, ...]
    probability: np.ndarray
    sojourn: np.ndarray
    method: str
    probability_error: np.ndarray
    sojourn_error: np.ndarray


def occupancy(
    process: Process,
    state: str,
    start: Mapping[str, ArrayLike],
    times: ArrayLike,
    *,
    until: str | None = None,
    method: Method = "auto",
    draws: bool = True,
    persons: int = 20_000,
    seed: int | np.random.Generator = 1,
) -> Occupancy:
    """State probabilities and expected sojourn times, `times` years after a start.

    The probabilities solve dp/dt = p Q(t), with Q the matrix of rates, and the sojourn times are
    their integrals. A rate may also depend on the time since entering the state that it leads out
    of. One that depends on the time since entering an earlier state needs simulation.

    Args:
        process: The states, rates and time scales.
        state: The starting state.
        start: One value for each time scale and covariate that the rates ahead depend on.
        times: Years since the start. The accuracy does not depend on them.
        until: A state to treat as absorbing. Its probability is then the risk of ever entering it.
        method: "auto" integrates where it can and simulates otherwise.
        draws: False gives the estimate alone.
        persons: The number of histories, if they are simulated.
        seed: Their seed.

    >>> from pyepi.demography import StatedRate
    >>> process = Process({("Alive", "Dead"): StatedRate(lambda: 0.1)})
    >>> occupancy(process, "Alive", {}, [10]).probability.round(3).ravel()
    array([0.368, 0.632])
    """
    wanted = np.atleast_1d(np.asarray(times, dtype=float))
    _check(process, start, wanted, until, method, persons)
    values = process.starting_values(state, start)
    ahead = _ahead(process, state, until)
    points, position = np.unique(wanted, return_inverse=True)
    columns = slice(None) if draws else ESTIMATE

    clocks, obstacle = _clocks(ahead)
    if obstacle and method == "integration":
        raise StudyError(f"{obstacle}. That cannot be integrated: use the method simulation.")
    simulated = bool(obstacle) or method == "simulation"
    states, errors = ahead.states, np.zeros((2, 1, 1))
    if not ahead.rates or points[-1] <= NO_DISTANCE:
        solved = np.ones((2, len(points), 1, ahead.columns(values, columns)))
        solved[1] = points[:, None, None]
        states = (state,)
    elif simulated:
        solved, errors = solve_by_simulation(ahead, state, values, points, columns, persons, seed)
    elif clocks:
        solved = solve_durations(ahead, state, values, points, columns, clocks)
    else:
        solved = solve_markov(ahead, state, values, points, columns)

    def arranged(result: np.ndarray) -> np.ndarray:
        if states != process.states:
            wider = np.zeros((2, len(points), len(process.states), *result.shape[3:]))
            wider[:, :, [process.states.index(name) for name in states]] = result
            result = wider
        return result if np.array_equal(points, wanted) else result[:, position]

    # Rounding can take a sum of chances a little past 1.
    np.minimum(solved[0], 1, out=solved[0])
    probability, sojourn = arranged(solved)
    errors = arranged(np.broadcast_to(errors, solved.shape[:3]))
    used = "simulation" if simulated else "integration"
    return Occupancy(process.states, probability, sojourn, used, errors[0], errors[1])


def _check(
    process: Process,
    start: Mapping[str, ArrayLike],
    times: np.ndarray,
    until: str | None,
    method: str,
    persons: int,
) -> None:
    if not (times.ndim == 1 and times.size and np.isfinite(times).all() and times.min() >= 0):
        raise StudyError("times must be one or more finite numbers of years, none negative.")
    if several := [name for name, value in start.items() if np.ndim(value)]:
        raise StudyError(f"Give one starting value of {several[0]}, and call again for the next.")
    if until is not None and until not in process.states:
        raise StudyError(f"There is no state {until}. The states are {', '.join(process.states)}.")
    if method not in ("auto", "integration", "simulation"):
        raise StudyError(f"There is no method {method}. Use auto, integration or simulation.")
    if persons < 1:
        raise StudyError(f"A simulation needs one or more persons, not {persons}.")


def _ahead(process: Process, state: str, until: str | None) -> Process:
    """The part of the process that can be reached from a state, less recurrences of no effect."""
    ahead = process.only(lambda origin, _: origin != until).onward(state)
    moves = ahead.only(lambda origin, to: origin != to)
    used = moves.variables & process.since.keys()
    restarting = {pair for scale in used for pair in process.restarting(scale)}
    return ahead.only(lambda origin, to: origin != to or (origin, to) in restarting)


def _clocks(process: Process) -> tuple[dict[str, list[str]], str]:
    """The scales that restart on entering each state and rule its exits; what bars integration."""
    clocks: dict[str, list[str]] = {}
    for (origin, to), rate in process.rates.items():
        for scale in sorted(process.since.keys() & set(rate.variables)):
            restarting = process.restarting(scale)
            if origin not in reachable([entered for _, entered in restarting], process.rates):
                continue
            if any(pair[1] == origin and pair not in restarting for pair in process.rates):
                return {}, (
                    f"The rate of {origin} -> {to} depends on {scale}, which may have started "
                    f"before {origin} was entered"
                )
            clocks[origin] = sorted({*clocks.get(origin, ()), scale})
    if any(origin == to and origin not in clocks for origin, to in process.rates):
        return {}, "A recurrence restarts a time scale that a later state depends on"
    return clocks, ""
