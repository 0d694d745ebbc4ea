"""What a draft of persons has settled so far: its keys, its events and its linked tables."""

from dataclasses import dataclass, field
from typing import Any, Literal

from pyepi.drafting.attempts import Attempt
from pyepi.drafting.extracts import Extract
from pyepi.drafting.writing import Entry, state_name

#: How long after the last record of a person a death may still end that follow-up.
DAYS_TO_DEATH = 60


@dataclass(frozen=True)
class Linked:
    """A further table with the persons' ids. `columns` has its keys, such as `id` and `date`."""

    name: str
    extract: Extract
    columns: dict[str, str]

    def entry(self, comment: str = "") -> Entry:
        keys = [Entry(key, column) for key, column in self.columns.items()]
        return Entry(self.name, inner=[*self.extract.entries(), *keys], comment=comment)


@dataclass(frozen=True)
class Event:
    """A state, and when it is entered: at a `date`, at exit by a `code`, or at `records`."""

    name: str
    #: `death`, `end` and `censoring` end follow-up. After a `move` it goes on.
    kind: Literal["death", "end", "censoring", "move"]
    #: How it is coded, in words.
    told: str
    date: str | None = None
    code: str | None = None
    codes: tuple[str, ...] = ()
    #: Beginnings that stand for `codes` in the study, where those are many.
    prefixes: tuple[str, ...] = ()
    records: Linked | None = None

    @property
    def absorbing(self) -> bool:
        return self.kind != "move"

    @property
    def form(self) -> Any:
        """As the study writes it."""
        if self.date:
            return self.date
        form: dict[str, Any] = {"code": self.code}
        if self.records:
            form = {"records": self.records.name}
        if self.prefixes:
            return form | {"prefixes": list(self.prefixes)}
        return form | ({"codes": list(self.codes)} if self.codes else {})


@dataclass
class FollowUp:
    extract: Extract
    attempt: Attempt
    #: Keys of `persons`, such as `entry`, and comments on some of them.
    keys: dict[str, Any] = field(default_factory=dict)
    comments: dict[str, str] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    spells: Linked | None = None
    migrations: Linked | None = None
    #: The columns of the file that the draft reads.
    used: set[str] = field(default_factory=set)
    #: The last moment in any of the files, in decimal years.
    latest: float = 0
    #: Whether entry is the start of something, such as a diagnosis, and not just of observation.
    from_onset: bool = False
    #: Whether further files may hold the events.
    expects_records: bool = False
    #: What the status says of those with no event, as a sentence.
    no_event: str = ""

    def give(self, key: str, value: Any, comment: str = "") -> None:
        self.keys[key], self.comments[key] = value, comment
        if isinstance(value, str):
            self.used.add(value)

    def has(self, *keys: str) -> bool:
        return any(key in self.keys for key in keys)

    def add(self, name: str, kind: Any, told: str, **form: Any) -> None:
        taken = ["Alive", "Well", *(event.name for event in self.events)]
        self.events.append(Event(state_name(name, taken), kind, told, **form))
        self.events.sort(key=lambda event: event.absorbing)
        self.used |= {form[key] for key in ("date", "code") if key in form}

    @property
    def has_death(self) -> bool:
        return any(event.kind == "death" for event in self.events)

    @property
    def tables(self) -> list[Linked]:
        """The tables of records."""
        tables = [*(event.records for event in self.events), self.migrations]
        return list({table.name: table for table in tables if table}.values())
