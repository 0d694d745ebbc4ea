"""The keys for rate models."""

from pydantic import Field

from pyepi.study.core import Core


class ModellingKeys(Core):
    rates: dict[str, str] = Field({}, description="A formula for each transition, or `default`.")

    def _features(self) -> set[str]:
        return {"rates"} if self.rates else set()
