"""Tells birth, entry, exit and events apart, by the names of the times and by their order."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from pyepi.drafting.attempts import Attempt
from pyepi.drafting.names import BIRTH, DEATH, EMIGRATION, ENTRY, EXIT
from pyepi.drafting.persons.follow_up import DAYS_TO_DEATH
from pyepi.drafting.persons.times import Time

_SURELY_ENTRY = r"entry|enter|^doe$|^start( date)?$|\bbase(line)?\b|incl|enrol|index|random|recruit"
_SURELY_EXIT = r"exit|^dox$|censor|last (contact|seen|follow|fu|known|alive)|follow|\bfu\b|^ex\b"
# A birth lies at least so many years before the other times, on average.
_YEARS_TO_GROW_UP = 15


@dataclass
class Roles:
    birth: Time | None = None
    entry: Time | None = None
    exit: Time | None = None
    death: Time | None = None
    #: Times that only some persons have.
    events: list[Time] = field(default_factory=list)
    extends_to_death: bool = False


def assign_roles(times: Sequence[Time], attempt: Attempt, *, has_duration: bool) -> Roles:
    """`has_duration` says that the file could give the end of follow-up without a date."""
    roles, left = Roles(), list(times)

    def take(question: str, candidates: Sequence[Time]) -> Time | None:
        if not candidates:
            return None
        options = {f"`{time.name}` is {question}": time for time in candidates}
        taken = attempt.choose_if_several(f"Which column is {question}?", options)
        left.remove(taken)
        return taken

    roles.birth = take("the birth", [t for t in left if t.named(BIRTH)])
    left[:] = [time for time in left if not time.named(BIRTH)]
    deaths = [t for t in left if t.named(DEATH) and not t.named(f"{EXIT}|\\bor\\b")]
    roles.death = take("the death", deaths)
    left[:] = [time for time in left if time not in deaths]
    roles.entry = take("the entry", _surely_entries(left))
    roles.exit = take("the exit", _exits(left, roles, has_duration))
    if not roles.birth:
        roles.birth = take("the birth", _unnamed_births(left, roles))
    if not roles.entry:
        complete = [time for time in left if time.complete]
        roles.entry = take("the entry", [t for t in complete if t.named(ENTRY)] or complete)
    if not roles.entry:
        roles.entry = _entry_that_some_lack(left, attempt)
    roles.events = [time for time in left if not time.complete and time is not roles.entry]
    if roles.entry:
        _ask_about_later_onset(roles, roles.entry, left, attempt)
    if roles.exit and roles.death and roles.death.share_after(roles.exit) > 0.2:
        _ask_about_late_deaths(roles, roles.exit, roles.death, attempt)
    return roles


def _surely_entries(times: Sequence[Time]) -> list[Time]:
    return [time for time in times if time.named(_SURELY_ENTRY) and time.filled > 0.5]


def _exits(times: Sequence[Time], roles: Roles, has_duration: bool) -> list[Time]:
    if named := [time for time in times if time.named(_SURELY_EXIT)]:
        return _latest(named)
    if named := [t for t in times if t.named(EXIT) and (t.complete or t.named(r"^(end|stop)\b"))]:
        return _latest(named)
    complete = [time for time in times if time.complete]
    unnamed = [time for time in complete if not time.named(f"{ENTRY}|{EMIGRATION}")]
    if not unnamed or has_duration:
        return []
    last = max(complete, key=lambda time: time.mean)
    if last not in unnamed:
        return []
    if roles.death:
        # Deaths come after an entry, and not after an exit.
        return [last] if roles.death.share_after(last) < 0.05 else []
    return [last] if roles.birth or roles.entry or len(complete) > 1 else []


def _latest(times: Sequence[Time]) -> list[Time]:
    """The one that no other comes after, or else all."""
    last = [
        time
        for time in times
        if all(other.share_after(time) < 0.01 and other.filled <= time.filled for other in times)
    ]
    return last[:1] or list(times)


def _unnamed_births(times: Sequence[Time], roles: Roles) -> list[Time]:
    complete = sorted((time for time in times if time.complete), key=lambda time: time.mean)
    later = [*complete[1:], *filter(None, [roles.entry])]
    if not complete or not later or complete[0].named(ENTRY):
        return []
    return complete[:1] if complete[0].mean < min(t.mean for t in later) - _YEARS_TO_GROW_UP else []


def _entry_that_some_lack(times: Sequence[Time], attempt: Attempt) -> Time | None:
    """A diagnosis that nearly all have is an entry with gaps, or a very common event."""
    for time in times:
        if time.named("immigr|indvandr|invandr"):
            return time
        if time.named(ENTRY) and time.filled > 0.8:
            return attempt.choose(
                f"Most rows have `{time.name}`, but not all. Does follow-up start there?",
                {f"`{time.name}` is the entry": time, f"`{time.name}` is an event": None},
            )
    return None


def _ask_about_later_onset(
    roles: Roles, entry: Time, times: Sequence[Time], attempt: Attempt
) -> None:
    """Where everyone has a diagnosis, nobody could die between an earlier entry and it."""
    for time in times:
        if time.complete and time.named(ENTRY) and time.share_after(entry) > 0.2:
            roles.entry = attempt.choose(
                f"Everyone has `{time.name}`, often after `{entry.name}`. Where does follow-up "
                "start?",
                {f"follow-up starts at `{start.name}`": start for start in (time, entry)},
            )
            return


def _ask_about_late_deaths(roles: Roles, exit_time: Time, death: Time, attempt: Attempt) -> None:
    roles.exit, roles.extends_to_death = attempt.choose(
        f"Many dates in `{death.name}` lie after `{exit_time.name}`. Does follow-up end there?",
        {
            f"follow-up ends at `{exit_time.name}`": (exit_time, False),
            f"it ends there, but deaths within {DAYS_TO_DEATH} days count": (exit_time, True),
            "everyone is followed to death or to the end of the data": (None, False),
        },
    )
