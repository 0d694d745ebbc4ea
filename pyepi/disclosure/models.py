"""Treatments of the marts that come from rate models."""

import numpy as np
import pandas as pd

from pyepi.disclosure.release import Release
from pyepi.disclosure.rounding import nearest
from pyepi.disclosure.staged import Group, keys_of
from pyepi.marts.fitted import pooled_state


def _shown_models(release: Release) -> set[Group]:
    """The groups whose models are shown, and total mortality where both its parts are."""
    verdict, yll = release.verdict, release.study.yll
    if not yll:
        return verdict.models

    def pooled(groups: set[Group]) -> set[Group]:
        parts = (group for group in groups if group[-2] in (yll.well, yll.ill))
        return {(*group[:-2], pooled_state(release.study), group[-1]) for group in parts}

    return verdict.models | (pooled(verdict.models) - pooled(verdict.withheld))


def of_transition(release: Release, rows: pd.DataFrame) -> pd.DataFrame:
    """For rows that rest on one transition's model."""
    return release.within(rows, release.staged.group_columns, _shown_models(release))


def of_stratum(release: Release, rows: pd.DataFrame) -> pd.DataFrame:
    """For rows that rest on all the models of a stratum."""
    return release.within(rows, release.by, release.verdict.whole_strata())


def of_study(release: Release, rows: pd.DataFrame) -> pd.DataFrame:
    """For rows that compare strata or transitions."""
    return rows.iloc[:0] if release.verdict.withheld else rows


def measures_of_fit(release: Release, rows: pd.DataFrame) -> pd.DataFrame:
    """Coarse, because with all their digits they are further equations in the hidden counts."""
    rows = of_transition(release, rows)
    for name, unit in (("deviance", 10), ("aic", 10), ("dispersion", 0.1)):
        if name in rows:
            rows = rows.assign(**{name: nearest(rows[name], unit).round(1)})
    return rows


def models(release: Release, rows: pd.DataFrame) -> pd.DataFrame:
    columns, rows = release.staged.group_columns, measures_of_fit(release, rows)
    totals = release.transitions[[*columns, "events", "person_years"]]
    if release.is_variant:
        return rows.assign(events=np.nan, person_years=np.nan)
    return rows.drop(columns=["events", "person_years"]).merge(totals, how="left", on=columns)


def rates(release: Release, rows: pd.DataFrame) -> pd.DataFrame:
    """`observed` rates that cannot be shown as they are, are made again from the cells shown."""
    staged, shown = release.staged, of_transition(release, rows)
    if release.is_variant:
        return shown
    observed = {
        group
        for group in release.verdict.withheld
        if any(
            row["formula"] == "observed" and not row["total"] for row in staged.fits.get(group, [])
        )
    }
    cells = release.within(release.events, staged.group_columns, observed)
    cells = release.with_rates(cells[cells["events"].notna()])
    if cells.empty:
        return shown
    places = {scale: staged.centres.loc[cells.index, scale] for scale in staged.study.lexis.columns}
    cells = cells.assign(**places, extrapolated=False).reindex(columns=rows.columns)
    return pd.concat([shown, cells], ignore_index=True)


def without_hidden_cells(release: Release, rows: pd.DataFrame) -> pd.DataFrame:
    """For rows that weigh the cells in ways of their own: only strata shown exactly, and whole."""
    if release.is_variant or release.policy.round_to > 1:
        return rows.iloc[:0]
    cells, hidden = release.staged.events, release.verdict.hidden
    exact = set(keys_of(cells, release.by)) - set(keys_of(cells[hidden], release.by))
    return release.within(rows, release.by, exact)
