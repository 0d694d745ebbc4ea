"""The key for diagnostics. Those of the formulas are part of every study."""

from typing import Self

from pydantic import Field, model_validator

from pyepi.study import Study


class Keys(Study):
    diagnostics: bool = Field(False, description="Add residuals and the events between knots.")

    def _features(self) -> set[str]:
        return {"diagnostics"} if self.diagnostics else set()

    @model_validator(mode="after")
    def _check_diagnostics(self) -> Self:
        if self.diagnostics:
            self.require_rates("diagnostics")
        return self
