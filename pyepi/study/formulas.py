"""The keys that give each transition its rate model."""

from collections.abc import Collection, Iterable
from typing import Self

from pydantic import Field, model_validator

from pyepi.errors import StudyError
from pyepi.rates.formula import Effect, Formula
from pyepi.rates.parser import parse_formula
from pyepi.study.base import Names, Section, split_transition
from pyepi.study.core import Core
from pyepi.study.messages import nearest
from pyepi.study.states import Transition

#: The factors that tell the transitions of a joint model apart.
STATE_FACTORS = ("transition", "from_state", "to_state")


def arrow(transition: Transition) -> str:
    return " -> ".join(transition)


class Joint(Section):
    """One model of several transitions, which share every term that does not tell them apart."""

    transitions: Names = Field(min_length=2, description="The first is the reference.")
    formula: str = Field(description="May use `transition`, `from_state` and `to_state`.")

    @property
    def pairs(self) -> list[Transition]:
        return [split_transition(text) for text in self.transitions]


class FormulaKeys(Core):
    rates: dict[str, str] = Field({}, description="A formula for each transition, or `default`.")
    joint: dict[str, Joint] = Field({}, description="Named models of several transitions at once.")
    quasi_poisson: bool = Field(False, description="Widen intervals by each model's dispersion.")

    @property
    def has_rates(self) -> bool:
        return bool(self.rates or self.joint)

    @property
    def named_formulas(self) -> dict[Transition, str]:
        """The formula of each transition that `rates` or `joint` names."""
        own = {split_transition(key): text for key, text in self.rates.items() if key != "default"}
        return own | {pair: model.formula for model in self.joint.values() for pair in model.pairs}

    def formula_of(self, transition: Transition) -> str | None:
        return self.named_formulas.get(transition, self.rates.get("default"))

    def _features(self) -> set[str]:
        return {"rates"} if self.has_rates else set()

    @model_validator(mode="after")
    def _check_formulas(self) -> Self:
        named = [self.known_transition("rates", key) for key in self.rates if key != "default"]
        for key, text in self.rates.items():
            self._check_formula(f"rates.{key}", text, ())
        for name, model in self.joint.items():
            named += [self.known_transition(f"joint.{name}", text) for text in model.transitions]
            if self._check_formula(f"joint.{name}", model.formula, STATE_FACTORS).observed:
                raise ValueError(f"joint.{name}: observed rates share nothing. Give a formula")
        if self.joint and "transition" in self.variables:
            raise ValueError("joint models have a factor `transition`; rename the study's column")
        for index, pair in enumerate(named):
            if pair in named[:index]:
                raise ValueError(f"{arrow(pair)} is given two models in `rates` and `joint`")
        return self

    def known_transition(self, where: str, text: str) -> Transition:
        known = [arrow(pair) for pair in self.states.possible]
        pair = split_transition(text) if text.count("->") == 1 else (text, "")
        if pair not in self.states.possible:
            hint = nearest(text, [*known, "default"] if where == "rates" else known)
            raise ValueError(
                f"{where}: {text!r} is no transition of this study."
                + (hint or f" They are {', '.join(known[:12])}")
            )
        return pair

    def _check_formula(self, where: str, text: str, extra: Collection[str]) -> Formula:
        try:
            formula = parse_formula(text)
        except StudyError as error:
            raise ValueError(f"{where}: {error}") from None
        self.check_variables(where, formula.variables - set(extra))
        for effect in formula.effects:
            if fault := self._fault_of(effect):
                raise ValueError(f"{where}: in {effect}, {fault}")
        return formula

    def check_variables(self, where: str, names: Iterable[str]) -> None:
        for name in sorted(set(names) - self.variables):
            if name in self.by:
                fix = "It is in `by`, so each model sees one value. Move it to `covariates`"
            elif name in STATE_FACTORS:
                fix = "It belongs in a `joint` model"
            elif name in ("age", "period", "cohort", *self.timescales):
                fix = "Add it to `lexis`"
            else:
                fix = nearest(name, self.variables).strip() or (
                    f"They have {', '.join(sorted(self.variables))}. Add it to `covariates`"
                )
            raise ValueError(f"{where}: the cells have no {name!r}. {fix}")

    def _fault_of(self, effect: Effect) -> str:
        scales = self.variables - set(self.covariates)
        if effect.by in scales:
            return "`by` takes a factor, not a time scale"
        if effect.variable in scales and isinstance(effect.ref, str):
            return "`ref` must be a number"
        if effect.variable in STATE_FACTORS and effect.function not in ("", "factor"):
            return f"{effect.variable} is a factor, not a number"
        borders = self.lexis.scales.get(effect.variable)
        for value in effect.breaks or ():
            inside = borders and borders[0] < value < borders[-1]
            if borders and inside and min(abs(value - border) for border in borders) > 1e-9:
                return f"{value:g} lies inside a cell. Breaks must be borders in `lexis`"
        return ""
