"""Life histories simulated from the fitted rates, in the shape of a person source."""

from collections import defaultdict
from collections.abc import Collection
from itertools import product
from typing import Any

import ibis
import numpy as np
import pyarrow as pa

from pyepi.analyses.probabilities.outset import MAX_PERSONS
from pyepi.analyses.probabilities.starts import Graph, Start
from pyepi.analyses.simulation.keys import Keys
from pyepi.demography import Histories, simulate
from pyepi.errors import DataError, StudyError
from pyepi.modelling.fitted import strata
from pyepi.study import Study

# The calendar of histories whose start has no period.
DEFAULT_PERIOD = 2000.0
# Events before entry that no time scale dates lie this far apart, to keep their order.
MOMENT = 1e-6
MAX_ENTRIES = 200
KEPT_KEYS = ("by", "covariates", "lexis", "rates", "joint")


def table(study: Keys, fits: ibis.Table, transitions: ibis.Table) -> pa.Table:
    """One row a person, with times in decimal years and a column for each entry into a state."""
    asked = study.simulation
    assert asked
    graph = Graph(study, asked, transitions)
    groups = list(product(strata(study, fits), graph.starts()))
    if len(groups) * asked.persons > MAX_PERSONS:
        raise StudyError(
            f"simulation: {asked.persons:,} persons for each of {len(groups):,} strata and starts "
            f"is over the limit of {MAX_PERSONS:,} in all."
        )
    parts = []
    for stratum, start in groups:
        process = graph.process(stratum, start)
        if process is None:
            continue
        years = asked.years or np.inf
        if asked.max_age is not None:
            years = min(years, asked.max_age - (start.years("age") or 0.0))
        histories = simulate(
            process,
            start.state,
            graph.values(process, start),
            years,
            persons=asked.persons,
            seed=start.random(study, stratum, "simulation"),
        )
        graph.warn_of_extrapolation(stratum, process, start, years)
        fixed = {**stratum.values, **{name: start.values[name] for name in study.covariates}}
        columns = {name: pa.repeat(value, asked.persons) for name, value in fixed.items()}
        times = _times(graph, start, histories, years)
        parts.append(
            pa.table(columns | {k: pa.array(v, from_pandas=True) for k, v in times.items()})
        )
    if not parts:
        raise DataError(
            "No stratum has a usable model for every transition ahead of the start, so nobody can "
            "be simulated. Simplify the formulas in `rates`, or use fewer strata."
        )
    persons = pa.concat_tables(parts, promote_options="default")
    return persons.add_column(0, "id", pa.array(np.arange(1, len(persons) + 1)))


def study_of(study: Keys, columns: Collection[str], file: str) -> dict[str, Any]:
    """A study that tabulates and models the simulated persons in `file` as `study` did its own."""
    events = {
        event: [c for n in range(MAX_ENTRIES) if (c := date_column(event, n)) in columns]
        for event in event_names(study)
    }
    persons = {
        "file": file,
        "id": "id",
        **({"birth": "birth"} if "birth" in columns else {}),
        "entry": "origin",
        "exit": "exit",
        # The first state's time scales count from `origin`, but follow-up begins at `entry`.
        "spells": {"file": file, "id": "id", "entry": "entry", "exit": "exit"},
        "start": study.persons.start if study.persons else study.states.names[0],
        "events": {e: dates if len(dates) > 1 else dates[0] for e, dates in events.items()},
        "absorbing": study.states.absorbing,
    }
    source = study.document.get("persons") or {}
    persons |= {key: source[key] for key in ("recurrent", "history", "timescales") if key in source}
    kept = {k: v for k, v in study.document.items() if k in KEPT_KEYS}
    return {"name": "simulated", "persons": persons, **kept}


def event_names(study: Study) -> list[str]:
    """The events of a person source that has the study's states."""
    if study.persons:
        return list(study.persons.events)
    first, entered = study.states.names[0], {to for _, to in study.states.expected}
    return [state for state in study.states.names if state != first or state in entered]


def date_column(event: str, entry: int) -> str:
    """The column for someone's first, second, ... entry into a state, counted from 0."""
    return f"entered_{event}_{entry + 1}" if entry else f"entered_{event}"


def _times(graph: Graph, start: Start, histories: Histories, years: float) -> dict[str, np.ndarray]:
    persons = histories.person[-1] + 1
    period, age = start.years("period"), start.years("age")
    entry = DEFAULT_PERIOD if period is None else period
    origin, before = _past(graph, start)
    fixed = {
        "birth": None if age is None else entry - age,
        "origin": entry - origin,
        "entry": entry,
    }
    times = {name: np.full(persons, value) for name, value in fixed.items() if value is not None}
    # A history also stops in a living state whose rates are all 0, but follow-up goes on there.
    ends = [k for k, state in enumerate(histories.states) if state in graph.study.states.absorbing]
    ending = np.isin(histories.to, ends)
    times["exit"] = np.full(persons, entry + years)
    times["exit"][histories.person[ending]] = entry + histories.end[ending]

    spells: dict[str, list[np.ndarray]] = defaultdict(list)
    for pair in graph.transitions:
        if set(pair) <= set(histories.states):
            state, to = map(histories.states.index, pair)
            for event in graph.events(pair):
                spells[event] += [np.flatnonzero((histories.state == state) & (histories.to == to))]
    for event in event_names(graph.study):
        rows = np.sort(np.concatenate([np.zeros(0, dtype=int), *spells[event]]))
        person = histories.person[rows]
        turn = np.arange(len(rows)) - np.searchsorted(person, person) + (event in before)
        if turn.max(initial=0) >= MAX_ENTRIES:
            raise DataError(
                f"A simulated person entered {event} over {MAX_ENTRIES} times, which is too many "
                "for a column each. Shorten `years`, or use pyepi.demography.simulate."
            )
        dates = np.full((turn.max(initial=0) + 1, persons), np.nan)
        dates[0] = entry - before.get(event, np.nan)
        dates[turn, person] = entry + histories.end[rows]
        times |= {date_column(event, index): column for index, column in enumerate(dates)}
    return times


def _past(graph: Graph, start: Start) -> tuple[float, dict[str, float]]:
    """Years before entry at which the first state began, and the events that give the start."""
    study = graph.study
    first = study.persons.start if study.persons else study.states.names[0]
    ago = {
        event: years
        for scale, event in study.timescales.items()
        if (years := start.years(scale)) is not None
    }
    origin = ago.pop(first, 0.0)
    if study.persons and study.persons.history in ("ordered", "unordered"):
        paths: dict[str, list[str]] = {first: []}
        for pair in study.states.expected:
            paths.setdefault(pair[1], paths[pair[0]] + graph.events(pair))
        events = paths[start.state]
        if study.persons.history == "unordered":
            events = sorted(events, key=lambda event: -ago.get(event, 0.0))
    else:
        events = sorted(ago.keys() - {start.state}, key=lambda event: (-ago[event], event))
        if start.state != first or events:
            events.append(start.state)
            ago.setdefault(first, origin)
    before, later = {}, -MOMENT
    for event in reversed(events):
        before[event] = later = max(ago.get(event, 0.0), later + MOMENT)
    return origin, before
