"""Settles the grid of a draft of counts, and sums every table into its cells."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import pandas as pd

from pyepi.drafting.attempts import Attempt, Implausible
from pyepi.drafting.counts import cells
from pyepi.drafting.counts.measures import Measure
from pyepi.drafting.counts.source import Source
from pyepi.drafting.counts.stocks import TOLD, choose_stock
from pyepi.drafting.writing import Entry, counted, rejection_limit

# Offices hide counts below 10 or 16, so a table whose smallest is about that may have lost rows.
_FEWEST_SHOWN = 20


def settle_grid(source: Source, attempt: Attempt) -> None:
    time, tables = source.tables[source.time], list(source.tables.values())
    events = [source.tables[measure] for measure in source.events.values()]
    if "period" in time and (width := cells.bare_years_width(time, source.time, attempt)) > 1:
        for table in tables:
            table["period_end"] = table["period"] + width
    shared_table = len(source.layouts) == 1
    source.stock = choose_stock(source.time, time, events[0], shared_table, attempt)
    if "age" in time:
        closed = not any(table["age_end"].max() == math.inf for table in tables)
        name = source.time.layout.scales["age"]
        bare = all(map(str.isdecimal, source.time.layout.levels(name)))
        if closed and bare and cells.last_age_is_open(time):
            last = time["age"].max()
            for table in tables:
                table.loc[table["age"] == last, "age_end"] = math.inf
            attempt.assumed.append(f"Age {last:g} is {last:g} and over, as it holds so many.")
        source.grid["age"] = cells.shared_borders(tables, "age")
    if "period" in time and source.stock in TOLD:
        # Person-years are derived for the periods of the events, as far as the counts reach.
        first, last = time["period"].min(), time["period_end"].max()
        borders = cells.shared_borders(events, "period")
        source.grid["period"] = [b for b in borders if first - 1e-6 <= b <= last + 1e-6]
    elif "period" in time:
        source.grid["period"] = cells.shared_borders(tables, "period")
    for scale, borders in source.grid.items():
        if len(borders) < 2:
            raise Implausible(f"The tables have no class of {scale} in common.")


def _person_years(source: Source, measure: Measure, keys: Sequence[str]) -> pd.Series[float]:
    """Roughly, where they come from counts of persons: the mean count times the length."""
    table = source.tables[measure]
    if source.stock not in TOLD:
        return cells.summed(cells.in_grid(table, source.grid), keys)
    ages = {scale: borders for scale, borders in source.grid.items() if scale != "period"}
    table = table.sort_values("period")
    if source.stock == "start":
        # A table may have only the first quarter of each year. Each count holds until the next.
        following = table.groupby(["stratum", *ages])["period"].shift(-1)
        table = table.assign(period_end=following.fillna(table["period_end"]))
    if source.stock != "middle":
        # The count at the period's other end is that of the next row, or of the one before.
        series = table.groupby(["stratum", *ages])["count"]
        other_end = series.shift(-1 if source.stock == "start" else 1).fillna(table["count"])
        table = table.assign(count=(table["count"] + other_end) / 2)
    table = cells.in_grid(table, ages)
    parts = []
    borders = source.grid["period"]
    for left, right in pairwise(borders):
        overlap = table["period_end"].clip(upper=right) - table["period"].clip(lower=left)
        part = table.assign(count=table["count"] * overlap, period=left)
        parts.append(part[overlap > 1e-6])
    return cells.summed(pd.concat(parts), keys)


def tabulate(source: Source, attempt: Attempt) -> tuple[pd.DataFrame, list[Entry]]:
    """The sound cells, with a column for each measure; and `max_rejected` if others need it."""
    cohort = ["cohort"] if "cohort" in source.tables[source.time] else []
    keys = ["stratum", *source.grid, *cohort]
    placed = {measure: cells.in_grid(own, source.grid) for measure, own in source.tables.items()}
    columns = [_person_years(source, measure, keys) for measure in source.states.values()]
    columns += [cells.summed(placed[measure], keys) for measure in source.events.values()]
    table = pd.concat(columns, axis=1, keys=range(len(columns)))
    table.columns = pd.Index(source.measures)
    sound = table.notna().all(axis=1)
    for (old, _), measure in source.events.items():
        sound &= (table[source.states[old]] > 0) | (table[measure] == 0)
    if not sound.any():
        raise Implausible("The tables have no cell in common that has all its counts.")
    share = 0.0
    for measure, rows in placed.items():
        in_sound = pd.MultiIndex.from_frame(rows[keys]).isin(table.index[sound])
        classless = source.tables[measure][keys].isna().any(axis=1).sum()
        share = max(share, ((~in_sound).sum() + classless) / (len(rows) + classless))
    if not sound.all():
        attempt.left_out.append(
            f"{counted((~sound).sum(), 'cell')} of {len(table):,} without all their counts, or "
            "with events and nobody at risk. The run lists the rows."
        )
    _ask_about_absent_cells(source, table, attempt)
    if share > 0.01 and not any("suppressed" in answer.text for answer in attempt.answers):
        attempt.confirm(
            "Many cells lack a count, or are not in every table. Go on without them?",
            "those cells are left out",
        )
    return table[sound], rejection_limit(share)


def _ask_about_absent_cells(source: Source, table: pd.DataFrame, attempt: Attempt) -> None:
    """An export may skip the rows with few or no events, and with them their population."""
    sizes = [table.index.get_level_values(key).nunique() for key in ("stratum", *source.grid)]
    possible = math.prod(sizes)
    absent = possible - len(table)
    fewest = min(table[measure].min() for measure in source.events.values())
    if absent <= 0:
        return
    attempt.left_out.append(f"{absent:,} of the {possible:,} possible cells have no row.")
    if absent > 0.01 * possible and 0 < fewest <= _FEWEST_SHOWN:
        attempt.confirm(
            "Rows with few or no events seem to be missing, and their person-years with them, "
            "which makes low rates too high. It is best to export the table again with them "
            "(in CDC WONDER: Show Zero Values, Show Suppressed Values). Go on without them?",
            "only the rows that are there count",
        )
