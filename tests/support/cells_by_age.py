"""A table of cells by age, for the summaries that need no model."""

from pathlib import Path

import pandas as pd

from tests.support.quick import build

CELLS = str(Path(__file__).parents[1] / "model_free" / "data" / "cells.csv")
FIVE_YEARS = {"from": 0, "to": 85, "step": 5, "open": True}
Z = 1.959963984540054
LIMITS = ["estimate", "ci_lower", "ci_upper"]


def counted(rows, ages, files=None, **keys):
    source = {"file": CELLS if rows is None else "c.csv", "age": "age"}
    source |= {"person_years": {"Alive": "years"}, "events": {"Alive -> Dead": "deaths"}}
    frame = pd.DataFrame(rows or [], columns=["age", "deaths", "years"])
    study = {"name": "cells", "counts": source, "lexis": {"age": ages}, **keys}
    return build(study, {"c.csv": frame, **(files or {})})
