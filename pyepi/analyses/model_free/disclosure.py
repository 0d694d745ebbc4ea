"""Treatments of the model-free curves, which are shown only at times many events apart."""

import numpy as np
import pandas as pd

from pyepi.analyses.model_free.admission import admit_curves
from pyepi.analyses.model_free.curve_times import coarse_times
from pyepi.privacy.changes import Counted
from pyepi.privacy.release import Release
from pyepi.privacy.rounding import events_shown, persons_shown
from pyepi.privacy.staged import Staged
from pyepi.privacy.tables import Group, keys_of
from pyepi.study.states import POOLED


def _admitted(
    release: Release, rows: pd.DataFrame, states: object, time: str = "time"
) -> pd.Series:
    keys = keys_of(rows.assign(_state=states), [*release.by, "_state"])
    times = release.decided["model_free"]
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


def events_in_steps(staged: Staged) -> dict[Group, Counted]:
    """The events in each step of the model-free curves, which need not be those in the grid."""
    rows = staged.read("nelson_aalen")
    if rows.empty:
        return {}
    rows = rows[rows["time"].isin(coarse_times(staged.study))].sort_values("time")
    found = {}
    for group, own in rows.groupby(staged.group_columns):
        steps = zip(own["time"], np.diff(own["events"], prepend=0).tolist(), strict=True)
        found[group] = Counted({f"{time:.10g}": events for time, events in steps if events}, 0.0)
    return found


admit = admit_curves
