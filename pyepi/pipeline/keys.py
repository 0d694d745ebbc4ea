"""Which columns of a mart tell its rows apart."""

from collections.abc import Iterable
from itertools import takewhile

from pyepi.warehouse import catalog
from pyepi.warehouse.catalog import SUFFIX

# A mart's key comes first, and ends at the first of these.
_NUMBERS = frozenset(
    [
        *("estimate", "events", "person_years", "records", "persons", "cases", "population"),
        *("at_risk", "cells", "width"),
    ]
)
_TEXTS = frozenset(["joint", "severity"])


def key_columns(mart: str, columns: Iterable[str]) -> list[str]:
    """A stratum may be called `population`, so only the mart's own columns can end the key."""
    model = mart.removesuffix(SUFFIX)
    values = _NUMBERS | _TEXTS
    if model in catalog.paths():
        values = frozenset(
            column["name"]
            for column in catalog.definition(model)["columns"]
            if column["name"] in (_TEXTS if column.get("data_type") == "varchar" else _NUMBERS)
        )
    return list(takewhile(lambda name: name not in values, columns))
