"""Simulated registers of any size, with a study of three transitions. They are made once."""

from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import yaml

from pyepi.demo import write_demo

STUDY = {
    "name": "benchmark",
    "by": ["sex"],
    "persons": {
        "file": "register.parquet",
        "birth": "born",
        "entry": "entered",
        "exit": "exited",
        "start": "Well",
        "events": {"Ill": "diagnosed", "Dead": "died"},
        "absorbing": ["Dead"],
    },
    "lexis": {
        "age": {"from": 0, "to": 100, "step": 1},
        "period": {"from": 2000, "to": 2025, "step": 1},
        "cohort": {"step": 1},
    },
}
LIFE_LOST = {
    "rates": {"default": "ns(age, n_knots=7) + ns(period, n_knots=3)"},
    "yll": {
        "well": "Well",
        "ill": "Ill",
        "ages": {"from": 30, "to": 90, "step": 1},
        "periods": {"from": 2000, "to": 2025, "step": 1},
        "max_age": 100,
    },
}


def register(work: Path, persons: int, *, decimal_years: bool = False) -> Path:
    folder = work / f"{'years' if decimal_years else 'dates'}-{persons}"
    if not (folder / "demo.yml").exists():
        write_demo(folder, persons, decimal_years=decimal_years)
    return _with_studies(folder)


def tenfold(source: Path) -> Path:
    """Ten copies under new ids, each moved by its number of days so that no two are alike."""
    folder = source.with_name(source.name + "0")
    if not (folder / "tabulate.yml").exists():
        folder.mkdir(exist_ok=True)
        rows = duckdb.read_parquet(str(source / "register.parquet")).query(
            "persons",
            "select persons.* replace (id || '-' || copy as id, born - copy::integer as born) "
            "from persons cross join range(10) as copies (copy)",
        )
        rows.write_parquet(str(folder / "register.parquet"))
    return _with_studies(folder)


def _with_studies(folder: Path) -> Path:
    persons, lexis = STUDY["persons"], STUDY["lexis"]
    studies = {
        "tabulate": STUDY,
        "three-scales": STUDY
        | {
            "persons": persons | {"timescales": {"duration": "Ill"}},
            "lexis": lexis | {"duration": {"from": 0, "to": 100, "step": 1}},
        },
        "life-lost": STUDY | {"persons": persons | {"id": "id"}} | LIFE_LOST,
    }
    for name, study in studies.items():
        (folder / f"{name}.yml").write_text(yaml.safe_dump(study, sort_keys=False))
    return folder


def for_r(folder: Path) -> Path:
    """Decimal years as raw doubles, a column after another, which R reads without a package."""
    path = folder / "register.doubles"
    if not path.exists():
        persons = pd.read_parquet(folder / "register.parquet")
        persons["sex"] = persons["sex"] == "M"
        columns = ["sex", "born", "entered", "exited", "diagnosed", "died"]
        np.ascontiguousarray(persons[columns].to_numpy(float).T).tofile(path)
    return path
