"""Steps of width 1 among living states, where the causes of death are not wanted.

Prevalence, survival curves and life expectancy take millions of them. A share is the part of the
step that is spent in a state. `hazards` are the cumulative rates of a step, by transition.
"""

import math
from functools import reduce

import numpy as np

from pyepi.demography.arrays import Array, Matrix

#: Past cumulative exit rates of this size, the power series takes too many terms.
SERIES_RANGE = 2.0
_ROUNDING = 1e-16
_TINY = 1e-300
#: Up to each cumulative rate, a continued fraction of that depth is exact but for rounding.
_FRACTION_DEPTHS = ((0.015, 2), (0.1, 3), (0.3, 4), (0.55, 5), (1.0, 6))


def mean_survival(hazard: Array) -> Array:
    """(1 - exp(-x)) / x: the share of a step survived under cumulative rate x > 0."""
    most = hazard.max(initial=0.0)
    depth = next((depth for reach, depth in _FRACTION_DEPTHS if most <= reach), None)
    if depth is None:
        negative = -hazard
        return np.expm1(negative) / negative
    # This is 1 / (z + z coth z) with z = x / 2, and Lambert's continued fraction for z coth z.
    # Its few divisions are quicker than `np.expm1`, which takes one number at a time.
    square = hazard * hazard
    mean = np.asarray(square / (4 * depth + 2))
    for level in range(depth - 1, 0, -1):
        mean += 4 * level + 2
        np.divide(square, mean, out=mean)
    mean += hazard
    mean += 2
    return np.divide(2, mean, out=mean)


def survival_and_its_mean(hazard: Array) -> tuple[Array, Array]:
    """exp(-x) and `mean_survival`, the first from the second where that loses no digits."""
    mean = mean_survival(hazard)
    return 1 - hazard * mean if hazard.max(initial=0.0) < 1 else np.exp(-hazard), mean


def there_and_back(
    hazards: Matrix, first: str, second: str, *, with_shares: bool
) -> tuple[Matrix, Matrix]:
    """Probabilities and shares of two states with a move each way, from the two eigenvalues."""
    there, back = hazards[first, second], hazards[second, first]
    deaths = [_death_hazard(hazards, state, (first, second)) for state in (first, second)]
    exits = there + deaths[0], back + deaths[1]
    lead = exits[0] - exits[1]
    gap = np.sqrt(lead * lead + 4 * there * back) + _TINY
    # The slower decay comes from the determinant, which has no subtraction in this form. So slow
    # deaths are not lost beside fast moves.
    determinant = deaths[0] * exits[1] + deaths[1] * there
    slower = 2 * determinant / (exits[0] + exits[1] + gap)
    survival, mean = survival_and_its_mean(slower + _TINY)
    between = survival * mean_survival(gap)

    def matrix(at_slower: Array, slope: Array) -> Matrix:
        """A function of the matrix, from its value at one eigenvalue and its slope to the other."""
        return {
            (first, first): np.maximum(at_slower - (gap + lead) / 2 * slope, 0.0),
            (first, second): there * slope,
            (second, first): back * slope,
            (second, second): np.maximum(at_slower - (gap - lead) / 2 * slope, 0.0),
        }

    if not with_shares:
        return matrix(survival, between), {}
    return matrix(survival, between), matrix(mean, np.maximum(mean - between, 0.0) / (slower + gap))


def _death_hazard(hazards: Matrix, state: str, living: tuple[str, str]) -> Array:
    own = [hazard for (i, j), hazard in hazards.items() if i == state and j not in living]
    return reduce(np.add, own) if own else np.zeros(())


def exit_hazards(hazards: Matrix, living: tuple[str, ...]) -> dict[str, Array]:
    return {
        state: reduce(np.add, (hazard for pair, hazard in hazards.items() if pair[0] == state))
        for state in living
    }


def power_series(hazards: Matrix, exits: dict[str, Array], fastest: float) -> Matrix:
    """The probabilities of any graph whose `exits` are at most `fastest`, in `SERIES_RANGE`.

    exp(Q) = exp(-c) exp(Q + cI). With c the fastest exit, no term of the series is negative.
    """
    return _polynomial(_coefficients(fastest, len(exits)), hazards, exits, fastest)


def power_series_with_shares(
    hazards: Matrix, exits: dict[str, Array], fastest: float
) -> tuple[Matrix, Matrix]:
    """As `power_series`, with the mean M of exp(Qt) over the step. Then exp(Q) = I + MQ.

    The mean of exp(-ct) t^n / n! is the sum over k > n of c^(k - n - 1) exp(-c) / k!.
    """
    means = [0.0]
    for coefficient in reversed(_coefficients(fastest, len(exits))[1:]):
        means.insert(0, coefficient + fastest * means[0])
    share = _polynomial(means[:-1], hazards, exits, fastest)
    probability = _product(share, _shifted(hazards, exits, 0.0))
    for state in exits:
        probability[state, state] += 1.0
    return probability, share


def _coefficients(fastest: float, states: int) -> list[float]:
    """exp(-c) / n!, until the terms vanish and the longest path has been taken."""
    found = [math.exp(-fastest)]
    while (n := len(found)) <= states or found[-1] * fastest ** (n - 1) / n > _ROUNDING:
        found.append(found[-1] / n)
    return found


def _polynomial(
    coefficients: list[float], hazards: Matrix, exits: dict[str, Array], shift: float
) -> Matrix:
    """In Q + shift I, by Horner's rule."""
    shifted = _shifted(hazards, exits, shift)
    found: Matrix = {(state, state): np.asarray(coefficients[-1]) for state in exits}
    for coefficient in reversed(coefficients[:-1]):
        found = _product(found, shifted)
        for state in exits:
            found[state, state] += coefficient
    return found


def _shifted(hazards: Matrix, exits: dict[str, Array], shift: float) -> Matrix:
    """Q + shift I, among the living."""
    moves = {pair: hazard for pair, hazard in hazards.items() if pair[1] in exits}
    return {(state, state): shift - hazard for state, hazard in exits.items()} | moves


def _product(first: Matrix, second: Matrix) -> Matrix:
    """It goes through the transitions that exist, and not through a whole matrix."""
    product: Matrix = {}
    for (i, k), left in first.items():
        for (origin, j), right in second.items():
            if origin == k:
                term = left * right
                product[i, j] = product[i, j] + term if (i, j) in product else term
    return product
