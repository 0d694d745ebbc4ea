"""The keys for model-free estimates and standardisation."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from pyepi.study.base import Borders, Names, Points, Section, Years
from pyepi.study.core import Core
from pyepi.study.standards import STANDARDS, age_groups
from pyepi.study.tables import Column, Table, TableRequest

#: What the marts call the living states taken together.
POOLED = "(all)"

_PER = "Time scales and covariates to give a result for each class of."
Weight = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class ModelFree(Section):
    """Curves from the exact times of the persons."""

    scale: str = Field(description="The time scale: age, period or one of `persons.timescales`.")
    times: Points = Field(description="Values of the scale to report.")
    start: Years = Field(0, description="Where on the scale the curves start.")
    start_state: str | None = Field(None, description="The state that `state_occupancy` starts in.")


class LifeTable(Section):
    """Period life tables from the tabulated rates."""

    deaths: Names = Field((), description="The states that are deaths. Default: all absorbing.")
    per: Names | None = Field(None, description=f"{_PER} Default: period.")


class Standardise(Section):
    """Directly age-standardised rates."""

    standards: Names = Field((), description=f"Built-in standards: {', '.join(STANDARDS)}.")
    weights: dict[str, dict[Years, Weight]] = Field(
        {}, description="Standards of your own: for each name, weights by left end of age group."
    )
    ages: Borders | None = Field(None, description="Age groups. Default: the finest possible.")
    per: Names | None = Field(None, description=f"{_PER} Default: period.")

    @property
    def populations(self) -> dict[str, dict[float, float]]:
        return {**{name: STANDARDS[name] for name in self.standards}, **self.weights}

    @model_validator(mode="after")
    def _check_standards(self) -> Self:
        if not (self.standards or self.weights) or not all(self.weights.values()):
            raise ValueError("give `standards`, or `weights` for at least one age group")
        for name in self.standards:
            if name not in STANDARDS:
                raise ValueError(f"unknown standard {name!r}; choose from {', '.join(STANDARDS)}")
        for name in self.weights.keys() & STANDARDS.keys():
            raise ValueError(f"{name!r} is a built-in standard; give your weights another name")
        return self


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
    per: Names = Field((), description=_PER)


def _switch(value: Any) -> Any:
    return ({} if value else None) if isinstance(value, bool) else value


LifeTableForm = Annotated[
    LifeTable | None, BeforeValidator(_switch, json_schema_input_type=LifeTable | bool | None)
]


class DescriptiveKeys(Core):
    model_free: ModelFree | None = Field(
        None, description="Kaplan-Meier, Nelson-Aalen, Aalen-Johansen and actuarial estimates."
    )
    life_table: LifeTableForm = Field(None, description="Period life tables: true, or settings.")
    standardise: Standardise | None = Field(None, description="Directly standardised rates.")
    smr: Smr | None = Field(None, description="Standardised mortality or incidence ratios.")

    @property
    def followed_states(self) -> list[str]:
        """The states whose persons have a place on the scale of `model_free`."""
        assert self.model_free
        running = self.running_states(self.model_free.scale, self.states.possible)
        living = self.states.living[1:] if self.population else self.states.living
        return [state for state in living if state in running]

    @property
    def occupancy_start(self) -> str:
        assert self.model_free
        own = self.model_free.start_state or self.timescales.get(self.model_free.scale)
        return own or self.followed_states[0]

    def _per(self, key: str) -> tuple[str, ...]:
        section = getattr(self, key)
        if section and section.per is not None:
            return tuple(section.per)
        return ("period",) if section and self.lexis.period else ()

    def _reference_keys(self, reference: ReferenceRates) -> dict[str, Column]:
        names = self.by if reference.by is None else reference.by
        return {alias: key for alias, key in self.key_columns().items() if key.name in names}

    def _features(self) -> set[str]:
        keys = ("model_free", "life_table", "standardise", "smr")
        several = self.model_free and len(self.followed_states) > 1
        return {key for key in keys if getattr(self, key)} | ({"occupancy"} if several else set())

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

    def _columns(self) -> dict[str, list[dict[str, str]]]:
        return {
            f"<{key}.per>": [
                {"name": name} if name in self.covariates else {"name": name, "data_type": "double"}
                for name in self._per(key)
            ]
            for key in ("life_table", "standardise", "smr")
        }

    def _plan(self) -> dict[str, Any]:
        plan: dict[str, Any] = {"pooled": POOLED}
        if curves := self.model_free:
            plan["model_free"] = {
                "scale": curves.scale,
                "times": curves.times,
                "start": curves.start,
                "restarts_in": self.states.numbers.get(self.timescales.get(curves.scale, "")),
                "pools": len(self.followed_states) > 1,
            }
        if self.life_table:
            plan["life_table"] = {
                "per": self._per("life_table"),
                "deaths": self.life_table.deaths or self.states.absorbing,
                "classes": self._classes("age"),
            }
        if self.standardise:
            plan["standardise"] = {"per": self._per("standardise"), "groups": self._age_groups()}
        if self.smr:
            reference = self.smr.reference
            scales = ["age", "period"] if reference.period else ["age"]
            plan["smr"] = {
                "per": self.smr.per,
                "events": self.smr.events or self.states.absorbing,
                "aliases": list(self._reference_keys(reference)),
                "classes": {scale: self._classes(scale) for scale in scales},
                "extend": reference.extend,
                "rate_per": reference.rate_per,
            }
        return plan

    def _classes(self, scale: str) -> list[str]:
        """Borders as text, since infinity has no number in JSON."""
        return [str(border) for border in self.lexis.scales[scale]]

    def _age_groups(self) -> list[tuple[str, float, float | None, float]]:
        assert self.standardise
        grid, ages = self.lexis.scales["age"], self.standardise.ages
        return [
            (name, left, right if math.isfinite(right) else None, weight)
            for name, weights in self.standardise.populations.items()
            for left, right, weight in age_groups(name, weights, grid, ages)
        ]

    @model_validator(mode="after")
    def _check_descriptive(self) -> Self:
        if self.model_free:
            self._check_curves(self.model_free)
        for key in ("life_table", "standardise", "smr"):
            if getattr(self, key):
                self._check_per(key)
        if self.life_table:
            self._check_outcomes("life_table.deaths", self.life_table.deaths, self.states.absorbing)
        if self.standardise:
            self._age_groups()
        if self.smr:
            entered = dict.fromkeys(state for _, state in self.states.possible)
            self._check_outcomes("smr.events", self.smr.events, list(entered))
            if self.smr.reference.period and not self.lexis.period:
                raise ValueError("smr: the reference has periods, so `lexis` needs `period`")
            for name in set(self.smr.reference.by or ()) - {*self.by, *self.covariates}:
                raise ValueError(f"smr.reference.by: {name!r} is not in `by` or `covariates`")
        if POOLED in self.states.names:
            raise ValueError(f"{POOLED!r} stands for all living states; rename that state")
        return self

    def _check_curves(self, curves: ModelFree) -> None:
        if not self.persons:
            raise ValueError("`model_free` needs `persons`; for counts, use `life_table`")
        known = {"age": self.persons.has_age, "period": self.persons.has_calendar}
        scales = [scale for scale in (*known, *self.timescales) if known.get(scale, True)]
        if curves.scale not in scales:
            raise ValueError(
                f"model_free.scale: {curves.scale!r} is not among the time scales "
                f"({', '.join(scales)}). Define it in `persons.timescales`"
            )
        if curves.times[0] < curves.start:
            raise ValueError(f"model_free.times: {curves.times[0]:g} lies before `start`")
        if not self.followed_states or (
            self.population and self.persons.start in self.persons.events
        ):
            raise ValueError(
                "model_free: with `population` there are no exact times in the starting state, "
                "so the register needs another living state and no return to the start"
            )
        if self.occupancy_start not in self.followed_states:
            states = ", ".join(self.followed_states)
            raise ValueError(f"model_free.start_state: choose from {states}")

    def _check_per(self, key: str) -> None:
        if not self.lexis.age:
            raise ValueError(f"`{key}` needs `age` in `lexis`")
        known = [n for n in (*self.lexis.columns, *self.covariates) if n != "age" or key == "smr"]
        per = self._per(key)
        if len(set(per)) < len(per) or not set(per) <= set(known):
            raise ValueError(f"{key}.per: list each at most once, from [{', '.join(known)}]")

    @staticmethod
    def _check_outcomes(where: str, named: tuple[str, ...], known: list[str]) -> None:
        for state in named:
            if state not in known:
                raise ValueError(f"{where}: {state!r} is not one of {', '.join(known)}")
