"""The tables about the run: the audit, the checks, and what disclosure control did."""

import pandas as pd

from pyepi.charts import formats
from pyepi.charts.parts import Part
from pyepi.charts.published import Marts
from pyepi.charts.tables import Columns, Table, plain, spaced, table

_KINDS = ("read", "tabulated", "rejected", "left_out", "note")
_STATUSES = ("failed", "warned", "passed", "skipped")


def audit_table(marts: Marts) -> Table | None:
    if (rows := marts.whole("audit")).empty:
        return None
    rows = _ordered(rows, "kind", _KINDS).sort_values("source", kind="stable")
    columns: Columns = {
        "Source": ("source", plain),
        "Kind": ("kind", spaced),
        "Reason": ("reason", spaced),
        "Records": ("records", formats.count),
        "Events": ("events", formats.count),
        "Person-years": ("person_years", formats.count),
    }
    caption = "What was read equals what was tabulated, rejected and left out. Notes are apart."
    return table("What became of the data", caption, rows, columns)


def check_table(marts: Marts) -> Table | None:
    if (rows := marts.whole("checks")).empty:
        return None
    counts = rows["status"].value_counts()
    tally = ", ".join(f"{counts[status]} {status}" for status in _STATUSES if status in counts)
    columns: Columns = {
        "Check": ("name", spaced),
        "Table": ("table_name", plain),
        "Status": ("status", plain),
        "Message": ("message", plain),
    }
    caption = "Results are published only when no check fails."
    made = table(f"Checks: {tally}", caption, _ordered(rows, "status", _STATUSES), columns)
    made.folded = "warned" not in counts
    return made


def held_table(marts: Marts) -> Table | None:
    if (rows := marts.whole("held_results")).empty:
        return None
    rows = rows.assign(since=rows["since"].dt.strftime("%Y-%m-%d"))
    columns: Columns = {
        "Mart": ("mart", plain),
        "Variant": ("variant", plain),
        "Stratum": ("stratum", plain),
        "Subject": ("subject", plain),
        "Status": ("status", plain),
        "Since run": ("since_run", formats.count),
        "Since": ("since", plain),
    }
    if rows["variant"].isna().all():
        del columns["Variant"]
    caption = "Too few of the events behind these have changed since they were last published."
    return table("Results that were not refreshed", caption, rows, columns)


def output_table(marts: Marts) -> Table | None:
    if (rows := marts.whole("output_check")).empty:
        return None
    columns: Columns = {
        "Mart": ("mart", plain),
        "Holds": ("holds", plain),
        "Rows": ("published_rows", formats.count),
        "Fewest persons": ("fewest_persons", formats.count),
        "Fewest events": ("fewest_events", formats.count),
    }
    caption = "Every number in a mart rests on at least so many. This page is drawn from the marts."
    made = table("For output checking", caption, rows, columns)
    made.folded = True
    return made


def _ordered(rows: pd.DataFrame, column: str, order: tuple[str, ...]) -> pd.DataFrame:
    ranks = {value: rank for rank, value in enumerate(order)}
    return rows.sort_values(column, key=lambda values: values.map(ranks), kind="stable")


PARTS = [Part(audit_table), Part(check_table), Part(held_table), Part(output_table)]
