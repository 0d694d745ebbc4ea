"""Run one simulated register, and say of each estimate whether it is flagged or holds the truth."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.sweep.designs import Design
from benchmarks.sweep.restated import RESTATED
from benchmarks.sweep.studies import register
from benchmarks.sweep.truths import TRUTHS
from benchmarks.sweep.world import FIRST_AGE
from pyepi.errors import DataError
from tests.support.quick import build

#: The warnings that tell a reader to distrust a group of analyses. Any other excuses nothing:
#: a rate without events, or with few, must still cover.
_OF_MODELS = "ages are uncertain|too wide to be fitted|intervals are too narrow|is constant within"
# Where the data begin at 40, that warning is only about the rows of `_has_later_entrants`.
_OF_PREVALENCE = _OF_MODELS + "|the starting prevalence is that of|the data begin at age (?!40)"
_DOUBTS = {
    "Rates and their summaries": _OF_MODELS,
    "Age, period and cohort": _OF_MODELS + "|effects rest on extrapolation",
    "Life lost": _OF_MODELS,
    "Probabilities": _OF_MODELS + "|^(?!yll).*are extrapolated",
    "Prevalence": _OF_PREVALENCE,
    "Forecast prevalence": _OF_PREVALENCE,
    "Tables": "^life_table: the|is too narrow",
    "Curves": "nobody is at risk|is too narrow",
}
#: A check gives its warning once the models that it reads are built.
_CHECKED = ["int_event_losses", "int_clustering"]
_MARTS = [mart for truths in TRUTHS.values() for mart in truths]


def judged(design: Design, seed: int) -> pd.DataFrame:
    """A row for each estimate. Odd seeds have no trends, which gives the curves a simple truth."""
    world = replace(design.world, trends=design.world.trends and seed % 2 == 0)
    found = register(design, world, np.random.default_rng([seed, *design.name.encode()]))
    try:
        built = build(found.study, found.files, only=["int_fits"])
        marts = {mart: built[mart] for mart in (*_CHECKED, *_MARTS) if built.has(mart)}
        marts |= {mart: restate(built) for mart, restate in RESTATED.items() if mart in marts}
    except DataError as error:
        return pd.DataFrame([{"design": design.name, "seed": seed, "refused": str(error)}])
    warnings, rows = built.warnings, []
    is_common = any("the intervals of the method `total`" in text for text in warnings)
    assumes_entrants = any("forecast: the data begin at age" in text for text in warnings)
    for analysis, truths in TRUTHS.items():
        doubts = [text for text in warnings if re.search(_DOUBTS[analysis], text)]
        for mart in (mart for mart in truths if mart in marts):
            for row in marts[mart].itertuples():
                if np.isnan(row.estimate) or (truth := truths[mart](found, row)) is None:
                    continue
                flagged = getattr(row, "extrapolated", False) or np.isnan(row.ci_lower)
                flagged |= any(_is_about(text, row.group) for text in doubts)
                flagged |= is_common and getattr(row, "method", None) == "total"
                flagged |= assumes_entrants and _has_later_entrants(mart, row)
                rows.append(
                    {"analysis": analysis, "mart": mart, "group": row.group, "flagged": flagged}
                    | {"truth": truth, "estimate": row.estimate}
                    | {"ci_lower": row.ci_lower, "ci_upper": row.ci_upper, "row": repr(row)}
                )
    frame = pd.DataFrame(rows).assign(design=design.name, seed=seed, refused=None)
    frame["held"] = frame["truth"].between(frame["ci_lower"] - 1e-12, frame["ci_upper"] + 1e-12)
    frame["warnings"] = "\n".join(warnings)
    return frame


def _has_later_entrants(mart: str, row: Any) -> bool:
    """Whether a forecast counts persons who were too young for the data on its starting date."""
    if mart == "forecast_prevalence":
        return row.age - (row.period - row.start_period) < FIRST_AGE
    return mart == "forecast_cases"


def _is_about(warning: str, group: str) -> bool:
    return "group = " not in warning or f"group = {group}" in warning


def coverage(estimates: pd.DataFrame) -> tuple[float, float]:
    """The share of the unflagged intervals that hold the truth, and its error over registers."""
    plain = estimates[estimates["flagged"].eq(False)]
    if plain.empty:
        return np.nan, np.nan
    registers = plain["held"].astype(float).groupby([plain["design"], plain["seed"]])
    held, count = registers.sum(), registers.count()
    share = held.sum() / count.sum()
    between_registers = np.sqrt(((held - share * count) ** 2).sum()) / count.sum()
    return share, max(between_registers, np.sqrt(0.95 * 0.05 / count.sum()))
