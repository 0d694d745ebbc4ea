"""Whether classes are too wide for a model to be fitted where it is."""

import warnings
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from pyepi.errors import PyepiWarning
from pyepi.modelling.cell_parts import knows_events_of_parts
from pyepi.modelling.design_rows import FittedCells
from pyepi.modelling.rate_cells import Cells, Key, StudyCells
from pyepi.modelling.rate_models import Model, smooth_scales
from pyepi.rates import Fit, Formula
from pyepi.rates.arithmetic import has_values, with_derived
from pyepi.rates.formula import Effect
from pyepi.rates.points import NO_DISTANCE
from pyepi.rates.quadrature import gauss_rule
from pyepi.study import Study
from pyepi.study.states import Transition

# A bias is told when it is above this share of the rate, and either above its standard error, or
# above half of that in cells that hold this share of the events.
_OF_RATE, _OF_EVENTS = 0.02, 0.05
# Three parts show nine tenths of the bias that any number would.
_PARTS = 3
# The least surprise in an open class that is told, and the rough bias in its rate for each unit.
_SURPRISE, _BIAS_OF_SURPRISE = 0.2, 0.35
_WIDEST_STEP = 5 + 1e-6


def remark_on_midpoints(
    model: Model,
    fit: Fit,
    source: StudyCells,
    stratum: Key,
    fitted_to: dict[Transition, Cells],
    scales: Collection[str],
) -> str | None:
    """What to tell if dividing the closed classes would move the rates by much.

    A cell's mean rate differs from that at its midpoint, as the rate is curved and the time uneven.
    The least-squares fit of the model to the log of that ratio is, to first order, the bias.
    """
    study = source.study
    wide = [scale for scale in sorted(scales) if _is_wide(study.lexis.scales[scale])]
    if not wide or study.divides_wide_classes:
        return None
    # The covariates hardly change the bias, so the cells are summed over them.
    own = model.stacked(fitted_to)
    typical = {name: own.at[name][own.events.argmax()] for name in study.covariates}

    def in_parts(most: int) -> Cells:
        parts = model.cells(source.without_covariates, stratum, scales, most)
        return model.stacked({pair: parts[pair] for pair in fitted_to}).with_values(typical)

    as_fitted = FittedCells(fit, in_parts(1) if study.covariates else own)
    divided = FittedCells(fit, in_parts(_PARTS))
    used = (as_fitted.expected > 0) & (divided.expected > 0)
    if not used.any():
        return None
    rows, weight = as_fitted.rows[used] @ fit.root, np.sqrt(as_fitted.expected[used])
    excess = np.log(divided.expected[used] / as_fitted.expected[used])
    bias = np.abs(rows @ np.linalg.lstsq(rows * weight[:, None], excess * weight, rcond=1e-8)[0])
    error = np.linalg.norm(rows, axis=1)
    matters = (bias > _OF_RATE) & (bias > error / 2)
    is_common = (weight[matters] ** 2).sum() > _OF_EVENTS * (weight**2).sum()
    if not (is_common or (bias > error)[matters].any()):
        return None
    return (
        f"the classes of {' and '.join(wide)} are too wide to be fitted at their midpoints: that "
        f"puts the rate off by up to about {np.expm1(min(bias[matters].max(), 5)):.0%}. Use "
        f"narrower classes, or set `wide_classes: divided`."
    )


def remark_on_steep_arithmetic(study: Study, fit: Fit, cells: Cells) -> str | None:
    """Close to 0, a log or a power bends so fast that even a narrow cell is not at its centre."""
    scales = sorted(fit.curved_variables & set(study.lexis.scales))
    cells = cells[cells.events > 0] if scales else cells
    for scale in scales:
        centre = cells.at[scale]
        reach = np.minimum(centre - cells.low[scale], cells.high[scale] - centre).clip(0)
        is_part = np.isinf(cells.right[scale]) | study.divides_wide_classes
        reach = np.where(is_part, np.minimum(reach, 0.5), reach)
        mean = np.zeros(len(cells))
        for node, weight in zip(*gauss_rule(8), strict=True):
            moved = centre + (2 * node - 1) * reach
            is_defined = has_values(fit.design.derived, cells.at | {scale: moved})
            mean += weight * fit.predict(cells.at | {scale: np.where(is_defined, moved, centre)})
        bias = mean / fit.predict(cells.at) - 1
        off = np.abs(bias) > _OF_RATE
        if abs(cells.events[off] @ bias[off]) > np.sqrt(cells.events[off].sum()) / 2:
            return (
                f"the formula's arithmetic bends the rate so fast along {scale} that in some "
                f"cells its mean is up to about {np.abs(bias[off]).max():.0%} from the rate at the "
                f"centre, where they are fitted. Use narrower classes of {scale} there."
            )
    return None


def remark_on_open_classes(source: StudyCells, fit: Fit, cells: Cells) -> str | None:
    """Only for age is there a law by which to place time that the source does not place."""
    study, has_events = source.study, cells.events > 0
    smooth = fit.smooth_variables & set(study.lexis.columns)
    unplaced = [
        scale
        for scale in sorted(smooth - {"age"} - cells.unstarted)
        if np.isinf(cells.high[scale][has_events]).any()
        and (scale != "cohort" or not {"age", "period"} <= set(study.lexis.scales))
    ]
    if not unplaced:
        return None
    return (
        f"the data do not say where in the open class of {unplaced[0]} its time lies, so the "
        f"effect of {unplaced[0]} rests on a guess. Close the class, or use factor({unplaced[0]})."
    )


def without_knots_in_open_classes(study: Study, formula: Formula, name: str) -> Formula:
    """A table's open class has one sum of events, which can bear one knot and no more.

    The model is `name` in the warning, and has none without a name.
    """

    def trimmed(effect: Effect) -> Effect:
        scale, *others = effect.inputs
        *_, opens, last = study.lexis.scales.get(scale, (0, 0))
        if knows_events_of_parts(study) or np.isfinite(last) or others or not effect.knots:
            return effect
        # The knots of log(age) are logs too.
        at = {scale: np.array([opens, opens + 1])}
        first, later = with_derived(Formula(((effect,),)).derived, at, False)[effect.variable]
        inside = [knot for knot in effect.knots if later > first and knot > first + NO_DISTANCE]
        kept = effect.knots[: max(len(effect.knots) - len(inside) + 1, 2)]
        if kept != effect.knots and name:
            warnings.warn(
                f"{name}: the knots of {effect.variable} above {kept[-1]:g} are left out, since "
                f"the open class from {opens:g} cannot show how the rate bends within it.",
                PyepiWarning,
                stacklevel=1,
            )
        return replace(effect, knots=kept)

    return formula.map(trimmed)


def remark_on_open_ages(
    source: StudyCells, stratum: Key, parts: dict[Transition, Cells], scales: Collection[str]
) -> str | None:
    """A table's open class is placed as in a stable population, which the table can belie."""
    study = source.study
    if "age" not in scales or knows_events_of_parts(study):
        return None
    for pair, cells in parts.items():
        events = cells.events[np.isinf(cells.right["age"])].sum()
        if pair in source.transitions and events > _OF_EVENTS * cells.events.sum():
            surprise = source.open_age_surprise(pair, stratum)
            if surprise > _SURPRISE and _BIAS_OF_SURPRISE * surprise > 1 / np.sqrt(events):
                return (
                    "the time in the open class of age is out of line with that in the classes "
                    "below, so its ages are uncertain and its rates may be off by up to "
                    f"{_BIAS_OF_SURPRISE * surprise:.0%}. Use a table with a higher last class."
                )
    return None


def remark_on_reference_classes(
    source: StudyCells, fit: Fit, stratum: Key, transitions: Collection[Transition]
) -> str | None:
    """Expected events are exact only where the reference rate is the same throughout a part."""
    if not fit.baseline:
        return None
    table, pairs = fit.baseline.table, set(transitions) & set(source.transitions)
    extents = [source.extents_in_source(pair, stratum) for pair in pairs]
    cut = [s for s in table.borders if any(table.cuts(s, *boxes[s]).any() for boxes in extents)]
    if not cut:
        return None
    return (
        f"the reference's classes of {' and '.join(cut)} cut cells whose time is known only in "
        f"sum, so the expected events rest on an estimate of where it lies. For exact ones, give "
        f"the reference the classes of the cells."
    )


def remark_on_steps(study: Study, formula: Formula, cells: Cells) -> str | None:
    """A rate in steps of age is right as the mean of each class, but not at the ages within it."""
    stepped = formula.observed or "age" in formula.variables - smooth_scales(study, formula)
    if not (study.integrates_rates and stepped and "age" in study.lexis.scales):
        return None
    is_wide = cells.right["age"] - cells.left["age"] > _WIDEST_STEP
    if cells.events[is_wide].sum() <= _OF_EVENTS * cells.events.sum():
        return None
    return (
        f"the rate is constant within classes of age that are open or over {_WIDEST_STEP:.0f} "
        f"years wide, so results that reach into them are off. Use narrower classes, or a smooth "
        f"formula in age."
    )


def _is_wide(borders: tuple[float, ...]) -> bool:
    widths = np.diff(borders)
    return bool((widths[np.isfinite(widths)] > 1 + 1e-6).any())
