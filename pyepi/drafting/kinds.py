"""Tells a file of persons from a table of counts."""

from pyepi.drafting.counts.layout import AGE_CLASS, is_time_at_risk
from pyepi.drafting.extracts import Extract
from pyepi.drafting.names import BIRTH, ID
from pyepi.drafting.persons.lengths import age_pair, duration_columns
from pyepi.drafting.persons.statuses import could_be_status, worded_status
from pyepi.drafting.persons.times import is_time
from pyepi.drafting.samples import first_named
from pyepi.extracts.parts import code_columns


def holds_persons(extract: Extract) -> bool:
    columns = extract.columns
    if _has_cells(extract):
        return False
    codes = code_columns(column.name for column in columns)
    times = [column for column in columns if is_time(column) and column.name not in codes]
    if any(column.named(BIRTH) and not column.named("cohort") for column in times):
        return True
    if len(times) >= 2 or (times and first_named(columns, ID)) or age_pair(columns):
        return True
    if worded_status(columns) and not any(map(is_time_at_risk, columns)):
        return True
    return bool(duration_columns(columns)) and any(map(could_be_status, columns))


def _has_cells(extract: Extract) -> bool:
    """Whether it has classes of age, and more time at risk or more deaths than one person gives."""
    columns = extract.columns
    times = [column for column in columns if is_time_at_risk(column)]
    events = [column for column in columns if column.named("^(deaths|cases|events)$")]
    much_time = any(max(column.numbers) > 125 for column in times)
    many_events = any(max(column.numbers, default=0) > 9 for column in events)
    ages = [column for column in columns if column.named(AGE_CLASS)]
    return (much_time or many_events) and any(column.left_ends for column in ages)
