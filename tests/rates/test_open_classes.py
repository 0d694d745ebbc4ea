"""An open or wide class is fitted where its time lies, not at a middle that it does not have."""

import ibis
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from pyepi.modelling.design_rows import revealed_rows
from pyepi.modelling.fitted import rows_of
from pyepi.modelling.rate_cells import StudyCells
from pyepi.rates import Fit, fit_rate
from tests.follow_up.test_properties import force_splitting
from tests.rates import gompertz
from tests.rates.gompertz import COUNTS, FIVES_TO_80, PERSONS
from tests.rates.studies import LIMITS
from tests.support.quick import build
from tests.support.shared import SHARED, needs_shared

FROM_65 = {"start": {"state": "Alive", "age": 65}, "times": [45]}


def study(source, ages, formula="age", **keys):
    kind = "persons" if source is PERSONS else "counts"
    lexis = {"age": ages, **keys.pop("lexis", {})}
    keys = {"rates": {"default": formula}, "intervals": {"draws": 0}} | keys
    return {"name": "gompertz", kind: source, "lexis": lexis, **keys}


def of_persons(ages, formula="age", count=4000, adjust=None, **keys):
    files = {"persons.parquet": gompertz.persons(count)}
    return build(study(PERSONS, ages, formula, **keys), files, only=["models"], adjust=adjust)


def of_table(table, ages, formula="age", **keys):
    return build(study(COUNTS, ages, formula, **keys), {"counts.parquet": table}, only=["models"])


def years_to_live(built):
    return built["sojourn_times"].query("state == 'Alive'").estimate.item()


@pytest.mark.parametrize("formula", ["age", "ns(age, knots=[55, 65, 75, 85])"])
@pytest.mark.parametrize("growth", [-0.01, 0.0, 0.03])
def test_a_table_that_ends_in_80_plus_gives_the_true_life_expectancy(formula, growth):
    table = gompertz.expected_table(FIVES_TO_80, growth)
    built = of_table(table, FIVES_TO_80, formula, probabilities=FROM_65)
    assert years_to_live(built) == pytest.approx(gompertz.life_expectancy(65), abs=0.1)
    assert built.warnings == []


def test_a_table_whose_open_class_holds_nobody_over_88_is_flagged():
    table = gompertz.expected_table(FIVES_TO_80, oldest=88)
    assert "its ages are uncertain" in "".join(of_table(table, FIVES_TO_80).warnings)


def test_an_open_class_that_is_too_young_in_one_period_alone_is_flagged():
    tables = [gompertz.expected_table(FIVES_TO_80, oldest=88)]
    tables += [gompertz.expected_table(FIVES_TO_80)] * 3
    table = pd.concat(rows.assign(year=2000 + 5 * n) for n, rows in enumerate(tables))
    keys = study(COUNTS | {"period": "year"}, FIVES_TO_80, "age + period")
    keys["lexis"]["period"] = {"from": 2000, "to": 2020, "step": 5}
    built = build(keys, {"counts.parquet": table}, only=["models"])
    assert "its ages are uncertain" in "".join(built.warnings)


def test_a_tables_open_class_bears_one_knot():
    table = gompertz.expected_table(FIVES_TO_80)
    formula = "ns(age, knots=[55, 70, 85, 90, 95, 100])"
    built = of_table(table, FIVES_TO_80, formula, probabilities=FROM_65)
    assert years_to_live(built) == pytest.approx(gompertz.life_expectancy(65), abs=0.1)
    assert built["models"].knots.item() == "age: 55, 70, 85"
    assert "knots of age above 85 are left out" in "".join(built.warnings)


@needs_shared
def test_danish_women_in_classes_to_85_plus_live_as_long_as_in_single_years():
    def read(name):
        rows = pd.read_csv(SHARED / f"data/formats/hmd_DNK_{name}_1x1.txt", sep=r"\s+", skiprows=2)
        return rows.assign(age=rows.Age.str.rstrip("+").astype(int)).query("age >= 50")

    table = read("Deaths").assign(deaths=lambda rows: rows.Female, years=read("Exposures").Female)

    def expectancy(ages):
        left = np.array(ages[:-1])[np.searchsorted(ages[:-1], table.age, side="right") - 1]
        summed = table.assign(age=left).groupby(["Year", "age"])[["deaths", "years"]].sum()
        keys = study(
            COUNTS | {"period": "Year"},
            ages,
            "s(age) + s(period)",
            lexis={"period": {"from": 1990, "to": 2021, "step": 1}},
            quasi_poisson=True,
            probabilities=FROM_65 | {"hold": ["period"]},
        )
        keys["probabilities"]["start"] = FROM_65["start"] | {"period": 2005}
        return years_to_live(build(keys, {"counts.parquet": summed.reset_index()}, only=["models"]))

    single = expectancy([*range(50, 101), "inf"])
    assert expectancy([*range(50, 86, 5), "inf"]) == pytest.approx(single, abs=0.25)


def test_persons_in_classes_that_end_in_80_plus_give_it_too():
    built = of_persons(FIVES_TO_80, count=60_000, probabilities=FROM_65)
    assert years_to_live(built) == pytest.approx(gompertz.life_expectancy(65), abs=0.25)


@pytest.mark.parametrize("adjust", [None, force_splitting], ids=["summed", "split"])
@pytest.mark.parametrize("cohort", [{}, {"cohort": {"step": 1}}], ids=["squares", "triangles"])
def test_persons_open_class_is_fitted_as_its_single_years_are(adjust, cohort):
    lexis = {"period": {"from": 2000, "to": 2012, "step": 1}, **cohort}
    formula = "ns(age, n_knots=4) + period"
    opened = of_persons([*range(50, 81), "inf"], formula, adjust=adjust, lexis=lexis)
    closed = of_persons(list(range(50, 111)), formula, lexis=lexis)
    assert_allclose(opened["coefficients"][LIMITS], closed["coefficients"][LIMITS], rtol=1e-6)
    # The marts keep the study's own classes.
    oldest = closed["events"].query("age >= 80")[["events", "person_years"]].sum()
    assert_allclose(opened["events"].query("age == 80")[oldest.index].sum(), oldest)
    assert opened["events"].age.max() == 80


def test_an_open_class_of_duration_is_divided_too():
    source = PERSONS | {"timescales": {"followed": "Alive"}}
    files = {"persons.parquet": gompertz.persons(3000)}

    def slope(borders):
        keys = {"lexis": {"followed": borders}, "rates": {"default": "followed"}}
        built = build({"name": "d", "persons": source, **keys}, files, only=["coefficients"])
        return built["coefficients"][LIMITS]

    assert_allclose(slope([0, 1, 2, "inf"]), slope(list(range(13))), rtol=1e-6)


def test_a_table_does_not_place_an_open_class_of_duration_without_a_word():
    table = pd.DataFrame({"ill": [0, 1, 2], "years": [900, 800, 3000], "deaths": [90, 60, 100]})
    source = {k: v for k, v in COUNTS.items() if k != "age"} | {"timescales": {"ill": "ill"}}

    def warnings(formula):
        keys = {"lexis": {"ill": [0, 1, 2, "inf"]}, "rates": {"default": formula}}
        files = {"counts.parquet": table.assign(years=table.years + 0.5)}
        return build({"name": "d", "counts": source, **keys}, files, only=["models"]).warnings

    assert "where in the open class of ill its time lies" in "".join(warnings("ill"))
    assert warnings("factor(ill)") == []


def test_the_finer_rows_of_a_table_say_where_the_time_of_an_open_class_lies():
    single_years = list(range(50, 89))
    table = gompertz.expected_table(single_years).assign(age=[f"{a}-{a}" for a in range(50, 88)])
    terms = of_table(table, [*range(50, 71), "inf"])["coefficients"].set_index("term").estimate
    assert terms["age"] == pytest.approx(gompertz.SLOPE, abs=2e-4)


def test_cells_in_parts_are_fitted_by_maximum_likelihood():
    age = np.array([50.0, 60, 70, 80, 90, 100])
    years, cell = np.array([900.0, 800, 600, 300, 80, 5]), np.array([0, 1, 2, 3, 3, 3])
    deaths = np.array([3.0, 9, 14, 44])

    def means(b):
        return np.bincount(cell, years * np.exp(b[0] + b[1] * (age - 70)))

    best = minimize(
        lambda b: (means(b) - deaths * np.log(means(b))).sum(),
        [-3, 0.1],
        method="Nelder-Mead",
        options={"xatol": 1e-9, "fatol": 1e-13},
    ).x
    fit = fit_rate("age", {"age": age - 70}, [*deaths, 0, 0], years, cell=cell)
    assert_allclose(fit.coefficients, best, rtol=1e-4)
    gradient = np.array([(means(best + h) - means(best - h)) / 2e-6 for h in 1e-6 * np.eye(2)])
    assert_allclose(fit.covariance, np.linalg.inv(gradient / means(best) @ gradient.T), rtol=1e-3)
    assert fit.cells == 4


@pytest.mark.parametrize("source", ["persons", "counts"])
def test_residuals_and_sufficient_statistics_are_those_of_whole_cells(source):
    if source == "persons":
        built = of_persons(FIVES_TO_80, diagnostics=True)
    else:
        built = of_table(gompertz.expected_table(FIVES_TO_80), FIVES_TO_80, diagnostics=True)
    residuals, events = built["residuals"], built["events"]
    assert_allclose(residuals[["age", "events"]], events[["age", "events"]])
    assert residuals.fitted_events.sum() == pytest.approx(events.events.sum())
    # At the estimate, X'y equals X' times the expected events of the parts.
    backend = ibis.duckdb.from_connection(built.connection)
    (row,) = rows_of(built.study, backend.sql("from intermediate.int_fits"))
    cells, fit = StudyCells(built.study, built["int_cell_parts"]), Fit.from_json(row["fit"])
    parts = cells.of(("Alive", "Dead"), (), ["age"])
    expected = (parts.person_years * fit.predict(parts.at)) @ fit.matrix(parts.at)
    assert_allclose(events.events @ revealed_rows(cells, row, "Alive"), expected, rtol=1e-6)


WIDE = [50, 65, 80, 110]


def test_wide_classes_are_flagged_and_can_be_divided():
    table = gompertz.expected_table(WIDE)
    (warning,) = [text for text in of_table(table, WIDE).warnings if "too wide" in text]
    assert "wide_classes: divided" in warning
    divided = of_table(table, WIDE, wide_classes="divided", probabilities=FROM_65)
    assert years_to_live(divided) == pytest.approx(gompertz.life_expectancy(65), abs=0.05)
    assert divided.warnings == []


def test_persons_wide_classes_are_divided_into_their_single_years():
    assert "too wide to be fitted" in "".join(of_persons(WIDE).warnings)
    divided, single = of_persons(WIDE, wide_classes="divided"), of_persons(list(range(50, 111)))
    assert_allclose(divided["coefficients"][LIMITS], single["coefficients"][LIMITS], rtol=1e-6)


def test_a_rate_in_steps_is_flagged_only_where_it_is_integrated():
    table = gompertz.expected_table(FIVES_TO_80)
    assert of_table(table, FIVES_TO_80, "observed").warnings == []
    (warning,) = of_table(table, FIVES_TO_80, "factor(age)", probabilities=FROM_65).warnings
    assert "constant within classes of age that are open" in warning


@pytest.mark.parametrize(("growth", "flagged"), [(0.0, False), (0.04, True)])
def test_a_life_table_is_flagged_when_its_open_class_misleads(growth, flagged):
    table = gompertz.expected_table(FIVES_TO_80, growth)
    built = of_table(table, FIVES_TO_80, life_table={"per": []})
    error = built["life_table"].estimate.iloc[-1] / gompertz.life_expectancy(80) - 1
    assert (abs(error) > 0.02) == flagged
    assert ("from age 80 is open" in "".join(built.warnings)) == flagged


def test_ages_that_nobody_in_an_open_class_has_reached_are_flagged():
    young = gompertz.persons(4000).query("born > 1926")
    keys = study(PERSONS, FIVES_TO_80, probabilities=FROM_65)
    built = build(keys, {"persons.parquet": young}, only=["sojourn_times"])
    assert "outside age 50 to 86" in "".join(built.warnings)


@needs_shared
def test_women_of_80_in_flchain_have_ten_years_to_live():
    built = build(SHARED / "cases/open-age-class/study.yml", only=["yll"])
    wanted = "sex == 'F' and method == 'immune' and age == "
    well = built["life_expectancy"].query(wanted + "80 and state == 'Well'")
    assert well.estimate.item() == pytest.approx(10.12, abs=0.01)
    assert built["yll"].query(wanted + "70").estimate.item() == pytest.approx(5.02, abs=0.01)
