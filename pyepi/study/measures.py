"""The keys for years of life lost and prevalence."""

from pydantic import Field

from pyepi.study.base import Points, Section, Years
from pyepi.study.core import Core
from pyepi.study.tables import Column, Table, TableRequest


class Yll(Section):
    """Years of life lost, at the rates of each of `periods`."""

    well: str = Field(description="The state without the disease.")
    ill: str = Field(description="The state with the disease.")
    ages: Points = Field(description="Ages to condition on.")
    periods: Points = Field(description="Dates whose rates are held fixed.")
    max_age: Years = Field(description="The age at which life time stops counting.")


class ObservedPrevalence(Table):
    """Cases and population by one-year age class and date."""

    age: str = Field(description="Column with the left end of the age class.")
    period: str = Field(description="Column with the date.")
    cases: str = Field(description="Column with the prevalent cases.")
    population: str = Field(description="Column with the population.")
    model: str | None = Field(None, description="Formula that smooths the starting prevalence.")


class Prevalence(Section):
    """Prevalence under four scenarios, and its components."""

    well: str = Field(description="The state without the disease.")
    ill: str = Field(description="The state with the disease.")
    periods: Points = Field(description="Dates to report. The first is the start.")
    observed: ObservedPrevalence | None = Field(None, description="Counted prevalence.")


class MeasureKeys(Core):
    yll: Yll | None = Field(None, description="Life expectancy and years of life lost.")
    prevalence: Prevalence | None = Field(None, description="Prevalence and its components.")

    def _features(self) -> set[str]:
        return {key for key in ("yll", "prevalence") if getattr(self, key)}

    def _tables(self) -> list[TableRequest]:
        observed = self.prevalence.observed if self.prevalence else None
        if not observed:
            return []
        columns = {
            **self.key_columns(covariates=False),
            "age": Column(observed.age, "class"),
            "period": Column(observed.period, "class"),
            "cases": Column(observed.cases, "number"),
            "population": Column(observed.population, "number"),
        }
        return [TableRequest("prevalence", observed, columns, personal=False)]
