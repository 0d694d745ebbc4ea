"""Treatments of the model-free curves, which are shown only at times many events apart."""

import numpy as np
import pandas as pd

from pyepi.disclosure.release import Release
from pyepi.disclosure.rounding import events_shown, persons_shown
from pyepi.disclosure.staged import keys_of
from pyepi.study.descriptive import POOLED


def _admitted(
    release: Release, rows: pd.DataFrame, states: object, time: str = "time"
) -> pd.Series:
    keys = keys_of(rows.assign(_state=states), [*release.by, "_state"])
    times = release.curve_times
    found = [at in times.get(key, ()) for key, at in zip(keys, rows[time], strict=True)]
    return pd.Series(found, rows.index, bool)


def curve(release: Release, rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows[_admitted(release, rows, rows["state" if "state" in rows else "from_state"])]
    return rows.assign(
        at_risk=persons_shown(rows["at_risk"], release.policy),
        events=events_shown(rows["events"], release.policy),
    )


def occupancy(release: Release, rows: pd.DataFrame) -> pd.DataFrame:
    return rows[_admitted(release, rows, POOLED)]


def actuarial(release: Release, rows: pd.DataFrame) -> pd.DataFrame:
    """An interval has its own counts only where both its ends are shown."""
    rows = curve(release, rows)
    rows = rows.assign(effective_at_risk=persons_shown(rows["effective_at_risk"], release.policy))
    rows["risk"] = np.minimum(rows["events"] / rows["effective_at_risk"], 1)
    alone = ~_admitted(release, rows, rows["state"], "start_time")
    rows.loc[alone, ["at_risk", "effective_at_risk", "events", "risk"]] = np.nan
    return rows
