"""Overdispersed cells that R can make too, and R's numbers for them (reference/rate_models.R)."""

from pathlib import Path

import numpy as np

_level, _period, _age = (
    x.ravel()
    for x in np.meshgrid([1, 2, 3], np.arange(2001, 2020, 2), np.arange(41, 80, 2), indexing="ij")
)
_row = np.arange(1, len(_age) + 1)
CELLS = {"age": _age, "period": _period, "group": np.array(["a", "b", "c"])[_level - 1]}
YEARS = 4000 * (1.5 + np.sin(_row))
_mean = YEARS * np.exp(
    -5
    + 0.06 * (_age - 60)
    + 0.3 * np.sin(_age / 5) * (_level - 1)
    - 0.02 * (_period - 2010)
    + 0.1 * np.cos((_period - _age) / 6)
    + 0.2 * _level
)
EVENTS = np.floor(_mean + 2 * np.sqrt(_mean) * np.sin(_row**2) + 0.5)

AT = {"age": [35, 52.3, 70], "period": [2003, 2011.5, 2024], "group": ["a", "b", "c"]}
AGE = "ns(age, knots=[45, 55, 65, 75])"
PERIOD = "ns(period, knots=[2003, 2010, 2017])"
COHORT = "ns(cohort, knots=[1930, 1945, 1955, 1970])"
APC = f"{AGE} + {PERIOD} + {COHORT}"
Z = 1.959963984540054

_lines = (Path(__file__).parents[1] / "reference" / "rate_models.csv").read_text().splitlines()
R = {line.split(",")[0]: np.array(line.split(",")[1:], dtype=float) for line in _lines}
