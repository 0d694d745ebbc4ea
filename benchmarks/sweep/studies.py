"""One simulated register of a design, as files and a study that asks for every analysis."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.sweep import lives
from benchmarks.sweep.designs import Design
from benchmarks.sweep.world import DEATHS, FIRST_AGE, World

AGES, DATE, FIRST_DATE = [50.0, 65.0, 80.0], 2010.0, 2005.0
YEARS = [5.0, 25.0]
START_AGE = 60.0
FUTURE_DATE, FUTURE_PERSONS = 2025.0, 1000.0
#: The dates of birth of the APC reference, and of the cohort whose life is followed.
REFERENCE_COHORT, FOLLOWED_COHORT = 1940.0, 1920.0
WEIGHTS = {40: 5.0, 60: 3.0, 70: 2.0}

Files = dict[str, pd.DataFrame]


@dataclass
class Register:
    """`cut` has the time that was seen, in pieces within one age and year."""

    design: Design
    world: World
    cut: pd.DataFrame
    study: dict[str, Any]
    files: Files

    @property
    def max_age(self) -> float:
        return min(self.design.ages[-1], 100.0)


def register(design: Design, world: World, random: np.random.Generator) -> Register:
    first, last = design.window
    youngest = FIRST_AGE if design.entry == "closed" else FIRST_AGE - (last - first)
    oldest = 85 if design.entry == "closed" else 105
    born = first - random.uniform(youngest, oldest, design.born)
    stays = lives.simulate(world, born, random)
    windows = _windows(design, born, random)
    observed = lives.seen(stays, windows)
    people = observed["person"].unique()
    tiny = random.choice(people, 12) if design.tiny_stratum else []
    stays, observed = (
        rows.assign(group=np.where(rows["person"].isin(tiny), "tiny", "main"))
        for rows in (stays[stays["person"].isin(people)], observed)
    )
    cut = lives.pieces(observed)
    if design.source.endswith("counts"):
        source, files = _counts(design, world, cut)
    elif design.source == "population":
        source, files = _population(design, world, stays, observed, cut)
    else:
        source, files = _persons(design, world, stays, observed)
    found = Register(design, world, cut, {}, files)
    found.study = {
        "name": "sweep",
        "by": ["group"],
        **source,
        "lexis": {"age": list(design.ages), "period": list(design.periods)},
        "rates": {"default": design.formula},
        "intervals": {"seed": int(random.integers(2**31))},
        **_analyses(found),
        **design.keys,
    }
    files["reference.parquet"] = _reference(design, world, cut)
    files["projection.parquet"] = pd.MultiIndex.from_product(
        [observed["group"].unique(), range(40, 80), [FUTURE_DATE], [FUTURE_PERSONS]],
        names=["group", "age", "year", "persons"],
    ).to_frame(index=False)
    if world.second_disease:
        # Two diagnoses in one month still come one after the other.
        found.study["rates"] |= {"Well -> Ill+Weak": "observed"}
    if world.attacks:
        found.study["rates"] |= {"Ill -> Well": "observed"}
    return found


def _windows(design: Design, born: np.ndarray, random: np.random.Generator) -> pd.DataFrame:
    first, last = design.window
    entry = random.uniform(first - 5, last, len(born)) if design.entry == "late" else first
    entry = np.maximum(np.maximum(entry, first), born + FIRST_AGE)
    windows = pd.DataFrame({"person": np.arange(len(born)), "entry": entry, "exit": float(last)})
    if design.gaps:
        leaves = random.uniform(first, last + 20, len(born))
        returns = np.maximum(leaves + random.uniform(0.2, 4, len(born)), entry)
        before, after = windows.assign(exit=np.minimum(leaves, last)), windows.assign(entry=returns)
        windows = pd.concat([before, after])
    return windows[windows["entry"] < windows["exit"]]


def _persons(
    design: Design, world: World, stays: pd.DataFrame, observed: pd.DataFrame
) -> tuple[dict[str, Any], Files]:
    persons = observed.groupby("person").agg(
        group=("group", "first"),
        born=("born", "first"),
        entry=("begin", "min"),
        exit=("end", "max"),
    )
    deaths = observed[observed["to"].isin(DEATHS)].set_index("person")
    persons = persons.assign(died=deaths["end"], cause=deaths["to"])
    moves = stays[
        ~stays["to"].isin(DEATHS) & (stays["end"] <= stays["person"].map(persons["exit"]))
    ]
    new = [
        to if to == state else (set(to.split("+")) - {state}).pop()
        for state, to in zip(moves["state"], moves["to"], strict=True)
    ]
    records = pd.DataFrame({"person": moves["person"], "date": moves["end"], "code": new})
    names = ["Ill", *["Weak"] * world.second_disease, *["Well"] * (world.recovery or world.attacks)]
    files, source, more = {}, {"file": "persons.parquet", "id": "person"}, {}
    if design.source == "linked":
        take = "every" if world.recovery or world.attacks else "first"
        events: dict[str, Any] = {n: {"records": "all", "codes": [n], "take": take} for n in names}
        if world.attacks:
            events["Ill"]["take"] = "first"
            source["recurrent"] = ["Well"]
        more = {
            "records": {"all": source | {"file": "records.parquet", "date": "date", "code": "code"}}
        }
        more["records"]["all"].pop("recurrent", None)
        files["records.parquet"] = records
    else:
        events = {name: name for name in names}
        persons = persons.join(records.pivot(index="person", columns="code", values="date"))
    events |= {death: {"date": "died", "code": "cause", "codes": [death]} for death in DEATHS}
    if design.gaps:
        source["spells"] = {
            "file": "spells.parquet",
            "id": "person",
            "entry": "begin",
            "exit": "end",
        }
        # A death that is moved to the 15th may come after the end of its spell.
        source["extend_to_death_days"] = 15 * (design.source == "months")
        files["spells.parquet"] = _unbroken(observed)
    source |= {"birth": "born", "entry": "entry", "exit": "exit", "start": "Well"}
    source |= {"events": events, "absorbing": list(DEATHS)}
    if world.second_disease:
        source["history"] = "unordered"
    files["persons.parquet"] = persons.reset_index()
    if design.source in ("dates", "months"):
        files = {name: _with_dates(rows, design) for name, rows in files.items()}
    return {"persons": source, **more}, files


def _unbroken(observed: pd.DataFrame) -> pd.DataFrame:
    rows = observed.sort_values(["person", "begin"])
    is_new = (rows["person"].diff() != 0) | (rows["begin"] > rows["end"].shift())
    return rows.groupby(is_new.cumsum()).agg({"person": "first", "begin": "min", "end": "max"})


def _with_dates(rows: pd.DataFrame, design: Design) -> pd.DataFrame:
    """An exit date is the last day followed. Under `months`, events fall on the 15th."""
    rows = rows.copy()
    died = rows["died"].notna() if "died" in rows else False
    for name in rows.select_dtypes(float):
        years = rows[name] - 1e-6 * (name in ("exit", "end"))
        start = pd.to_datetime(np.floor(years), format="%Y")
        days = np.floor(years % 1 * np.where(start.dt.is_leap_year, 366, 365))
        rows[name] = start + pd.to_timedelta(days, "D")
        if design.source == "months" and name in ("died", "Ill", "Weak"):
            rows[name] += pd.to_timedelta(15 - rows[name].dt.day, "D")
    if "died" in rows:
        rows["died"] = rows["died"].where(~(rows["died"] < rows["entry"]), rows["entry"])
        rows["exit"] = rows["exit"].where(~died, rows["died"])
    return rows


def _in_classes(design: Design, cut: pd.DataFrame, fine: bool = False) -> pd.DataFrame:
    """The pieces with the left ends of their classes, as a table of counts has them."""
    cut = cut[cut["age"] < design.ages[-1]]
    if fine:
        return cut.assign(age=np.minimum(cut["age"], 95))
    left = {}
    for name, borders in (("age", design.ages), ("year", design.periods)):
        left[name] = np.array(borders)[np.searchsorted(borders, cut[name], side="right") - 1]
    return cut.assign(**left)


def _counts(design: Design, world: World, cut: pd.DataFrame) -> tuple[dict[str, Any], Files]:
    fine = design.source == "fine counts"
    rows = _in_classes(design, cut, fine and design.ages[-1] > 100)
    if fine and design.ages[-1] <= 100:
        rows = cut
    columns = {state: rows["years"] * (rows["state"] == state) for state in world.living}
    for origin, to in world.rates:
        columns[f"{origin} -> {to}"] = (rows["state"] == origin) & (rows["to"] == to)
    table = pd.DataFrame(columns).groupby([rows["group"], rows["age"], rows["year"]]).sum()
    source = {
        "file": "counts.parquet",
        "age": "age",
        "period": "year",
        "person_years": {state: state for state in world.living},
        "events": {name: name for name in columns if name not in world.living},
    }
    return {"counts": source}, {"counts.parquet": table.reset_index()}


def _population(
    design: Design, world: World, stays: pd.DataFrame, observed: pd.DataFrame, cut: pd.DataFrame
) -> tuple[dict[str, Any], Files]:
    ill = observed.loc[observed["state"] == "Ill", "person"]
    source, files = _persons(
        design, world, *(rows[rows["person"].isin(ill)] for rows in (stays, observed))
    )
    rows = _in_classes(design, cut)
    columns = {"years": rows["years"], **{death: rows["to"] == death for death in DEATHS}}
    table = pd.DataFrame(columns).groupby([rows["group"], rows["age"], rows["year"]]).sum()
    every_cell = pd.MultiIndex.from_product(
        [["main"], design.ages[:-1], design.periods[:-1]], names=table.index.names
    )
    files["population.parquet"] = table.reindex(every_cell, fill_value=0).reset_index()
    cells = {"file": "population.parquet", "age": "age", "period": "year"}
    source["population"] = {
        "person_years": cells | {"column": "years"},
        "events": {death: cells | {"column": death} for death in DEATHS},
    }
    return source, files


def _reference(design: Design, world: World, cut: pd.DataFrame) -> pd.DataFrame:
    """The true mortality of the well in each cell, so that their true SMR is 1."""
    rows = _in_classes(design, cut)
    deaths = sum(lives.expected(world, cut, ("Well", death)) for death in DEATHS)[rows.index]
    well = pd.DataFrame({"deaths": deaths, "years": rows["years"] * (rows["state"] == "Well")})
    table = well.groupby([rows["age"], rows["year"]]).sum() + 1e-9
    every_cell = pd.MultiIndex.from_product(
        [design.ages[:-1], design.periods[:-1]], names=["age", "year"]
    )
    table = table.reindex(every_cell, fill_value=1.0).reset_index()
    ends = dict(zip(design.ages, design.ages[1:], strict=False))
    labels = [f"{a:g}+" if np.isinf(ends[a]) else f"{a:g}-{ends[a] - 1:g}" for a in table["age"]]
    return table.assign(age=labels)


def _analyses(found: Register) -> dict[str, Any]:
    design, world = found.design, found.world
    start = {"age": START_AGE, "period": DATE}
    disease = {"well": "Well", "ill": "Ill"}
    keys: dict[str, Any] = {
        "contrasts": {
            "later": {"reference": {"period": FIRST_DATE}, "at": {"age": 70, "period": 2015}}
        },
        "cumulative": {"start": start, "hold": ["period"], "times": YEARS},
        "yll": disease
        | {"ages": AGES, "periods": [DATE], "max_age": found.max_age, "survival": {"ages": [65]}}
        | {"by_cause": True, "by_state": True, "cases": True, "cohorts": [FOLLOWED_COHORT]},
        "probabilities": {
            "start": {"state": ["Well", "Ill"], **start},
            "hold": ["period"],
            "times": YEARS,
            "risks": ["Ill"],
            "compare": {"state": "Well"},
            "method": "simulation" if design.simulated else "auto",
        },
        "simulation": {
            "start": {"state": "Well", **start},
            "hold": ["period"],
            "years": YEARS[-1],
            "persons": 2000,
        },
        "life_table": {"per": []},
        "standardise": {"weights": {"own": WEIGHTS}, "per": []},
        "smr": {
            "reference": {"file": "reference.parquet", "age": "age", "period": "year", "by": []}
            | {"events": "deaths", "person_years": "years"}
        },
    }
    if not world.second_disease:
        keys["prevalence"] = disease | {"periods": [FIRST_DATE, DATE], "max_age": 80}
    if design.formula != "observed":
        keys["apc"] = {"reference": REFERENCE_COHORT}
        scenarios = {"on": "continued", "held": "held"}
        keys["forecast"] = {"periods": [FUTURE_DATE], "scenarios": scenarios}
        if "prevalence" in keys:
            columns = {"age": "age", "period": "year", "population": "persons"}
            keys["forecast"]["population"] = {"file": "projection.parquet", **columns}
    if not design.source.endswith("counts"):
        keys["model_free"] = {"scale": "age", "start": START_AGE, "times": list(range(61, 86))}
    return keys
