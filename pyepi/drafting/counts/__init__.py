"""Drafts a study of tables of events and person-years, in one file or in several."""

from collections.abc import Callable, Sequence
from functools import partial

from pyepi.drafting.attempts import Attempt
from pyepi.drafting.counts.layout import Layout, find_layout
from pyepi.drafting.counts.study import draft_counts
from pyepi.drafting.extracts import Extract, same_columns, stacked


def counts_drafter(extracts: Sequence[Extract]) -> Callable[[Attempt], None]:
    layouts = [layout for alike in same_columns(extracts) for layout in _as_tables(alike)]
    return partial(draft_counts, layouts)


def _as_tables(alike: Sequence[Extract]) -> list[Layout]:
    """Files with the same columns are parts of one table, unless each has a `value` of its own.

    Deaths and populations often come that way, and so do their single years: deaths_2019.csv.
    """
    layouts = [find_layout(extract) for extract in alike]
    if len(alike) == 1:
        return layouts
    if not layouts[0].nameless:
        return [find_layout(stacked(alike))]
    subjects: dict[str, list[Layout]] = {}
    for layout in layouts:
        subjects.setdefault("".join(filter(str.isalpha, layout.about)), []).append(layout)
    tables = []
    for parts in subjects.values():
        if len(parts) > 1 and _have_own_periods(parts):
            files = [part.extract.files for part in parts]
            tables.append(find_layout(stacked([e for e in alike if e.files in files])))
        else:
            tables += parts
    return tables


def _have_own_periods(parts: Sequence[Layout]) -> bool:
    dated = [part for part in parts if "period" in part.scales]
    periods = [period for part in dated for period in part.levels(part.scales["period"])]
    return len(set(periods)) == len(periods) > 0
