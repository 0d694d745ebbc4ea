"""The keys for what may be published."""

from pydantic import Field

from pyepi.study.base import Section
from pyepi.study.core import Core


class Disclosure(Section):
    """Statistical disclosure control of everything that is published."""

    min_count: int = Field(5, ge=2, le=10**6, description="Counts below this are hidden.")
    round_to: int = Field(1, ge=1, le=10**6, description="Counts are shown as multiples of this.")


class ReleaseKeys(Core):
    disclosure: Disclosure | None = Field(
        None, description="Hide small counts, and whatever would give them away, in `results`."
    )
