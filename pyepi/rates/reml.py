"""The smoothness of penalised splines, by the Laplace approximation to restricted likelihood."""

import numpy as np

from pyepi.rates.errors import not_converged
from pyepi.rates.likelihood import Likelihood, covariance_root, newton

# Logs of smoothing parameters, relative to the information in the data.
_BOUNDS = (-30.0, 10.0)
_SCAN = (4.0, 0.0, -4.0, -8.0, -12.0, -16.0)


def choose_penalty(
    likelihood: Likelihood, matrix: np.ndarray, smooths: np.ndarray, start: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The penalty on each column, and coefficients to start the fit under it from.

    With a smoothing parameter p_j on the r_j columns of smooth j, and H = X' W X + S, minimise

        loss(b) + b' S b / 2 + log|H| / 2 - sum(r_j log p_j) / 2

    where b is the penalised estimate. `smooths` numbers each column's smooth, -1 for none.
    """
    from scipy.optimize import minimize

    member = (smooths[:, None] == np.unique(smooths[smooths >= 0])).astype(float)
    ranks = member.sum(axis=0)
    unit = likelihood.events.sum() + 1
    coefficients = start  # each fit starts from the last

    def criterion(log_smoothing: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal coefficients
        penalties = member * unit * np.exp(log_smoothing)
        penalty = penalties.sum(axis=1)
        coefficients = newton(likelihood, matrix, penalty, coefficients)
        log_mean = matrix @ coefficients
        _, second, third = likelihood.derivatives(log_mean)
        root = covariance_root(matrix, second, penalty)
        value = likelihood.loss(log_mean) - np.log(np.diag(root)).sum()
        value += (penalty @ coefficients**2 - ranks @ log_smoothing) / 2
        whitened = matrix @ root
        moves = -whitened @ (root.T @ (penalties * coefficients[:, None]))
        through_weights = (third * (whitened**2).sum(axis=1)) @ moves
        direct = (coefficients**2 + (root**2).sum(axis=1)) @ penalties
        return value, (direct + through_weights - ranks) / 2

    # The criterion is flat towards a straight line and may have two minima, so look widely first.
    scanned: list[tuple[float, float, np.ndarray]] = []
    for level in _SCAN:
        value, _ = criterion(np.full(len(ranks), level))
        scanned.append((value, level, coefficients))
        if value > min(entry[0] for entry in scanned) + 20:
            break
    lowest, level, coefficients = min(scanned, key=lambda entry: entry[0])

    def centred(log_smoothing: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = criterion(log_smoothing)
        return value - lowest, gradient

    best = minimize(
        centred,
        np.full(len(ranks), level),
        jac=True,
        method="L-BFGS-B",
        bounds=[_BOUNDS] * len(ranks),
        options={"gtol": 1e-5, "ftol": 1e-12},
    )
    inside = (best.x > _BOUNDS[0]) & (best.x < _BOUNDS[1])
    if (np.abs(best.jac[inside]) > 0.05).any():
        raise not_converged()
    return member @ (unit * np.exp(best.x)), coefficients
