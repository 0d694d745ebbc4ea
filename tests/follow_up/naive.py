"""The rules of time once more, by walking through each life. Shares nothing with the SQL."""

import calendar
import datetime
import math
from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise

ONE_DAY = datetime.timedelta(days=1)
DAYS_OF_A_YEAR = [datetime.date(2000, 1, 1) + day * ONE_DAY for day in range(366)]
PLACE = {(date.month, date.day): index for index, date in enumerate(DAYS_OF_A_YEAR)}


@dataclass
class Life:
    id: str
    sex: str
    birth: object
    #: Pairs of first and last day, or instants, in which the person is observed.
    spells: list
    #: Pairs of time and state.
    events: list
    #: Pairs of time and the new value of the covariate.
    changes: list = field(default_factory=list)


@dataclass
class Rules:
    grid: dict
    cohort: bool
    order: list
    absorbing: list
    timescales: dict
    history: str = "latest"
    recurrent: tuple = ()
    start: str = "Well"


class Walker:
    """A person's state and clocks as events happen."""

    def __init__(self, rules, entered):
        self.rules, self.past, self.since = rules, [], {rules.start: entered}

    @property
    def state(self):
        seen, order = list(dict.fromkeys(self.past)), self.rules.order
        if not seen:
            return self.rules.start
        return {
            "latest": self.past[-1],
            "furthest": max(seen, key=order.index),
            "unordered": "+".join(sorted(seen, key=order.index)),
            "ordered": "-".join(seen),
        }[self.rules.history]

    def meet(self, event, time):
        """Whether the event is a transition."""
        before = self.state
        self.past.append(event)
        if self.state == before and event not in self.rules.recurrent:
            return False
        self.since[event] = time
        return True


class Table:
    def __init__(self, rules):
        self.rules, self.time, self.events = rules, Counter(), Counter()
        self.borders = {name: [float(b) for b in grid] for name, grid in rules.grid.items()}

    def cell(self, life, value, scales, cohort):
        lefts = []
        for name, borders in self.borders.items():
            index = bisect_right(borders, float(scales[name])) - 1
            if not 0 <= index < len(borders) - 1:
                return None
            lefts.append(round(borders[index], 9))
        return (life.sex, value, *lefts, *([cohort] if self.rules.cohort else []))


def _value(life, time):
    return max(((at, value) for at, value in life.changes if at <= time), default=(0, "none"))[1]


def _in_order(life, rules):
    return sorted(
        life.events, key=lambda e: (e[0], e[1] in rules.absorbing, rules.order.index(e[1]))
    )


def _years_between(first, last):
    """Between two days that are given as year, month and day."""
    return last[0] - first[0] + (PLACE[last[1:]] - PLACE[first[1:]] + 0.5) / 366


def _label(date):
    return (date.year, date.month, date.day)


def by_day(lives, rules):
    table = Table(rules)
    for life in lives:
        observed = {a + n * ONE_DAY for a, b in life.spells for n in range((b - a).days + 1)}
        walker, waiting = Walker(rules, min(observed)), _in_order(life, rules)
        date = min([*observed, *(time for time, _ in waiting)])

        def cell(day, date, life=life, walker=walker):
            birth = _label(life.birth)
            scales = {"period": day[0] + (PLACE[day[1:]] + 0.5) / 366}
            scales["age"] = _years_between(birth, day)
            assert math.floor(scales["age"]) == day[0] - birth[0] - (day[1:] < birth[1:])
            for name, state in rules.timescales.items():
                since = walker.since.get(state)
                scales[name] = _years_between(_label(since), day) if since else 0
            return table.cell(life, _value(life, date), scales, life.birth.year)

        last = max(observed)
        while date <= last:
            today = [state for time, state in waiting if time == date]
            moves = [state for state in today if state not in rules.absorbing]
            if date not in observed or date - ONE_DAY not in observed:
                for state in moves:
                    walker.meet(state, date)
                moves = []
            elif (date.month, date.day) == (3, 1) and not calendar.isleap(date.year):
                table.time[cell((date.year, 2, 29), date - ONE_DAY), walker.state] += 1 / 366
            ending = next((state for state in today if state in rules.absorbing), None)
            if date in observed:
                for state in [*moves, None]:
                    here, before = cell(_label(date), date), walker.state
                    table.time[here, before] += 1 / 366 / (len(moves) + 1)
                    if state and walker.meet(state, date):
                        table.events[here, before, walker.state] += 1
                if ending:
                    table.events[here, walker.state, ending] += 1
            if ending:
                break
            date += ONE_DAY
    return table


def by_instant(lives, rules):
    """Times are exact fractions. Follow-up is cut at every border and every change."""
    table = Table(rules)
    for life in lives:
        events = _in_order(life, rules)
        death, cause = next((e for e in events if e[1] in rules.absorbing), (math.inf, None))
        origins = {0, life.birth, *(time for time, _ in events), *(a for a, _ in life.spells)}
        borders = {b for grid in rules.grid.values() for b in grid if b != math.inf}
        first, last = min(a for a, _ in life.spells), min(death, max(b for _, b in life.spells))
        cuts = {origin + Fraction(b) for origin in origins for b in borders} | origins
        cuts |= {b for _, b in life.spells} | {time for time, _ in life.changes}
        walker = Walker(rules, first)
        waiting = [event for event in events if event[1] not in rules.absorbing]
        for start, end in pairwise(sorted(cut for cut in cuts if first <= cut <= last)):
            while waiting and waiting[0][0] <= start:
                walker.meet(*reversed(waiting.pop(0)))
            middle = (start + end) / 2
            if not any(a < middle < b for a, b in life.spells):
                continue
            scales = {"period": middle, "age": middle - life.birth}
            for name, state in rules.timescales.items():
                scales[name] = middle - walker.since.get(state, middle)
            cell = table.cell(life, _value(life, middle), scales, math.floor(life.birth))
            before, event = walker.state, None
            table.time[cell, before] += float(end - start)
            while waiting and waiting[0][0] == end:
                event = waiting.pop(0)[1]
                walker.meet(event, end)
            if end == death:
                table.events[cell, before, cause] += 1
            elif walker.state != before or event in rules.recurrent:
                table.events[cell, before, walker.state] += 1
    return table
