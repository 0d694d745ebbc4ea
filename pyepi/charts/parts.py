"""How an analysis offers a chart or a table."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from pyepi.charts.figure import Figure
from pyepi.charts.published import Marts
from pyepi.charts.tables import Table


@dataclass(frozen=True)
class Part:
    """A chart or table of the report.

    Attributes:
        make: Makes it from the marts, or returns None if they have nothing for it.
        mart: The mart that a chart draws. With one, the chart is a function in `pyepi.report` too.
        each: The values of the further argument of `make`, for each of which the page has one.
        place: Within a section, a higher place comes later.
    """

    make: Callable[..., Figure | Table | None]
    mart: str | None = None
    each: Callable[[Marts], Iterable[str]] | None = None
    place: int = 0
