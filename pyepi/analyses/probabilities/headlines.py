"""The probabilities at the last time."""

from collections.abc import Iterator

from duckdb import DuckDBPyConnection

from pyepi.charts import formats
from pyepi.charts.curves import other_keys
from pyepi.charts.headlines import INTERVAL, Card, Headline, estimates_of
from pyepi.charts.published import Marts
from pyepi.warehouse import meta
from pyepi.warehouse.quoting import quote


def cards(marts: Marts) -> Iterator[Card]:
    """At the last time from the first start."""
    for mart, verb in (("lifetime_risks", "Has entered"), ("state_probabilities", "In")):
        if (rows := marts.read(mart)).empty:
            continue
        start = []
        for name in other_keys(marts, rows, ["time", "state"]):
            if rows[name].notna().any():
                first = rows[name].dropna().min()
                rows = rows[rows[name] == first]
                start.append(f"{name.removeprefix('start_')} {formats.text(first)}")
        time = rows["time"].max()
        rows = rows[rows["time"] == time]
        for state in marts.in_state_order(rows["state"])[-3:]:
            lines = estimates_of(marts, rows[rows["state"] == state], 100, "%")
            title = f"{verb} {state} after {formats.text(time)} years"
            yield Card(title, f"From {', '.join(start)}", lines)


def _in_summary(connection: DuckDBPyConnection, table: str, keys: str) -> Headline | None:
    starts = [name for name in meta.columns(connection, table) if name.startswith("start_")]
    start = ", ".join(map(quote, starts))
    varying = [
        f"{quote(name)}, "
        for name in starts
        if connection.sql(f"select distinct {quote(name)} from {table} offset 1").fetchall()
    ]
    query = (
        f"select {keys}{''.join(varying)}time, state, {INTERVAL} from {table} "
        f"qualify time = max(time) over (partition by {keys}{start}) order by all"
    )
    return Headline("State probabilities at the last time", "proportion", query)


IN_SUMMARY = {"state_probabilities": _in_summary}
