"""The cells that a formula is fitted to, and how well an estimate fits them."""

import math

import numpy as np
from numpy.typing import ArrayLike

from pyepi.errors import DataError, StudyError
from pyepi.rates.design import Design, resolve_knots
from pyepi.rates.estimation import Estimate, Problem
from pyepi.rates.fit import Fit
from pyepi.rates.formula import Formula
from pyepi.rates.parser import parse_formula
from pyepi.rates.points import At, as_points, distinct_points, is_numeric, levels_of, numbers
from pyepi.rates.trouble import ModelError, is_overdispersed, unstable_cells

_MAX_MATRIX = 2e8


class ModelCells:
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
        """Pearson's statistic over its degrees of freedom.

        One event in a cell that expects almost none can make it any size. Where most cells expect
        under one, it is divided by the mean of events / fitted, which is Fletcher's correction.
        """
        fitted = self.fitted(estimate)
        variance = fitted * np.maximum(1 - fitted / self.exposure, 1e-12) if binomial else fitted
        freedom = len(fitted) - estimate.parameters
        pearson = float(((self.events - fitted) ** 2 / variance).sum())
        if not binomial and np.median(fitted) < 1:
            pearson /= max(float(np.mean(self.events / fitted)), 0.1)
        return pearson / freedom if freedom > 0.5 else None

    def unstable(self, estimate: Estimate) -> np.ndarray:
        log_fitted = np.log(self.summed_exposure) + self.matrix @ estimate.coefficients
        error = np.linalg.norm(self.matrix @ estimate.root, axis=1)
        return unstable_cells(self.summed_events, log_fitted, error)

    def describe(self, which: np.ndarray) -> str:
        """The values that set some of the summed cells apart, as `age 0.5 to 9.5`."""
        parts = []
        for name, values in self.points.items():
            levels = levels_of(values[which], name)[0]
            if len(levels) == len(levels_of(values, name)[0]):
                continue
            ranged = is_numeric(values) and len(levels) > 2
            if is_numeric(values):
                levels = [f"{float(level):.6g}" for level in levels]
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
