"""The keys for state probabilities and for simulated histories."""

import math
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError, model_validator

from pyepi.rates.parser import parse_formula
from pyepi.study import limits
from pyepi.study.base import Names, Points, Section, Years
from pyepi.study.formulas import FormulaKeys, arrow
from pyepi.study.lexis import BUILT_IN
from pyepi.study.messages import nearest

Value = str | float | None

MAX_STARTS = 10_000
MAX_YEARS = 2 * limits.OLDEST_AGE
MAX_DRAWN_VALUES = 50_000_000
MAX_PERSONS = 10_000_000
_POINTS: TypeAdapter[tuple[float, ...]] = TypeAdapter(Points)


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple | dict) else [value]


def _points(name: str, given: Any) -> tuple[float, ...]:
    try:
        return _POINTS.validate_python(given)
    except ValidationError as error:
        reason = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise ValueError(f"{name}: {reason}") from None


def _unknown(where: str, kind: str, name: str, known: Iterable[str]) -> ValueError:
    names = list(known)
    hint = nearest(name, names) or f" Choose from {', '.join(names)}"
    return ValueError(f"{where}: there is no {kind} {name!r}.{hint}")


def _with_implied(names: Iterable[str]) -> set[str]:
    """Two of age, period and cohort give the third."""
    given = set(names)
    return given.union(BUILT_IN) if len(given.intersection(BUILT_IN)) > 1 else given


class Outset(Section):
    """Where histories begin, and how their time scales move."""

    start: dict[str, Annotated[list[Any] | dict[str, Any], BeforeValidator(_listed)]] = Field(
        description="The starting `state`, time scales and covariates. Lists are crossed."
    )
    hold: Names = Field((), description="Time scales that stand still.")
    max_age: Years | None = Field(None, gt=0, le=MAX_YEARS, description="The age at which to stop.")


class Probabilities(Outset):
    """State probabilities and sojourn times."""

    times: Points = Field(description="Years since the start to report.")
    stack: Names = Field((), description="States to sum in this order. Default: all.")
    risks: Names = Field((), description="States for which to give the risk of ever entering.")
    compare: dict[str, Any] = Field(
        {}, description="For a `by` column or a key of `start`, the value to compare others with."
    )
    method: Literal["auto", "integration", "simulation"] = Field(
        "auto", description="`auto` integrates where that is possible and simulates otherwise."
    )
    persons: int = Field(
        20_000, ge=1, le=MAX_PERSONS, description="Histories from each start, when simulating."
    )


class Simulation(Outset):
    """Life histories drawn from the fitted rates."""

    persons: int = Field(ge=1, le=MAX_PERSONS, description="Histories for each stratum and start.")
    years: Years | None = Field(None, gt=0, le=MAX_YEARS, description="The length of follow-up.")

    @model_validator(mode="after")
    def _check_end(self) -> Self:
        if self.years is None and self.max_age is None:
            raise ValueError("follow-up has no end: give `years` or `max_age`")
        return self


class MultistateKeys(FormulaKeys):
    probabilities: Probabilities | None = Field(None, description="State probabilities.")
    simulation: Simulation | None = Field(None, description="Simulated life histories.")

    @property
    def start_scales(self) -> list[str]:
        """The time scales that a start can give."""
        return list(dict.fromkeys([*BUILT_IN, *self.timescales, *self.lexis.columns]))

    def start_values(self, name: str, given: Any) -> list[Value]:
        """One key of a start as a list: text for states, years for scales, either for covariates.

        None, for a scale that starts at a state, says that the state has not been entered.
        """
        items = _listed(given)
        if isinstance(items, dict):
            return list(_points(name, items))
        if name in self.start_scales:
            numbers = [item for item in items if item is not None or name not in self.timescales]
            blank: list[Value] = [None] * (len(numbers) < len(items))
            return blank + list(_points(name, numbers) if numbers or not blank else ())
        if not items or not all(isinstance(item, str | int | float) for item in items):
            raise ValueError(f"{name}: give a value or a list of values")
        if name in self.covariates and all(type(item) in (int, float) for item in items):
            return list(dict.fromkeys(map(float, items)))
        return list(dict.fromkeys(str(i).lower() if type(i) is bool else str(i) for i in items))

    def start_lists(self, outset: Outset) -> dict[str, list[Value]]:
        return {name: self.start_values(name, given) for name, given in outset.start.items()}

    def references(self) -> dict[str, Value]:
        """`probabilities.compare`, with values of the same types as those of the groups."""
        compare = self.probabilities.compare if self.probabilities else {}
        return {name: self.start_values(name, [value])[0] for name, value in compare.items()}

    def _features(self) -> set[str]:
        wanted = {
            "probabilities": self.probabilities,
            "risks": self.probabilities and self.probabilities.risks,
            "probability_contrasts": self.probabilities and self.probabilities.compare,
            "simulation": self.simulation,
        }
        return {feature for feature, present in wanted.items() if present}

    def _plan(self) -> dict[str, Any]:
        starts = [column["name"] for column in MultistateKeys._columns(self)["<start>"]]
        return {"start_columns": starts} if self.probabilities else {}

    def _columns(self) -> dict[str, list[dict[str, str]]]:
        given = self.start_lists(self.probabilities) if self.probabilities else {}
        columns = [("state", "varchar", "The state at the start.")]
        columns += [
            (scale, "double", "The time scale at the start, in years. Null if it is not given.")
            for scale in self.start_scales
            if scale in given or scale in self.lexis.columns
        ]
        columns += [
            (name, "varchar" if isinstance(given[name][0], str) else "double", "The covariate.")
            for name in self.covariates
            if name in given
        ]
        return {
            "<start>": [
                {"name": f"start_{name}", "data_type": kind, "description": description}
                for name, kind, description in columns
            ]
        }

    @model_validator(mode="after")
    def _check_multistate(self) -> Self:
        for key, outset in (("probabilities", self.probabilities), ("simulation", self.simulation)):
            if outset:
                if not self.has_rates:
                    raise ValueError(f"`{key}` needs `rates`, with a model for each transition")
                self._check_outset(key, outset)
                self._check_formulas_have_values(key, outset)
        if self.probabilities:
            self._check_probabilities(self.probabilities)
        if self.simulation:
            self._check_simulation(self.simulation)
        return self

    def _check_outset(self, key: str, outset: Outset) -> None:
        if "state" in (*self.start_scales, *self.covariates):
            raise ValueError(f"`{key}` cannot go with a time scale or covariate named 'state'")
        known = ["state", *self.start_scales, *self.covariates]
        for name in outset.start:
            if name in self.by:
                raise ValueError(f"{key}.start: leave out {name!r}; every stratum gets its rows")
            if name not in known:
                raise _unknown(f"{key}.start", "time scale or covariate", name, known)
        if "state" not in outset.start:
            raise ValueError(f"{key}.start needs a `state`, such as {self.states.living[0]}")
        try:
            given = self.start_lists(outset)
        except ValueError as error:
            raise ValueError(f"{key}.start.{error}") from None
        for state in map(str, given["state"]):
            if state in self.states.absorbing:
                raise ValueError(f"{key}.start: {state!r} is absorbing, so nothing follows it")
            if state not in self.states.living:
                raise _unknown(f"{key}.start", "state", state, self.states.living)
        if set(BUILT_IN) <= set(given):
            raise ValueError(f"{key}.start: give only two of age, period and cohort")
        for scale in {"age", *self.timescales} & set(given):
            if any(isinstance(value, float) and value < 0 for value in given[scale]):
                raise ValueError(f"{key}.start.{scale} cannot be negative")
        if math.prod(map(len, given.values())) > MAX_STARTS:
            raise ValueError(f"{key}.start has over {MAX_STARTS:,} combinations")
        movable = [scale for scale in self.start_scales if scale != "cohort"]
        for scale in outset.hold:
            if scale not in movable:
                raise _unknown(f"{key}.hold", "running time scale", scale, movable)
        if outset.max_age is not None:
            if "age" in outset.hold or not ("age" in given or {"period", "cohort"} <= set(given)):
                raise ValueError(f"{key}.max_age needs an `age` in start that is not held")
            if any(
                isinstance(age, float) and age >= outset.max_age for age in given.get("age", ())
            ):
                raise ValueError(f"{key}.start.age must be below max_age ({outset.max_age:g})")

    def _check_formulas_have_values(self, key: str, outset: Outset) -> None:
        """For the first transitions. Which later ones occur is known only from the data."""
        given, states = _with_implied(outset.start), self.start_lists(outset)["state"]
        for pair in self.states.expected:
            if pair[0] in states and (text := self.formula_of(pair)):
                for name in sorted(parse_formula(text).variables & self.variables - given):
                    if self.timescales.get(name, pair[0]) == pair[0]:
                        raise ValueError(
                            f"{key}.start needs a value for {name!r}: "
                            f"the rate of {arrow(pair)} depends on it"
                        )

    def _check_probabilities(self, asked: Probabilities) -> None:
        if not 0 <= asked.times[0] <= asked.times[-1] <= MAX_YEARS:
            raise ValueError(f"probabilities.times are years since the start, 0 to {MAX_YEARS}")
        if len(asked.times) * len(self.states.names) * self.intervals.draws > MAX_DRAWN_VALUES:
            raise ValueError(
                f"probabilities: times x states x draws is over {MAX_DRAWN_VALUES:,}. "
                "Ask for fewer `times` (their accuracy stays the same) or fewer `intervals.draws`"
            )
        for key, states in (("stack", asked.stack), ("risks", asked.risks)):
            if len(set(states)) < len(states):
                raise ValueError(f"probabilities.{key}: a state is listed twice")
            for state in states:
                if state not in self.states.names:
                    raise _unknown(f"probabilities.{key}", "state", state, self.states.names)
        given = self.start_lists(asked)
        for name in asked.compare:
            if name not in (*self.by, *given):
                groups = [*self.by, *given]
                raise _unknown("probabilities.compare", "`by` column or start key", name, groups)
        try:
            references = self.references()
        except ValueError as error:
            raise ValueError(f"probabilities.compare.{error}") from None
        for name, reference in references.items():
            if name in given and (reference not in given[name] or len(given[name]) < 2):
                raise ValueError(
                    f"probabilities.compare: start.{name} must list {asked.compare[name]} "
                    "and at least one other value"
                )

    def _check_simulation(self, asked: Simulation) -> None:
        given = _with_implied(asked.start)
        if self.counts and (further := set(self.lexis.scales) - set(BUILT_IN)):
            raise ValueError(
                f"`simulation` cannot date {min(further)!r}, since `counts` does not say when it "
                "begins. Leave it out of `lexis`, or use a source of persons"
            )
        for name in (*(s for s in self.lexis.columns if s in BUILT_IN), *self.covariates):
            if name not in given:
                raise ValueError(f"simulation.start needs a value for {name!r}")
        for name in (*self.by, *self.covariates):
            own = name.casefold() in ("id", "birth", "origin", "entry", "exit")
            if own or name.casefold().startswith("entered_"):
                raise ValueError(
                    f"simulated persons have a column {name!r} of their own: rename it"
                )
