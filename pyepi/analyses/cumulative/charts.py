"""The chart of cumulative rates."""

from pyepi.charts.curves import curves
from pyepi.charts.figure import Figure
from pyepi.charts.parts import Part
from pyepi.charts.published import Marts


def cumulative_rates(marts: Marts) -> Figure | None:
    """The fitted rates summed over the time since a start."""
    rows = marts.read("cumulative_rates", "measure = 'cumulative_rate'")
    return curves(
        marts,
        rows,
        x="time",
        series="transition",
        title="Cumulative rates",
        y_title="Cumulative rate (events per person)",
        caption="For someone who stays in the state.",
        values=["measure"],
    )


PARTS = {"Rates": [Part(cumulative_rates, "cumulative_rates")]}
