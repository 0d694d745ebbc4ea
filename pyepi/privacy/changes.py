"""Which strata and transitions have changed too little since they were last published."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum

import pandas as pd

from pyepi.privacy.staged import Staged
from pyepi.privacy.tables import Group, keys_of

#: The events in each cell that has any, or a change in them.
Cells = dict[str, float]

_NOTHING = 1e-6
_SAME_YEARS = 1e-4


class Change(Enum):
    NONE = "none"
    SMALL = "small"
    LARGE = "large"


@dataclass
class Counted:
    """One stratum and transition as it is now. `knots` stands for all that other strata decide."""

    cells: Cells
    person_years: float
    knots: str = ""


@dataclass
class History:
    """One stratum and transition as it has been published.

    `last` has its events at the last publication, and `steps` the change at each one.
    """

    last: Cells = field(default_factory=dict)
    steps: list[Cells] = field(default_factory=list)
    person_years: float = 0.0
    knots: str = ""
    #: Whether the total has ever been lower than at the publication before.
    has_fallen: bool = False

    def since_last(self, now: Cells) -> Cells:
        difference = dict(now)
        _add(difference, self.last, -1)
        return {cell: events for cell, events in difference.items() if abs(events) > _NOTHING}

    def change(self, now: Cells, min_count: int) -> Change:
        """Events that move to another cell are a change too, though the total stays."""
        difference = self.since_last(now)
        if not difference:
            return Change.NONE
        net = sum(difference.values())
        if _is_small(abs(net), min_count):
            return Change.SMALL
        # Events can be taken back, which may lead close to any earlier publication.
        for step in reversed(self.steps or [{}]):
            if abs(net) < min_count and _is_small(_events_moved(difference), min_count):
                return Change.SMALL
            if net >= min_count and not self.has_fallen:
                break
            _add(difference, step, 1)
            net += sum(step.values())
        return Change.LARGE

    def after(self, now: Counted) -> History:
        step = self.since_last(now.cells)
        steps = [*self.steps, step] if step or not self.steps else self.steps
        has_fallen = self.has_fallen or sum(step.values()) < 0
        return History(now.cells, steps, now.person_years, now.knots, has_fallen)


def _add(total: Cells, cells: Cells, sign: int) -> None:
    for cell, events in cells.items():
        total[cell] = total.get(cell, 0.0) + sign * events


def _is_small(events: float, min_count: int) -> bool:
    return _NOTHING < events < min_count - _NOTHING


def _events_moved(difference: Cells) -> float:
    gained = sum(events for events in difference.values() if events > 0)
    return max(gained, gained - sum(difference.values()))


def counted(staged: Staged) -> dict[Group, Counted]:
    """Every stratum and transition of a study, from its unprotected marts."""
    years = staged.events["person_years"].to_numpy(float)
    found = {}
    for group, rows in staged.rows.items():
        models = (row["model"] for row in staged.fits.get(group, []))
        knots = "; ".join(model.formula for model in models if model)
        found[group] = Counted({}, float(years[rows].sum()), knots)
    eventful = staged.events[staged.events["events"] != 0]
    groups, cells = keys_of(eventful, staged.group_columns), cell_names(staged, eventful)
    for group, cell, events in zip(groups, cells, eventful["events"].tolist(), strict=True):
        _add(found[group].cells, {cell: events}, 1)
    return found


def cell_names(staged: Staged, rows: pd.DataFrame) -> list[str]:
    """A text for each row of `events` that stays the same from run to run."""
    return [
        "|".join(f"{x:.10g}" if isinstance(x, float | int) else str(x) for x in place)
        for place in keys_of(rows, staged.cell_columns)
    ]


def to_hold(
    now: Mapping[Group, Counted],
    published: Mapping[Group, History],
    min_count: int,
    *,
    same_tables: bool = True,
    same_models: bool = True,
) -> set[Group]:
    """The groups with a small change, and the unchanged ones through which it would show.

    `same_tables` and `same_models` say whether the study still asks for what it did.
    """
    strata = {group[:-2] for group in published}
    changes = {}
    for group in {*now, *published}:
        in_both = group in now and group in published
        # A new stratum is published for the first time. So is a new transition in a changed study.
        if in_both or (same_tables and group[:-2] in strata):
            cells = now[group].cells if group in now else {}
            changes[group] = published.get(group, History()).change(cells, min_count)
    small = {group for group, change in changes.items() if change is Change.SMALL}
    strata_with_small = {group[:-2] for group in small}
    by_transition = Counter((group[-2:], change) for group, change in changes.items())

    held = set(small)
    for group in now.keys() & published.keys():
        if changes[group] is not Change.NONE:
            continue
        ours, theirs, pair = now[group], published[group], group[-2:]
        # An event ends its person's time at risk of every other transition.
        time_moved = abs(ours.person_years - theirs.person_years) > _SAME_YEARS
        if time_moved and group[:-2] in strata_with_small:
            held.add(group)
        # Knots are quantiles of the events of all strata.
        knots_moved = same_models and ours.knots != theirs.knots
        only_small = by_transition[pair, Change.SMALL] and not by_transition[pair, Change.LARGE]
        if knots_moved and only_small:
            held.add(group)
    return held
