"""A life table is made again from the deaths that are shown."""

import numpy as np
import pandas as pd

from pyepi.analyses.life_table.keys import Keys
from pyepi.privacy.classes import classes_of, per_columns
from pyepi.privacy.release import Release
from pyepi.privacy.supports import Groups, Stratum, Support
from pyepi.privacy.tables import Group, keys_of
from pyepi.rates.normal import normal_quantile
from pyepi.study.states import POOLED


def _deaths(groups: Groups, stratum: Stratum, state: str) -> set[Group]:
    return groups.of_outcomes(stratum, state, Keys.of(groups.study).life_table_deaths)


DEATHS = Support(("state",), _deaths, "{}")


def from_shown_cells(release: Release, rows: pd.DataFrame) -> pd.DataFrame:
    """Made again from the cells as they are shown. A class with a hidden cell has no rate."""
    table = [*release.by, "state", "_class"]
    rows = rows.assign(_class=classes_of(rows, per_columns(release.staged, "life_table")))
    shown = _deaths_shown(release).reindex(keys_of(rows.round({"age": 6}), [*table, "age"]))
    rows = rows.assign(**{name: shown[name].to_numpy() for name in shown}).sort_values("age")
    parts = [
        _life_columns(part, normal_quantile(release.study.intervals.level))
        for _, part in rows.groupby(table)
    ]
    rows = pd.concat(parts)
    return rows[rows["events"].notna()]


def _deaths_shown(release: Release) -> pd.DataFrame:
    staged, study = release.staged, Keys.of(release.study)
    cells, shown, place = staged.events, release.events, staged.cell_columns
    if not per_columns(staged, "life_table"):
        # Sums by age lose far less to hiding than the cells do.
        totals = staged.class_totals
        cells = totals.rows[totals.rows[totals.scale] == "age"].rename(
            columns={totals.value: "age"}
        )
        shown, place = release.event_totals, ["age"]
    cells = cells[cells["to_state"].isin(study.life_table_deaths)]
    shown = shown.reindex(cells.index)
    # A cell's time stands once for each cause of death.
    again = cells.duplicated([*release.by, "from_state", *place])
    cells = cells.assign(
        events=shown["events"],
        person_years=shown["person_years"].mask(again, 0),
        age=cells["age"].round(6),
        _class=classes_of(cells, per_columns(staged, "life_table")),
    )
    both = pd.concat([cells, cells.assign(from_state=POOLED)])
    grouped = both.groupby([*release.by, "from_state", "_class", "age"])
    sums = grouped[["events", "person_years"]].sum()
    return sums[grouped["events"].count() == grouped.size()]


def _life_columns(ages: pd.DataFrame, z: float) -> pd.DataFrame:
    """One table, with the rate constant in each class. NaN spreads to all that needs it."""
    rate = (ages["events"] / ages["person_years"]).to_numpy()
    width = ages["width"].fillna(np.inf).to_numpy()
    passing = np.exp(-rate * width)
    passing_width = passing * np.where(np.isinf(width), 0, width)
    lived = (1 - passing) / rate
    expectancy, variance = np.zeros(len(ages) + 1), np.zeros(len(ages) + 1)
    rate_variance = rate / ages["person_years"].to_numpy()
    for row in reversed(range(len(ages))):
        later = expectancy[row + 1]
        slope = (passing_width[row] - lived[row]) / rate[row] - passing_width[row] * later
        expectancy[row] = lived[row] + passing[row] * later
        variance[row] = slope**2 * rate_variance[row] + passing[row] ** 2 * variance[row + 1]
    estimate = np.where(ages["estimate"].notna(), expectancy[:-1], np.nan)
    factor = np.exp(z * np.sqrt(variance[:-1]) / estimate)
    return ages.assign(
        rate=rate,
        risk=1 - passing,
        survival=np.where(ages["survival"].notna(), np.cumprod([1, *passing[:-1]]), np.nan),
        estimate=estimate,
        ci_lower=estimate / factor,
        ci_upper=estimate * factor,
    )
