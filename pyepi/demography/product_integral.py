"""The Aalen-Johansen estimator for any graph of states.

It multiplies the observed shares that move at each moment. There are no rates to integrate.
"""

import numpy as np

from pyepi.demography.arrays import Array, Indices, chunks

_CHUNK_VALUES = 2**15


def aalen_johansen(
    at_risk: Array, transitions: Indices, events: Array, start: int
) -> tuple[Array, Array]:
    """The probability of each state, and its variance, at the start and after each moment.

    `at_risk` is (moments, states). Each row of `transitions` is a moment, a state left and another
    entered, sorted by moment, and has its number in `events`. With A the matrix of the shares that
    move or stay at a moment, p becomes p A and the covariance V becomes A' V A + Q, where Q sums
    the multinomial covariances of the rows of A, each times its state's p squared.
    """
    moments, states = at_risk.shape
    probability, variance = np.zeros((2, moments + 1, states))
    probability[0, start] = 1
    covariance, diagonal = np.zeros((states, states)), np.arange(states)
    for part in chunks(moments, states**2, _CHUNK_VALUES):
        first, last = part.start, part.stop
        rows = slice(*np.searchsorted(transitions[:, 0], [first, last]))
        moment, left, entered = transitions[rows].T
        shares = np.zeros((last - first, states, states))
        np.add.at(shares, (moment - first, left, entered), events[rows] / at_risk[moment, left])
        shares[:, diagonal, diagonal] = np.maximum(1 - shares.sum(axis=2), 0)
        probability[first + 1 : last + 1] = probability[first] @ _running_products(shares)

        weighted = shares * (probability[first:last] ** 2 / at_risk[first:last].clip(1))[..., None]
        added = -weighted.mT @ shares
        added[:, diagonal, diagonal] += weighted.sum(axis=1)
        added[0] += shares[0].T @ covariance @ shares[0]
        _running_products(shares, added)
        variance[first + 1 : last + 1], covariance = added[:, diagonal, diagonal], added[-1]
    return probability, variance


def _running_products(shares: Array, added: Array | None = None) -> Array:
    """A1, A1 A2, ... by doubling. `added` is turned from each Q into each V, in place."""
    products, reach = shares.copy(), 1
    while reach < len(products):
        if added is not None:
            added[reach:] += products[reach:].mT @ added[:-reach] @ products[reach:]
        products[reach:] = products[:-reach] @ products[reach:]
        reach *= 2
    return products
