"""The chart of the life table."""

from pyepi.charts.curves import curves
from pyepi.charts.figure import Figure
from pyepi.charts.parts import Part
from pyepi.charts.published import Marts


def life_table(marts: Marts) -> Figure | None:
    """Life expectancy from the period life table of the tabulated death rates."""
    values = ("width", "max_age", "events", "person_years", "rate", "risk", "survival")
    return curves(
        marts,
        marts.read("life_table"),
        x="age",
        series="state",
        title="Life expectancy from the life table",
        y_title="Years of life expected",
        values=values,
    )


PARTS = {"Survival": [Part(life_table, "life_table")]}
