"""Intervals where events are few or none."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.stats import beta, chi2

from pyepi.modelling.estimates import interval
from pyepi.rates import Fit, fit_rate, rate_difference, rate_ratio
from tests.rates.studies import LIMITS, small
from tests.support.quick import build
from tests.support.shared import SHARED, needs_shared

NONE = chi2.ppf(0.975, 2) / 2


def by_age(events, formula, times, draws=1000, years=1000.5, **keys):
    table = pd.DataFrame({"age": np.arange(len(events)), "years": years, "events": events})
    counts = {"file": "c.csv", "age": "age", "person_years": {"Well": "years"}}
    study = {
        "name": "sparse",
        "counts": counts | {"events": {"Well -> Ill": "events"}},
        "lexis": {"age": list(range(len(events) + 1))},
        "rates": {"default": formula},
        "probabilities": {"start": {"state": "Well", "age": 0}, "times": times},
        "intervals": {"draws": draws},
    }
    built = build(study | keys, {"c.csv": table}, only=["state_probabilities"])
    return built, built["state_probabilities"].query("state == 'Ill'")


@pytest.mark.parametrize("formula", ["factor(age)", "observed"])
def test_at_five_events_a_parameter_the_limits_are_the_delta_methods(formula):
    classes = np.array([5, 10, 40] if formula == "observed" else [1, 5, 10, 40])
    _, risks = by_age([5] * 40, formula, classes.tolist(), draws=20_000)
    events = 5 * classes
    cumulative = events[:, None] / 1000.5 * np.exp(np.outer(1.959964 / np.sqrt(events), [0, -1, 1]))
    # Gamma draws are skewed the other way from the delta method's logs, which few events show.
    assert_allclose(
        risks[LIMITS], -np.expm1(-cumulative), rtol=0.03 if formula != "observed" else 0.035
    )


def test_draws_beside_their_estimate_are_read_about_it():
    logs = np.random.default_rng(1).normal(0.3, 0.5, 100_000)
    found = interval(np.exp(np.append(0, logs)), 0.95)
    assert_allclose(list(found.values()), np.exp([0, -0.98, 0.98]), rtol=0.02)


def test_a_stratum_without_events_has_the_exact_limits():
    none = {("F", age): {"onsets": 0} for age in (50, 60)}
    built = small(
        none,
        rates={"default": "1"},
        probabilities={"start": {"state": "Well", "age": 50}, "times": [10], "risks": ["Ill"]}
        | {"compare": {"sex": "M"}},
        contrasts={"women": {"reference": {"sex": "M"}, "transitions": ["Well -> Ill"]}},
        cumulative={"start": {"age": 50}, "times": [10]},
        yll={"well": "Well", "ill": "Ill", "ages": [50], "periods": [2005], "max_age": 70},
    )
    onset, death = NONE / 20_000, 250 / 20_000
    upper = onset / (onset + death) * -np.expm1(-10 * (onset + death))
    risk = built["lifetime_risks"].query("sex == 'F'")
    assert_allclose(risk[LIMITS], [[0, 0, upper]], rtol=0.02)
    contrasts = built["probability_contrasts"].query("measure == 'lifetime_risks'")
    men = built["lifetime_risks"].query("sex == 'M'").estimate.item()
    assert_allclose(contrasts.query("contrast == 'ratio'")[LIMITS], [[0, 0, upper / men]], rtol=0.1)
    # Given 240 events in all, the women's are binomial.
    share = beta.ppf(0.975, 1, 240)
    ratio = built["rate_contrasts"].query("measure == 'ratio'")
    assert_allclose(ratio[LIMITS], [[0, 0, share / (1 - share)]] * 2, rtol=1e-6)
    cumulative = built["cumulative_rates"].query("sex == 'F' and to_state == 'Ill'")
    assert_allclose(cumulative[LIMITS].iloc[0], [0, 0, 10 * onset])
    excess = built["yll_differences"].query("sex == 'F' and method == 'immune'").iloc[0]
    assert excess.estimate == pytest.approx(0, abs=1e-9)
    assert excess.ci_upper > 1e-3


def test_a_risk_that_no_event_bears_on_has_no_interval_and_a_warning():
    built, risks = by_age([0, 0, 9, 9], "observed", [2, 4])
    assert risks.estimate.iloc[0] == 0
    assert risks[["ci_lower", "ci_upper"]].isna().all(axis=1).tolist() == [True, False]
    assert "have no interval" in "".join(built.warnings)


AGE = np.tile([40.0, 50, 60, 70], 2)
EXPOSED = np.repeat([0, 1], 4)
YEARS = np.array([500.0, 400, 300, 100, 200, 300, 200, 50])
EVENTS = np.array([0, 4, 9, 0, 0, 12, 20, 0])


def test_the_other_terms_are_estimated_when_levels_have_no_events():
    fit = fit_rate("factor(age) + exposed", {"age": AGE, "exposed": EXPOSED}, EVENTS, YEARS)
    dummies = np.column_stack([age == AGE for age in (40, 50, 60, 70)] + [EXPOSED]).astype(float)
    other = sm.GLM(EVENTS, dummies, sm.families.Poisson(), exposure=YEARS).fit()
    assert fit.coefficients[-1] == pytest.approx(other.params[-1], rel=1e-6)
    assert fit.covariance[-1, -1] == pytest.approx(other.bse[-1] ** 2, rel=1e-4)
    assert "no events at age = 40; age = 70." in "".join(fit.notes)
    # The level's limit is exact for the events that its cells expect at the fitted rate ratio.
    ratio = np.exp(other.params[-1])
    found = Fit.from_json(fit.to_json()).interval({"age": 40, "exposed": [0, 1]})
    assert_allclose(found, [[0, 0], [0, 0], NONE / (500 + 200 * ratio) * np.array([1, ratio])])
    drawn = fit.draw(1000, seed=1)({"age": 40, "exposed": 0})[0]
    assert_allclose(np.quantile(drawn[1:], [0.025, 0.975]), [0, found.ci_upper[0]], rtol=0.01)


def test_an_exposure_without_events_has_exact_contrasts_both_ways():
    fit = fit_rate("exposed", {"exposed": [0, 1]}, [12, 0], [1000, 400])
    share = beta.ppf(0.975, 1, 12)
    upper = share / (1 - share) * 1000 / 400
    assert_allclose(rate_ratio(fit, {"exposed": 1}, {"exposed": 0}), [[0], [0], [upper]])
    turned = rate_ratio(fit, {"exposed": 0}, {"exposed": 1})
    assert_allclose(turned, [[np.nan], [1 / upper], [np.nan]])
    difference = rate_difference(fit, {"exposed": 1}, {"exposed": 0})
    margin = 1.959964 * np.sqrt(12) / 1000
    expected = -0.012 + np.array([0, -margin, np.hypot(margin, NONE / 400)])
    assert_allclose(np.ravel(difference), expected, rtol=1e-6)


def test_an_empty_class_does_not_stop_a_run():
    built, risks = by_age([0, 7, 0, 9], "factor(age)", [1, 4])
    assert "no events at age under 1; age 2 to 3." in "".join(built.warnings)
    assert_allclose(risks[LIMITS].iloc[0], [0, 0, -np.expm1(-NONE / 1000.5)], rtol=0.01)
    assert risks.estimate.iloc[1] == pytest.approx(-np.expm1(-16 / 1000.5))
    assert built["coefficients"].estimate.notna().sum() == 2


@needs_shared
def test_the_sparse_cases_on_public_data():
    cases = SHARED / "cases"
    risks = build(cases / "sparse-factor/study.yml", only=["state_probabilities"])
    risk = risks["state_probabilities"].query("start_state == 'ByFactor' and state == 'Ca'")
    assert_allclose(risk[LIMITS], [[0.00239, 0.00203, 0.00281]], rtol=0.03)
    terms = build(cases / "empty-factor-level/study.yml", only=["coefficients"])["coefficients"]
    assert_allclose(
        np.exp(terms.query("term == 'exposed'")[LIMITS]), [[4.46, 2.25, 8.84]], atol=0.005
    )
