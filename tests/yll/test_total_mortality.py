"""Everyone alive is in the total, and everyone who gets the disease is a case."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.rates.studies import fitted, small
from tests.support.quick import build
from tests.support.shared import SHARED, needs_shared

YLL = {"well": "Well", "ill": "Ill", "ages": [50], "periods": [2005], "max_age": 70}
DEATHS = {"transitions": ["Well -> Dead", "Ill -> Dead"], "formula": "factor(age) * transition"}


@pytest.mark.parametrize(
    "keys",
    [
        {"rates": {"default": "age"}},
        {"rates": {"default": "observed"}},
        {"rates": {"default": "factor(age)", "Ill -> Dead": "observed"}},
        {"rates": {"default": "observed", "Ill -> Dead": "age"}},
        {"joint": {"deaths": DEATHS}},
    ],
    ids=["models", "observed", "model and observed", "observed and model", "joint"],
)
def test_each_draw_of_total_mortality_pools_those_of_the_states(keys):
    """Each model here fits its cells exactly, so the pooled deaths are the sum of the others."""
    men = fitted(small(yll=YLL, **keys))["M"]
    at = {"age": [55, 65], "period": 2005}
    summed = 10_000 * men.rates["Well", "Dead"](at) + 1000 * men.rates["Ill", "Dead"](at)
    pooled = 11_000 * men.total["Dead"](at)
    assert_allclose(pooled.std(axis=1), np.sqrt([130, 520]), rtol=0.07)
    # Independent draws would differ by 1.4 standard errors.
    assert ((pooled - summed).std(axis=1) < 0.1 * np.sqrt([130, 520])).all()


def test_the_interval_of_total_is_that_of_the_delta_method():
    lost = small(yll=YLL, rates={"default": "1"}, intervals={"draws": 20_000})["yll"]
    found = lost.query("sex == 'M' and method == 'total'").iloc[0]

    def years_lost(well, ill):
        rates = np.array([(well + ill) / 22_000, ill / 2000])
        return -np.diff(-np.expm1(-20 * rates) / rates).item()

    slopes = [years_lost(500.5, 150) - years_lost(499.5, 150)]
    slopes += [years_lost(500, 150.5) - years_lost(500, 149.5)]
    error = np.sqrt(np.square(slopes) @ [500, 150])
    assert found.estimate == pytest.approx(years_lost(500, 150))
    assert found.ci_upper - found.ci_lower == pytest.approx(2 * 1.959964 * error, rel=0.02)


@pytest.mark.parametrize(("deaths", "is_flagged"), [(130, False), (170, True)])
def test_a_disease_with_much_of_the_mortality_flags_the_intervals_of_total(deaths, is_flagged):
    """With half of the time, the ill have 15 or 35 deaths too many for 100 of the well."""
    counts = {"file": "c.csv", "age": "age", "person_years": {"Well": "years", "Ill": "years"}}
    counts["events"] = {"Well -> Ill": "well", "Well -> Dead": "well", "Ill -> Dead": "ill"}
    study = {
        "name": "common",
        "counts": counts,
        "lexis": {"age": [50, 51]},
        "rates": {"default": "1"},
        "yll": YLL | {"periods": None, "max_age": 51},
    }
    built = build(study, {"c.csv": f"age,years,well,ill\n50,1000,100,{deaths}"}, only=["models"])
    assert any("intervals of the method `total`" in text for text in built.warnings) == is_flagged


def test_a_second_disease_hides_no_death_and_no_case():
    random = np.random.default_rng(1)
    ill, weak, died = 50 + random.exponential([[25], [20], [30]], (3, 3000))
    died = np.where(weak < died, weak + (died - weak) / 3, died)
    exits = np.minimum(died, 70)
    times = {"Ill": ill, "Weak": weak, "Dead": died}
    table = pd.DataFrame({name: np.where(x <= exits, x, np.nan) for name, x in times.items()})
    persons = {"file": "p.csv", "entry_age": "entry", "exit_age": "exit", "start": "Well"}
    persons |= {"events": {name: name for name in times}, "absorbing": ["Dead"]}
    study = {
        "name": "two diseases",
        "persons": persons | {"history": "unordered"},
        "lexis": {"age": {"from": 50, "to": 70, "step": 1}},
        "rates": {"default": "1", "Well -> Ill+Weak": "observed"},
        "yll": YLL | {"periods": None, "cases": True},
        "intervals": {"draws": 0},
    }
    built = build(study, {"p.csv": table.assign(entry=50.0, exit=exits)}, only=["yll_cases"])
    rate = table.Dead.count() / (exits - 50).sum()
    total = built["life_expectancy"].query("method == 'total' and state == 'Well'")
    assert total.estimate.item() == pytest.approx(-np.expm1(-20 * rate) / rate)
    assert (table.Ill > table.Weak).sum() > 100
    assert_allclose(built["yll_cases"].persons, table.Ill.count())
    assert_allclose(built["yll_cases"].mean_age, table.Ill.mean(), atol=0.05)
    assert "Any living state" in set(built["models"].from_state)


@needs_shared
def test_the_case_with_four_living_states():
    built = build(SHARED / "cases/further-living-states/study.yml", only=["yll_cases"])
    total = built["yll"].query("method == 'total' and age == 50")
    assert total.estimate.item() == pytest.approx(5.64, abs=0.005)
    assert set(built["yll_cases"].persons) == {3303}
