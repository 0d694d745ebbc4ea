"""One column of an extract, and what its name and its values suggest."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from pyepi.drafting.names import ID
from pyepi.extracts.dates import TIME_OF_DAY, readings
from pyepi.extracts.labels import is_open_ended, is_total, is_unknown, read_label
from pyepi.extracts.sql import Scratch

#: The share of rows from which a column counts as one that everybody has.
COMPLETE = 0.99
_MOSTLY = 0.7
_MOST_LEVELS = 5_000


def words(name: str) -> str:
    """A name in lower case with its words parted by spaces: VitalStatus is `vital status`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|[\W_]+", " ", name)
    return spaced.casefold().strip()


def says(text: str, pattern: str) -> bool:
    return re.search(pattern, words(text)) is not None


def as_number(text: str | None) -> float | None:
    """Roughly: the readers decide what a comma means, and drop the flags after a number."""
    if text and text.isascii() and text.replace(".", "", 1).isdigit():
        return float(text)
    digits = re.sub(r"[ '\u00a0]|[.,](?=.*[.,])", "", re.sub(r" [a-z]{1,3}$", "", text or ""))
    digits = digits.replace(",", ".")
    return float(digits) if re.fullmatch(r"-?\d*\.?\d+([eE][-+]?\d+)?", digits) else None


@dataclass(frozen=True, eq=False)
class Sample:
    """A column as text. `values` are those of rows drawn from the whole file."""

    name: str
    values: Sequence[str | None]
    #: Where all its rows are: a table of the scratch database, and the column in it.
    scratch: Scratch
    table: str
    sql: str
    labels: Mapping[str, str] = field(default_factory=dict)
    #: The label that SAS, Stata or SPSS has for the variable.
    description: str = ""

    def named(self, pattern: str) -> bool:
        return says(self.name, pattern)

    def label(self, code: str) -> str:
        return self.labels.get(code, code)

    @cached_property
    def levels(self) -> Counter[str]:
        """The commonest values, counted in all rows."""
        rows = self.scratch.rows(
            f"select {self.sql}, count(*) from {self.table} where {self.sql} is not null "
            f"group by 1 order by 2 desc, 1 limit {_MOST_LEVELS}"
        )
        return Counter(dict(rows))

    @cached_property
    def _present(self) -> tuple[int, int]:
        return self.scratch.row(f"select count({self.sql}), count(*) from {self.table}")

    @property
    def count(self) -> int:
        return self._present[0]

    @property
    def blanks(self) -> int:
        return self._present[1] - self._present[0]

    @property
    def filled(self) -> float:
        return self._present[0] / self._present[1]

    @cached_property
    def distinct(self) -> int:
        return int(self.scratch.row(f"select count(distinct {self.sql}) from {self.table}")[0])

    @cached_property
    def seen(self) -> list[str]:
        """The different values in the sample, which cost no pass over the file."""
        return list(dict.fromkeys(value for value in self.values if value is not None))

    def has_at_most(self, levels: int) -> bool:
        return len(self.seen) <= levels and len(self.levels) <= levels

    @cached_property
    def marks(self) -> list[str]:
        """The different sampled values that are no numbers."""
        return [text for text in self.seen if as_number(text) is None]

    @cached_property
    def by_row(self) -> list[float | None]:
        """The sampled values as numbers, row by row."""
        found = {text: as_number(text.removesuffix(" years")) for text in self.seen}
        return [None if value is None else found[value] for value in self.values]

    @cached_property
    def numbers(self) -> list[float]:
        """The sampled numbers, if it is a column of numbers."""
        found = [number for number in self.by_row if number is not None]
        present = sum(value is not None for value in self.values)
        return found if len(found) >= _MOSTLY * present and not self.dated else []

    @cached_property
    def whole(self) -> bool:
        return all(number.is_integer() for number in self.numbers)

    @cached_property
    def dated(self) -> bool:
        texts = [re.sub(TIME_OF_DAY, "", text) for text in self.seen[:200]]
        dates = [
            text
            for text in texts
            if not re.fullmatch(r"[\d.,]{0,4}|\d+[.,]\d+|\d{4} ?[KQkq]\d", text)
            and readings(text, 1930)
        ]
        return len(dates) > _MOSTLY * len(texts)

    @cached_property
    def years(self) -> bool:
        inside = sum(1700 <= number <= 2100 or number >= 9999 for number in self.numbers)
        return inside >= 0.98 * len(self.numbers) > 0 and min(self.numbers) <= 2100

    @cached_property
    def left_ends(self) -> list[float]:
        """The left ends of its labels, if it is a column of classes."""
        vague = (is_total, is_unknown, is_open_ended)
        texts = [text for text in self.seen[:300] if not any(test(text) for test in vague)]
        found = [label.start for text in texts if (label := read_label(text))]
        return found if len(found) >= 0.6 * len(texts) else []


def find_id(columns: Sequence[Sample]) -> Sample | None:
    """The column that tells most rows apart, of those named as an id. STUDYID may tell none."""
    named = [c for c in columns if c.named(ID) and (len(c.seen) > 1 or len(c.values) == 1)]
    return max(named, key=lambda column: len(column.seen), default=None)


def first_named(columns: Sequence[Sample], pattern: str) -> Sample | None:
    return next((column for column in columns if column.named(pattern)), None)
