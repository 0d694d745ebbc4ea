"""The keys for years of life lost, prevalence and forecasts."""

from typing import Self

from pydantic import Field, model_validator

from pyepi.errors import StudyError
from pyepi.rates.parser import parse_formula
from pyepi.study.base import Names, Points, Section, Years, split_transition
from pyepi.study.formulas import FormulaKeys, arrow
from pyepi.study.lexis import BUILT_IN
from pyepi.study.tables import Column, Table, TableRequest
from pyepi.study.trends import STANDARD_SCENARIOS, Scenario

#: How many years past the last age of the data a model may be carried.
AGE_STRETCH = 10.0
_OLDEST = 150.0

Given = dict[str, bool | float | str]


class Disease(Section):
    """What `yll` and `prevalence` both need to know."""

    well: str = Field(description="The state without the disease.")
    ill: str = Field(description="The state with the disease.")
    censor: Names = Field((), description="Absorbing states that are not deaths.")
    given: Given = Field({}, description="Values of the covariates that the rates depend on.")


class Survival(Section):
    """Which survival curves to draw."""

    ages: Points | None = Field(None, description="Ages to condition on.")
    periods: Points | None = Field(None, description="Dates whose rates are held fixed.")


class Yll(Disease):
    """Years of life lost, at the rates of each of `periods`."""

    ages: Points = Field(description="Ages to condition on.")
    periods: Points | None = Field(None, description="Dates whose rates are held fixed.")
    max_age: Years = Field(le=_OLDEST, description="The age at which life time stops counting.")
    survival: Survival = Field(Survival(), description="Ages and dates of the survival curves.")
    by_cause: bool = Field(False, description="Divide the years lost among causes of death.")
    by_state: bool = Field(False, description="Years lived with and without the disease.")
    cases: bool = Field(False, description="Average and sum over the cases in the data.")
    cohorts: Points | None = Field(None, description="Dates of birth to follow through time.")
    future: Scenario = Field({}, description="The rates that `cohorts` meet after the data end.")
    duration: str | None = Field(
        None, description="With `counts`, the time scale that is the duration of disease."
    )
    durations: Points | None = Field(None, description="Durations of disease to condition on.")
    max_duration: Years | None = Field(
        None, gt=0, description="The duration of disease after which its effect stays as it is."
    )


class ObservedPrevalence(Table):
    """Cases and population by one-year age class and date."""

    age: str = Field(description="Column with the left end of the age class.")
    period: str = Field(description="Column with the date.")
    cases: str = Field(description="Column with the prevalent cases.")
    population: str = Field(description="Column with the population.")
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


class Projection(Table):
    """The future population by one-year age class and date."""

    age: str = Field(description="Column with the left end of the age class.")
    period: str = Field(description="Column with the date.")
    population: str = Field(description="Column with the population.")


class Forecast(Section):
    """Rates, prevalence and cases after the end of the data."""

    periods: Points = Field(description="Dates to report.")
    scenarios: dict[str, Scenario] = Field(
        STANDARD_SCENARIOS, min_length=1, description="The trends of the rates, by scenario name."
    )
    start: Years | None = Field(None, description="The date of the prevalence to start from.")
    population: Projection | None = Field(None, description="A population projection.")
    given: Given = Field({}, description="Values of the covariates that the rates depend on.")


class MeasureKeys(FormulaKeys):
    yll: Yll | None = Field(None, description="Life expectancy and years of life lost.")
    prevalence: Prevalence | None = Field(None, description="Prevalence and its components.")
    forecast: Forecast | None = Field(None, description="Rates and prevalence past the data.")

    @property
    def disease_durations(self) -> list[str]:
        """The time scales that count from falling ill, in the sense of `yll`."""
        if not self.yll:
            return []
        own = [scale for scale, state in self.timescales.items() if state == self.yll.ill]
        named = [self.yll.duration] if self.yll.duration else own
        return [scale for scale in named if scale in self.lexis.scales]

    def _features(self) -> set[str]:
        wanted: dict[str, object] = {
            "yll": self.yll,
            "prevalence": self.prevalence,
            "forecast": self.forecast,
            "projection": self.forecast and self.forecast.population,
        }
        if self.yll:
            extras = ("by_cause", "by_state", "cases", "cohorts", "durations")
            wanted |= {f"yll_{key}": getattr(self.yll, key) for key in extras}
        return {feature for feature, value in wanted.items() if value}

    def _tables(self) -> list[TableRequest]:
        tables = {
            "prevalence": self.prevalence and self.prevalence.observed,
            "projection": self.forecast and self.forecast.population,
        }
        requests = []
        for name, table in tables.items():
            if table:
                columns = {
                    **self.key_columns(covariates=False),
                    "age": Column(table.age, "class"),
                    "period": Column(table.period, "class"),
                }
                if isinstance(table, ObservedPrevalence):
                    columns["cases"] = Column(table.cases, "number")
                columns["population"] = Column(table.population, "number")
                requests.append(TableRequest(name, table, columns, personal=False))
        return requests

    @model_validator(mode="after")
    def _check_measures(self) -> Self:
        for key in ("yll", "prevalence", "forecast"):
            if section := getattr(self, key):
                if not self.has_rates:
                    raise ValueError(
                        f"`{key}` needs `rates`, such as `rates: {{default: observed}}`"
                    )
                self._check_given(key, section.given)
        if self.yll:
            self._check_disease("yll", self.yll)
            self._check_yll_ages(self.yll)
            self._check_yll_scales(self.yll)
        if self.prevalence:
            self._check_disease("prevalence", self.prevalence)
            self._check_prevalence(self.prevalence)
        if self.forecast:
            self._check_forecast(self.forecast)
        return self

    def _check_given(self, key: str, given: Given) -> None:
        scales = [scale for scale in self.lexis.scales if scale not in BUILT_IN]
        for name, value in given.items():
            if name not in (*self.covariates, *scales):
                known = ", ".join([*self.covariates, *scales]) or "none"
                raise ValueError(
                    f"{key}.given: {name!r} is not among the covariates or the further time "
                    f"scales, which are: {known}"
                )
            if name in scales and not (isinstance(value, float) and 0 <= value <= _OLDEST):
                raise ValueError(f"{key}.given: {name} must be a number of years, 0 or more")

    def _check_disease(self, key: str, disease: Disease) -> None:
        living, absorbing = self.states.living, self.states.absorbing
        for role, state in (("well", disease.well), ("ill", disease.ill)):
            if state not in living:
                raise ValueError(
                    f"{key}.{role}: {state!r} is not a living state. They are {', '.join(living)}"
                )
        if disease.well == disease.ill:
            raise ValueError(f"{key}: `well` and `ill` must be two states")
        if not set(disease.censor) < set(absorbing):
            raise ValueError(
                f"{key}: needs an absorbing state that is death, and `censor` may name only the "
                f"others. The absorbing states are: {', '.join(absorbing) or 'none'}"
            )
        if not self.lexis.age:
            raise ValueError(f"`{key}` needs `age` in `lexis`")
        self._check_models(key, disease)

    def _check_models(self, key: str, disease: Disease) -> None:
        """Every way on from the two states needs a model, and its covariates need values."""
        reached = {disease.well, disease.ill}
        pairs = [(i, j) for i, j in self.states.possible if i != j and j not in disease.censor]
        while more := {j for i, j in pairs if i in reached} - reached:
            reached |= more
        for pair in (pair for pair in pairs if pair[0] in reached):
            if (text := self.formula_of(pair)) is None:
                raise ValueError(f"`{key}` needs a model of {arrow(pair)}. Add it to `rates`")
            formula = parse_formula(text)
            for name in self.covariates:
                if name not in disease.given and (formula.observed or name in formula.variables):
                    raise ValueError(
                        f"{key}: the rate of {arrow(pair)} depends on {name}, with no value given. "
                        f"Add `given: {{{name}: ...}}` to `{key}`, or change the formula"
                    )

    def _check_yll_ages(self, yll: Yll) -> None:
        assert self.lexis.age
        first, last = self.lexis.age[0], self.lexis.age[-1]
        for key, ages in (("ages", yll.ages), ("survival.ages", yll.survival.ages or yll.ages)):
            if ages[0] < first:
                raise ValueError(
                    f"yll.{key}: {ages[0]:g} is outside the data, as `lexis.age` begins at "
                    f"{first:g}. Raise the one or lower the other"
                )
            if ages[-1] > yll.max_age:
                raise ValueError(f"yll.{key}: {ages[-1]:g} is above max_age, {yll.max_age:g}")
        if yll.max_age > last + AGE_STRETCH:
            raise ValueError(
                f"yll.max_age: {yll.max_age:g} is far outside the data, as `lexis.age` ends at "
                f"{last:g}. Lower it to {last + AGE_STRETCH:g} or less"
            )

    def _check_yll_scales(self, yll: Yll) -> None:
        if not yll.periods and (self.lexis.period or self.lexis.cohort or yll.survival.periods):
            raise ValueError("yll: give `periods`, the dates whose rates to use")
        if yll.cohorts and not self.lexis.period:
            raise ValueError("yll.cohorts needs `period` in `lexis`")
        if yll.future and not yll.cohorts:
            raise ValueError("yll.future is for `cohorts`, and there are none")
        self._check_scenario("yll.future", yll.future)
        if yll.duration and (self.persons or yll.duration not in (self.lexis.model_extra or {})):
            raise ValueError("yll.duration names a further time scale in the `lexis` of `counts`")
        if (yll.durations or yll.max_duration) and not self.disease_durations:
            raise ValueError(
                f"yll: `durations` and `max_duration` need the time since entering {yll.ill} in "
                "`lexis`. Name it in `persons.timescales`, or with `counts` in `yll.duration`"
            )
        if yll.durations and yll.durations[0] < 0:
            raise ValueError("yll.durations: a duration cannot be negative")
        for scale in set(self.disease_durations) & set(yll.given):
            raise ValueError(f"yll.given: list values of {scale} in `yll.durations` instead")

    def _check_prevalence(self, prevalence: Prevalence) -> None:
        if not self.lexis.period:
            raise ValueError("`prevalence` needs `period` in `lexis`")
        if prevalence.model and prevalence.observed:
            raise ValueError("prevalence: with `observed`, give `model` inside it")
        if prevalence.periods[-1] - prevalence.periods[0] > _OLDEST:
            raise ValueError(f"prevalence.periods span over {_OLDEST:g} years")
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

    def _check_forecast(self, forecast: Forecast) -> None:
        if not self.lexis.period:
            raise ValueError("`forecast` needs `period` in `lexis`")
        if self.lexis.cohort and not self.lexis.age:
            raise ValueError("`forecast` needs `age` in a `lexis` that has `cohort`")
        first, last = self.lexis.period[0], self.lexis.period[-1]
        if last == float("inf"):
            raise ValueError("`forecast` needs an end of the data: close the last `lexis.period`")
        if forecast.periods[0] < first or forecast.periods[-1] > last + _OLDEST:
            raise ValueError(f"forecast.periods must lie from {first:g} to {last + _OLDEST:g}")
        if (forecast.population or forecast.start is not None) and not self.prevalence:
            raise ValueError("forecast: `population` and `start` need a `prevalence` section")
        if forecast.start is not None and forecast.start > forecast.periods[0]:
            raise ValueError("forecast.start is after the first of `forecast.periods`")
        for name, scenario in forecast.scenarios.items():
            self._check_scenario(f"forecast.scenarios.{name}", scenario)

    def _check_scenario(self, key: str, scenario: Scenario) -> None:
        for name in scenario.keys() - {"default"}:
            if split_transition(name) not in self.states.possible:
                known = ", ".join(arrow(pair) for pair in self.states.expected)
                raise ValueError(f"{key}: there is no transition {name}. There are {known}")
