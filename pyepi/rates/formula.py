"""A parsed formula: terms, each a product of effects of one variable."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property

from pyepi.rates.expressions import Expression, Operation, as_term, variables_in
from pyepi.rates.tokens import quoted

SCALES = ("age", "period", "cohort")


@dataclass(frozen=True)
class Effect:
    """One variable and the shape of its effect, such as `ns(age, n_knots=5)`.

    With `arithmetic`, the variable is its result, and has its text as a name: `I(age - duration)`.
    """

    variable: str
    function: str = ""  # empty for a bare name
    knots: tuple[float, ...] | None = None
    n_knots: int | None = None
    breaks: tuple[float, ...] | None = None
    degree: int | None = None
    k: int | None = None
    by: str | None = None
    ref: float | str | None = None
    arithmetic: Operation | None = None

    @property
    def inputs(self) -> frozenset[str]:
        """The columns that the variable is, or is worked out from."""
        return variables_in(self.arithmetic or self.variable)

    def of(self, subject: Expression) -> "Effect":
        """The same shape of effect, of a column or of some arithmetic."""
        if isinstance(subject, Operation):
            return replace(self, variable=as_term(subject), arithmetic=subject)
        return replace(self, variable=str(subject), arithmetic=None)

    def __str__(self) -> str:
        arguments = [self.variable if self.arithmetic else quoted(self.variable)]
        if not self.function:
            return arguments[0]
        for option in ("knots", "n_knots", "breaks", "degree", "k", "by", "ref"):
            value = getattr(self, option)
            if value is not None:
                written = quoted(value) if option == "by" else _literal(value)
                arguments.append(f"{option}={written}")
        return f"{self.function}({', '.join(arguments)})"


Term = tuple[Effect, ...]


@dataclass(frozen=True)
class Formula:
    """The terms of a linear predictor, which always has an intercept, or else `observed`.

    It is the log of the rate, unless it is `against` a reference rate: then it is the log of their
    ratio (`relative`) or of their difference (`excess`).
    """

    terms: tuple[Term, ...] = ()
    observed: bool = False
    against: str = ""

    @cached_property
    def effects(self) -> tuple[Effect, ...]:
        return tuple(dict.fromkeys(effect for term in self.terms for effect in term))

    @cached_property
    def variables(self) -> frozenset[str]:
        """The columns that it needs."""
        groups = frozenset(effect.by for effect in self.effects if effect.by)
        return groups.union(*(effect.inputs for effect in self.effects))

    @property
    def derived(self) -> dict[str, Operation]:
        """Its arithmetic, by the name of each result."""
        return {effect.variable: effect.arithmetic for effect in self.effects if effect.arithmetic}

    def map(self, change: Callable[[Effect], Effect]) -> "Formula":
        """The same terms with every effect changed."""
        changed = {effect: change(effect) for effect in self.effects}
        terms = (tuple(changed[effect] for effect in term) for term in self.terms)
        return Formula(tuple(dict.fromkeys(terms)), self.observed, self.against)

    def __str__(self) -> str:
        if self.observed:
            return "observed"
        written = " + ".join(":".join(map(str, term)) for term in self.terms) or "1"
        return f"{self.against}({written})" if self.against else written


def has_drift(formula: Formula, constant: Collection[str] = ()) -> bool:
    """Whether period or cohort is in the formula, and interacts with nothing that varies.

    A rate against a reference has the reference's trends too, and so no single drift.
    """
    if formula.against:
        return False
    dated = [used for used in _variables_by_term(formula, constant) if used & {"period", "cohort"}]
    return bool(dated) and all(len(used) == 1 for used in dated)


def is_apc(formula: Formula, constant: Collection[str] = ()) -> bool:
    """Whether it is a sum of effects of age, and of period or cohort or both, and no more."""
    used = [variables for variables in _variables_by_term(formula, constant) if variables]
    additive = all(len(variables) == 1 and variables <= set(SCALES) for variables in used)
    return additive and {"age"} in used and has_drift(formula, constant)


def _variables_by_term(formula: Formula, constant: Collection[str]) -> list[frozenset[str]]:
    return [Formula((term,)).variables - set(constant) for term in formula.terms]


def _literal(value: float | str | tuple[float, ...]) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, str):
        return f'"{value}"' if "'" in value else f"'{value}'"
    return f"{value:.12g}"
