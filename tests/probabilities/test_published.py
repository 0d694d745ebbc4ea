"""Figures published for the Danish diabetes sample."""

import pytest

from pyepi.analyses.registry import parse_study, read_study
from tests.support.quick import Built, build
from tests.support.shared import SHARED, needs_shared


@needs_shared
def test_ten_year_untreated_time_is_known_to_a_tenth_of_a_year():
    years = build(SHARED / "studies/first-treatment.yml", only=["sojourn_times"])["sojourn_times"]
    (row,) = years.query("state == 'DM' and time == 10").itertuples()
    assert row.estimate - row.ci_lower == pytest.approx(0.10, abs=0.02)
    assert row.ci_upper - row.estimate == pytest.approx(0.10, abs=0.02)


@needs_shared
def test_simulation_agrees_with_integration_on_three_time_scales():
    study = read_study(SHARED / "studies/insulin-duration.yml")
    asked = {"start": {"state": "DM", "age": 70, "duration": 0}, "times": [1, 6, 12]}
    integrated, simulated = (
        Built(parse_study(study.document | changes, study.folder), only=["int_fits"])[
            "state_probabilities"
        ]
        for changes in (
            {
                "probabilities": asked | {"method": method, "persons": 8000},
                "intervals": {"draws": 100},
            }
            for method in ("integration", "simulation")
        )
    )
    errors = (simulated["estimate"] - integrated["estimate"]) / simulated["monte_carlo_error"]
    assert errors.abs().max() < 3.5
    widths = [rows["ci_upper"] - rows["ci_lower"] for rows in (simulated, integrated)]
    assert (widths[0] / widths[1]).between(0.8, 1.2).all()
