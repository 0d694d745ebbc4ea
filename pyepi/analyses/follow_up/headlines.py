"""The time at risk, and the commonest transitions."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pyepi.charts import formats
from pyepi.charts.headlines import Card, estimates_of, lines_of
from pyepi.charts.published import Marts


def cards(marts: Marts) -> Iterator[Card]:
    if not (rows := marts.read("transitions")).empty:
        yield _person_years(marts, rows)
        yield from _crude_rates(marts, rows)


def _person_years(marts: Marts, rows: pd.DataFrame) -> Card:
    states = rows["from_state"].nunique()

    def totals(own: pd.DataFrame) -> tuple[str, str]:
        years = own.groupby("from_state")["person_years"].max()
        # Disclosure control drops the rows of a small state, and a sum would then be too low.
        whole = len(years) == states or "disclosure" not in marts.facts
        events, years = (x.sum(skipna=False) if whole else np.nan for x in (own["events"], years))
        return formats.count(years), "" if np.isnan(events) else f"{formats.count(events)} events"

    return Card("Person-years", "In all states, inside the grid", lines_of(marts, rows, totals))


def _crude_rates(marts: Marts, rows: pd.DataFrame) -> Iterator[Card]:
    totals = rows.groupby(["from_state", "to_state"])["events"].sum()
    for start, end in totals.sort_values(ascending=False, kind="stable").index[:3]:
        own = rows[(rows["from_state"] == start) & (rows["to_state"] == end)]
        lines = estimates_of(marts, own, marts.per, show=formats.number)
        yield Card(f"{start} → {end}", f"Crude rate per {marts.per:,} person-years", lines, place=1)
