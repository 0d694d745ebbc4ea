"""Attempts to recover hidden counts. Each succeeds where only the small cells are blanked."""

from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares, linprog

from pyepi.privacy.suppression import suppress
from pyepi.study.release import Disclosure
from tests.quality.made import Published, by_age, cohort, counts_study, persons_study
from tests.support.quick import build

Z = NormalDist().inv_cdf(0.975)
DEATHS = [3, 9, 14, 11, 22, 25, 31, 38, 44, 61, 57, 80]


def blanked(counts):
    return counts.where(counts >= 5)


def bounds(shown, small, columns, sums, round_to=1):
    """The least and most of each small count, to one who is even told which cells are small."""
    ranges = []
    for value, is_small in zip(shown, small, strict=True):
        if is_small or np.isnan(value):
            ranges.append((0, 4) if is_small else (5, None))
        else:
            ranges.append((max(value - round_to // 2, 5), value + round_to // 2))
    found = []
    for cell in np.flatnonzero(small):
        pick = np.eye(len(ranges))[cell]
        ends = [
            sign * linprog(sign * pick, A_eq=np.transpose(columns), b_eq=sums, bounds=ranges).fun
            for sign in (1, -1)
        ]
        found.append(tuple(np.round(ends, 4).tolist()))
    return found


@pytest.mark.parametrize("deaths", [[3, 20, 30, 40], [4, 4, 30, 40], [0, 0, 30, 40]])
def test_the_total_and_the_audit_do_not_give_a_cell_away(deaths):
    built = by_age(deaths)
    small, ones = np.array(deaths) < 5, np.ones((4, 1))
    naive = bounds(blanked(built["events"]["events"]), small, ones, [sum(deaths)])
    assert all(high - low <= 1 for low, high in naive)

    published = Published(built)
    (total,) = published["transitions"]["events"]
    assert total == sum(deaths)
    assert set(published["audit"]["events"]) == {total}
    for low, high in bounds(published["events"]["events"], small, ones, [total]):
        assert (low, high) == (0, 4)


def test_a_total_that_cannot_be_made_safe_is_hidden_everywhere():
    published = Published(by_age([4, 4], rates={"default": "1"}))
    assert published["transitions"][["events", "estimate", "ci_lower"]].isna().all(axis=None)
    assert published["audit"]["events"].isna().all()
    assert published["models"].empty
    assert published["rates"].empty


def test_a_crude_rate_and_its_interval_hold_only_the_rounded_count():
    built = by_age([3, 20, 31, 42], years=1001.3)

    def inverted(row):
        return [row.estimate * row.person_years, (Z / np.log(row.ci_upper / row.estimate)) ** 2]

    assert inverted(built["transitions"].iloc[0]) == pytest.approx([96, 96])
    row = Published(built, round_to=5)["transitions"].iloc[0]
    assert (row.events, row.person_years) == (95, 4005)
    assert inverted(row) == pytest.approx([95, 95])


def sums_from_intervals(rates):
    """Wald intervals give the covariance, whose inverse X'WX has X'y as its first row."""
    x = np.vander((rates["age"] - 66) / 6, 3, increasing=True)
    variance = (np.log(rates["ci_upper"] / rates["estimate"]) / Z) ** 2

    def misfit(moments):
        information = np.array([moments[row : row + 3] for row in range(3)])
        return np.einsum("ij,jk,ik->i", x, np.linalg.inv(information), x) / variance - 1

    powers = np.vander(x[:, 1], 5, increasing=True)
    start = (rates["estimate"] * 1000) @ powers
    return x, least_squares(misfit, start, xtol=1e-15, ftol=1e-15, gtol=1e-15).x[:3]


@pytest.mark.parametrize("round_to", [1, 5])
def test_a_model_does_not_give_a_cell_away(round_to):
    deaths = np.array([3, 2, *DEATHS[2:]])
    built = by_age(deaths, years=1001.3, rates={"default": "poly(age, degree=2)"})
    published = Published(built, round_to=round_to)
    pd.testing.assert_frame_equal(published["rates"], built["rates"])
    columns, sums = sums_from_intervals(published["rates"])
    assert sums == pytest.approx(deaths @ columns)

    sums = deaths @ columns
    assert bounds(blanked(built["events"]["events"]), deaths < 5, columns, sums) == [(3, 3), (2, 2)]
    found = bounds(published["events"]["events"], deaths < 5, columns, sums, round_to)
    assert [low for low, _ in found] == [0, 0]
    assert published["events"]["events"].count() >= 5
    assert ("not rounded" in published.warnings) == (round_to == 1)


@pytest.mark.parametrize("seed", range(8))
def test_every_small_count_could_be_zero(seed):
    random = np.random.default_rng(seed)
    x = np.linspace(-1, 1, random.integers(8, 25))
    counts = random.poisson(np.exp(random.uniform(1, 3) + 2 * x)).astype(float)
    columns, round_to = np.vander(x, random.integers(1, 5)), int(random.choice([1, 1, 5]))
    hidden = suppress(counts, columns, Disclosure(round_to=round_to), round_to)
    assert hidden is not None
    assert hidden[counts < 5].all()
    shown = np.where(hidden, np.nan, np.round(counts / round_to) * round_to)
    found = bounds(shown, counts < 5, columns, counts @ columns, round_to)
    assert [low for low, _ in found] == [0] * (counts < 5).sum()


@pytest.mark.parametrize("formula", ["observed", "factor(age)"])
def test_saturated_models_and_what_rests_on_them_are_withheld(formula):
    cumulative = {"start": {"age": 60}, "times": [1, 2]}
    built = by_age(DEATHS, rates={"default": formula}, cumulative=cumulative)
    curve = built["cumulative_rates"].query("measure == 'survival'")
    assert built["rates"]["estimate"][0] * 1000 == pytest.approx(3)
    assert -np.log(curve["estimate"].iloc[0]) * 1000 == pytest.approx(3)

    published = Published(built, round_to=5)
    for mart in ("cumulative_rates", "coefficients", "models"):
        assert published[mart].empty
    assert "models of Alive -> Dead are withheld" in published.warnings
    if formula == "observed":
        rates = published["rates"]
        assert list(rates["age"]) == list(np.arange(61.5, 72))
        assert list((rates["estimate"] * 1000).round(9)) == list(published["events"]["events"][1:])
    else:
        assert published["rates"].empty


def test_residuals_and_the_deviance_do_not_give_a_cell_away():
    built = by_age(DEATHS, rates={"default": "ns(age, knots=[61, 66, 70])"}, diagnostics=True)
    first = built["residuals"].iloc[0]
    fitted = first.fitted_events
    assert fitted + first.pearson_residual * fitted**0.5 == pytest.approx(3)
    assert built["knot_events"]["events"].min() == 3

    published = Published(built)
    assert published["residuals"].empty
    assert published["knot_events"].empty
    assert (published["models"][["deviance", "aic"]] % 10 == 0).all(axis=None)


def test_person_years_do_not_show_a_person_or_the_day_of_an_event():
    # Twenty are followed from their 60th birthday; one dies, and one lives on alone.
    persons = pd.DataFrame(
        {"born": 1940.0, "entry": 2000.0, "exit": [2001.37, *[2003.0] * 18, 2004.6]}
    ).assign(ill=np.nan, died=[2001.37] + [np.nan] * 19)
    study = persons_study(lexis={"age": [60, 61, 62, 63, 64, 65]}, census=[2001, 2002, 2004])
    built = build(study, {"persons.csv": persons})
    assert list(built["person_years"]["person_years"]) == pytest.approx([20, 19.37, 19, 1, 0.6])
    assert list(built["census"]["persons"]) == [20, 19, 1]

    published = Published(built)
    assert list(published["person_years"]["person_years"]) == [20, 20, 20]
    assert list(published["census"]["persons"]) == [20, 20]
    assert set(published["events"]["age"]) == {60, 61, 62}
    assert set(published["transitions"]["person_years"]) == {60}
    assert set(published["audit"]["person_years"]) == {60}


def test_the_audit_and_the_warnings_do_not_give_the_rejected_away():
    persons = cohort(400)
    persons.loc[:2, "exit"] = 1990
    built = build(persons_study(), {"persons.csv": persons})
    audit = built["audit"].set_index("reason")["records"]
    assert audit["read"] - audit["tabulated"] == 3
    assert any("3 of 400 rows" in message for message in built.warnings)

    published = Published(built)
    audit = published["audit"].set_index("reason")["records"]
    assert audit["read"] == audit["tabulated"] == 395
    assert pd.isna(audit["exit_before_entry"])
    assert "# of # rows have exit" in published.warnings


@pytest.fixture(scope="module")
def curves():
    times = {"from": 0, "to": 9, "step": 0.05}
    study = persons_study(by=["sex"], model_free={"scale": "duration", "times": times})
    return build(study, {"persons.csv": cohort(500)})


def test_curves_step_by_many_events_at_a_time(curves):
    true = curves["nelson_aalen"].query("sex == 'F' and from_state == 'Well' and to_state == 'Ill'")
    from_steps = (true["estimate"].diff() * true["at_risk"].shift()).round()
    assert (from_steps == 1).sum() > 20
    assert (from_steps == true["events"].diff())[1:40].all()

    published = Published(curves)
    totals = published["transitions"].set_index(["sex", "from_state", "to_state"])["events"]
    for mart in ("nelson_aalen", "aalen_johansen"):
        keys = ["sex", "from_state", "to_state", "time"]
        shown = published[mart].merge(curves[mart], on=keys, suffixes=("", "_true"))
        assert list(shown["estimate"]) == list(shown["estimate_true"])
        assert (shown["at_risk"].dropna() % 5 == 0).all()
        for group, curve in shown.query("time > 0").groupby(keys[:3]):
            steps = np.diff([0, *curve["events_true"]])
            assert len(steps) >= 4
            assert steps.min() >= 5
            assert not 0 < totals.get(group, 0) - steps.sum() < 5
    times = set(published["nelson_aalen"][["sex", "time"]].itertuples(index=False))
    for mart in ("kaplan_meier", "state_occupancy", "actuarial_table"):
        assert set() < set(published[mart][["sex", "time"]].itertuples(index=False)) <= times


def test_a_curve_on_a_tabulated_scale_does_not_give_a_cell_away():
    study = persons_study(
        lexis={"duration": {"from": 0, "to": 10, "step": 0.5}},
        model_free={"scale": "duration", "times": {"from": 0, "to": 9, "step": 0.25}},
    )
    study["persons"] |= {"events": {"Dead": "died"}}
    built = build(study, {"persons.csv": cohort(170)})
    cells, published = built["events"], Published(built)
    deaths = cells["events"].to_numpy()

    def attempt(shown, curve):
        columns = np.column_stack(
            [np.ones(len(cells))] + [cells["duration"] < t for t in curve["time"] if t % 0.5 == 0]
        )
        return bounds(shown, deaths < 5, columns, deaths @ columns)

    naive = attempt(blanked(cells["events"]), built["kaplan_meier"])
    assert sum(0 < low == high for low, high in naive) >= 5
    curve = published["kaplan_meier"]
    assert len(curve) >= 4
    assert (curve["time"] % 0.5 == 0).all()
    shown = cells[["duration"]].merge(published["events"], how="left")["events"]
    assert {low for low, _ in attempt(shown, curve)} == {0}


@pytest.fixture(scope="module")
def summaries():
    deaths = [3, *DEATHS[1:], *(2 * np.array(DEATHS)), *([0] * 11), 2]
    cells = pd.DataFrame(
        {"age": [*range(60, 72)] * 3, "year": np.repeat([2000, 2001, 2002], 12), "deaths": deaths}
    ).assign(years=1000.0)
    cells = pd.concat([cells, cells.query("year == 2001").assign(year=2003)])
    study = counts_study(
        range(60, 73),
        range(2000, 2005),
        life_table=True,
        smr={"reference": {"file": "reference.csv", "age": "age", "rate": "rate"}, "per": "period"},
        standardise={"weights": {"own": {60: 3, 66: 1}}, "ages": [60, 66, 72]},
    )
    reference = pd.DataFrame({"age": range(60, 72), "rate": 0.02})
    return build(study, {"cells.csv": cells, "reference.csv": reference})


def test_smrs_and_standardised_rates_do_not_give_a_cell_away(summaries):
    cells, published = summaries["events"], Published(summaries)
    deaths = cells["events"].to_numpy()

    def attempt(shown, periods):
        columns = np.column_stack(
            [np.ones(len(cells))]
            + [(cells["period"] == p) & (cells["age"] < top) for p in periods for top in (66, 72)]
        )
        return bounds(shown, deaths < 5, columns, deaths @ columns)

    assert (3, 3) in attempt(blanked(cells["events"]), summaries["smr"]["period"])
    periods = {*published["smr"]["period"], *published["standardised_rates"]["period"]}
    # Without a second hidden period, the total would give the 2 deaths of 2002.
    assert len(periods) == 2
    assert 2002 not in periods
    assert {low for low, _ in attempt(published["events"]["events"], periods)} == {0}
    for mart in ("smr", "standardised_rates"):
        true = summaries[mart][summaries[mart]["period"].isin(periods)].reset_index(drop=True)
        pd.testing.assert_frame_equal(published[mart], true)


def test_a_life_table_is_made_from_the_cells_that_are_shown(summaries):
    true = summaries["life_table"].set_index(["period", "age"])
    assert -np.log(true.loc[(2000, 61), "survival"]) * 1000 == pytest.approx(3)

    published = Published(summaries, round_to=5)
    table = published["life_table"].set_index(["period", "age"])
    assert (2000, 60) not in table.index
    assert table.loc[2000, "survival"].isna().all()
    rounded = published["events"].query("period == 2001")["events"]
    again = by_age(rounded.to_numpy(), life_table=True)["life_table"]
    columns = ["events", "rate", "risk", "survival", "estimate", "ci_lower", "ci_upper"]
    np.testing.assert_allclose(table.loc[2001, columns], again[columns], rtol=1e-9)


def prevalence_study(**keys):
    ages, cases = np.arange(0, 40), np.round(np.linspace(1.4, 9, 40) ** 2)
    cells = pd.DataFrame(
        {"age": ages, "year": 2000, "well": 9000.0, "ill": 500.0, "onsets": 30, "d0": 20, "d1": 9}
    )
    study = counts_study(range(41), [2000, 2001], rates={"default": "1"})
    study["counts"] |= {
        "person_years": {"Well": "well", "Ill": "ill"},
        "events": {"Well -> Ill": "onsets", "Well -> Dead": "d0", "Ill -> Dead": "d1"},
    }
    observed = {"file": "p.csv", "age": "age", "period": "date", "cases": "x", "population": "n"}
    study["prevalence"] = {
        "well": "Well",
        "ill": "Ill",
        "periods": [2000, 2001],
        "observed": observed | keys,
    }
    table = pd.DataFrame({"age": ages, "date": 2000, "x": cases, "n": 9003})
    return build(study, {"cells.csv": cells, "p.csv": table})


def test_prevalence_from_counts_that_are_not_smoothed_is_withheld():
    built = prevalence_study()
    assert built["prevalence"].query("age == 0")["persons"].dropna().iloc[0] == pytest.approx(2)
    published = Published(built)
    for mart in ("prevalence", "prevalence_components", "prevalence_shares", "prevalence_fit"):
        assert published[mart].empty
    assert "Prevalence is withheld, as it would give away" in published.warnings


def test_smoothed_prevalence_is_shown_beside_protected_counts():
    built = prevalence_study(model="ns(age, knots=[5, 20, 35])")
    published = Published(built)
    assert list(published["prevalence"]["estimate"]) == list(built["prevalence"]["estimate"])
    fit, small = published["prevalence_fit"], built["prevalence_fit"]["cases"] < 5
    assert small.sum() == 4
    assert fit.loc[small, ["cases", "population", "observed"]].isna().all(axis=None)
    assert (fit.loc[~small, "cases"] % 5 == 0).all()
    assert list(fit["observed"].dropna()) == list(fit["cases"].dropna() / 9005)
    rows = published["prevalence"].dropna(subset="persons")
    assert set((rows["persons"] / rows["estimate"]).round(6)) == {9005}


def test_variants_do_not_give_away_the_few_persons_between_them():
    linear, deaths = {"default": "age"}, np.array(DEATHS)
    built = by_age(deaths, rates=linear)
    variants = {
        "one_less": by_age(deaths - (deaths == 44), rates=linear),
        "many_less": by_age(deaths - 3 * (deaths > 20), rates=linear),
        "curved": by_age(deaths, rates={"default": "poly(age, degree=2)"}),
    }
    fitted = [(each["rates"]["estimate"] * 1000).sum() for each in (built, variants["one_less"])]
    assert fitted[0] - fitted[1] == pytest.approx(1)

    published = Published(built, variants)
    assert published.of("one_less", "rates").empty
    for name in ("many_less", "curved"):
        pd.testing.assert_frame_equal(published.of(name, "rates"), variants[name]["rates"])
        assert published.of(name, "models")["events"].isna().all()
        for mart in ("events", "transitions", "audit", "person_years"):
            assert published.of(name, mart).empty

    # The curved model reveals one more sum of the study's own cells.
    columns = np.vander(np.arange(12) / 6 - 1, 3)
    alone, beside = (
        bounds(each["events"]["events"], deaths < 5, columns, deaths @ columns)[0][0]
        for each in (Published(built), published)
    )
    assert alone > 0
    assert beside == 0
