"""The keys for state probabilities."""

from typing import Any

from pydantic import Field

from pyepi.study.base import Names, Points, Section, Years
from pyepi.study.core import Core


class Probabilities(Section):
    """State probabilities and sojourn times."""

    start: dict[str, Any] = Field(description="The starting state and time scale values.")
    hold: Names = Field((), description="Time scales that stand still.")
    times: Points = Field(description="Times since the start to report.")
    max_age: Years | None = Field(None, description="The age at which to stop.")


class MultistateKeys(Core):
    probabilities: Probabilities | None = Field(None, description="State probabilities.")

    def _features(self) -> set[str]:
        return {"probabilities"} if self.probabilities else set()
