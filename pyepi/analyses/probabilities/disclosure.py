"""A contrast is shown with the models of the two strata that it compares."""

import pandas as pd

from pyepi.privacy.models import where_shown
from pyepi.privacy.release import Release
from pyepi.privacy.supports import Groups, Stratum, Support, both
from pyepi.privacy.tables import Group


def _compared_models(groups: Groups, stratum: Stratum, compared: str, reference: str) -> set[Group]:
    other = tuple(
        reference if column == compared else value
        for column, value in zip(groups.study.by, stratum, strict=True)
    )
    return both(groups.of_models(stratum), groups.of_models(other))


BOTH_STRATA = Support(("compared", "reference"), _compared_models, "against {} = {}")


def with_both_strata(release: Release, rows: pd.DataFrame) -> pd.DataFrame:
    return where_shown(BOTH_STRATA, release, rows)
