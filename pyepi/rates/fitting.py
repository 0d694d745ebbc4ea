"""Fit a formula to cells: rates by Poisson regression, prevalence by log-binomial regression."""

import math

import numpy as np
from numpy.typing import ArrayLike

from pyepi.errors import DataError, StudyError
from pyepi.rates.design import Design, resolve_knots
from pyepi.rates.estimation import Estimate, Problem
from pyepi.rates.fit import Fit
from pyepi.rates.formula import Formula
from pyepi.rates.likelihood import LogBinomial, Poisson
from pyepi.rates.parser import parse_formula
from pyepi.rates.points import At, as_points, distinct_points, is_numeric, levels_of, numbers
from pyepi.rates.trouble import ModelError, is_overdispersed, is_unstable, separated_cells

_FEW_EVENTS_A_PARAMETER = 5
_MAX_MATRIX = 2e8


def fit_rate(
    formula: str | Formula,
    at: At,
    events: ArrayLike,
    person_years: ArrayLike,
    *,
    quasi: bool = False,
) -> Fit:
    """Poisson regression: log(rate) is the formula, and events ~ Poisson(rate * person_years).

    `at` gives each variable's value in each cell. With `quasi`, the covariance is multiplied by
    the dispersion where that exceeds 1. Raises ModelError when there are no events, fewer events
    than parameters, separation or no convergence.

    >>> fit = fit_rate("group", {"group": ["a", "b"]}, events=[10, 30], person_years=[100, 150])
    >>> fit.predict({"group": "b"}).round(3)
    array([0.2])
    """
    cells = _Cells(formula, at, events, person_years, "person_years")
    total, problem = cells.events.sum(), cells.problem
    if total < problem.rank and problem.rank > 1:
        raise ModelError(
            "too_few_events",
            f"there are fewer events than the {problem.rank} parameters. "
            f"Use fewer knots or terms, or fewer strata.",
        )
    if (separated := separated_cells(problem.orthonormal, cells.summed_events)).any():
        raise ModelError(
            "separation",
            f"separation: there are no events at {cells.describe(separated)}, and the formula "
            f"lets the rate fall to 0 there. Merge levels, or move knots to where the events are.",
        )
    estimate = problem.solve(Poisson(cells.summed_events, cells.summed_exposure))
    scale = max(cells.dispersion(estimate) or 1, 1) if quasi else 1
    if scale > 1 and problem.rank < problem.matrix.shape[1]:
        estimate, scale = _smooth_with_dispersion(cells, scale)
    else:
        estimate.root *= math.sqrt(scale)
    notes = []
    if estimate.parameters > 1 and total < _FEW_EVENTS_A_PARAMETER * estimate.parameters:
        notes.append(
            f"there are under {_FEW_EVENTS_A_PARAMETER} events a parameter, so the intervals are "
            f"rough. Use fewer knots or terms."
        )
    elif cells.is_unstable(estimate):
        notes.append(
            "part of the curve rests on almost no events, so the intervals there are far too "
            "wide. Move knots to where the events are."
        )
    return cells.as_fit("poisson", estimate, scale, notes)


def _smooth_with_dispersion(cells: "_Cells", scale: float) -> tuple[Estimate, float]:
    """Choose smoothness as if there were 1/scale as many events, lest it follow the noise."""
    for _ in range(20):
        used = scale
        estimate = cells.problem.solve(
            Poisson(cells.summed_events / used, cells.summed_exposure / used)
        )
        scale = max(cells.dispersion(estimate) or 1, 1)
        if abs(scale - used) < 1e-4 * used:
            break
    return estimate, used


def fit_prevalence(formula: str | Formula, at: At, cases: ArrayLike, population: ArrayLike) -> Fit:
    """Binomial regression with a log link: log(proportion) is the formula.

    Where the cases are too sparse to determine the curve, as when no child is ill, half a case
    in all is spread over the cells that have none, and `notes` says so.
    """
    cells = _Cells(formula, at, cases, population, "population")
    if (cells.events > cells.exposure * (1 + 1e-9)).any():
        raise DataError("A cell has more cases than population. Check the two columns.")
    ill, persons = cells.summed_events, cells.summed_exposure
    if not separated_cells(cells.problem.orthonormal, ill).any():
        try:
            estimate = cells.problem.solve(LogBinomial(ill, persons))
            if not cells.is_unstable(estimate):
                return cells.as_fit("binomial", estimate, 1, [])
        except ModelError:
            pass
    empty = ill == 0
    added = np.minimum(0.5 / max(empty.sum(), 1), persons * ill.sum() / persons.sum() / 2)
    estimate = cells.problem.solve(LogBinomial(ill + empty * added, persons))
    note = (
        "the cases are too sparse to determine the whole curve, so up to half a case in all was "
        "spread over the cells with none. Use fewer knots, or move them to where the cases are."
    )
    return cells.as_fit("binomial", estimate, 1, [note])


class _Cells:
    """Cells with exposure, and their sums over whatever the formula does not use.

    The sums have the same likelihood and are what is fitted. Goodness of fit is on the cells.
    """

    def __init__(
        self, formula: str | Formula, at: At, events: ArrayLike, exposure: ArrayLike, unit: str
    ) -> None:
        formula = parse_formula(formula)
        if formula.observed:
            raise StudyError("observed is no model to fit. Give a formula such as factor(age).")
        counts, amounts = checked_counts(events, exposure, unit)
        points, size = as_points(at, formula.variables, len(counts))
        if size != len(counts):
            raise StudyError(f"There are {size} cells but {len(counts)} counts. Give one a cell.")
        used = amounts > 0
        self.events, self.exposure = counts[used], amounts[used]
        points = {name: values[used] for name, values in points.items()}
        self.formula = resolve_knots(formula, points, self.events)
        self.points, self.place = distinct_points(points, len(self.events))
        self.summed_events = np.bincount(self.place, self.events)
        self.summed_exposure = np.bincount(self.place, self.exposure)
        self.design = Design.learn(self.formula, self.points)
        smooths = self.design.smooth_of_column()
        if len(smooths) > 2000 or len(smooths) * len(self.summed_events) > _MAX_MATRIX:
            raise ModelError(
                "too_large",
                f"it has {len(smooths):,} columns for {len(self.summed_events):,} cells. "
                f"Use fewer levels and interactions, or wider cells.",
            )
        self.matrix = self.design.matrix(self.points, len(self.summed_events))
        self.problem = Problem(self.matrix, smooths)

    def fitted(self, estimate: Estimate) -> np.ndarray:
        mean = np.exp(self.matrix @ estimate.coefficients)[self.place]
        return np.maximum(self.exposure * mean, 1e-200)

    def dispersion(self, estimate: Estimate, binomial: bool = False) -> float | None:
        fitted = self.fitted(estimate)
        variance = fitted * np.maximum(1 - fitted / self.exposure, 1e-12) if binomial else fitted
        freedom = len(fitted) - estimate.parameters
        pearson = float(((self.events - fitted) ** 2 / variance).sum())
        return pearson / freedom if freedom > 0.5 else None

    def is_unstable(self, estimate: Estimate) -> bool:
        log_fitted = np.log(self.summed_exposure) + self.matrix @ estimate.coefficients
        error = np.linalg.norm(self.matrix @ estimate.root, axis=1)
        return is_unstable(self.summed_events, log_fitted, error)

    def describe(self, which: np.ndarray) -> str:
        """The values that set some of the summed cells apart, as `age 0.5 to 9.5`."""
        parts = []
        for name, values in self.points.items():
            levels = levels_of(values[which], name)[0]
            if len(levels) == len(levels_of(values, name)[0]):
                continue
            ranged = is_numeric(values) and len(levels) > 2
            shown = f"{levels[0]} to {levels[-1]}" if ranged else " or ".join(levels[:5])
            parts.append(f"{name} {shown}")
        return ", ".join(parts) or f"some combinations of {' and '.join(self.points)}"

    def as_fit(self, family: str, estimate: Estimate, scale: float, notes: list[str]) -> Fit:
        events, fitted, binomial = self.events, self.fitted(estimate), family == "binomial"
        deviance = unit_deviance(events, fitted).sum()
        saturated = _saturated(events)
        if binomial:
            others = np.maximum(self.exposure - events, 0)
            deviance += unit_deviance(others, np.maximum(self.exposure - fitted, 1e-200)).sum()
            saturated += _saturated(others) - _saturated(self.exposure)
        return Fit(
            formula=str(self.formula),
            family=family,
            design=self.design,
            coefficients=estimate.coefficients,
            root=estimate.root,
            null=self.problem.null,
            events=float(events.sum()),
            cells=len(events),
            parameters=estimate.parameters,
            deviance=float(deviance),
            aic=float(deviance - 2 * saturated + 2 * estimate.parameters),
            dispersion=self.dispersion(estimate, binomial),
            overdispersed=not binomial and is_overdispersed(events, fitted, estimate.parameters),
            scale=float(scale),
            notes=notes,
        )


def checked_counts(
    events: ArrayLike, exposure: ArrayLike, unit: str
) -> tuple[np.ndarray, np.ndarray]:
    counts, amounts = numbers(events, "events").ravel(), numbers(exposure, unit).ravel()
    if len(counts) != len(amounts):
        raise StudyError(f"There are {len(counts)} counts but {len(amounts)} values of {unit}.")
    if (counts < 0).any() or (amounts < 0).any():
        raise DataError(f"Counts and {unit} cannot be negative. Check the data.")
    if (counts[amounts == 0] > 0).any():
        raise DataError(f"A cell has events but no {unit}. Check the data, or use wider cells.")
    return counts, amounts


def unit_deviance(events: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    """Each cell's part of the Poisson deviance, 2 (y log(y / m) - y + m)."""
    some = events > 0
    log_ratio = np.log(np.where(some, events, 1) / np.where(some, fitted, 1))
    return np.maximum(2 * (events * log_ratio - events + fitted), 0)


def _saturated(counts: np.ndarray) -> float:
    """The Poisson log likelihood of counts that equal their means."""
    values, repeats = np.unique(counts[counts > 0], return_counts=True)
    factorials = np.array([math.lgamma(value + 1) for value in values])
    return float(repeats @ (values * np.log(values) - values - factorials))
