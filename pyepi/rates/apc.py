"""Age-period-cohort models: the drift, the three effects, and the classical submodels.

Since cohort = period - age, a straight line can be moved between the three effects without
changing any rate. What is reported here is a linear function of the coefficients that does not
depend on where the fit left that line, so no model is refitted in another form.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyepi.errors import StudyError
from pyepi.rates.delta_method import Interval
from pyepi.rates.fitted_model import Fit
from pyepi.rates.formula import SCALES, Effect, Formula, Term, has_drift, is_apc
from pyepi.rates.parser import parse_formula
from pyepi.rates.points import At, as_points, numbers, with_cohort
from pyepi.rates.regression import fit_rate


class _Effects:
    """Design rows as one scale moves and the others stay at the first cell."""

    def __init__(self, fit: Fit, at: At, events: ArrayLike) -> None:
        weights = numbers(events, "events").ravel()
        given = with_cohort(fit.variables | (set(SCALES) & set(at)))
        self.fit, self.weights = fit, weights / weights.sum()
        self.points = as_points(at, given, len(weights))[0]
        self.first = {name: values[0] for name, values in self.points.items()}
        self.constant = [
            name for name in given - set(SCALES) if (self.points[name] == self.first[name]).all()
        ]
        self.origin = fit.matrix(self.first)[0]

    def moved(self, scale: str, values: ArrayLike) -> np.ndarray:
        return self.fit.matrix({**self.first, scale: values}) - self.origin

    def line(self, scale: str) -> tuple[float, np.ndarray, np.ndarray]:
        """The event-weighted least-squares line of an effect: mean of the scale, level, slope."""
        values, place = np.unique(self.points[scale], return_inverse=True)
        weights, rows = np.bincount(place, self.weights), self.moved(scale, values)
        mean = float(weights @ values)
        spread = weights @ (values - mean) ** 2
        slope = (weights * (values - mean)) @ rows / (spread if spread > 1e-18 else np.nan)
        return mean, weights @ rows, slope


def drift(fit: Fit, at: At, events: ArrayLike, level: float = 0.95) -> Interval:
    """The change in the rate a year, in percent, at any fixed age. NaN if it is not determined.

    It is the slope that remains when the period and cohort effects are each made free of trend
    by least squares, with the `events` of the cells `at` as weights.

    >>> at, events = {"period": [2000, 2001]}, [100, 98]
    >>> drift(fit_rate("period", at, events, [1000, 1000]), at, events).estimate.round(3)
    array([-2.])
    """
    return in_percent(fit, drift_row(fit, at, events), level)


def drift_row(fit: Fit, at: At, events: ArrayLike) -> np.ndarray:
    """What the coefficients are multiplied with to give the `drift` of the log rate."""
    effects = _Effects(fit, at, events)
    if not has_drift(parse_formula(fit.formula), effects.constant):
        raise StudyError(
            f"'{fit.formula}' has no single drift. That needs a term in period or cohort, "
            f"and no interaction with them."
        )
    dated = [scale for scale in ("period", "cohort") if scale in fit.variables]
    return np.asarray(np.sum([effects.line(scale)[2] for scale in dated], axis=0))


def in_percent(fit: Fit, row: np.ndarray, level: float) -> Interval:
    """The change in the log rate that a row of the design stands for, in percent of the rate."""
    return Interval(*(100 * np.expm1(value) for value in fit.wald(row[None], level)))


def apc_effects(
    fit: Fit,
    at: At,
    events: ArrayLike,
    reference: float,
    drift_in: Literal["period", "cohort"] = "cohort",
    level: float = 0.95,
) -> dict[str, tuple[np.ndarray, Interval]]:
    """For age, period and cohort: the values in the cells, and the effect at each.

    The three effects multiply to the fitted rate. That of `drift_in` carries the drift, and is a
    rate ratio against `reference`. That of age is the rate at the reference. The third is a
    residual rate ratio whose log has mean 0 and no slope, with the events as weights.
    """
    effects = _Effects(fit, at, events)
    if not is_apc(parse_formula(fit.formula), effects.constant) or "period" not in effects.points:
        raise StudyError(
            f"'{fit.formula}' is no sum of effects of age, period and cohort. "
            f"Remove its other terms, and give the age and period of each cell."
        )
    residual, sign = ("period", 1) if drift_in == "cohort" else ("cohort", -1)
    mean, height, slope = effects.line(residual)
    if residual not in fit.variables:
        slope = np.zeros_like(slope)
    values = {scale: np.unique(effects.points[scale].round(9)) for scale in SCALES}
    moved = {scale: effects.moved(scale, values[scale]) for scale in SCALES}
    at_reference = effects.moved(drift_in, reference)
    trend_by_age = np.outer(reference + sign * values["age"] - mean, slope)
    rows = {
        "age": effects.origin + moved["age"] + at_reference + height + trend_by_age,
        drift_in: moved[drift_in] - at_reference + np.outer(values[drift_in] - reference, slope),
        residual: moved[residual] - height - np.outer(values[residual] - mean, slope),
    }
    return {
        scale: (values[scale], Interval(*map(fit.mean, fit.wald(rows[scale], level))))
        for scale in SCALES
    }


class Submodel(NamedTuple):
    """A fit and its tests. A p-value is None where the two models are the same."""

    fit: Fit
    p_against_simpler: float | None
    p_against_full: float | None


def apc_submodels(
    formula: str | Formula,
    at: At,
    events: ArrayLike,
    person_years: ArrayLike,
    quasi: bool = False,
    cell: ArrayLike | None = None,
) -> dict[str, Submodel]:
    """The age, age-drift, age-period, age-cohort and full models, with tests between them.

    The simpler model is age for age-drift, and age-drift for the rest. The tests are of the
    likelihood ratio, or with `quasi` F tests scaled by the full model's dispersion. Every model
    but the first has the drift as a term, so that they are nested whatever the other terms are.
    `cell` is as in `fit_rate`.
    """
    formula = parse_formula(formula)
    if not is_apc(formula) or formula.variables != set(SCALES):
        raise StudyError(f"'{formula}' must be a sum of terms in age, period and cohort.")
    age, period, cohort = (
        tuple(term for term in formula.terms if scale in term[0].inputs) for scale in SCALES
    )
    line: tuple[Term, ...] = ((Effect("period"),),)
    models = {
        "age": age,
        "age_drift": age + line,
        "age_period": age + period + line,
        "age_cohort": age + cohort + line,
        "age_period_cohort": age + period + cohort + line,
    }
    fits = {
        name: fit_rate(
            Formula(tuple(dict.fromkeys(terms))), at, events, person_years, quasi=quasi, cell=cell
        )
        for name, terms in models.items()
    }
    full = fits["age_period_cohort"]
    simpler = {name: fits["age" if name in ("age", "age_drift") else "age_drift"] for name in fits}
    return {
        name: Submodel(fit, _p_value(simpler[name], fit, full), _p_value(fit, full, full))
        for name, fit in fits.items()
    }


def _p_value(smaller: Fit, larger: Fit, full: Fit) -> float | None:
    from scipy.special import chdtrc, fdtrc

    freedom = larger.parameters - smaller.parameters
    if freedom < 0.01:
        return None
    gain = max(smaller.deviance - larger.deviance, 0)
    if full.scale == 1:
        return float(chdtrc(freedom, gain))
    return float(fdtrc(freedom, full.cells - full.parameters, gain / freedom / full.scale))
