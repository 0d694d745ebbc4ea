"""The charts of report.html, as functions that return Altair charts.

Each takes the results, which is what `pyepi.open` returns or the output folder, and then the values
of its selectors:

    yll_by_age("warehouse/demo", sex="F", period=2020).save("yll.svg")

A selector that is left out stands as it does when the report opens.
"""

from collections.abc import Callable

import altair as alt

from pyepi.report.contents import outline
from pyepi.report.lives import life_lines
from pyepi.report.page import write_report
from pyepi.report.public import public
from pyepi.report.vega import bundle as preload  # noqa: F401

_CHARTS = {
    part.make.__name__: public(part.make, part.mart)
    for parts in outline().values()
    for part in parts
    if part.mart
}
__all__ = ["life_lines", "write_report"]
__all__ += sorted(_CHARTS)


def __getattr__(name: str) -> Callable[..., alt.FacetChart]:
    if name not in _CHARTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _CHARTS[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *_CHARTS})
