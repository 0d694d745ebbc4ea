"""Do the work of a Python model for each disease of an atlas.

A disease goes through the very functions that a study of it alone does, with the same draws. So
their rows are equal also where the data are sparse, and an analysis needs no code for an atlas.
"""

import json
import warnings
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from pyepi import progress
from pyepi.analyses.registry import parse_study
from pyepi.errors import DataError, PyepiError, PyepiWarning
from pyepi.marts import workers
from pyepi.marts.questions import NEVER_THE_SAME, Question, watched
from pyepi.marts.schemas import conform
from pyepi.study import Study
from pyepi.study.core import DISEASE
from pyepi.warehouse.summed_warnings import summed_up

# A worker takes seconds to start, which so many diseases repay.
_DISEASES_A_WORKER = 12
_MOST_WORKERS = 16
# Handing over work takes as long as some models do. But each worker must get many batches, or the
# others wait for its last.
_LARGEST_BATCH, _FEWEST_BATCHES = 10, 50


class _Rows:
    """The rows of one disease, with the two methods of an Ibis table that a model may use."""

    def __init__(self, rows: pa.Table) -> None:
        self._rows = rows

    def to_pyarrow(self) -> pa.Table:
        return self._rows

    def to_pandas(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows.to_pandas())


class _Outcome(NamedTuple):
    rows: pa.Table | None
    warnings: list[str]
    error: Exception | None
    asked: set[Question]


def run(
    session: Any,
    work: Callable[..., Any],
    model: str,
    study: Study,
    inputs: dict[str, Any],
    asked: set[Question],
) -> tuple[pa.Table, list[tuple[str, str]]]:
    """The rows of all diseases, and each disease's warnings. It warns of those in sum.

    `inputs` are DuckDB's relations. One without the column `disease` serves every disease.
    What the work asks of the study is added to `asked`.
    """
    divided = {name: _by_disease(rows) for name, rows in inputs.items() if DISEASE in rows.columns}
    shared = {name: rows.to_arrow_table() for name, rows in inputs.items() if name not in divided}
    diseases = sorted({disease for own in divided.values() for disease in own.places})
    (threads,) = session.sql("select current_setting('threads')").fetchone()
    processes = max(min(threads, len(diseases) // _DISEASES_A_WORKER, _MOST_WORKERS), 1)
    document = json.dumps(study.document)
    calls = ((work, model, document, _Inputs(shared, divided, disease)) for disease in diseases)

    outcomes: dict[str, _Outcome] = {}
    at_a_time = min(len(diseases) // (processes * _FEWEST_BATCHES) + 1, _LARGEST_BATCH)
    found = workers.results_of(_of_one_disease, calls, processes, at_a_time)
    for disease, outcome in zip(diseases, found, strict=True):
        outcomes[disease] = outcome
        asked |= {f"of_one_disease.{question}" for question in outcome.asked}
        if isinstance(outcome.error, MemoryError | OSError):
            asked.add(NEVER_THE_SAME)
        progress.tell(model, len(outcomes), len(diseases))
    _raise_a_common_fault(list(outcomes.values()))

    messages = [(disease, text) for disease, own in outcomes.items() for text in own.warnings]
    for text in summed_up(watched(study, asked), messages, len(diseases)):
        warnings.warn(text, PyepiWarning, stacklevel=1)
    tables = list(_with_disease(outcomes)) or [conform([], model, study)]
    return pa.concat_tables(tables), messages


class _Divided(NamedTuple):
    """A table without its column `disease`, and the first row and the rows of each disease."""

    rows: pa.Table
    places: dict[str, tuple[int, int]]

    def of(self, disease: str) -> pa.Table:
        start, count = self.places.get(disease, (0, 0))
        # A slice would take the whole table along when it is sent to a worker.
        return self.rows.slice(start, count).take(np.arange(count))


def _by_disease(relation: Any) -> _Divided:
    rows = relation.order("all").to_arrow_table()
    counted = rows[DISEASE].value_counts()
    counts = counted.field("counts").to_numpy()
    places = zip((np.cumsum(counts) - counts).tolist(), counts.tolist(), strict=True)
    names = counted.field("values").to_pylist()
    return _Divided(rows.drop_columns(DISEASE), dict(zip(names, places, strict=True)))


class _Inputs:
    """The tables of one disease. They are cut out only when they are needed or sent."""

    def __init__(
        self, shared: dict[str, pa.Table], divided: dict[str, _Divided], disease: str
    ) -> None:
        self._shared, self._divided, self._disease = shared, divided, disease

    def tables(self) -> dict[str, pa.Table]:
        return self._shared | {name: own.of(self._disease) for name, own in self._divided.items()}

    def __reduce__(self) -> tuple[Any, ...]:
        return _Inputs, (self.tables(), {}, self._disease)


@lru_cache(maxsize=1)
def _study_of_one(document: str) -> Study:
    return parse_study(json.loads(document)).of_one_disease


def _of_one_disease(
    work: Callable[..., Any], model: str, document: str, inputs: _Inputs
) -> _Outcome:
    study = _study_of_one(document)
    asked: set[Question] = set()
    tables = {name: _Rows(rows) for name, rows in inputs.tables().items()}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PyepiWarning)
        try:
            rows, error = conform(work(watched(study, asked), **tables), model, study), None
        # Whatever the data of one disease do to the numerics, the others must get their results.
        except Exception as failure:
            rows, error = None, failure
    messages = [str(w.message) for w in caught if w.category is PyepiWarning]
    if error:
        reason = error if isinstance(error, PyepiError) else f"{type(error).__name__}: {error}"
        messages.append(f"{model.removeprefix('int_')} is left out. {reason}")
    return _Outcome(rows, list(dict.fromkeys(messages)), error, asked)


def _raise_a_common_fault(outcomes: list[_Outcome]) -> None:
    """What fails for every disease, and not for want of data, is a fault of the study."""
    errors = [outcome.error for outcome in outcomes]
    if errors and all(error and not isinstance(error, DataError) for error in errors):
        assert errors[0]
        raise errors[0]


def _with_disease(outcomes: dict[str, _Outcome]) -> Iterator[pa.Table]:
    for disease, outcome in outcomes.items():
        if outcome.rows:
            yield outcome.rows.add_column(0, DISEASE, pa.repeat(disease, len(outcome.rows)))
