"""How often the checks of the last year and of heaped dates fire, with and without the fault.

python -m benchmarks.alarms --seeds 30
"""

import argparse
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from pyepi.analyses.registry import parse_study
from pyepi.checks import read_suites
from pyepi.checks.tables import Tables
from pyepi.demo import write_demo
from pyepi.study.document import read_document
from tests.support.quick import Built

CHECKS = ("last_year_is_complete", "dates_are_not_heaped")
Fault = Callable[[pd.DataFrame, np.random.Generator], pd.DataFrame]


def unreported(*columns: str) -> Fault:
    """Half of these events of the last year are not in the register yet."""

    def plant(register: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
        register, end = register.copy(), register["exited"].max()
        for column in columns:
            missing = (register[column].dt.year == end.year) & (random.random(len(register)) < 0.5)
            register.loc[missing, column] = pd.NaT
            if column == "died":
                register.loc[missing, "exited"] = end
        return register

    return plant


def heaped(column: str, month: int, share: float) -> Fault:
    """A share of the dates are known only by their year."""

    def plant(register: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
        dates = register[column]
        vague = pd.to_datetime({"year": dates.dt.year, "month": month, "day": 1}, errors="coerce")
        return register.assign(**{column: dates.mask(random.random(len(dates)) < share, vague)})

    return plant


FAULTS: dict[str, Fault] = {
    "none": lambda register, _: register,
    "half of all events unreported": unreported("diagnosed", "died"),
    "half of the deaths unreported": unreported("died"),
    "half of the diagnoses unreported": unreported("diagnosed"),
    "2% of births on 1 January": heaped("born", 1, 0.02),
    "5% of diagnoses on 1 July": heaped("diagnosed", 7, 0.05),
}


def alarms(built: Built) -> set[str]:
    """Those of the two checks that do not hold."""
    for model in ("events", "int_recent_years", "int_date_counts"):
        if model == "events" or "calendar" in built.plan["features"]:
            built[model]
    tables, found = Tables(built.connection, built.study, None), set()
    for check in read_suites(built.study):
        if check.name in CHECKS:
            values = tables.rows(check)[check.arguments["column"]]
            if (values > check.arguments["max_value"]).any():
                found.add(check.name)
    return found


def demo_register(folder: Path, persons: int, seed: int) -> tuple[dict, pd.DataFrame]:
    """The demo's source on a coarse grid, and its register."""
    document = read_document(write_demo(folder, persons, seed))
    study = {key: document[key] for key in ("name", "by", "persons")}
    register = pd.read_parquet(folder / "register.parquet")
    dates = ["born", "entered", "exited", "diagnosed", "died"]
    register[dates] = register[dates].apply(pd.to_datetime)
    return study | {"lexis": {"period": [2000, 2010, 2025]}, "max_rejected": 0.1}, register


def alarms_of(study: dict, register: pd.DataFrame, folder: Path) -> set[str]:
    register.to_parquet(folder / "register.parquet")
    return alarms(Built(parse_study(study, folder), only=["events"]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--persons", type=int, default=20_000)
    options = parser.parse_args()
    fired: Counter[tuple[str, str]] = Counter()
    # The limits of the checks were chosen on lower seeds.
    for seed in range(1000, 1000 + options.seeds):
        with tempfile.TemporaryDirectory() as name:
            study, register = demo_register(Path(name), options.persons, seed)
            for fault, plant in FAULTS.items():
                faulty = plant(register, np.random.default_rng(seed))
                fired.update((fault, check) for check in alarms_of(study, faulty, Path(name)))
    print(f"Alarms in {options.seeds} registers of {options.persons:,} persons")
    for fault in FAULTS:
        print(f"{fault:34}", *(f"{check}: {fired[fault, check]:<4}" for check in CHECKS))


if __name__ == "__main__":
    main()
