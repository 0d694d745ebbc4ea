"""Period life tables."""

import numpy as np
import pandas as pd
import pytest

from tests.support.cells_by_age import LIMITS, Z, counted
from tests.support.quick import build
from tests.support.shared import SHARED, needs_shared


def test_a_life_table_by_hand():
    table = counted([(0, 10, 100), (10, 25, 50)], [0, 10, "inf"], life_table=True)["life_table"]
    assert list(table["survival"]) == pytest.approx([1, np.exp(-1)])
    assert list(table["risk"]) == pytest.approx([1 - np.exp(-1), 1])

    def expectancy(young, old):
        return (1 - np.exp(-10 * young)) / young + np.exp(-10 * young) / old

    slopes = np.imag([expectancy(0.1 + 1e-20j, 0.5), expectancy(0.1, 0.5 + 1e-20j)]) / 1e-20
    years = expectancy(0.1, 0.5)
    margin = np.exp(Z * np.sqrt(slopes**2 @ [10 / 100**2, 25 / 50**2]) / years)
    assert table[LIMITS].iloc[0].tolist() == pytest.approx([years, years / margin, years * margin])
    assert table["estimate"][1] == 2


def test_a_closed_grid_limits_life_expectancy_and_a_class_may_have_no_deaths():
    table = counted([(0, 0, 100), (10, 5, 50)], [0, 10, 20], life_table=True)["life_table"]
    assert table["estimate"][0] == pytest.approx(10 + 10 * (1 - np.exp(-1)))
    assert list(table["max_age"]) == [20, 20]


@pytest.mark.parametrize("last", [[(20, 0, 5)], [(20, 0, 0)]])
def test_ages_without_a_rate_give_no_life_expectancy(last):
    built = counted([(0, 1, 100), (10, 1, 100), *last], [0, 10, 20, "inf"], life_table=True)
    assert built["life_table"]["estimate"].isna().tolist() == [True, True]
    assert ["lack life expectancy" in text for text in built.warnings] == [True]


def published_table():
    table = pd.read_csv(SHARED / "data/formats/hmd_DNK_fltper_1x1.txt", sep=r"\s+", skiprows=2)
    return table.assign(age=table["Age"].str.rstrip("+").astype(int))


@needs_shared
def test_the_human_mortality_database_life_table():
    def table(name):
        sexes = {"columns": ["Female", "Male", "Total"], "names_to": "sex", "values_to": "n"}
        file = str(SHARED / f"data/formats/hmd_DNK_{name}_1x1.txt")
        return {"file": file, "unpivot": sexes, "column": "n"}

    study = {
        "name": "denmark",
        "by": ["sex"],
        "counts": {
            **{"age": "Age", "period": "Year"},
            "person_years": {"Alive": table("Exposures")},
            "events": {"Alive -> Dead": table("Deaths")},
        },
        "lexis": {
            "age": {"from": 0, "to": 110, "step": 1, "open": True},
            "period": {"from": 1990, "to": 2021, "step": 1},
        },
        "life_table": True,
    }
    ours = build(study)["life_table"].query("sex == 'Female' and age in (0, 40, 65)")
    published = published_table().query("age in (0, 40, 65)")
    np.testing.assert_allclose(ours["estimate"], published["ex"], rtol=0, atol=0.03)


@needs_shared
def test_with_its_smoothed_old_age_rates_the_published_table_matches_at_all_ages():
    published = published_table().query("Year == 2012")
    rows = [(row.age, row.mx * 1e5, 1e5) for row in published.itertuples()]
    ages = {"from": 0, "to": 110, "step": 1, "open": True}
    table = counted(rows, ages, life_table=True)["life_table"]
    np.testing.assert_allclose(table["estimate"], published["ex"], rtol=0, atol=0.03)
