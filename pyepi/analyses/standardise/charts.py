"""The chart of standardised rates."""

from pyepi.charts.curves import per_class
from pyepi.charts.figure import Figure
from pyepi.charts.parts import Part
from pyepi.charts.published import Marts


def standardised_rates(marts: Marts) -> Figure | None:
    """Directly age-standardised rates."""
    rows = marts.read("standardised_rates")
    return per_class(
        marts, rows, "transition", "Age-standardised rates", marts.rate_title, factor=marts.per
    )


PARTS = {"Rates": [Part(standardised_rates, "standardised_rates")]}
