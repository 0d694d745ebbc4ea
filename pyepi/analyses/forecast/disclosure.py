"""A forecast of prevalence is shown where its start and its rates are."""

import pandas as pd

from pyepi.analyses.prevalence.disclosure import from_start
from pyepi.privacy.release import Release


def from_its_start(release: Release, rows: pd.DataFrame) -> pd.DataFrame:
    dates = release.staged.read("forecast_prevalence").get("start_period")
    if dates is None or dates.empty:
        return rows.iloc[:0]
    return from_start(release, rows, float(dates.iloc[0]))
