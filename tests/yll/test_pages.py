"""The examples of the pages on life lost, prevalence and forecasts work."""

import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.integrate import quad

from pyepi.analyses.registry import parse_study

DOCS = Path(__file__).parents[2] / "docs"
SOURCE = """
name: pages
counts:
  file: cells.csv
  age: age
  period: year
  person_years: {Well: well, DM: ill}
  events: {Well -> DM: new, Well -> Dead: well_deaths, DM -> Dead: ill_deaths}
lexis: {age: [0, 50, 100], period: [1996, 2016]}
rates: {default: age + period}
"""


def examples(page, language):
    text = (DOCS / f"{page}.md").read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def test_the_study_keys_make_a_study():
    study = yaml.safe_load(SOURCE)
    for page in ("life-lost", "prevalence", "forecasts"):
        for example in examples(page, "yaml"):
            study |= yaml.safe_load(example)
            features = parse_study(study).features()
    assert {"yll_cohorts", "prevalence", "projection"} <= features


def test_the_library_example_gives_the_area_between_two_gompertz_curves():
    made = {}
    exec(examples("life-lost", "python")[0], made)

    def gap(age):
        hazard = 2e-4 * (np.exp(0.1 * age) - np.exp(5))
        return np.exp(-hazard) - np.exp(-2 * hazard)

    assert made["lost"][0, 0, 0] == pytest.approx(quad(gap, 50, 100)[0], abs=1e-5)
