"""Treatments of the marts that hold counts. Each returns the rows to publish."""

import numpy as np
import pandas as pd

from pyepi.privacy.release import Release
from pyepi.privacy.rounding import events_shown, persons_shown, years_shown
from pyepi.study import limits


def events(release: Release, _: pd.DataFrame) -> pd.DataFrame:
    return release.events


def event_totals(release: Release, _: pd.DataFrame) -> pd.DataFrame:
    return release.event_totals


def person_years(release: Release, _: pd.DataFrame) -> pd.DataFrame:
    return release.person_years


def period_coverage(release: Release, rows: pd.DataFrame) -> pd.DataFrame:
    """Its dates come from days with many persons, and are rounded to months, as it is built."""
    return release.of_many(rows, [*release.by, "period"])


def transitions(release: Release, _: pd.DataFrame) -> pd.DataFrame:
    return release.transitions


def census(release: Release, rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.assign(persons=persons_shown(rows["persons"], release.policy))
    return rows[rows["persons"].notna()]


def audit(release: Release, rows: pd.DataFrame) -> pd.DataFrame:
    """The row `read` becomes the sum of what is shown, so that no difference is left over."""
    policy = release.policy
    records, counted, years = (
        rows[name].to_numpy(float, na_value=np.nan)
        for name in ("records", "events", "person_years")
    )
    many = np.fmax(records, np.abs(counted)) >= policy.min_count
    many |= np.abs(years) >= policy.min_count * limits.OLDEST_AGE
    shown = rows.assign(
        records=persons_shown(records, policy),
        events=events_shown(counted, policy),
        person_years=np.where(
            many & (years != 0), np.sign(years) * years_shown(np.abs(years), policy), np.nan
        ),
    )
    columns, read = ["records", "events", "person_years"], rows["kind"] == "read"
    parts = shown[~rows["kind"].isin(["read", "note"])]
    sums = parts.groupby("source")[columns].sum(min_count=1)
    shown.loc[read, columns] = sums.reindex(rows.loc[read, "source"]).to_numpy()
    if len(release.verdict.totals) < len(release.staged.rows):
        shown.loc[rows["reason"].isin(["read", "tabulated", "in_register"]), "events"] = np.nan
    return shown
