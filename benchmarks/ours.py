"""Our side of each comparison: `python -m benchmarks.ours WORK ARGUMENTS` prints JSON."""

import json
import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import duckdb
import ibis
import numpy as np
import pandas as pd

from pyepi.analyses.prevalence import marts as prevalence
from pyepi.analyses.probabilities import marts as probabilities
from pyepi.analyses.rates import all_models
from pyepi.analyses.registry import parse_study, read_study
from pyepi.analyses.simulation import marts as simulation
from pyepi.analyses.yll import marts as yll
from pyepi.modelling import fitted
from pyepi.study import Study
from pyepi.study.document import read_document
from tests.support.quick import Built

TABULATION = ["events", "person_years", "transitions", "audit"]
FROM_SPELLS = ["int_spell_groups", "int_person_cells", "int_placed_cells", "events"]


def _median(work: Callable[[], Any], repeats: int = 5) -> tuple[float, Any]:
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), result


def _study(path: str, **changes: Any) -> Study:
    return parse_study(read_document(Path(path)) | changes, Path(path).parent)


def _table(built: Built, model: str) -> ibis.Table:
    built[model]
    return ibis.duckdb.from_connection(built.connection).sql(f"from {built.relation(model)}")


def tabulate(study: str, answer: str) -> dict[str, Any]:
    """The SQL of the models, on a database file as in a run. Loading is not counted."""
    with tempfile.TemporaryDirectory(dir=Path(answer).parent) as folder:
        connection = duckdb.connect(
            f"{folder}/w.duckdb", config={"preserve_insertion_order": False}
        )
        built = Built(read_study(Path(study)), TABULATION, connection=connection)
        models = dict(built.seconds)
        cells = built.sql(
            "select sex, from_state, to_state, age, period, sum(events) as events, "
            "sum(person_years) as person_years from marts.events group by all"
        )
        cells.to_csv(answer, index=False)
        # What the peers are given: clean spells, ready in memory.
        spells = built.relation("int_spells")
        connection.execute(
            f"create temporary table given as select * from {spells}; "
            f"drop table {spells}; create view {spells} as select * from given"
        )
        from_spells, _ = _median(lambda: [built.rebuild(model) for model in FROM_SPELLS], 3)
        connection.close()
    return {"seconds": sum(models.values()), "from_spells": from_spells, "models": models}


def life_lost(study: str, answer: str, rates_for_peer: str) -> dict[str, Any]:
    table, found = _table(Built(read_study(Path(study)), ["int_fits"]), "int_fits"), {}
    for draws in (1000, 0):
        each = _study(study, intervals={"draws": draws})
        strata = fitted.strata(each, table)
        found[str(draws)], rows = _median(lambda e=each, s=strata: yll.life_lost_of(e, s))
    rows.query("_measure == 'yll'").to_csv(answer, index=False)
    age, frames = np.arange(30 * 12, 100 * 12) / 12 + 1 / 24, []
    for stratum in strata:
        rates = {
            "well": stratum.rates["Well", "Dead"],
            "ill": stratum.rates["DM", "Dead"],
            "onset": stratum.rates["Well", "DM"],
            "total": stratum.total["Dead"],
        }
        for period in each.yll.periods:
            at = {"age": age, "period": np.full_like(age, period)}
            columns = {name: rate(at)[:, 0] for name, rate in rates.items()}
            frames.append(pd.DataFrame({**stratum.values, **at, **columns}))
    pd.concat(frames).to_csv(rates_for_peer, index=False)
    return found


def first_treatment(study: str, answer: str) -> dict[str, Any]:
    parsed = read_study(Path(study))
    built = Built(parsed, TABULATION, connection=duckdb.connect())
    tabulating, events = sum(built.seconds.values()), _table(built, "events")
    fitting, _ = _median(lambda: all_models.table(parsed, events))
    inputs = _table(built, "int_fits"), _table(built, "transitions")
    risks, rows = _median(lambda: probabilities.table(parsed, *inputs))
    rows.query("measure == 'state_probabilities'").to_csv(answer, index=False)
    return {"smooths": tabulating + fitting, "risks": risks}


def histories(study: str) -> dict[str, Any]:
    """10,000 persons of each sex, from age 70."""
    section = {"start": {"state": "DM", "age": 70, "duration": 0}, "persons": 10_000, "years": 12}
    parsed = _study(study, simulation=section)
    built = Built(parsed, ["int_fits"])
    inputs = _table(built, "int_fits"), _table(built, "transitions")
    seconds, persons = _median(lambda: simulation.table(parsed, *inputs))
    return {"seconds": seconds, "dead": 1 - persons["entered_Dead"].null_count / len(persons)}


def components(study: str) -> dict[str, Any]:
    built, found = Built(read_study(Path(study)), ["int_fits"]), {}
    table, observed = _table(built, "int_fits"), built["int_observed_prevalence"]
    for draws in (0, 1000):
        each = _study(study, intervals={"draws": draws})
        strata = fitted.strata(each, table)
        found[str(draws)], _ = _median(
            lambda e=each, s=strata: prevalence.table_of(e, s, observed), 3
        )
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    works = (tabulate, life_lost, first_treatment, histories, components)
    print(json.dumps({work.__name__: work for work in works}[sys.argv[1]](*sys.argv[2:])))
