"""Which columns of a mart tell its rows apart."""

from collections.abc import Iterable
from itertools import takewhile

# A mart's key comes first, and ends where its first value begins.
_FIRST_VALUES = frozenset(
    [
        *("estimate", "events", "person_years", "records", "persons", "cases", "population"),
        *("at_risk", "observed", "expected", "formula", "parameters", "deviance", "success"),
    ]
)


def key_columns(mart: str, columns: Iterable[str]) -> list[str]:
    return list(takewhile(lambda name: name not in _FIRST_VALUES, columns))
