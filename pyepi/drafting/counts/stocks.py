"""Tells whether a denominator is person-years or persons, and when those were counted."""

import pandas as pd

from pyepi.drafting.attempts import Attempt
from pyepi.drafting.counts.layout import POPULATION
from pyepi.drafting.counts.measures import Measure
from pyepi.drafting.samples import says

_SIGNS = {
    "middle": r"\bmid|mean|average|medel|middel|keski|\b1 jul|july 1|30 jun|june 30",
    # The Human Mortality Database says population size, and StatBank's column is INDHOLD.
    "start": r"\b1(st)? (of )?jan|january 1|pjan|first day|primo|population size|indhold",
    "end": r"\b31(st)? (of )?de[cz]|december 31|31 12|year ?end\b|end of|ultimo",
}
TOLD = {
    "start": "the persons at the start of each period",
    "middle": "the persons in the middle of each period",
    "end": "the persons at the end of each period",
}
# A population that changes by less than this in a year gives the same rates under every rule.
_STEADY = 0.002


def choose_stock(
    time: Measure, cells: pd.DataFrame, events: pd.DataFrame, shared_table: bool, attempt: Attempt
) -> str | bool | None:
    """The value of `stock`. `cells` and `events` have the classes of the two, and `count`."""
    fractional = bool((cells["count"].dropna() % 1 != 0).any())
    if time.is_person_years or (fractional and not says(time.subject, POPULATION)):
        return None if fractional or not time.layout.nameless else False
    if "period" not in cells or "period" not in events or "cohort" in cells:
        attempt.assumed.append(
            f"{time} is person-years: the population of the one year that the events are from, "
            "or the sum over their years."
        )
        return False
    width = (cells["period_end"] - cells["period"]).min()
    words = f"{time.subject} {time.column} {time.layout.about} {time.layout.scales['period']}"
    if width > 1:
        question = f"Is {time} the sum over the years of each period, or a yearly mean?"
        kinds = {f"{time} holds person-years": False, f"{time} is a mean population": True}
        return "middle" if attempt.choose(question, kinds) else False
    said = [stock for stock, sign in _SIGNS.items() if says(words, sign)]
    if len(said) == 1:
        return said[0]
    if shared_table or fractional or _is_steady(cells):
        # Quarters are mostly counted on their first day.
        stock = "start" if width < 1 and not fractional else "middle"
        attempt.assumed.append(f"{time} counts {TOLD[stock]}. If not, change `stock`.")
        return stock
    options = {f"{time} counts {told}": stock for stock, told in TOLD.items()}
    return attempt.choose(f"When in each period was {time} counted?", options)


def _is_steady(cells: pd.DataFrame) -> bool:
    by = ["age"] if "age" in cells else []
    sums = cells.groupby([*by, "period"])["count"].sum()
    changes = (sums.groupby(by) if by else sums).diff().abs()
    return bool(changes.sum() <= _STEADY * sums.sum())
