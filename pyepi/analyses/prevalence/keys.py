"""The keys for prevalence and its components."""

from typing import Any, Self

from pydantic import Field, model_validator

from pyepi.errors import StudyError
from pyepi.rates.parser import parse_formula
from pyepi.study import Study
from pyepi.study.base import Points
from pyepi.study.disease import OLDEST, Disease, DiseaseChecks
from pyepi.study.tables import Column, Table, TableRequest


class PopulationTable(Table):
    """The population by one-year age class and date."""

    age: str = Field(description="Column with the left end of the age class.")
    period: str = Field(description="Column with the date.")
    population: str = Field(description="Column with the population.")

    def request(self, name: str, study: Study, **more: Column) -> TableRequest:
        columns = {
            **study.key_columns(covariates=False),
            "age": Column(self.age, "class"),
            "period": Column(self.period, "class"),
            **more,
            "population": Column(self.population, "number"),
        }
        return TableRequest(name, self, columns, personal=False)


class ObservedPrevalence(PopulationTable):
    """Cases and population by one-year age class and date."""

    cases: str = Field(description="Column with the prevalent cases.")
    model: str | None = Field(None, description="Formula that smooths the starting prevalence.")


class Prevalence(Disease):
    """Prevalence under four scenarios, and its components."""

    periods: Points = Field(description="Dates to report. The first is the start.")
    observed: ObservedPrevalence | None = Field(None, description="Counted prevalence.")
    model: str | None = Field(
        None, description="Without `observed`, a formula that smooths the starting prevalence."
    )
    max_age: int | None = Field(None, gt=0, description="The end of the last age class.")

    @property
    def formula(self) -> str | None:
        return self.model or (self.observed.model if self.observed else None)


class Keys(DiseaseChecks):
    prevalence: Prevalence | None = Field(None, description="Prevalence and its components.")

    def _features(self) -> set[str]:
        if not self.prevalence:
            return set()
        return {"prevalence", "prevalence_table"} if self.prevalence.observed else {"prevalence"}

    def _census(self) -> tuple[float, ...]:
        """Without a table of cases, the persons are counted."""
        if self.persons and self.prevalence and not self.prevalence.observed:
            return self.prevalence.periods
        return ()

    def _tables(self) -> list[TableRequest]:
        if not (self.prevalence and (table := self.prevalence.observed)):
            return []
        return [table.request("prevalence", self, cases=Column(table.cases, "number"))]

    def _plan(self) -> dict[str, Any]:
        if not self.prevalence:
            return {}
        return {
            "observed_prevalence": self.prevalence.model_dump(include={"well", "ill", "periods"})
        }

    def _integrates(self) -> bool:
        return self.prevalence is not None

    def _facts(self) -> dict[str, Any]:
        return self._facts_of("prevalence", "well", "ill")

    @model_validator(mode="after")
    def _check_prevalence(self) -> Self:
        prevalence = self.prevalence
        if not prevalence:
            return self
        self._check_disease("prevalence", prevalence)
        if not self.lexis.period:
            raise ValueError("`prevalence` needs `period` in `lexis`")
        if prevalence.model and prevalence.observed:
            raise ValueError("prevalence: with `observed`, give `model` inside it")
        if prevalence.periods[-1] - prevalence.periods[0] > OLDEST:
            raise ValueError(f"prevalence.periods span over {OLDEST:g} years")
        if prevalence.formula:
            try:
                formula = parse_formula(prevalence.formula)
            except StudyError as error:
                raise ValueError(f"prevalence: the model of prevalence: {error}") from None
            if formula.observed or not formula.variables <= {"age"}:
                raise ValueError(
                    "prevalence: the model of prevalence is a formula in age alone. "
                    "Leave it out to start from the prevalence as counted"
                )
        return self
