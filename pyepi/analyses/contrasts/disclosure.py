"""A contrast is shown with the two models that it compares."""

import pandas as pd

from pyepi.analyses.contrasts.keys import Keys
from pyepi.privacy import points
from pyepi.privacy.models import where_shown
from pyepi.privacy.release import Release
from pyepi.privacy.supports import Groups, Stratum, Support, both
from pyepi.privacy.tables import Group
from pyepi.rates.points import level_name
from pyepi.study.base import split_transition


def _compared_models(
    groups: Groups, stratum: Stratum, name: str, state: str, to_state: str
) -> set[Group]:
    study = Keys.of(groups.study)
    if name not in study.contrasts:
        return set()
    reference = study.contrasts[name].reference
    other = tuple(
        level_name(reference[column]) if column in reference else value
        for column, value in zip(study.by, stratum, strict=True)
    )
    pair = (state, to_state)
    if "transition" in reference and "transition" not in {*study.variables, *study.by}:
        pair = split_transition(reference["transition"])
    return both(groups.of_model(stratum, state, to_state), groups.of_model(other, *pair))


BOTH_MODELS = Support(("contrast", "from_state", "to_state"), _compared_models, "{}: {} -> {}")


def with_both_models(release: Release, rows: pd.DataFrame) -> pd.DataFrame:
    return where_shown(BOTH_MODELS, release, rows)


def at_shared_points(release: Release, rows: pd.DataFrame) -> pd.DataFrame:
    contrasts = Keys.of(release.study).contrasts
    return pd.concat(
        points.of_many_persons(release, own, asked=contrasts[str(name)].at)
        for name, own in rows.groupby("contrast")
    )
