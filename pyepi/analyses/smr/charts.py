"""The chart of standardised ratios."""

from pyepi.charts.curves import per_class
from pyepi.charts.figure import Figure
from pyepi.charts.parts import Part
from pyepi.charts.published import Marts


def smr(marts: Marts) -> Figure | None:
    """Observed events over those expected at the reference rates."""
    rows = marts.read("smr").drop(columns="expected", errors="ignore")
    title = "Standardised mortality or incidence ratio"
    return per_class(marts, rows, "from_state", title, "Observed over expected", reference=1)


PARTS = {"Rates": [Part(smr, "smr", place=1)]}
