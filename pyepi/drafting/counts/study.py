"""Puts a study of counts together: its tables, its grid and its analyses."""

import re
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from pyepi.drafting import analyses
from pyepi.drafting.attempts import Attempt, Implausible
from pyepi.drafting.counts import cells
from pyepi.drafting.counts.classes import settle_classes
from pyepi.drafting.counts.groups import drop_totals, settle_groups
from pyepi.drafting.counts.layout import Layout, refuse_repeated_cells
from pyepi.drafting.counts.measures import Measure, assign, find_measures
from pyepi.drafting.counts.source import Source
from pyepi.drafting.counts.stocks import TOLD
from pyepi.drafting.counts.tabulation import settle_grid, tabulate
from pyepi.drafting.counts.totals import repeats_population, tell_totals
from pyepi.drafting.names import PART_OF_YEAR
from pyepi.drafting.samples import says, words
from pyepi.drafting.writing import Entry, listed, tidy

# Between these lies the death rate at ages 70 to 79 of any whole population.
_ALL_CAUSE_MORTALITY = (0.01, 0.15)
_MOST_STRATA_TO_MODEL = 200


def draft_counts(layouts: Sequence[Layout], attempt: Attempt) -> None:
    layouts = [layout.copy() for layout in layouts]
    for layout in layouts:
        drop_totals(layout)
        refuse_repeated_cells(layout)
    found = [measure for layout in layouts for measure in find_measures(layout, attempt)]
    source = Source(*assign(found, attempt))
    source.strata = settle_groups(source.measures, attempt)
    _settle_scales(source, attempt)
    for layout, measures in source.layouts.items():
        settle_classes(layout, measures, attempt)
    _settle_groups_again(source, attempt)
    for measures in source.layouts.values():
        source.tables |= zip(measures, cells.load(measures, source.strata, attempt), strict=True)
    settle_grid(source, attempt)
    table, limit = tabulate(source, attempt)
    tell_totals(source, table, attempt)
    evidence = _evidence(source, table)
    results = _analyses(source, table, evidence)
    attempt.understood.append(analyses.told(results))
    attempt.entries += [
        Entry("by", source.strata, "Every table and model is divided by these."),
        Entry("counts", inner=_counts_section(source), comment="One row a cell."),
        *limit,
        analyses.lexis(evidence, *_cohort_step(source)),
        *results,
        *_disclosure(source, table, attempt),
    ]


def _cohort_step(source: Source) -> list[Entry]:
    cohorts = source.tables[source.time].get("cohort")
    if cohorts is None:
        return []
    step = tidy(cohorts.drop_duplicates().sort_values().diff().min())
    return [Entry("cohort", {"step": step})] if step else []


def _settle_scales(source: Source, attempt: Attempt) -> None:
    """A table is added up over a scale that another lacks, where that is sure to be right."""
    shared = set.intersection(*(set(layout.scales) for layout in source.layouts))
    for layout in source.layouts:
        for scale in [scale for scale in layout.scales if scale not in shared]:
            name = layout.scales[scale]
            if not shared or (scale == "period" and len(layout.levels(name)) > 1):
                raise Implausible(
                    f"{layout.extract.label} is divided by {scale}, and the other table is not. "
                    "Give tables of the same ages and years."
                )
            if scale == "age":
                attempt.confirm(
                    f"Only {layout.extract.label} is divided by age. Do its ages together match "
                    "the other table?",
                    f"{layout.extract.label} is added up over age",
                )
            del layout.scales[scale]
            layout.sum_over(name)
    year_ends = {_last_month(layout) for layout in source.layouts}
    if len(year_ends) > 1 and _last_month(next(iter(source.events.values())).layout) != "dec":
        attempt.confirm(
            "By their titles, the years of these tables end in different months. Go on?",
            "the years are taken to be the same",
        )
    for name in source.strata:
        if says(name, PART_OF_YEAR) and not source.time.is_person_years:
            raise Implausible(
                f"{source.time} is given for each `{name}`, which is a part of the year in a "
                "column of its own. Give the periods in one column, such as 2020M01."
            )


def _last_month(layout: Layout) -> str:
    """Of the year, where the title says as much as `Annual-Mar` or `year ended June`."""
    named = re.search(r"(annual|years? end\w*) (mar|jun|sep)", words(layout.about))
    return named[2] if named else "dec"


def _settle_groups_again(source: Source, attempt: Attempt) -> None:
    """A group that had no numbers in one table has to leave the others too."""
    for name in source.strata:
        levels = {layout: layout.recoded_levels(name) for layout in source.layouts}
        shared = set.intersection(*(set(own.values()) for own in levels.values()))
        for layout, own in levels.items():
            if lone := [written for written, read in own.items() if read not in shared]:
                layout.leave_out(name, lone)
                attempt.left_out.append(f"{listed(lone, 5)} in `{name}` of {layout.extract.label}.")


def _evidence(source: Source, table: pd.DataFrame) -> analyses.Evidence:
    transitions = {}
    for pair, measure in source.events.items():
        by_class = {}
        for scale in source.grid:
            events = table[measure].groupby(scale).sum().round()
            by_class[scale] = Counter(events[events > 0].to_dict())
        fewest = table[measure].groupby("stratum").sum().min()
        transitions[pair] = analyses.Transition(fewest, by_class)
    deaths = list(dict.fromkeys(new for (_, new), m in source.events.items() if m.is_death))
    return analyses.Evidence(source.grid, transitions, deaths)


def _has_all_deaths(source: Source, table: pd.DataFrame) -> bool:
    """A table may call the deaths of one cause just `deaths`. They give no life table."""
    if "age" not in source.grid or repeats_population(source):
        return False
    if any(says(f"{m.layout.about} {m.name}", r"cause|icd|cancer") for m in source.measures):
        return False
    ages = table.index.get_level_values("age")
    old = table[(ages >= 65) & (ages < 80)]
    deaths = sum(old[measure].sum() for measure in source.events.values() if measure.is_death)
    years = sum(old[measure].sum() for measure in source.states.values())
    low, high = _ALL_CAUSE_MORTALITY
    return bool(low * years < deaths < high * years)


def _analyses(source: Source, table: pd.DataFrame, evidence: analyses.Evidence) -> list[Entry]:
    results = []
    if table.index.get_level_values("stratum").nunique() <= _MOST_STRATA_TO_MODEL:
        results += analyses.rates(evidence)
    if results:
        reason = "Counts of whole populations vary more than by chance."
        results.append(Entry("quasi_poisson", True, reason))
    results += analyses.standardise(evidence, by_period=True)
    if _has_all_deaths(source, table):
        results += analyses.life_table(evidence, by_period=True)
    return results


def _counts_section(source: Source) -> list[Entry]:
    one_table = len(source.layouts) == 1

    def of_table(layout: Layout) -> list[Entry]:
        return [*layout.extract.entries(), *(Entry(*item) for item in layout.scales.items())]

    def count(key: str, measure: Measure) -> Entry:
        if one_table:
            return Entry(key, measure.column)
        return Entry(key, inner=[*of_table(measure.layout), Entry("column", measure.column)])

    entries = of_table(source.time.layout) if one_table else []
    if source.stock is not None:
        told = TOLD.get(str(source.stock), "person-years, not persons")
        entries.append(Entry("stock", source.stock, f"These are {told}."))
    states = [count(state, measure) for state, measure in source.states.items()]
    events = [count(f"{old} -> {new}", measure) for (old, new), measure in source.events.items()]
    entries.append(Entry("person_years", inner=states, comment="For each state."))
    entries.append(Entry("events", inner=events, comment="For each transition."))
    return entries


def _disclosure(source: Source, table: pd.DataFrame, attempt: Attempt) -> list[Entry]:
    """Tables of counts are mostly public already, and no file says that it is not."""
    events = table[list(source.events.values())]
    if ((events > 0) & (events < 5)).any(axis=None):
        attempt.assumed.append(
            "The tables are public, so counts under 5 are published too. If they are not, switch "
            "on `disclosure` at the end of the draft."
        )
    rule = {"min_count": 5, "round_to": 5}
    return [Entry("disclosure", rule, "For tables that are not public.", commented_out=True)]
