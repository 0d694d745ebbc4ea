"""Rate models: formulas, Poisson and log-binomial fits, draws and what follows from one fit.

Names load on first use, so that checking a formula costs no numerical import.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pyepi.rates.design import resolve_knots
    from pyepi.rates.fit import Fit
    from pyepi.rates.fitting import fit_prevalence, fit_rate
    from pyepi.rates.formula import Formula
    from pyepi.rates.parser import parse_formula
    from pyepi.rates.trouble import ModelError

__all__ = [
    "Fit",
    "Formula",
    "ModelError",
    "fit_prevalence",
    "fit_rate",
    "parse_formula",
    "resolve_knots",
]

_MODULES = {
    "Fit": "fit",
    "Formula": "formula",
    "ModelError": "trouble",
    "fit_prevalence": "fitting",
    "fit_rate": "fitting",
    "parse_formula": "parser",
    "resolve_knots": "design",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
