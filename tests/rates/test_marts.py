"""From a study file to the marts of its rate models."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pyepi.analyses.registry import parse_study
from pyepi.errors import DataError, StudyError
from tests.rates.cells import AGE, APC, CELLS, EVENTS, YEARS, R, Z
from tests.rates.studies import LIMITS, counts_study, fitted, small
from tests.support.quick import build
from tests.support.shared import SHARED, needs_shared


@needs_shared
@pytest.mark.parametrize(
    ("study", "marts"),
    [("diabetes-yll", ["models", "rates"]), ("diabetes-prevalence", ["rate_trends"])],
)
def test_the_danish_studies_match_r(study, marts):
    built = build(SHARED / "studies" / f"{study}.yml", only=marts)
    tolerances = pd.read_csv(SHARED / "expected" / "tolerances.csv")
    for mart in marts:
        values = tolerances[(tolerances.study == study) & (tolerances.mart == mart)]
        expected = pd.read_csv(SHARED / "expected" / study / f"{mart}.csv")
        found = expected.drop(columns=values.column).merge(built[mart])
        for value in values.itertuples():
            assert_allclose(
                found[value.column], expected[value.column], value.relative, value.absolute
            )
    assert any("Well -> DM (sex = F): overdispersion" in text for text in built.warnings)


@pytest.fixture(scope="module")
def apc():
    table = pd.DataFrame(CELLS | {"events": EVENTS, "years": YEARS})
    table[["age", "period"]] -= 1
    study = {
        "name": "apc",
        "covariates": ["group"],
        "counts": {
            "file": "cells.csv",
            "age": "age",
            "period": "period",
            "person_years": {"Alive": "years"},
            "events": {"Alive -> Dead": "events"},
        },
        "lexis": {
            "age": {"from": 40, "to": 80, "step": 2},
            "period": {"from": 2000, "to": 2020, "step": 2},
        },
        "rates": {"default": APC},
        "apc": {"reference": 1950},
        "diagnostics": True,
    }
    return lambda **changes: build(study | changes, {"cells.csv": table}, only=["int_fits"])


def test_the_apc_marts_and_diagnostics_match_r(apc):
    built = apc()
    assert_allclose(built["rate_trends"][LIMITS].iloc[0], R["drift"], rtol=1e-6)
    effects = built["apc_effects"].query("scale == 'cohort'")
    assert_allclose(effects[LIMITS].iloc[[0, 3, 8]].T.to_numpy().ravel(), R["cohort_Coh"], 1e-5)
    table = built["apc_models"].sort_values("parameters")
    assert_allclose(table.deviance, R["submodel_deviance"])
    assert_allclose(table.p_against_full.iloc[2:4], R["submodel_p"][2:], rtol=1e-5)
    parameters, deviance, _, dispersion = R["apc_fit"]
    model, residuals = built["models"].iloc[0], built["residuals"]
    assert_allclose(model[["parameters", "deviance", "aic", "dispersion"]].tolist(), R["apc_fit"])
    assert model.knots.startswith("age: 45, 55, 65, 75; period: 2003")
    assert_allclose((residuals.deviance_residual**2).sum(), deviance)
    assert_allclose((residuals.pearson_residual**2).sum() / (600 - parameters), dispersion)
    assert len(residuals.merge(built["events"])) == 600
    between = built["knot_events"].query("variable == 'age' and from_knot == 45")
    assert between.events.item() == EVENTS[(CELLS["age"] >= 45) & (CELLS["age"] < 55)].sum()
    terms = built["coefficients"].set_index("term")
    assert terms.aliased.sum() == terms.estimate.isna().sum() == 1
    assert not terms.identified["ns(period)[2010]"]


def test_the_check_on_fitted_events_can_fail():
    built = small(diagnostics=True)
    assert_allclose(built["residuals"].fitted_events, built["residuals"].events)
    built.connection.execute("update marts.residuals set fitted_events = fitted_events + 0.01")
    assert built.check("models_reproduce_their_events")


def test_quasi_poisson_widens_intervals_and_ends_the_warning(apc):
    plain, quasi = apc(), apc(quasi_poisson=True)
    errors = quasi["coefficients"].standard_error / plain["coefficients"].standard_error
    assert_allclose(errors.dropna(), np.sqrt(R["apc_fit"][3]), rtol=1e-6)
    assert "overdispersion" in plain.warnings[0]
    assert quasi.warnings == []


def test_contrasts_and_cumulative_rates_by_a_covariate_match_r(apc):
    at = {"age": [52.3, 85], "period": 2011.5}
    built = apc(
        rates={"default": f"{AGE} * group + period:group"},
        apc=None,
        contrasts={"b": {"reference": {"age": 60, "group": "a"}, "at": at}},
        cumulative={"start": {"age": 50, "cohort": 1950, "group": "b"}, "times": [0, 20, 21]},
    )
    ratios = built["rate_contrasts"].query("measure == 'ratio' and group == 'b'")
    assert_allclose(ratios[LIMITS].iloc[0], R["ratio"][1::3], rtol=1e-6)
    assert ratios.extrapolated.tolist() == [False, True]
    total, error = R["cumulative"]
    survival = built["cumulative_rates"].query("measure == 'survival'")
    expected = np.exp(-total * np.exp(np.array([0, Z, -Z]) * error / total))
    assert_allclose(survival[LIMITS].iloc[:2], [[1, 1, 1], expected], rtol=1e-6)
    assert survival.extrapolated.tolist() == [False, False, True]
    assert built["rate_trends"].empty


def test_a_time_scale_as_a_factor_is_constant_in_its_classes():
    built = small(rates={"default": "factor(age)"})
    rate = fitted(built)["M"].rates["Well", "Dead"]
    assert_allclose(rate({"age": [50, 59.9, 60]}, slice(1)).ravel(), [0.01, 0.01, 0.04])
    assert rate.breaks("age").tolist() == [60]
    assert not rate.smooth
    assert rate.support("age") == (50, 70)


def test_observed_rates_have_poisson_errors_and_name_empty_cells():
    built = small(
        {("F", 60): {"ill_years": 0, "ill_deaths": 0}, ("F", 50): {"onsets": 0}},
        rates={"default": "observed"},
        intervals={"draws": 20000},
    )
    rates = built["rates"].set_index(["sex", "from_state", "to_state", "age"])
    expected = 0.01 * np.exp([0, -Z / 10, Z / 10])
    assert_allclose(rates.loc["M", "Well", "Dead", 55][LIMITS].tolist(), expected)
    none = rates.loc["F", "Well", "Ill", 55][LIMITS].tolist()
    assert_allclose(none, [0, 0, -np.log(0.025) / 10000])
    empty = rates.loc["F", "Ill", "Dead", 65]
    assert (empty.estimate, empty.extrapolated) == (0, True)
    assert [text[:33] for text in built.warnings] == ["Ill -> Dead (sex = F): some cells"]
    drawn = fitted(built)["M"].rates["Well", "Dead"]({"age": [50, 59, 60, 70], "period": 2005})
    assert_allclose(drawn.mean(axis=1), [0.01, 0.01, 0.04, 0.04], rtol=0.003)
    assert_allclose(drawn.std(axis=1), [0.001, 0.001, 0.002, 0.002], rtol=0.02)
    assert_allclose(np.corrcoef(drawn)[0], [1, 1, 0, 0], atol=0.03)


def test_contrasts_between_strata_and_transitions_are_the_textbook_ones():
    contrasts = {
        "men": {"reference": {"sex": "F"}, "transitions": "Well -> Dead"},
        "ill": {"reference": {"transition": "Well -> Dead"}, "transitions": "Ill -> Dead"},
    }
    for formula in ("observed", "age"):
        built = small(rates={"default": formula}, contrasts=contrasts)
        rows = built["rate_contrasts"].query("sex == 'M' and age == 55")
        rows = rows.set_index(["contrast", "measure"])[LIMITS]
        sides = np.array([0, -Z, Z])
        assert_allclose(rows.loc["men", "ratio"], 2 * np.exp(sides * np.sqrt(1 / 100 + 1 / 50)))
        error = np.sqrt(30 / 1000**2 + 100 / 10000**2)
        assert_allclose(rows.loc["ill", "difference"], 0.02 + sides * error)
        assert built["rate_contrasts"].query("sex == 'F' and contrast == 'men'").empty


def test_survival_in_a_state_sums_its_ways_out():
    for formula in ("observed", "factor(age)"):
        cumulative = {"start": {"age": 55, "period": 2000}, "times": 7}
        built = small(rates={"default": formula}, cumulative=cumulative)
        rows = built["cumulative_rates"].query("sex == 'M' and to_state == '(any)'")
        total = (5 * (100 + 80) + 2 * (400 + 160)) / 10000
        error = np.sqrt(25 * (100 + 80) + 4 * (400 + 160)) / 10000
        expected = total * np.exp(np.array([0, -Z, Z]) * error / total)
        assert_allclose(rows[LIMITS], [expected, np.exp(-expected[[0, 2, 1]])])


JOINT = {"transitions": ["Well -> Dead", "Ill -> Dead"], "formula": "age + transition"}
YLL = {"well": "Well", "ill": "Ill", "ages": 50, "periods": 2005, "max_age": 70}


def test_a_joint_model_shares_terms_and_draws():
    built = small(
        joint={"deaths": JOINT},
        contrasts={"ill": {"reference": {"transition": "Well -> Dead"}}},
        yll=YLL,
        intervals={"draws": 20000},
    )
    # The men's table is exactly proportional, so the error is that of the two totals.
    error = np.sqrt(1 / 500 + 1 / 150)
    term = built["coefficients"].query("sex == 'M' and term == 'transition[Ill -> Dead]'")
    assert_allclose(term[["estimate", "standard_error"]], [[np.log(3), error]] * 2)
    ratio = built["rate_contrasts"].query(
        "sex == 'M' and from_state == 'Ill' and measure == 'ratio'"
    )
    assert_allclose(ratio[LIMITS], [3 * np.exp([0, -Z * error, Z * error])] * 2)
    men, women = fitted(built)["M"], fitted(built)["F"]
    well, ill = (men.rates[state, "Dead"]({"age": [55, 65]}) for state in ("Well", "Ill"))
    assert_allclose((ill / well)[0], (ill / well)[1])
    assert np.log(ill / well)[0].std() == pytest.approx(error, rel=0.02)
    assert abs(np.corrcoef(well[0], women.rates["Well", "Dead"]({"age": 55})[0])[0, 1]) < 0.03
    assert_allclose(men.total["Dead"]({"age": [55, 65]})[:, 0], [130 / 11000, 520 / 11000])


@pytest.mark.parametrize(("formula", "rate"), [("age + transition", 0), ("1", 250 / 22000)])
def test_a_joint_transition_without_events_keeps_its_time_where_it_can(formula, rate):
    none = {("F", age): {"ill_deaths": 0} for age in (50, 60)}
    women = fitted(small(none, joint={"deaths": JOINT | {"formula": formula}}))["F"]
    assert women.rates["Ill", "Dead"]({"age": 55})[0, 0] == pytest.approx(rate)
    assert women.rates["Well", "Dead"]({"age": 55})[0, 0] == pytest.approx(rate or 0.005)


@pytest.mark.parametrize(
    ("young", "old", "status"),
    [
        ({"ill_deaths": 0}, {"ill_deaths": 0}, "no_events"),
        ({"ill_deaths": 0}, {"ill_deaths": 1}, "too_few_events"),
        ({"ill_deaths": 0}, {}, "separation"),
        ({"ill_deaths": 0, "ill_years": 0}, {"ill_deaths": 0, "ill_years": 0}, "no_time"),
    ],
)
def test_one_bad_stratum_is_named_and_the_other_goes_on(young, old, status):
    built = small({("F", 50): young, ("F", 60): old})
    models = built["models"].query("from_state == 'Ill'")
    assert models.status.tolist() == [status, "ok"]
    # Classes of ten years in which the rate rises fourfold get a warning of their own.
    others = [text for text in built.warnings if "too wide to be fitted" not in text]
    assert [text[:21] for text in others] == ["Ill -> Dead (sex = F)"]
    rates = built["rates"].query("from_state == 'Ill'")
    assert_allclose(rates.estimate, [0, 0] * (status == "no_events") + [0.03, 0.12])
    assert (("Ill", "Dead") in fitted(built)["F"].failed) == (status != "no_events")


def test_a_transition_that_fails_everywhere_stops_the_run():
    everywhere = {(sex, age): {"onsets": 0} for sex in "MF" for age in (50, 60)}
    with pytest.raises(DataError, match=r"Well -> Ill has no events.*Well -> Ill: observed"):
        small(everywhere)
    built = small(everywhere, rates={"default": "age", "Well -> Ill": "observed"})
    assert built["rates"].query("to_state == 'Ill'").estimate.eq(0).all()
    with pytest.raises(DataError, match=r"Well -> Ill: .* any stratum.*no events at age 55"):
        small({(sex, 50): {"onsets": 0} for sex in "MF"})


def test_rates_beyond_the_data_are_flagged():
    built = small(lexis={"age": [50, 60, 70, 80], "period": [2000, 2010]})
    rates = built["rates"].query("sex == 'M' and from_state == 'Ill'")
    assert_allclose(rates.estimate, [0.03, 0.12, 0.48])
    assert rates.extrapolated.tolist() == [False, False, True]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rates": {"default": "ns(agee, n_knots=3)"}}, "Did you mean 'age'"),
        ({"rates": {"default": "age + sex"}}, "Move it to `covariates`"),
        ({"rates": {"default": "transition"}}, "`joint`"),
        ({"rates": {"default": "eval('1')"}}, "rates.default: .* not a known term"),
        ({"rates": {"default": "cut(age, breaks=[55])"}}, "55 lies inside a cell"),
        ({"rates": {"default": "s(age, by=period)"}}, "takes a factor"),
        ({"rates": {"Well -> Daed": "age"}}, "Did you mean 'Well -> Dead'"),
        ({"rates": {"defualt": "age"}}, "Did you mean 'default'"),
        ({"rates": {"Ill->Dead": "age"}, "joint": {"a": JOINT}}, "two models"),
        ({"joint": {"a": JOINT | {"formula": "observed"}}}, "share nothing"),
        ({"rates": {}, "diagnostics": True}, "needs `rates`"),
        ({"apc": {"reference": 1950}}, "period or cohort"),
        ({"contrasts": {"a": {"reference": {"sx": "F"}}}}, "Did you mean 'sex'"),
        ({"contrasts": {"a": {"reference": {"age": [50, 60]}}}}, "one value"),
        ({"contrasts": {"a": {"reference": {"age": "old"}}}}, "expected a number"),
        ({"cumulative": {"start": {"age": 50}, "times": -1}}, "since the start"),
        ({"cumulative": {"start": {"age": 50}, "times": 1, "hold": "sex"}}, "not one of"),
    ],
)
def test_a_wrong_study_is_told_why(keys, message):
    with pytest.raises(StudyError, match=message):
        parse_study(counts_study(**keys))


def test_values_that_only_the_data_can_refuse():
    with pytest.raises(DataError, match=r"no stratum has sex = W\. The values are F, M"):
        small(contrasts={"a": {"reference": {"sex": "W"}}})["rate_contrasts"]
    with pytest.raises(StudyError, match="depends on age"):
        small(cumulative={"start": {"period": 2000}, "times": 1})["cumulative_rates"]
