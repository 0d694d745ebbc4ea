"""The keys for standardised mortality and incidence ratios."""

from typing import Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from pyepi.study.base import Names, Section
from pyepi.study.classes import PER, ClassChecks
from pyepi.study.groups import Placeholders
from pyepi.study.tables import Column, Table, TableRequest


class ReferenceRates(Table):
    """Rates to compare with, one row a stratum, age class and period."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    by: Names | None = Field(None, description="The strata and covariates it has. Default: `by`.")
    age: str = Field(description="Column with the left end of the age class.")
    period: str | None = Field(None, description="Column with the left end of the period.")
    rate: str | None = Field(None, description="Column with the rate.")
    rate_per: float = Field(1, gt=0, description="The person-years that `rate` is given for.")
    events: Names = Field((), description="Columns with events, instead of `rate`. Summed.")
    person_years: str | None = Field(None, description="Column with the person-years of `events`.")
    extend: tuple[Literal["age", "period"], ...] = Field(
        (), description="Scales whose last class also holds for everything after it."
    )

    @model_validator(mode="after")
    def _check_measure(self) -> Self:
        if bool(self.events) != bool(self.person_years) or bool(self.rate) == bool(self.events):
            raise ValueError("give `rate`, or `events` and `person_years`")
        if self.rate and self.sum_over:
            raise ValueError("rates cannot be added up: `sum_over` needs `events`")
        if self.events and self.rate_per != 1:
            raise ValueError("`rate_per` goes with `rate`")
        return self


class Smr(Section):
    """Observed against expected events."""

    reference: ReferenceRates = Field(description="The table of reference rates.")
    events: Names = Field((), description="The states whose entry counts. Default: all absorbing.")
    per: Names = Field((), description=PER)


class Keys(ClassChecks):
    smr: Smr | None = Field(None, description="Standardised mortality or incidence ratios.")

    @property
    def smr_events(self) -> list[str]:
        assert self.smr
        return list(self.smr.events or self.states.absorbing)

    def _reference_keys(self, reference: ReferenceRates) -> dict[str, Column]:
        names = self.by if reference.by is None else reference.by
        return {alias: key for alias, key in self.key_columns().items() if key.name in names}

    def _features(self) -> set[str]:
        return {"smr"} if self.smr else set()

    def _tables(self) -> list[TableRequest]:
        if not self.smr:
            return []
        table = self.smr.reference
        named = {
            "age": Column(table.age, "class"),
            "period": table.period and Column(table.period, "class"),
            "rate": table.rate and Column(table.rate, "number"),
            "person_years": table.person_years and Column(table.person_years, "number"),
            **{f"count_{i}": Column(name, "number") for i, name in enumerate(table.events, 1)},
        }
        columns = self._reference_keys(table) | {alias: c for alias, c in named.items() if c}
        return [TableRequest("reference", table, columns, personal=False)]

    def _columns(self) -> Placeholders:
        return self._per_columns("smr")

    def _plan(self) -> dict[str, Any]:
        if not self.smr:
            return {}
        reference = self.smr.reference
        scales = ["age", "period"] if reference.period else ["age"]
        entry = {
            "per": self.smr.per,
            "events": self.smr_events,
            "aliases": list(self._reference_keys(reference)),
            "classes": {scale: self._classes(scale) for scale in scales},
            "extend": reference.extend,
            "rate_per": reference.rate_per,
        }
        return {"smr": entry}

    @model_validator(mode="after")
    def _check_smr(self) -> Self:
        if self.smr:
            self._check_per("smr", by_age=True)
            entered = dict.fromkeys(state for _, state in self.states.possible)
            self._check_outcomes("smr.events", self.smr.events, list(entered))
            if self.smr.reference.period and not self.lexis.period:
                raise ValueError("smr: the reference has periods, so `lexis` needs `period`")
            if unknown := set(self.smr.reference.by or ()) - {*self.by, *self.covariates}:
                raise ValueError(
                    f"smr.reference.by: {min(unknown)!r} is not in `by` or `covariates`"
                )
        return self
