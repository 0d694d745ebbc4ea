"""Tells the totals of a drafted study of counts."""

import math
from collections.abc import Sequence

import pandas as pd

from pyepi.drafting.attempts import Attempt, Implausible
from pyepi.drafting.counts.source import Source
from pyepi.drafting.counts.stocks import TOLD
from pyepi.drafting.samples import says
from pyepi.drafting.writing import counted, listed, listed_columns, three_digits


def tell_totals(source: Source, table: pd.DataFrame, attempt: Attempt) -> None:
    spans = [_span(scale, borders) for scale, borders in source.grid.items()]
    strata = table.index.get_level_values("stratum").nunique()
    groups = f", in {strata:,} groups by {listed_columns(source.strata)}"
    attempt.understood.append(f"Counts for {listed(spans)}{groups if source.strata else ''}.")
    for state, measure in source.states.items():
        years = table[measure].sum()
        amount, origin = f"{years:,.0f}", str(measure)
        if isinstance(source.stock, str):
            origin = f"{TOLD[source.stock]} in {measure}"
        if source.stock in ("start", "end"):
            amount = f"about {three_digits(years):,.0f}"
        attempt.understood.append(f"{state}: {amount} person-years, from {origin}.")
    for (old, new), measure in source.events.items():
        events, years = table[measure].sum(), table[source.states[old]].sum()
        if events > years:
            raise Implausible(f"{measure} has more events than there are person-years.")
        attempt.understood.append(
            f"{old} -> {new}: {counted(events, 'event')}, from {measure}, or "
            f"{1000 * events / years:.3g} in 1,000 person-years."
        )
        if (outside := source.tables[measure]["count"].sum() - events) >= 0.5:
            attempt.left_out.append(
                f"{outside:,.0f} of {measure}, in cells with no population or no full count."
            )
        if len(source.states) > 1 and not measure.name.endswith(old):
            attempt.assumed.append(f"{measure} leads from {old} to a state of its own. Check both.")
    for name in repeats_population(source):
        attempt.understood.append(
            f"Every value of `{name}` has the same population, so each has rates of its own, and "
            "the sum of the person-years counts that population once for each."
        )
    for layout in source.layouts:
        if layout.unused:
            names = listed_columns(layout.unused, 20)
            attempt.unused.append(f"Columns of {layout.extract.label} not used: {names}.")


def repeats_population(source: Source) -> list[str]:
    """The strata, such as causes of death, whose levels all have the same population."""
    layout = source.time.layout
    repeating = []
    for name in source.strata:
        keys = [layout.rows[key] for key in layout.keys if key != name]
        alike = source.time.numbers.groupby(keys)
        if len(source.layouts) == 1 and not says(name, "sex|gender") and alike.nunique().max() == 1:
            repeating.append(name)
    return repeating


def _span(scale: str, borders: Sequence[float]) -> str:
    first, last, classes = borders[0], borders[-1], len(borders) - 1
    if scale == "age":
        oldest = f"{borders[-2]:g} and over" if last == math.inf else f"{last - 1:g}"
        return f"ages {first:g} to {oldest} in {counted(classes, 'class')}"
    years = "-".join(map(str, dict.fromkeys([math.floor(first), math.ceil(last) - 1])))
    return f"{years} in {counted(classes, 'period')}"
