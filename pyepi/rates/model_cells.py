"""The cells that a formula is fitted to, and how well an estimate fits them."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pyepi.errors import DataError, StudyError
from pyepi.rates.arithmetic import with_derived
from pyepi.rates.design import Design, resolve_knots
from pyepi.rates.diagnostics import is_overdispersed, unstable_cells
from pyepi.rates.empty_levels import EmptyLevel, find_empty_levels, place_among
from pyepi.rates.errors import ModelError, not_converged
from pyepi.rates.excess import (
    ENDLESS_ERROR,
    LONGEST_STEP,
    ExcessSums,
    no_excess,
    remark_on_deficits,
)
from pyepi.rates.fitted_model import Fit
from pyepi.rates.formula import Formula
from pyepi.rates.likelihood import Poisson
from pyepi.rates.maximum_likelihood import Estimate, ReducedDesign
from pyepi.rates.parser import parse_formula
from pyepi.rates.parts import Parts, Sums
from pyepi.rates.points import At, distinct_points, is_numeric, levels_of, numbers
from pyepi.rates.reference import LEAST_RATE

_MAX_MATRIX = 2e8
_MAX_ROUNDS = 200
# In standard errors of the log rate.
_SETTLED = 1e-4


class ModelCells:
    """Cells with exposure, and their sums over whatever the formula does not use.

    The sums have the same likelihood and are what is fitted. Goodness of fit is on the cells.
    `cell` and `reference` are as in `fit_rate`. With `set_aside`, factor levels without events are
    left out.
    """

    def __init__(
        self,
        formula: str | Formula,
        at: At,
        events: ArrayLike,
        exposure: ArrayLike,
        unit: str,
        cell: ArrayLike | None = None,
        set_aside: bool = False,
        reference: ArrayLike | None = None,
    ) -> None:
        formula = parse_formula(formula)
        if formula.observed:
            raise StudyError("observed is no model to fit. Give a formula such as factor(age).")
        counts, amounts = checked_counts(events, exposure, unit)
        rate = _reference_rates(formula, reference, len(counts))
        if formula.against == "relative":
            amounts = amounts * rate
        parts = Parts.checked(at, formula.variables, counts, amounts, cell)
        rate, self.is_excess = rate[amounts > 0], formula.against == "excess"
        self.count = int(parts.cell.max(initial=-1)) + 1
        self.formula = resolve_knots(formula, parts.points, parts.events)
        derived = with_derived(formula.derived, parts.points)
        needed = {name for effect in formula.effects for name in (effect.variable, effect.by)}
        parts.points = {name: derived[name] for name in sorted(derived) if name in needed}
        points, place = distinct_points(parts.points, len(parts.events))
        events_at = np.bincount(place, parts.events)
        # A cell's sum of events cannot tell how a smooth bends inside the cell.
        has_events = events_at > 0 if set_aside else None
        self.design = Design.learn(self.formula, points, has_events, parts.class_means())
        self._smooths = self.design.smooth_of_column()
        if len(self._smooths) > 2000 or len(self._smooths) * len(events_at) > _MAX_MATRIX:
            raise ModelError(
                "too_large",
                f"it has {len(self._smooths):,} columns for {len(events_at):,} cells. "
                f"Use fewer levels and interactions, or wider cells.",
            )
        self._at_points = self.design.matrix(points, len(events_at))
        self._time_at = np.bincount(place, parts.exposure)
        self._empty = find_empty_levels(self.design, points, events_at) if set_aside else []
        self._empty_at = place_among(self._empty, points, len(events_at))
        kept = self._empty_at[place] < 0
        rows = (parts.cell[kept], place[kept], parts.events[kept], parts.exposure[kept])
        expected = parts.exposure * rate
        self._sums = ExcessSums(*rows, expected[kept]) if self.is_excess else Sums(*rows)
        self._events_at, self.notes = events_at, []
        if self.is_excess:
            if parts.events[kept].sum() <= expected[kept].sum():
                raise no_excess()
            deficit = remark_on_deficits(points, events_at, np.bincount(place, expected))
            self.notes = [deficit] if deficit else []
        #: The cells that the fit is judged by. An event where none can be expected says nothing.
        self._judged = np.ones(len(self._sums.cell_events), bool)
        if formula.against == "relative":
            number = np.unique(parts.cell[kept], return_inverse=True)[1]
            self._judged = np.bincount(number, rate[kept] > LEAST_RATE) > 0
        self.events, self.place = self._sums.cell_events, self._sums.sum_of_cell
        self.summed_events = np.bincount(self.place, self.events)
        self.points = {name: values[self._sums.first_point] for name, values in points.items()}
        self._linearise(np.zeros(len(self._smooths)))

    def _linearise(self, coefficients: np.ndarray) -> None:
        self.matrix, self.exposure = self._sums.linearised(self._at_points, coefficients)
        self.summed_exposure = np.bincount(self.place, self.exposure)
        self.reduced = ReducedDesign(self.matrix, self._smooths)

    def poisson(self, scale: float = 1.0) -> Estimate:
        """The Poisson estimate, as if there were 1 / `scale` as many events and person-years.

        With cells in parts it is repeated, each time about the last estimate (Fisher scoring).
        """
        step, last_change, around = 1.0, np.inf, np.zeros(len(self._smooths))
        last_move = around
        for _ in range(_MAX_ROUNDS):
            likelihood = Poisson(self.summed_events / scale, self.summed_exposure / scale)
            estimate = self.reduced.solve(likelihood)
            if self._sums.is_linear:
                return estimate
            error = np.linalg.norm(self._at_points @ estimate.root, axis=1)
            moved = np.abs(self._at_points @ (estimate.coefficients - around))
            change = float((moved / np.maximum(error, 1e-3))[self._empty_at < 0].max())
            share = step
            if self.is_excess:
                self._require_some_excess(error)
                share = LONGEST_STEP / max(moved[self._empty_at < 0].max(), LONGEST_STEP)
            if change < _SETTLED:
                return estimate
            move = estimate.coefficients - around
            if not self.is_excess:
                step /= 2 if change > last_change else 1
            elif (self.matrix @ move) @ (self.matrix @ last_move) < 0:
                step /= 2
            else:
                step = min(1.5 * step, 1.0)
            share = min(share, step)
            around, last_change, last_move = around + share * move, change, move
            self._linearise(around)
        raise not_converged()

    def _require_some_excess(self, error: np.ndarray) -> None:
        """`error` is that of the log excess at each point."""
        own = error[self._sums.first_point]
        if own.max() > ENDLESS_ERROR:
            raise no_excess(self.describe(own > own.max() / 10))

    def empty_levels(self, estimate: Estimate) -> list[EmptyLevel]:
        log_rate = np.clip(self._at_points @ estimate.coefficients, -200, 50)
        expected = self._time_at * np.exp(log_rate)
        return [
            replace(level, expected=float(expected[self._empty_at == number].sum()))
            for number, level in enumerate(self._empty)
        ]

    def fitted(self, estimate: Estimate) -> np.ndarray:
        mean = np.exp(self.matrix @ estimate.coefficients)[self.place]
        return np.maximum(self.exposure * mean, 1e-200)

    def dispersion(self, estimate: Estimate, binomial: bool = False) -> float | None:
        """Pearson's statistic over its degrees of freedom.

        One event in a cell that expects almost none can make it any size. Where most cells expect
        under one, it is divided by the mean of events / fitted, which is Fletcher's correction.
        """
        events, fitted = self.events[self._judged], self.fitted(estimate)[self._judged]
        variance = fitted * np.maximum(1 - fitted / self.exposure, 1e-12) if binomial else fitted
        freedom = len(fitted) - estimate.parameters
        pearson = float(((events - fitted) ** 2 / variance).sum())
        if not binomial and np.median(fitted) < 1:
            pearson /= max(float(np.mean(events / fitted)), 0.1)
        return pearson / freedom if freedom > 0.5 else None

    def unstable(self, estimate: Estimate) -> np.ndarray:
        if self.is_excess:
            log_excess = np.log(self._time_at) + self._at_points @ estimate.coefficients
            error = np.linalg.norm(self._at_points @ estimate.root, axis=1)
            return unstable_cells(self._events_at, log_excess, error)[self._sums.first_point]
        log_fitted = np.log(self.summed_exposure) + self.matrix @ estimate.coefficients
        error = np.linalg.norm(self.matrix @ estimate.root, axis=1)
        return unstable_cells(self.summed_events, log_fitted, error)

    def describe(self, which: np.ndarray) -> str:
        """The values that set some of the summed cells apart, as `age 0.5 to 9.5 or 80.5`."""
        parts = []
        for name, values in self.points.items():
            levels, place = levels_of(values, name)
            chosen = np.unique(place[which])
            if len(chosen) == len(levels):
                continue
            if is_numeric(values):
                levels = [f"{float(level):.6g}" for level in levels]
                runs = np.split(chosen, np.flatnonzero(np.diff(chosen) > 1) + 1)
                ends = [(levels[run[0]], levels[run[-1]]) for run in runs]
                shown = [low if low == high else f"{low} to {high}" for low, high in ends]
            else:
                shown = [levels[index] for index in chosen]
            if len(shown) > 5:
                shown[5:] = ["others"]
            parts.append(f"{name} {' or '.join(shown)}")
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
            null=self.reduced.null,
            events=float(events.sum()),
            cells=self.count,
            parameters=estimate.parameters,
            deviance=float(deviance),
            aic=float(deviance - 2 * saturated + 2 * estimate.parameters),
            dispersion=self.dispersion(estimate, binomial),
            overdispersed=not binomial and is_overdispersed(events, fitted, estimate.parameters),
            scale=float(scale),
            notes=notes,
            empty_levels=self.empty_levels(estimate),
        )


def _reference_rates(formula: Formula, reference: ArrayLike | None, size: int) -> np.ndarray:
    if bool(formula.against) != (reference is not None):
        raise StudyError(
            "A formula in relative() or excess() needs `reference`, and no other does."
        )
    rates = numbers(1.0 if reference is None else reference, "reference").ravel()
    if (rates < 0).any() or len(rates) not in (1, size):
        raise DataError("`reference` needs one rate a cell, and none can be negative.")
    return np.broadcast_to(np.maximum(rates, LEAST_RATE), size)


def checked_counts(
    events: ArrayLike, exposure: ArrayLike, unit: str
) -> tuple[np.ndarray, np.ndarray]:
    """Both as flat arrays, refused unless they can be counts and their denominators."""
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
