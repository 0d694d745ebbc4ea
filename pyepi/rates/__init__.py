"""Rate models: formulas, Poisson and log-binomial fits, draws and what follows from one fit.

Names load on first use, so that checking a formula costs no numerical import.
"""
# ruff: noqa: F401

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pyepi.rates.apc import apc_effects, apc_submodels, drift
    from pyepi.rates.contrasts import rate_difference, rate_ratio
    from pyepi.rates.cumulative import cumulative_rate, survival
    from pyepi.rates.delta_method import Interval
    from pyepi.rates.design import resolve_knots
    from pyepi.rates.errors import ModelError
    from pyepi.rates.fitted_model import Fit
    from pyepi.rates.formula import Formula
    from pyepi.rates.parser import parse_formula
    from pyepi.rates.regression import fit_prevalence, fit_rate

_NAMES_BY_MODULE = {
    "apc": ["apc_effects", "apc_submodels", "drift"],
    "contrasts": ["rate_difference", "rate_ratio"],
    "cumulative": ["cumulative_rate", "survival"],
    "delta_method": ["Interval"],
    "design": ["resolve_knots"],
    "errors": ["ModelError"],
    "fitted_model": ["Fit"],
    "formula": ["Formula"],
    "parser": ["parse_formula"],
    "regression": ["fit_prevalence", "fit_rate"],
}
__all__ = sorted(name for names in _NAMES_BY_MODULE.values() for name in names)


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
