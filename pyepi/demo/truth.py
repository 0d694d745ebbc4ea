"""The stated rates of the demo population, per person-year. Analyses should recover them."""

import numpy as np

from pyepi.demography.process import Process, StatedRate

FIRST_YEAR = 2000
END_YEAR = 2025

# Cause: (a well woman's rate at 70 in 2000, growth a year of age, change a calendar year,
#         rate ratio of men, rate ratio of the ill at 70).
CAUSES = {
    "Cancer": (0.0060, 0.075, -0.010, 1.3, 1.4),
    "CVD": (0.0060, 0.110, -0.035, 1.7, 2.4),
    "Other": (0.0055, 0.090, -0.010, 1.4, 1.9),
}
EMIGRATION = 0.004


def incidence(age: np.ndarray, period: np.ndarray, male: np.ndarray) -> np.ndarray:
    """Rises 8% a year of age in the young, levels off after 60, and grows 2% a calendar year."""
    return 0.011 * 1.3**male * np.exp(0.02 * (period - FIRST_YEAR)) / (1 + np.exp(4.8 - 0.08 * age))


def mortality(
    cause: str, ill: bool, age: np.ndarray, period: np.ndarray, male: np.ndarray
) -> np.ndarray:
    """Gompertz. The excess of the ill shrinks 1.5% a year of age and 1% a calendar year."""
    at_70, by_age, by_period, of_men, of_ill = CAUSES[cause]
    if ill:
        at_70, by_age, by_period = at_70 * of_ill, by_age - 0.015, by_period - 0.01
    return at_70 * np.exp(
        by_age * (age - 70) + by_period * (period - FIRST_YEAR) + np.log(of_men) * male
    )


def starting_prevalence(age: np.ndarray, male: np.ndarray) -> np.ndarray:
    """The share who are ill on 1 January 2000: less than the rates sustain, so it would rise."""
    return 0.11 * 1.25**male * -np.expm1(-age / 10) / (1 + np.exp(5.4 - 0.09 * age))


def process() -> Process:
    """The illness-death process with three causes of death."""

    def dying(cause: str, ill: bool) -> StatedRate:
        return StatedRate(lambda **at: mortality(cause, ill, **at), variables)

    variables = ("age", "period", "male")
    deaths = {
        (state, cause): dying(cause, state == "Ill")
        for state in ("Well", "Ill")
        for cause in CAUSES
    }
    return Process({("Well", "Ill"): StatedRate(incidence, variables), **deaths})
