"""What every dbt Python model does around its own work."""

import json
import threading
import warnings
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import ibis
import pyarrow as pa

from pyepi.analyses.registry import parse_study
from pyepi.demography import threads
from pyepi.errors import PyepiError, PyepiWarning
from pyepi.marts import each_disease
from pyepi.marts.questions import Question, watched
from pyepi.marts.schemas import conform
from pyepi.study import Study

#: dbt turns an exception into text. Whoever runs dbt finds the errors themselves here.
failures: list[PyepiError] = []
#: For each model that has run: the `questions` that it asked of the study, and its `warnings`.
traces: dict[str, dict[str, list[Any]]] = {}
# Catching warnings is not safe across dbt's threads.
_turn = threading.Lock()


def run(
    dbt: Any,
    session: Any,
    work: Callable[..., Any],
    study: Any,
    *,
    only_if: Mapping[str, Callable[[Study], bool]] | None = None,
    **inputs: Any,
) -> pa.Table:
    """Call `work(study, **inputs)` with Ibis tables, and give its frame the model's schema.

    `study` is `dbt.ref("stg_study")`. Warnings go to the table that it names, or `audit.warnings`.
    `work` must depend on nothing else: a later run reuses its table while the inputs, and what it
    asked of the study, stay the same.

    An input in `only_if` has no rows unless the study meets its condition. That spares an atlas
    dividing among its diseases millions of rows that the work would not look at.
    """
    model = dbt.this.identifier
    asked: set[Question] = set()
    of_diseases: list[tuple[str, str]] = []
    with _turn, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PyepiWarning)
        try:
            row = dict(zip(study.columns, study.fetchall()[0], strict=True))
            parsed = _parse(row["document"])
            seen = watched(parsed, asked)
            for name, is_needed in (only_if or {}).items():
                if not is_needed(seen):
                    inputs[name] = inputs[name].limit(0)
            if seen.disease_state:
                result, of_diseases = each_disease.run(session, work, model, parsed, inputs, asked)
            else:
                with threads.allowing(_threads_of(session)):
                    result = conform(work(seen, **_tables(session, inputs)), model, parsed)
        except PyepiError as error:
            failures.append(error)
            raise
    messages = [(model, str(w.message)) for w in caught if w.category is PyepiWarning]
    messages += [(f"{model}:{disease}", text) for disease, text in of_diseases]
    _record(session, row.get("warnings_table", "audit.warnings"), model, messages)
    traces[model] = {"questions": sorted(asked), "warnings": list(dict.fromkeys(messages))}
    return result


def _threads_of(session: Any) -> int:
    """DuckDB's, which are idle while a model computes."""
    return int(session.sql("select current_setting('threads')").fetchone()[0])


def _tables(session: Any, inputs: dict[str, Any]) -> dict[str, ibis.Table]:
    backend = ibis.duckdb.from_connection(session)
    return {name: backend.sql(relation.sql_query()) for name, relation in inputs.items()}


@lru_cache(maxsize=1)
def _parse(document: str) -> Study:
    return parse_study(json.loads(document))


def _record(session: Any, table: str, model: str, messages: list[tuple[str, str]]) -> None:
    """`messages` are pairs of a step and a warning. They replace those that the model had."""
    session.execute(f"delete from {table} where split_part(step, ':', 1) = ?", [model])
    distinct = list(dict.fromkeys(messages))
    session.execute(
        f"insert into {table} select unnest(?::varchar[]), unnest(?::varchar[])",
        [[step for step, _ in distinct], [text for _, text in distinct]],
    )
