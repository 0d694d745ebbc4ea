"""State probabilities, sojourn times, their sums and lifetime risks, from each start."""

import warnings
from dataclasses import dataclass, replace

import ibis
import numpy as np

from pyepi.analyses.probabilities.keys import Keys
from pyepi.analyses.probabilities.outset import Value
from pyepi.analyses.probabilities.starts import Graph, Start, within
from pyepi.demography import Process, occupancy
from pyepi.errors import PyepiWarning
from pyepi.modelling.fitted import Stratum, strata
from pyepi.rates.points import NO_DISTANCE

# With fewer columns than this, draws can agree by chance.
_FEWEST_DRAWS = 3


@dataclass(frozen=True)
class Measure:
    """One mart's values from one start: (times, states, columns), and their Monte Carlo errors."""

    times: np.ndarray
    states: list[str]
    values: np.ndarray
    error: np.ndarray
    methods: list[str]


class Solver:
    """Computes the measures of a study's `probabilities`, a stratum and a start at a time."""

    def __init__(self, study: Keys, fits: ibis.Table, transitions: ibis.Table) -> None:
        assert study.probabilities
        self.study, self.asked = study, study.probabilities
        self.graph = Graph(study, self.asked, transitions)
        self.strata, self.starts = strata(study, fits), self.graph.starts()
        self._just_begun = {
            (start.state, name)
            for start in self.starts
            for name, v in start.values.items()
            if v == 0
        }

    def keys(self, stratum: Stratum, start: Start) -> dict[str, Value]:
        """The columns that name a group. A scale that has not begun is 0, unless 0 is taken."""
        shown: dict[str, Value] = {"start_state": start.state}
        for name, value in start.values.items():
            free = value is None and (start.state, name) not in self._just_begun
            shown[f"start_{name}"] = 0.0 if free else value
        names = [column["name"] for column in self.study.placeholders()["<start>"]]
        return {**stratum.values, **{name: shown.get(name) for name in names}}

    def measures(self, stratum: Stratum, start: Start) -> dict[str, Measure]:
        """Each mart's measure; none if the stratum lacks a model."""
        process = self.graph.process(stratum, start, with_unseen=True)
        if process is None:
            return {}
        times, states = self._times(start), self.graph.states(start)
        probability, sojourn = self._solve(stratum, start, process, states)
        self.graph.warn_of_extrapolation(stratum, process, start, times[-1])
        measures = {
            "state_probabilities": probability,
            "sojourn_times": sojourn,
            "stacked_probabilities": self._stacked(probability),
        }
        if wanted := [s for s in self.asked.risks if s != start.state and s in states]:
            risks = [
                self._solve(stratum, start, process, [state], until=state)[0]
                if process.exits(state)
                else selected(probability, [state])
                for state in wanted
            ]
            measures["lifetime_risks"] = Measure(
                times,
                wanted,
                np.concatenate([risk.values for risk in risks], axis=1),
                np.concatenate([risk.error for risk in risks], axis=1),
                [risk.methods[0] for risk in risks],
            )
        return {name: _without_false_certainty(name, m, stratum) for name, m in measures.items()}

    def _times(self, start: Start) -> np.ndarray:
        """The times asked for; where `max_age` cuts them short, they end at that age."""
        times, age = np.array(self.asked.times), start.years("age")
        if self.asked.max_age is None or age is None:
            return times
        left = round(self.asked.max_age - age, 9)
        return times if times[-1] <= left else np.append(times[times < left - NO_DISTANCE], left)

    def _solve(
        self,
        stratum: Stratum,
        start: Start,
        process: Process,
        states: list[str],
        until: str | None = None,
    ) -> list[Measure]:
        times = self._times(start)
        result = occupancy(
            process,
            start.state,
            self.graph.values(process, start),
            times,
            until=until,
            method=self.asked.method,
            persons=self.asked.persons,
            seed=start.random(self.study, stratum, "probabilities"),
        )
        shape = (len(times), len(result.states), 1 + self.study.intervals.draws)
        methods = [result.method] * len(result.states)
        return [
            selected(
                Measure(times, list(result.states), np.broadcast_to(values, shape), error, methods),
                states,
            )
            for values, error in (
                (result.probability, result.probability_error),
                (result.sojourn, result.sojourn_error),
            )
        ]

    def _stacked(self, probability: Measure) -> Measure:
        layers = selected(probability, list(self.asked.stack) or probability.states)
        sums = layers.values.copy()
        for layer in range(1, len(layers.states)):
            sums[:, layer] += sums[:, layer - 1]
        np.minimum(sums, 1, out=sums)
        simulated = layers.methods[0] == "simulation"
        error = np.sqrt(sums[..., 0] * (1 - sums[..., 0]) / self.asked.persons) * simulated
        return Measure(layers.times, layers.states, sums, error, layers.methods)


def _without_false_certainty(name: str, measure: Measure, stratum: Stratum) -> Measure:
    """Take the draws from results that they do not move, as where no cell on the way has events."""
    cannot_leave = len(measure.states) == 1 and name != "lifetime_risks"
    if cannot_leave or measure.values.shape[-1] < _FEWEST_DRAWS:
        return measure
    unmoved = (measure.values[..., 1:] == measure.values[..., :1]).all(axis=-1)
    unmoved &= measure.times[:, None] > NO_DISTANCE
    if name == "stacked_probabilities":
        unmoved[:, -1] &= measure.values[:, -1, 0] < 1 - 1e-9
    if not unmoved.any():
        return measure
    warnings.warn(
        f"Some probabilities{within(stratum)} have no interval, because no event was seen on the "
        "way to them. They are not certain. A smooth formula gives them one.",
        PyepiWarning,
        stacklevel=2,
    )
    values = measure.values.copy()
    values[unmoved, 1:] = np.nan
    return replace(measure, values=values)


def selected(measure: Measure, states: list[str]) -> Measure:
    """These states, in this order. One that the measure lacks cannot be reached, and is 0."""
    if states == measure.states:
        return measure
    present = np.array([state in measure.states for state in states])
    rows = [measure.states.index(state) if state in measure.states else 0 for state in states]
    values, error = measure.values[:, rows], measure.error[:, rows]
    values[:, ~present], error[:, ~present] = 0, 0
    return Measure(measure.times, states, values, error, [measure.methods[row] for row in rows])
