"""Rate models: formulas, Poisson and log-binomial fits, draws and what follows from one fit.

Names load on first use, so that checking a formula costs no numerical import.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pyepi.rates.apc import apc_effects, apc_submodels, drift
    from pyepi.rates.contrasts import rate_difference, rate_ratio
    from pyepi.rates.cumulative import cumulative_rate, survival
    from pyepi.rates.delta import Interval
    from pyepi.rates.design import resolve_knots
    from pyepi.rates.fit import Fit
    from pyepi.rates.fitting import fit_prevalence, fit_rate
    from pyepi.rates.formula import Formula
    from pyepi.rates.parser import parse_formula
    from pyepi.rates.trouble import ModelError

__all__ = [
    "Fit",
    "Formula",
    "Interval",
    "ModelError",
    "apc_effects",
    "apc_submodels",
    "cumulative_rate",
    "drift",
    "fit_prevalence",
    "fit_rate",
    "parse_formula",
    "rate_difference",
    "rate_ratio",
    "resolve_knots",
    "survival",
]

_MODULES = {
    "Fit": "fit",
    "Formula": "formula",
    "Interval": "delta",
    "ModelError": "trouble",
    "apc_effects": "apc",
    "apc_submodels": "apc",
    "cumulative_rate": "cumulative",
    "drift": "apc",
    "fit_prevalence": "fitting",
    "fit_rate": "fitting",
    "parse_formula": "parser",
    "rate_difference": "contrasts",
    "rate_ratio": "contrasts",
    "resolve_knots": "design",
    "survival": "cumulative",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
