"""The keys for what is reported from the rate models, beyond the rates themselves."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, TypeAdapter, ValidationError, model_validator

from pyepi.rates.formula import is_apc
from pyepi.rates.parser import parse_formula
from pyepi.study import limits
from pyepi.study.base import Names, Points, Section, Years
from pyepi.study.formulas import STATE_FACTORS, FormulaKeys, arrow
from pyepi.study.messages import nearest
from pyepi.study.states import Transition

_POINTS: TypeAdapter[tuple[float, ...]] = TypeAdapter(Points)
Value = str | float


class Apc(Section):
    """Age, period and cohort effects, and the table of submodels."""

    drift_in: Literal["cohort", "period"] = Field(
        "cohort", description="The effect that carries the drift."
    )
    reference: Years = Field(description="The cohort, or date, whose rate ratio is 1.")


class Contrast(Section):
    """Ratios and differences of each rate against the rate at a reference."""

    reference: dict[str, Any] = Field(
        min_length=1,
        description="One value for each time scale, covariate, `by` column or `transition` that "
        "differs in the reference.",
    )
    transitions: Names = Field((), description="Those to compare; by default all with a model.")
    at: dict[str, Any] = Field({}, description="Values to report, in place of those of `rates`.")


class Cumulative(Section):
    """Cumulative rates and survival, with delta-method intervals."""

    start: dict[str, Any] = Field(description="Starting values of time scales and covariates.")
    hold: Names = Field((), description="Time scales that stand still.")
    times: Annotated[Points, Field(description="Years since the start to report.")]


class ModellingKeys(FormulaKeys):
    diagnostics: bool = Field(False, description="Add residuals and the events between knots.")
    apc: Apc | None = Field(None, description="Age-period-cohort effects and submodels.")
    contrasts: dict[str, Contrast] = Field({}, description="Named rate ratios and differences.")
    cumulative: Cumulative | None = Field(None, description="Cumulative rates and survival.")

    def _features(self) -> set[str]:
        keys = ("diagnostics", "apc", "contrasts", "cumulative")
        return {key for key in keys if getattr(self, key)}

    def _columns(self) -> dict[str, list[dict[str, str]]]:
        start = self.cumulative.start if self.cumulative else {}
        return {"<cumulative_start>": [{"name": f"start_{name}"} for name in start]}

    def values_of(self, name: str, written: Any) -> tuple[Value, ...]:
        """Points on a time scale, or the values of a covariate, as a study file lists them."""
        if name in self.covariates and not isinstance(written, dict):
            listed = written if isinstance(written, list) else [written]
            if not listed or not all(isinstance(value, str | int | float) for value in listed):
                raise ValueError(f"{name}: expected a value or a list of them")
            texts = (str(value).lower() if isinstance(value, bool) else value for value in listed)
            return tuple(dict.fromkeys(v if isinstance(v, str) else float(v) for v in texts))
        try:
            return _POINTS.validate_python(written)
        except ValidationError as error:
            reason = error.errors()[0]["msg"].removeprefix("Value error, ")
            raise ValueError(f"{name}: {reason}") from None

    @model_validator(mode="after")
    def _check_summaries(self) -> Self:
        if not self.has_rates and (keys := sorted(ModellingKeys._features(self))):
            raise ValueError(f"`{keys[0]}` reports on rate models, so the study needs `rates`")
        if self.apc:
            formulas = [*self.rates.values(), *(model.formula for model in self.joint.values())]
            dated = {"age", "period"} <= self.variables
            if not dated or not any(is_apc(parse_formula(f), STATE_FACTORS) for f in formulas):
                raise ValueError(
                    "apc: needs age and period in `lexis`, and a formula that is a sum of terms "
                    "in age and in period or cohort, with no other terms"
                )
        for name, contrast in self.contrasts.items():
            self._check_contrast(f"contrasts.{name}", contrast)
        if self.cumulative:
            self._check_cumulative(self.cumulative)
        return self

    def _check_values(self, where: str, written: dict[str, Any]) -> int:
        """Returns the number of combinations."""
        self.check_variables(where, written)
        if {"age", "period", "cohort"} <= set(written):
            raise ValueError(f"{where}: cohort is period minus age, so give only two of the three")
        combinations = 1
        for name, values in written.items():
            try:
                combinations *= len(self.values_of(name, values))
            except ValueError as error:
                raise ValueError(f"{where}.{error}") from None
        if combinations > limits.GRID_POINTS:
            raise ValueError(f"{where}: the limit is {limits.GRID_POINTS:,} combinations of values")
        return combinations

    def _modelled(self, where: str, text: str) -> Transition:
        pair = self.known_transition(where, text)
        if self.formula_of(pair) is None:
            raise ValueError(f"{where}: {arrow(pair)} has no model. Add it to `rates`")
        return pair

    def _check_contrast(self, where: str, contrast: Contrast) -> None:
        for text in contrast.transitions:
            self._modelled(f"{where}.transitions", text)
        for name, value in contrast.reference.items():
            if not isinstance(value, str | int | float):
                raise ValueError(f"{where}.reference.{name}: expected one value")
            if name == "transition" and name not in self.variables:
                self._modelled(f"{where}.reference", str(value))
            elif name not in {*self.by, *self.variables} and (hint := nearest(name, self.by)):
                raise ValueError(f"{where}.reference: unknown key {name!r}.{hint}")
        within = {
            name: value
            for name, value in contrast.reference.items()
            if name in self.variables or name not in (*self.by, "transition")
        }
        self._check_values(f"{where}.reference", within)
        self._check_values(f"{where}.at", contrast.at)
        if "cohort" in contrast.at and {"age", "period"} <= self.variables:
            raise ValueError(f"{where}.at: give age and period; cohort follows from them")

    def _check_cumulative(self, cumulative: Cumulative) -> None:
        starts = self._check_values("cumulative.start", cumulative.start)
        if starts * len(cumulative.times) > 10 * limits.GRID_POINTS:
            raise ValueError("cumulative: too many combinations of starts and times")
        if not 0 <= cumulative.times[0] <= cumulative.times[-1] <= 2 * limits.OLDEST_AGE:
            raise ValueError(
                f"cumulative.times: these are years since the start, 0 to {2 * limits.OLDEST_AGE}"
            )
        for name in cumulative.hold:
            if name not in self.lexis.scales:
                known = ", ".join(self.lexis.scales)
                raise ValueError(f"cumulative.hold: {name!r} is not one of the scales {known}")
