"""Chooses the classes of age and period that a table of counts can be used for."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise

from pyepi.drafting.attempts import Attempt, Implausible
from pyepi.drafting.counts.layout import Layout
from pyepi.drafting.counts.measures import Measure
from pyepi.drafting.samples import as_number
from pyepi.drafting.writing import counted, listed, tidy
from pyepi.extracts.classes import read_classes
from pyepi.extracts.labels import is_open_ended, is_unknown, read_label

_DASHES = ("-", "\u2013", "\u2014")
_SUPPRESSED = "Suppressed"


def settle_classes(layout: Layout, measures: Sequence[Measure], attempt: Attempt) -> None:
    """Leaves out the classes that no cell can be made of, and says what they held."""

    def leave_out(name: str, levels: Sequence[str], reason: str) -> None:
        if not levels:
            return
        amounts = {str(m): m.total_in(name, levels) for m in measures if not m.is_time}
        held = listed(f"{amount:,.0f} of {what}" for what, amount in amounts.items() if amount)
        where = f"`{name}`" if held else f"`{name}` of {layout.extract.label}"
        attempt.left_out.append(
            f"{listed(levels, 6)} in {where}, {reason}{f': {held}' if held else ''}."
        )
        layout.leave_out(name, levels)

    for measure in measures:
        _ask_about_dashes(layout, measure, attempt)
    for name in layout.scales.values():
        leave_out(name, [level for level in layout.levels(name) if is_unknown(level)], "not known")
    for scale, name in layout.scales.items():
        if unreadable := _unreadable(layout, scale):
            if any(not measure.is_time for measure in measures):
                attempt.confirm(
                    f"The draft cannot read {listed(unreadable, 3)} in `{name}` of "
                    f"{layout.extract.label} as a class. `recode` can tell it. Go on without?",
                    "the classes that cannot be read are left out",
                )
            leave_out(name, unreadable, "which cannot be read as a class")
    if period := layout.scales.get("period"):
        partial = [level for level in layout.levels(period) if re.search("(?i)partial", level)]
        leave_out(period, partial, "whose events are those of only a part of the time")
    if cohort := layout.scales.get("cohort"):
        known = layout.rows[cohort].notna().groupby(layout.rows[layout.scales["age"]]).any()
        leave_out(layout.scales["age"], list(known.index[~known]), "with no cohort")
    for measure in sorted(measures, key=lambda measure: not measure.is_time):
        if measure.numbers.isna().all():
            raise Implausible(f"{measure} has no numbers.")
        for name in layout.keys:
            known = measure.numbers.notna().groupby(layout.rows[name], sort=False).any()
            leave_out(name, list(known.index[~known]), f"with no numbers in `{measure.column}`")
    if age := layout.scales.get("age"):
        if overlapping := _overlapping(layout, age):
            layout.leave_out(age, overlapping)
            attempt.left_out.append(
                f"{listed(overlapping, 6)} in `{age}` of {layout.extract.label}, which other "
                "classes divide more finely."
            )
        _ask_about_codes(layout, age, attempt)
    for name in layout.scales.values():
        _move_middles(layout, name, attempt)
    for measure in measures:
        _ask_about_suppressed(layout, measure, attempt)


def _unreadable(layout: Layout, scale: str) -> list[str]:
    return [
        text
        for text in layout.levels(layout.scales[scale])
        if not (read_label(text) or is_open_ended(text))
        and (scale == "age" or not re.search(r"\d", text))
    ]


def _ask_about_dashes(layout: Layout, measure: Measure, attempt: Attempt) -> None:
    for dash in set(_DASHES).intersection(layout.levels(measure.column)):
        question = f"What does {dash} mean in {measure}?"
        if attempt.is_so(question, f"{dash} is zero", f"{dash} is not known"):
            layout.recode(measure.column, {dash: "0"})


def _ask_about_suppressed(layout: Layout, measure: Measure, attempt: Attempt) -> None:
    """CDC WONDER hides counts from 1 to 9. To leave only those cells out makes rates too high."""
    hidden = layout.rows[measure.column].eq(_SUPPRESSED)
    if measure.is_time or hidden.mean() <= 0.01:
        return
    question = f"{counted(hidden.sum(), 'row')} of {measure} are {_SUPPRESSED}. What do they hold?"
    taken = "each suppressed count is taken as 5, the middle of 1 to 9"
    left_out = "suppressed cells are left out, so rates where events are few come out too high"
    if attempt.is_so(question, taken, left_out):
        layout.recode(measure.column, {_SUPPRESSED: "5"})


def _overlapping(layout: Layout, name: str) -> list[str]:
    """The classes of age outside the finest run of classes that covers the most ages."""
    texts = {text: as_number(text) for text in layout.levels(name) if not is_open_ended(text)}
    found = read_classes(texts, False, None, None, layout.extract.label, name)
    if all(end is None for _, end in found.values()):
        return []
    spans = {
        text: (start, start + 1 if end is None else end) for text, (start, end) in found.items()
    }
    ordered = sorted(spans, key=spans.__getitem__)
    if all(spans[a][1] <= spans[b][0] for a, b in pairwise(ordered)):
        return []
    # For each class, the best run that ends with it.
    runs: dict[str, list[str]] = {}

    def merit(run: list[str]) -> tuple[float, int]:
        return sum(min(spans[text][1], 200) - spans[text][0] for text in run), len(run)

    for text in ordered:
        before = [run for last, run in runs.items() if spans[last][1] <= spans[text][0]]
        runs[text] = [*max(before, key=merit, default=[]), text]
    best = max(runs.values(), key=merit)
    return [text for text in ordered if text not in best]


def _plain_numbers(layout: Layout, name: str) -> dict[str, float]:
    """The classes in order, if all are bare numbers."""
    numbers = {text: as_number(text) for text in layout.levels(name)}
    known = {text: number for text, number in numbers.items() if number is not None}
    return dict(sorted(known.items(), key=lambda item: item[1])) if known == numbers else {}


def _ask_about_codes(layout: Layout, name: str, attempt: Attempt) -> None:
    """Cancer registries number their five-year classes from 1 to 18."""
    numbers = _plain_numbers(layout, name)
    values = list(numbers.values())
    if not 5 <= len(values) <= 22 or values[0] > 1 or values[-1] - values[0] != len(values) - 1:
        return
    fives = [5 * index for index in range(len(values))]
    starts = {"five-year classes from 0-4": fives, "0, 1-4, 5-9 and so on": [0, 1, *fives[1:-1]]}
    options = {f"`{name}` numbers the {text}": own for text, own in starts.items() if own[-1] >= 75}
    chosen = attempt.choose(
        f"Does `{name}` hold ages, or the numbers of age classes?",
        {**options, f"`{name}` holds ages in years": []},
    )
    if chosen:
        labels = [*(f"{left}-{right - 1}" for left, right in pairwise(chosen)), f"{chosen[-1]}+"]
        layout.recode(name, dict(zip(numbers, labels, strict=True)))


def _move_middles(layout: Layout, name: str, attempt: Attempt) -> None:
    """A study names a class by its left end, and some tables by its middle: 2.5, 7.5."""
    numbers = _plain_numbers(layout, name)
    if len(numbers) < 2 or any(number.is_integer() for number in numbers.values()):
        return
    half = min(right - left for left, right in pairwise(numbers.values())) / 2
    if not all(math.isclose(n - half, round(n - half), abs_tol=1e-6) for n in numbers.values()):
        raise Implausible(
            f"{layout.extract.label}: the numbers in `{name}` are neither the left ends nor the "
            "middles of classes. Start from an example study."
        )
    layout.recode(name, {text: str(tidy(round(n - half))) for text, n in numbers.items()})
    attempt.assumed.append(f"`{name}` has the middle of each class.")
