"""The keys for what may be published."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from pyepi.study.base import Section
from pyepi.study.core import Core


class Disclosure(Section):
    """Statistical disclosure control of everything that is published."""

    min_count: int = Field(5, ge=2, le=10**6, description="Counts below this are hidden.")
    round_to: int = Field(1, ge=1, le=10**6, description="Counts are shown as multiples of this.")


def _switch(value: Any) -> Any:
    """A key with nothing after it asks for control. Only `false` turns it off."""
    return {} if value is None or value is True else None if value is False else value


DisclosureForm = Annotated[
    Disclosure | None, BeforeValidator(_switch, json_schema_input_type=Disclosure | bool | None)
]


class ReleaseKeys(Core):
    disclosure: DisclosureForm = Field(
        None, description="Hide small counts, and whatever would give them away, in `results`."
    )
