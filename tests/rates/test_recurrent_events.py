"""Events that recur in the same persons are no independent events."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from pyepi.analyses.registry import parse_study
from pyepi.errors import StudyError
from tests.quality.made import Published
from tests.rates.studies import counts_study
from tests.support.quick import build


def attacks(count, frailty, seed=1):
    """Four years of attacks at a falling rate. The treated have half as many."""
    random = np.random.default_rng(seed)
    persons = pd.DataFrame({"id": range(count), "treated": random.integers(2, size=count)})
    own = random.gamma(1 / frailty, frailty, count) if frailty else 1
    cells = persons.assign(rate=own * 0.5**persons.treated).merge(
        pd.DataFrame({"period": [2000.5, 2001.5, 2002.5, 2003.5]}), "cross"
    )
    cells["attacks"] = random.poisson(cells.rate * 0.9 ** (cells.period - 2000))
    records = cells.loc[cells.index.repeat(cells.attacks), ["id", "period"]]
    records["date"] = records.period + random.uniform(-0.49, 0.49, len(records))
    return cells, {"p.csv": persons.assign(entry=2000.0, exit=2004.0), "r.csv": records}


def run(files, **keys):
    persons = {"file": "p.csv", "id": "id", "entry": "entry", "exit": "exit", "start": "Ill"}
    persons |= {"events": {"Ill": {"records": "r", "take": "every"}}, "absorbing": []}
    study = {
        "name": "attacks",
        "covariates": ["treated"],
        "persons": persons | {"recurrent": ["Ill"]},
        "records": {"r": {"file": "r.csv", "id": "id", "date": "date"}},
        "lexis": {"period": {"from": 2000, "to": 2004, "step": 1}},
        "rates": {"default": "treated + period"},
    }
    return build(study | keys, files)


def sandwich(cells, columns):
    matrix = sm.add_constant(cells[columns] - cells[columns].mean())
    model = sm.GLM(cells.attacks, matrix, sm.families.Poisson())
    errors = model.fit(cov_type="cluster", cov_kwds={"groups": cells.id, "use_correction": False})
    return errors.bse * np.sqrt(cells.id.nunique() / (cells.id.nunique() - 1))


@pytest.mark.parametrize(("count", "within"), [(600, 1e-5), (5000, 0.07)])
def test_robust_errors_are_those_of_the_sandwich_by_person(count, within):
    """Up to 1,000 persons each is a cluster. Past that, the errors have a noise of about 2%."""
    cells, files = attacks(count, frailty=1)
    built = run(files, robust_errors=True)
    errors = built["coefficients"].set_index("term").standard_error[["treated", "period"]]
    assert_allclose(errors, sandwich(cells, ["treated", "period"])[1:], rtol=within)
    crude = built["transitions"].iloc[0]
    error = np.log(crude.ci_upper / crude.estimate) / 1.959964
    assert error == pytest.approx(sandwich(cells, []).item(), rel=within)
    assert built.warnings == []


def test_disclosure_control_keeps_the_robust_width_of_a_crude_rate():
    built = run(attacks(600, frailty=1)[1], robust_errors=True, disclosure={"round_to": 5})
    exact, shown = (each["transitions"].iloc[0] for each in (built, Published(built, round_to=5)))
    widths = [np.log(rate.ci_upper / rate.ci_lower) for rate in (exact, shown)]
    assert widths[1] == pytest.approx(widths[0], rel=0.05)


def test_the_order_of_the_rows_does_not_change_them():
    _, files = attacks(1500, frailty=1)
    turned = {name: rows[::-1] for name, rows in files.items()}
    one, other = (run(each, robust_errors=True)["coefficients"] for each in (files, turned))
    assert_allclose(one.standard_error, other.standard_error, rtol=1e-9)


@pytest.mark.parametrize("rates", [{"default": "treated + period"}, {"default": "observed"}, {}])
def test_a_warning_says_when_they_are_needed(rates):
    (warning,) = run(attacks(600, frailty=1)[1], rates=rates).warnings
    assert warning.startswith("Ill -> Ill: the events recur in the same persons")
    assert "robust_errors: true" in warning


def test_independent_events_get_no_warning():
    assert run(attacks(600, frailty=0)[1]).warnings == []


def test_observed_rates_cannot_have_them_and_say_so():
    built = run(attacks(600, frailty=1)[1], rates={"default": "observed"}, robust_errors=True)
    assert "Give it a formula" in "".join(built.warnings)


def test_counts_have_no_persons_to_cluster_by():
    with pytest.raises(StudyError, match="`robust_errors` needs `persons`"):
        parse_study(counts_study(robust_errors=True))
