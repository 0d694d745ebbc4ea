"""A multistate process: a graph of states, a rate for each transition, and its time scales."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from pyepi.demography.arrays import Pair, Values
from pyepi.errors import DataError, StudyError
from pyepi.graph import reachable
from pyepi.rates.points import with_cohort
from pyepi.rates.quadrature import moving_scales

#: The column of a rate that is no draw.
ESTIMATE = slice(0, 1)


class TransitionRate(Protocol):
    """Events per person-year as a function of time scales and covariates."""

    @property
    def variables(self) -> Collection[str]:
        """The time scales and covariates that the rate depends on."""

    def __call__(self, at: Mapping[str, ArrayLike], draws: slice = ...) -> np.ndarray:
        """The rate, (points, columns): column 0 is the estimate and the others are draws."""

    def breaks(self, scale: str) -> np.ndarray:
        """The values of a time scale at which the rate jumps."""


def is_smooth(rate: TransitionRate) -> bool:
    """A rate that is constant between its breaks may say so with `smooth = False`."""
    return getattr(rate, "smooth", True)


@dataclass(frozen=True)
class StatedRate:
    """A rate given as a function, which is called with `variables` as keyword arrays.

    The function returns one rate a point, or (points, columns) with draws after the estimate.

    >>> gompertz = StatedRate(lambda age: np.exp(-10 + 0.1 * age), ["age"])
    >>> gompertz({"age": [100.0]})
    array([[1.]])
    """

    function: Callable[..., ArrayLike]
    variables: Collection[str] = ()
    jumps: Mapping[str, Sequence[float]] = field(default_factory=dict)

    def __call__(self, at: Mapping[str, ArrayLike], draws: slice = slice(None)) -> np.ndarray:
        points = max((np.size(value) for value in at.values()), default=1)
        arguments = {name: np.asarray(at[name]) for name in self.variables}
        rate = np.asarray(self.function(**arguments), dtype=float)
        if rate.ndim < 2:
            rate = rate.reshape(-1, 1)
        return np.broadcast_to(rate, (points, rate.shape[1]))[:, draws]

    def breaks(self, scale: str) -> np.ndarray:
        return np.asarray(self.jumps.get(scale, ()), dtype=float)


@dataclass(frozen=True)
class Process:
    """States, the rates of the transitions between them, and how the time scales move.

    Attributes:
        rates: The rate of each (from state, to state). A state with no way out is absorbing.
            A transition from a state to itself is a recurrence, which restarts its scales.
        running: Time scales that always advance. Any other variable keeps its starting value.
        since: Time scales that count from the latest entry into a state, as {scale: state}.
            They are 0 until then. As a starting value, NaN says "not entered yet".
        restarts: For a scale of `since` that not every entry into its state restarts, or that
            other transitions do too: the transitions that restart it.

    `cohort` is period minus age, unless it is given a starting value.
    """

    rates: Mapping[Pair, TransitionRate]
    running: Collection[str] = ("age", "period")
    since: Mapping[str, str] = field(default_factory=dict)
    restarts: Mapping[str, Collection[Pair]] = field(default_factory=dict)

    @cached_property
    def living(self) -> tuple[str, ...]:
        """The states with a way out, in order of first mention."""
        return tuple(dict.fromkeys(origin for origin, _ in self.rates))

    @cached_property
    def states(self) -> tuple[str, ...]:
        """The living states, and then the absorbing."""
        return tuple(dict.fromkeys([*self.living, *(to for _, to in self.rates)]))

    @cached_property
    def variables(self) -> set[str]:
        return {name for rate in self.rates.values() for name in rate.variables}

    @cached_property
    def smooth(self) -> bool:
        return any(map(is_smooth, self.rates.values()))

    def only(self, keep: Callable[[str, str], bool]) -> "Process":
        """The process with just the transitions for which `keep(from_state, to_state)` holds."""
        return replace(self, rates={pair: rate for pair, rate in self.rates.items() if keep(*pair)})

    def onward(self, *states: str) -> "Process":
        """The part of the process that can be reached from `states`."""
        ahead = reachable(states, self.rates)
        return self.only(lambda origin, _: origin in ahead)

    def restarting(self, scale: str) -> list[Pair]:
        """The transitions that set a scale of `since` to 0."""
        if scale in self.restarts:
            return [pair for pair in self.rates if pair in self.restarts[scale]]
        return [pair for pair in self.rates if pair[1] == self.since[scale]]

    def exits(self, state: str) -> dict[str, TransitionRate]:
        """The rate of each way out of a state, by the state that it leads to."""
        return {to: rate for (origin, to), rate in self.rates.items() if origin == state}

    def after(self, state: str) -> set[str]:
        """The states that one or more transitions lead to from this one."""
        return set(reachable(self.exits(state), self.rates))

    def starting_values(self, state: str, start: Mapping[str, ArrayLike]) -> dict[str, np.ndarray]:
        """Check that `start` has all that the rates ahead need, and add the scales yet to begin."""
        if state not in self.states:
            raise StudyError(
                f"The starting state {state} does not exist. "
                f"The states are {', '.join(self.states)}."
            )
        values = {name: np.asarray(value) for name, value in start.items()}
        for scale, origin in self.since.items():
            origins = {origin, *(to for _, to in self.restarting(scale))}
            may_have_started = any(state in self.after(name) for name in origins)
            must_have_started = may_have_started and origins.isdisjoint(self.after(state))
            if state not in origins and not must_have_started:
                values.setdefault(scale, np.asarray(np.nan))
        known = with_cohort(values)
        for (origin, to), rate in self.onward(state).rates.items():
            if missing := sorted(set(rate.variables) - known):
                raise StudyError(
                    f"The rate of {origin} -> {to} depends on {' and '.join(missing)}, which the "
                    f"start in {state} gives no value for. Add {' and '.join(missing)} to start."
                )
        return values

    def advanced(self, values: Values, years: ArrayLike) -> dict[str, np.ndarray]:
        """The values after so many years without a transition."""
        return {
            name: value + years if name in self.running or name in self.since else value
            for name, value in values.items()
        }

    def points(self, values: Values, years: ArrayLike) -> dict[str, np.ndarray]:
        """What the rates are evaluated at after so many years: flat arrays of one length."""
        shape = np.broadcast_shapes(np.shape(years), *map(np.shape, values.values()))
        at = self.advanced(values, years)
        for scale in self.since.keys() & at.keys():
            at[scale] = np.where(np.isnan(at[scale]), 0.0, at[scale])
        if "cohort" not in at and {"age", "period"} <= at.keys():
            at["cohort"] = at["period"] - at["age"]
        # A constant rate still has to learn how many points there are.
        at = at or {"": np.zeros(shape)}
        return {name: np.broadcast_to(value, shape).ravel() for name, value in at.items()}

    def rate(self, origin: str, to: str, at: Values, draws: slice = ESTIMATE) -> np.ndarray:
        """The rate of a transition at `points`, (points, columns), refused unless it is a rate."""
        rate = self.rates[origin, to](at, draws)
        if rate.size and not (rate.min() >= 0 and np.isfinite(rate.max())):
            raise DataError(
                f"The rate of {origin} -> {to} is negative, infinite or undefined on the way. "
                "Simplify its model, or stay nearer to the ages and times of the data."
            )
        return np.broadcast_to(rate, (len(next(iter(at.values()))), rate.shape[1]))

    def columns(self, values: Values, draws: slice) -> int:
        """How many columns the rates have: the estimate and the draws."""
        at = self.points(values, np.zeros(0))
        return max((rate(at, draws).shape[1] for rate in self.rates.values()), default=1)

    def jumps(self, state: str, values: Values) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each moving scale on which a rate out of `state` jumps: its position and the jumps.

        Both are signed so that the position grows by 1 a year.
        """
        moving = moving_scales(values, {*self.running, *self.since})
        found = []
        for scale, (position, direction) in moving.items():
            breaks = [np.asarray(rate.breaks(scale)) for rate in self.exits(state).values()]
            if any(map(np.size, breaks)):
                found.append((direction * position, np.unique(direction * np.concatenate(breaks))))
        return found
