"""Drafts a study of tables of events and person-years, in one file or in several."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from pyepi.drafting.extracts import Extract, Sample, joined
from pyepi.drafting.roles import SEX
from pyepi.drafting.writing import Entry, free_name, grid, rates, tidy
from pyepi.errors import StudyError
from pyepi.extracts.labels import is_total, read_label
from pyepi.extracts.parts import plain
from pyepi.study.tables import Column

_AGE = r"^a$|\bage|alder|ålder|\balter"
_PERIOD = r"^p$|^(calendar )?(years?|yr)\b|period|^per$|^tid$|^(å|aa)r$|jahr|^date$|^time$"
_COHORT = r"cohort|^c$"
_TIME_AT_RISK = r"^y\b|^py|person ?(years|time)|risk|expos|^pop|^n$|befolk"
_NOT_A_COUNT = r"rate|ratio|percent|pct|\b(ci|se|lower|upper|code|id|total)\b"
_DEATHS = r"^d$|death|dead|død"
_SEXES = {"female", "male", "females", "males", "women", "men"}


@dataclass(eq=False)
class _Cells:
    """The layout of one table."""

    extract: Extract
    scales: dict[str, str] = field(default_factory=dict)
    strata: list[str] = field(default_factory=list)
    measures: list[Sample] = field(default_factory=list)
    totals: dict[str, float] = field(default_factory=dict)
    borders: dict[str, list[float]] = field(default_factory=dict)
    notes: list[Entry] = field(default_factory=list)

    def entries(self) -> list[Entry]:
        scales = [Entry(scale, name) for scale, name in self.scales.items()]
        return [*self.extract.entries(), *self.notes, *scales]


def _layout(extract: Extract) -> _Cells:
    cells, left = _Cells(extract), [column for column in extract.columns if column.levels]
    stacked = _stack(cells, left)
    left = [
        column
        for column in left
        if column not in stacked and not (stacked and is_total(column.name))
    ]
    keys = _find_scales(cells, left)
    left = [column for column in left if column not in keys]
    for column in left:
        small = (
            column.whole
            and len(column.levels) <= 30
            and len(column.values) >= 3 * len(column.levels)
        )
        coded = small and (column.named(f"{SEX}|region|område|area|group|code") or column.labels)
        if column.numbers and not coded and not stacked:
            cells.measures += [] if column.named(_NOT_A_COUNT) else [column]
        elif column.filled > 0.5 and _tells_apart(column, keys):
            keys.append(column)
            cells.strata.append(free_name(column.name))
            if free_name(column.name) != column.name:
                extract.settings.setdefault("rename", {})[column.name] = free_name(column.name)
    if not cells.scales.keys() & {"age", "period"} or not cells.measures:
        raise StudyError(
            f"{extract.label}: found neither the dates of persons nor counts by age or period. "
            "Start from an example study."
        )
    return cells


def _stack(cells: _Cells, columns: Sequence[Sample]) -> list[Sample]:
    """Unpivot a column for each sex or class, and return those columns."""
    stacked = [column for column in columns if plain(column.name) in _SEXES and column.numbers]
    unpivot: dict[str, object] = {"columns": [column.name for column in stacked], "names_to": "sex"}
    if stacked:
        cells.strata.append("sex")
    else:
        headings = {column: label for column in columns if (label := read_label(column.name))}
        if len(headings) < 2:
            return []
        stacked = list(headings)
        by_year = any(
            c.left_ends and min(c.left_ends) >= 1800 and c.named(_PERIOD) for c in columns
        )
        scale = "age" if by_year else "period"
        unpivot, cells.scales[scale] = {"names_to": scale}, scale
    cells.extract.settings["unpivot"] = unpivot | {"values_to": "count"}
    cells.measures.append(Sample("count", stacked[0].values, {}))
    return stacked


def _find_scales(cells: _Cells, columns: Sequence[Sample]) -> list[Sample]:
    ages = [c for c in columns if c.left_ends and max(c.left_ends) < 130]
    years = [
        c
        for c in columns
        if c.dated or (c.left_ends and min(c.left_ends) >= 1700 and max(c.left_ends) < 2200)
    ]
    cohorts = [c for c in years if c.named(_COHORT)]
    candidates = {
        "age": [c for c in ages if c.named(_AGE)]
        or [c for c in ages if not c.numbers or c is columns[0]],
        "period": [c for c in years if c.named(_PERIOD)] or [c for c in years if c not in cohorts],
        "cohort": cohorts,
    }
    found = []
    for scale, fitting in candidates.items():
        if fitting and scale not in cells.scales:
            found.append(fitting[0])
            cells.scales[scale] = fitting[0].name or scale
            if not fitting[0].name:
                cells.extract.settings.setdefault("rename", {})[""] = scale
    return found


def _tells_apart(column: Sample, keys: Sequence[Sample]) -> bool:
    """False for a column that only repeats the keys, as a code repeats its label."""
    if column.named(SEX) and not any(key.named(SEX) for key in keys):
        return True
    before = set(zip(*(key.values for key in keys), strict=True))
    return len(set(zip(*(key.values for key in (*keys, column)), strict=True))) > len(before)


def _survey(cells: _Cells) -> None:
    """Find the totals and the borders from all rows, leaving out ages that have no numbers."""
    columns = {scale: Column(name, "class") for scale, name in cells.scales.items()}
    columns |= {f"s{i}": Column(name, "stratum") for i, name in enumerate(cells.strata)}
    measures = {f"m{i}": Column(column.name, "number") for i, column in enumerate(cells.measures)}
    if "age" in cells.scales:
        columns["label"] = Column(cells.scales["age"], "code")
    with cells.extract.loaded(columns | measures, personal=False) as trial:
        whole = " and ".join(f"{alias} is not null" for alias in [*cells.scales, *measures])
        if "age" in cells.scales:
            unusable = (
                "select label from raw.trial where label is not null "
                f"group by 1 having not bool_or({whole}) order by 1"
            )
            if labels := [label for (label,) in trial.rows(unusable)]:
                where = {cells.scales["age"]: {"not": labels}}
                cells.notes.append(Entry("where", where, "These rows lack a number or a class."))
        if not trial.rows(f"from raw.trial where {whole} limit 1"):
            raise StudyError(f"{cells.extract.label}: no row has all its classes and counts.")
        for alias, column in measures.items():
            cells.totals[column.name] = trial.row(f"select sum({alias}) from raw.trial")[0]
        for scale in cells.scales:
            classes = trial.rows(
                f"select distinct {scale}, {scale}_end from raw.trial where {whole}"
            )
            cells.borders[scale] = _borders(classes, scale)


def _borders(classes: Sequence[tuple[float, float | None]], scale: str) -> list[float]:
    starts = sorted({start for start, _ in classes})
    gaps = [right - left for left, right in pairwise(starts)] or [1]
    # Ages may be abridged, as 0, 1, 5, 10; a gap among the years is a year without data.
    width = gaps[-1] if scale == "age" else min(gaps)
    ends = {end for _, end in classes if end is not None}
    if scale != "age":
        ends |= {start + width for start, end in classes if end is None}
    elif max(ends, default=0) <= starts[-1]:
        ends.add(starts[-1] + width)
    return sorted({round(border, 10) for border in (*starts, *ends)})


def draft_counts(extracts: Sequence[Extract]) -> tuple[list[Entry], list[Extract]]:
    """The sections of the study, and the extracts that it uses."""
    # Deaths and exposures may come in files of the same layout, with one measure each.
    single = all(
        len(_layout(Extract(e.folder, e.files, e.columns)).measures) == 1 for e in extracts
    )
    tables = [_layout(extract) for extract in (extracts if single else joined(extracts))]
    for cells in tables:
        _survey(cells)
    measures = [(cells, column) for cells in tables for column in cells.measures]
    times = [m for m in measures if m[1].named(_TIME_AT_RISK)]
    times = times or [max(measures, key=lambda m: m[0].totals[m[1].name])]
    suffixes = [_suffix(column.name) for _, column in times]
    if len(times) == 1 or len(set(suffixes) - {""}) < len(times):
        states = {"Alive": max(times, key=lambda m: not m[1].named("^pop|^n$"))}
    else:
        states = dict(zip(suffixes, times, strict=True))
    events = _events([m for m in measures if m not in times], list(states))
    if not events:
        raise StudyError(
            f"{tables[0].extract.label} has one count, and a study needs both events and "
            "person-years. Name the two files together."
        )
    used = list(dict.fromkeys(cells for cells, _ in (*states.values(), *events.values())))
    return _sections(used, states, events), [cells.extract for cells in used]


def _suffix(name: str) -> str:
    """The state in a name such as Y.DM or pyrs_ill."""
    parts = re.split(r"[._ ]", name, maxsplit=1)
    return parts[1].replace("->", "") if len(parts) == 2 else ""


_Measure = tuple[_Cells, Sample]


def _events(measures: Sequence[_Measure], states: Sequence[str]) -> dict[str, _Measure]:
    events: dict[str, _Measure] = {}
    for cells, column in measures:
        own = _suffix(column.name) in states
        name = column.name.removesuffix(_suffix(column.name))[:-1] if own else column.name
        name = cells.extract.label.split(".")[0] if "unpivot" in cells.extract.settings else name
        origin = _suffix(column.name) if own else states[0]
        if re.search(_DEATHS, name.casefold()) and f"{origin} -> Dead" not in events:
            name = "Dead"
        events[f"{origin} -> {name.replace('->', '')}"] = cells, column
    return events


def _sections(
    used: Sequence[_Cells], states: dict[str, _Measure], events: dict[str, _Measure]
) -> list[Entry]:
    first = used[0]
    for cells in used[1:]:
        if cells.strata != first.strata or cells.scales.keys() != first.scales.keys():
            raise StudyError(
                f"{first.extract.label} and {cells.extract.label} are not divided by the same "
                "columns. Start from an example study, with rename and sum_over."
            )

    def counted(measures: dict[str, _Measure]) -> list[Entry]:
        return [
            Entry(key, column.name)
            if len(used) == 1
            else Entry(key, inner=[*cells.entries(), Entry("column", column.name)])
            for key, (cells, column) in measures.items()
        ]

    counts = [
        *(first.entries() if len(used) == 1 else []),
        Entry(
            "person_years",
            inner=counted(states),
            comment="For each state. A mid-year population will do.",
        ),
        Entry(
            "events",
            inner=counted(events),
            comment="For each transition. Check where each one leads.",
        ),
    ]
    lexis, classes = [], {}
    for scale in ("age", "period"):
        if scale in first.scales:
            # The cells that every table can fill.
            shared = sorted(set.intersection(*(set(cells.borders[scale]) for cells in used)))
            if len(shared) < 2:
                raise StudyError(f"The tables have no class of {scale} in common.")
            lexis.append(Entry(scale, grid(shared)))
            classes[scale] = sum(map(math.isfinite, shared)) - 1
    if len(first.scales) == 3:
        lexis.append(
            Entry("cohort", {"step": tidy(first.borders["cohort"][1] - first.borders["cohort"][0])})
        )
    return [
        Entry("by", first.strata, "Every table and model is divided by these."),
        Entry("counts", inner=counts, comment="One row a cell."),
        Entry("lexis", inner=lexis, comment="The borders of the cells, in years."),
        rates(classes, min(cells.totals[column.name] for cells, column in events.values())),
    ]
