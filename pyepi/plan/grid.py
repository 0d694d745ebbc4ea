"""The grid in ticks, and how to tabulate on it."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from pyepi.plan.clock import YEAR, is_whole, ticks
from pyepi.study import Study
from pyepi.study.lexis import CohortStep

# The most slots a year for which summing without splitting pays, by the number of time scales.
_SLOTS_A_YEAR = {1: 400, 2: 12}
_SLOTS_A_YEAR_OTHERWISE = 4


def classes(borders: Sequence[float]) -> dict[str, Any]:
    """`closed` classes lie between the finite borders; an open one may follow."""
    finite = [border for border in borders if math.isfinite(border)]
    at = [ticks(border) for border in finite]
    widths = {right - left for left, right in pairwise(at)}
    whole = all(map(is_whole, finite))
    step = min(widths) if len(widths) == 1 and whole else None
    narrowest = min(widths, default=YEAR) / YEAR
    return {
        "first": at[0],
        "step": step,
        "closed": len(finite) - 1,
        "classes": len(borders) - 1,
        "borders": None if step else at,
        "left_ends": None if step else finite,
        "span": [finite[0], finite[-1]],
        "grain": math.gcd(*widths) if whole else 1,
        # A table counts months as twelfths, and the 366-day calendar lies up to two days from that.
        "rounding": f"{min(narrowest / 10, 2 / 366):e}",
    }


def origins(study: Study) -> dict[str, str]:
    """For each time scale, the column of a spell that it counts from."""
    since = {name: f"since_{index}" for index, name in enumerate(study.timescales, 1)}
    return {"age": "birth_at", "period": "0", **since}


def _cohort(study: Study) -> dict[str, Any] | None:
    cohort = study.lexis.cohort
    if not isinstance(cohort, CohortStep):
        return classes(cohort) if cohort else None
    step = ticks(cohort.step)
    reach = 12_000 * YEAR // step
    anchor = ticks(study.lexis.cohort_anchor)
    return {
        **classes([0, cohort.step]),
        "first": anchor - reach * step,
        "step": step,
        "closed": 2 * reach,
        "classes": 2 * reach,
    }


def _slot(scales: list[dict[str, Any]]) -> int | None:
    """The widest slot whose edges hold every border, or None where splitting is cheaper."""
    slot = math.gcd(*(scale["grain"] for scale in scales)) or YEAR
    most = _SLOTS_A_YEAR.get(len(scales), _SLOTS_A_YEAR_OTHERWISE)
    return slot if slot * most >= YEAR else None


def _scales(study: Study, borders: Mapping[str, Sequence[float]]) -> dict[str, dict[str, Any]]:
    aliases, origin = study.scale_aliases, origins(study)
    return {
        name: {"name": name, "alias": aliases[name], "origin": origin.get(name), **classes(own)}
        for name, own in borders.items()
    }


def grid_plan(study: Study) -> dict[str, Any]:
    """`scales` are the study's own. Persons are tabulated on `fine_scales`, which divide them."""
    aliases, fine_borders = study.scale_aliases, study.fine_borders
    scales, fine = _scales(study, study.lexis.scales), _scales(study, fine_borders)
    for name, borders in study.lexis.scales.items():
        if fine_borders[name] != borders:
            left_ends = fine_borders[name][:-1]
            scales[name]["whole_classes"] = [bisect_right(borders, x) - 1 for x in left_ends]
    cohort = _cohort(study)
    if cohort:
        cohort |= {"name": "cohort", "alias": aliases["cohort"]}
    # The leader must run in every state. Failing one that does, calendar time leads unseen.
    start = study.persons.start if study.persons else None
    always = ["period", "age", *(name for name, at in study.timescales.items() if at == start)]
    unseen: dict[str, Any] = {"alias": "unseen", "origin": "0", "first": 0}
    leader = next((fine[name] for name in always if name in fine), unseen)
    followers = [scale for scale in fine.values() if scale is not leader]
    slot = _slot([*followers, {"grain": 0, **leader}])
    *_, last = fine_borders.get(leader.get("name", ""), [math.inf])
    return {
        "scales": list(scales.values()),
        "fine_scales": list(fine.values()),
        "is_refined": fine_borders != study.lexis.scales,
        "scale_aliases": aliases,
        # As text, since JSON has no infinity.
        "borders": {name: list(map(repr, own)) for name, own in study.lexis.scales.items()},
        "fewest_persons": study.disclosure.min_count if study.disclosure else 1,
        "cohort": cohort,
        "columns": [scales.get(name, cohort) for name in study.lexis.columns],
        "leader": leader,
        "followers": followers,
        # Each follower cuts a slot once, and the end of the slot is the last cut.
        "cuts": [{"n": n} for n in range(1, len(followers) + 2)],
        "slot": slot,
        # From the leader's first border to its last, unless its last class is open.
        "grid_slots": (ticks(last) - leader["first"]) // slot if slot and last < math.inf else None,
    }


def census_plan(dates: Sequence[float]) -> dict[str, Any]:
    """The dates as the borders of a scale, and the longest time that divides them and a year."""
    grain = math.gcd(YEAR, *map(ticks, dates))
    return {**classes([*dates, math.inf]), "grain": grain, "last": ticks(dates[-1])}
