"""Forecast Danish diabetes in 2015 from the rates of 1996-2008, and compare with what happened.

python -m benchmarks.backtest [FOLDER]    # with DMepi.csv and DMprevalence.csv
"""

import os
import sys
import tempfile
from pathlib import Path

import pandas as pd

import pyepi

EVENTS = {
    ("Well", "DM"): ("X", "Y.nD"),
    ("Well", "Dead"): ("D.nD", "Y.nD"),
    ("DM", "Dead"): ("D.DM", "Y.DM"),
}
KNOTS = [10, 28, 40, 47, 52, 56, 59, 62, 64, 67, 69, 72, 75, 78, 82, 87]


def study(data: Path) -> dict:
    people = {"file": str(data / "DMprevalence.csv"), "age": "A", "period": "P", "population": "N"}
    return {
        "name": "backtest",
        "by": ["sex"],
        "counts": {
            "file": str(data / "DMepi.csv"),
            "age": "A",
            "period": "P",
            "person_years": {"Well": "Y.nD", "DM": "Y.DM"},
            "events": {" -> ".join(pair): columns[0] for pair, columns in EVENTS.items()},
        },
        "lexis": {
            "age": {"from": 0, "to": 100, "step": 1},
            "period": {"from": 1996, "to": 2009, "step": 1},
        },
        "rates": {"default": "ns(age, n_knots=10) + ns(period, n_knots=5) + ns(cohort, n_knots=8)"},
        "prevalence": {
            "well": "Well",
            "ill": "DM",
            "periods": [2008],
            "observed": {**people, "cases": "X", "model": f"ns(age, knots={KNOTS})"},
        },
        # The prevalence of 1 January 2009 is derived from the person-years of 2009 too.
        "forecast": {"start": 2008, "periods": [2015, 2015.5], "population": people},
    }


def case_errors(results: pyepi.Results, data: Path) -> pd.DataFrame:
    counted = pd.read_csv(data / "DMprevalence.csv").query("P == 2015")
    cases = results["forecast_cases"].to_pandas()
    cases["counted"] = cases["sex"].map(counted.groupby("sex")["X"].sum())
    cases["error_percent"] = 100 * (cases["estimate"] / cases["counted"] - 1)
    return cases.drop(columns=["period", "population"]).set_index(["sex", "scenario"]).sort_index()


def rate_errors(results: pyepi.Results, data: Path) -> pd.DataFrame:
    """The events that the forecast rates give in the person-years of 2015, against the counted."""
    cells = pd.read_csv(data / "DMepi.csv").query("P == 2015").eval("age = A + 0.5")
    rates = results["forecast_rates"].to_pandas().query("period == 2015.5").merge(cells)
    errors = {}
    for pair, rows in rates.groupby(["from_state", "to_state"]):
        events, person_years = EVENTS[pair]
        rows = rows.assign(expected=rows["estimate"] * rows[person_years])
        sums = rows.groupby(["sex", "scenario"])[["expected", events]].sum()
        errors[" -> ".join(pair)] = 100 * (sums["expected"] / sums[events] - 1)
    return pd.DataFrame(errors)


def main() -> None:
    shared = Path(os.environ.get("PYEPI_SHARED", Path(__file__).resolve().parents[2] / "shared"))
    data = Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else shared / "data"
    with tempfile.TemporaryDirectory() as out:
        results = pyepi.run(study(data), out=out)
        print("Prevalent cases on 1 January 2015", case_errors(results, data).round(1), sep="\n")
        print(
            "\nError in the events of 2015, percent", rate_errors(results, data).round(1), sep="\n"
        )


if __name__ == "__main__":
    main()
