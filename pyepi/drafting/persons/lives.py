"""Counts what a drafted study of persons holds, from all rows and without starting dbt.

The totals go into the account, and size the grid and the models. Times are decimal years here,
so person-years differ a little from a run's, whose rules of time are exact.
"""

from dataclasses import dataclass
from typing import Literal

from pyepi.drafting.persons.follow_up import Event, FollowUp, Linked
from pyepi.drafting.persons.times import in_years
from pyepi.extracts.sql import Scratch, one_of
from pyepi.plan.clock import UNITS_A_YEAR
from pyepi.study.limits import OLDEST_AGE
from pyepi.study.tables import Column

_TIMES: tuple[Literal["birth", "entry", "exit"], ...] = ("birth", "entry", "exit")
_LENGTHS = ("entry_age", "exit_age", "duration")
_DAY = "(1 / 366)"
# Two times that are this close are the same.
_TIE = "1e-9"


@dataclass(frozen=True)
class Lives:
    """Tables in the scratch database. Times are years: of the calendar, of age or since entry."""

    scratch: Scratch
    #: One row a person: person, stratum, birth, entry, finish, is_open, fault, person_years.
    persons: str
    #: One row an event in the files: person, event and previous (places in `FollowUp.events`),
    #: stratum, birth, entry, moment, is_counted, is_prevalent, and is_tied if it would begin or
    #: end a state that lasts no time.
    events: str
    #: Whether times are dates.
    dated: bool

    @property
    def followed(self) -> str:
        """SQL for the persons who have any time at risk."""
        return f"{self.persons} where person_years > 0"


def tabulate(follow_up: FollowUp, stratum: str | None, until: float) -> Lives:
    """`until` ends the follow-up of those who have no exit."""
    scratch = follow_up.extract.scratch
    source = _Source(follow_up, stratum)
    stated = scratch.table(source.query())
    occurrences = scratch.table(_occurrences(follow_up, stated))
    spells = _spells(follow_up)
    day = _DAY if source.counts_days else "0"
    persons = scratch.table(_persons(follow_up, stated, occurrences, spells, until, day))
    events = scratch.table(_events(follow_up, persons, occurrences, spells, day))
    return Lives(scratch, persons, events, source.dated)


class _Source:
    """The file of persons, with every time on one axis."""

    def __init__(self, follow_up: FollowUp, stratum: str | None) -> None:
        self._follow_up, keys = follow_up, follow_up.keys
        columns: dict[str, Column] = {}
        columns |= {key: Column(keys[key], "time", key) for key in _TIMES if key in keys}
        columns |= {key: Column(keys[key], "number") for key in _LENGTHS if key in keys}
        for index, event in enumerate(follow_up.events):
            if event.date and follow_up.has("birth", "entry"):
                column = Column(event.date, "time", "absorbing" if event.absorbing else "event")
                columns[f"event_{index}"] = column
            elif event.date:
                columns[f"event_{index}"] = Column(event.date, "number")
            elif event.code:
                columns["status"] = Column(event.code, "code")
        if "id" in keys:
            columns["id"] = Column(keys["id"], "id")
        if stratum:
            columns["stratum"] = Column(stratum, "stratum")
        self._table = follow_up.extract.load(columns, follow_up.attempt, personal=True)
        self._types = follow_up.extract.scratch.types(self._table)
        self.dated = "DATE" in self._types.values()
        self.counts_days = self.dated and not (
            follow_up.has("exit_age")
            or (follow_up.has("birth") and follow_up.has("entry_age"))
            or keys.get("duration_unit", "days") != "days"
        )

    def _years(self, alias: str) -> str:
        return in_years(alias, self._types[alias]) if alias in self._types else "null::double"

    def query(self) -> str:
        follow_up, has = self._follow_up, self._follow_up.has
        units = UNITS_A_YEAR[follow_up.keys.get("duration_unit", "years")]
        birth = self._years("birth")
        if not has("birth") and has("entry_age"):
            birth = f"({self._years('entry')} - entry_age)" if has("entry") else "0.0"
        entry = self._years("entry")
        if has("blank_entry"):
            entry = f"coalesce({entry}, {birth})"
        elif has("entry_age") and not has("entry"):
            entry = f"{birth} + entry_age"
        elif not has("entry"):
            entry = birth if has("birth") else "0.0"
        stated_exit = self._years("exit")
        if has("exit_age"):
            stated_exit = f"{birth} + exit_age"
        elif has("duration") and self.counts_days:
            stated_exit = in_years("(entry + try_cast(floor(duration) as integer))", "DATE")
        elif has("duration"):
            stated_exit = f"{entry} + duration / {units}"
        moments = []
        for index, event in enumerate(follow_up.events):
            if event.code:
                moment = f"case when {one_of('status', event.codes)} then {stated_exit} end"
            elif event.records:
                continue
            elif has("birth", "entry", "entry_age"):
                moment = self._years(f"event_{index}")
            else:
                moment = f"event_{index} / {units}"
            moments.append(f"{moment} as moment_{index},")
        optional = {"exit": has("blank_exit"), "entry": has("blank_entry")}
        needed = [a for a in (*_TIMES, *_LENGTHS, "id", "stratum") if a in self._types]
        lacking = [f"{alias} is null" for alias in needed if not optional.get(alias)]
        return f"""
            select
                row_number as person,
                {"id" if has("id") else "null::varchar"} as person_id,
                {"stratum" if "stratum" in self._types else "''"} as stratum,
                {birth} as born_at, {entry} as entry_at, {stated_exit} as exit_at,
                {" ".join(moments)}
                {" or ".join(["unreadable is not null", *lacking])} as is_incomplete
            from {self._table}"""


def _load(table: Linked, follow_up: FollowUp) -> tuple[str, dict[str, str]]:
    """A linked table, and SQL for each of its times."""
    times = [key for key in table.columns if key not in ("id", "code")]
    columns = {key: Column(name, "code") for key, name in table.columns.items()}
    columns |= {key: Column(table.columns[key], "time") for key in times}
    columns["id"] = Column(table.columns["id"], "id")
    loaded = table.extract.load(columns, follow_up.attempt, personal=True)
    types = table.extract.scratch.types(loaded)
    return loaded, {key: in_years(key, types[key]) for key in times}


def _occurrences(follow_up: FollowUp, stated: str) -> str:
    """Each person's first time of each event."""

    def of(index: int, event: Event) -> str:
        if not event.records:
            return f"select person, {index} as event, moment_{index} as moment from {stated}"
        records, years = _load(event.records, follow_up)
        matches = one_of("code", event.codes) if event.codes else "true"
        return f"""
            select person, {index} as event, min({years["date"]}) as moment
            from {records} inner join {stated} on id = person_id where {matches} group by person"""

    selects = (of(index, event) for index, event in enumerate(follow_up.events))
    return f"from ({' union all '.join(selects)}) where moment is not null"


def _spells(follow_up: FollowUp) -> str | None:
    if not follow_up.spells:
        return None
    spells, years = _load(follow_up.spells, follow_up)
    return follow_up.extract.scratch.table(f"""
        select
            id as person_id,
            {years["entry"]} as begins,
            coalesce({years["exit"]}, 9999) as ends,
            max(coalesce({years["exit"]}, 9999)) over (
                partition by id order by entry, row_number
                rows between unbounded preceding and 1 preceding
            ) as covered_to
        from {spells}
        where entry <= exit""")


def _absorbing(follow_up: FollowUp) -> str:
    places = [index for index, event in enumerate(follow_up.events) if event.absorbing]
    return f"list_contains({places}::integer[], event)"


def _persons(
    follow_up: FollowUp, stated: str, occurrences: str, spells: str | None, until: float, day: str
) -> str:
    grace = follow_up.keys.get("extend_to_death_days", 0) / 366
    observed = "select null::varchar as person_id, null::double as begins, null::double as ends"
    time_at_risk = "finish - entry"
    if spells:
        observed = (
            f"select person_id, min(begins) as begins, max(ends) as ends from {spells} group by 1"
        )
        time_at_risk = f"""(
            select sum(greatest(0, least(
                case when spell.ends = observed_to then finish else spell.ends + {day} end, finish
            ) - greatest(spell.begins, entry, spell.covered_to + {day})))
            from {spells} as spell where spell.person_id = ended.person_id)"""
    return f"""
        with
        happened as (
            select
                person,
                min(moment) as first_event_at,
                min(moment) filter ({_absorbing(follow_up)}) as absorbed_at
            from {occurrences} group by person
        ),
        limited as (
            select
                *,
                ends as observed_to,
                least(exit_at, nullif(ends, 9999)) as last_seen,
                coalesce(last_seen + {day}, {until}) as stated_limit,
                case
                    when absorbed_at + {day} between stated_limit and stated_limit + {grace}
                        then absorbed_at + {day}
                    else stated_limit
                end as limit_at
            from {stated}
            left join happened using (person)
            left join ({observed}) using (person_id)
        ),
        ended as (
            select
                *,
                greatest(entry_at, begins) as entry,
                least(limit_at, absorbed_at + {day}) as finish,
                case
                    when is_incomplete then 'incomplete'
                    when exit_at < entry_at - {_TIE} or entry_at < born_at - {_TIE}
                        or first_event_at < born_at - {_TIE} then 'disordered'
                    when finish - born_at > {OLDEST_AGE} then 'too_old'
                end as fault
            from limited
        )
        select
            person, person_id, stratum, born_at as birth, entry, finish, fault,
            last_seen is null and absorbed_at is null as is_open,
            case when fault is null then greatest({time_at_risk}, 0) end as person_years
        from ended"""


def _events(
    follow_up: FollowUp, persons: str, occurrences: str, spells: str | None, day: str
) -> str:
    absorbing = _absorbing(follow_up)
    in_spell = "true"
    if spells:
        in_spell = f"""({absorbing} and moment > (
                select max(ends) from {spells} as spell where spell.person_id = persons.person_id
            )) or exists (
                select 1 from {spells} as spell
                where spell.person_id = persons.person_id and moment between begins and ends
            )"""
    return f"""
        with ordered as (
            select
                *,
                lag(event) over in_turn as previous,
                lead(moment) over in_turn as next_moment,
                coalesce(lag({absorbing}) over in_turn, false) as is_after_end
            from {occurrences}
            window in_turn as (partition by person order by moment, event)
        )
        select
            person, event, previous, stratum, birth, entry, moment,
            coalesce(
                fault is null and not is_after_end
                and moment + {day} <= finish + {_TIE}
                and moment > entry + case when {absorbing} then -{_TIE} else {_TIE} end
                and ({in_spell}),
                false
            ) as is_counted,
            case when {absorbing} then finish - entry else coalesce(next_moment, 9999) - moment end
                + {day} <= {_TIE} as is_tied,
            fault is null and not {absorbing} and moment <= entry + {_TIE} as is_prevalent
        from ordered inner join {persons} as persons using (person)"""
