"""Signs of a poor fit: aliasing, separation, rates that rest on nothing, overdispersion."""

import numpy as np

_RANK_TOLERANCE = 1e-9


def independent_columns(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The columns that are no combination of earlier ones, and a null vector for each other."""
    norms = np.linalg.norm(matrix, axis=0)
    # A spline that is zero on the data may be so only up to rounding.
    vanishes = norms < 1e-13 * np.sqrt(len(matrix))
    norms[vanishes] = 1
    triangle = np.asarray(np.linalg.qr(np.where(vanishes, 0, matrix / norms), mode="r"))
    width = matrix.shape[1]
    # The diagonal holds what is left of each column beside the earlier ones.
    if len(triangle) == width and (np.abs(np.diag(triangle)) > 100 * _RANK_TOLERANCE).all():
        return np.arange(width), np.zeros((width, 0))
    span = np.empty((len(triangle), 0))
    kept = []
    for index, column in enumerate(triangle.T):
        for _ in range(2):  # once leaves too much rounding error
            column = column - span @ (span.T @ column)
        length = np.linalg.norm(column)
        if length > _RANK_TOLERANCE:
            span = np.column_stack([span, column / length])
            kept.append(index)
    aliased = np.setdiff1d(np.arange(width), kept)
    null = np.eye(width)[:, aliased]
    null[kept] = -np.linalg.lstsq(triangle[:, kept], triangle[:, aliased])[0]
    return np.array(kept, dtype=int), null / norms[:, None] * norms[aliased]


def separated_cells(orthonormal: np.ndarray, events: np.ndarray) -> np.ndarray:
    """Cells whose rate the likelihood drives to 0, so that no finite estimate exists.

    That needs a direction in which the linear predictor stays the same in all cells with events
    and falls or stays in the rest. Finding one is a linear programme.
    """
    has_events = events > 0
    separated = np.zeros(len(events), dtype=bool)
    if has_events.all():
        return separated
    _, singular, directions = np.linalg.svd(np.linalg.qr(orthonormal[has_events], mode="r"))
    free = directions[(singular > _RANK_TOLERANCE * singular[0]).sum() :]
    if not len(free):
        return separated
    from scipy.optimize import LinearConstraint, milp

    change = orthonormal[~has_events] @ free.T
    change /= np.abs(change).max()
    fall = milp(
        change.sum(axis=0), constraints=LinearConstraint(change, -1, 0), bounds=(-np.inf, np.inf)
    )
    if fall.x is not None and fall.fun < -0.5:
        separated[~has_events] = change @ fall.x < -1e-6
    return separated


def unstable_cells(events: np.ndarray, log_fitted: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Cells whose Wald interval allows far more events than could have been missed."""
    log_upper = log_fitted + 2 * error
    return (error > 2) & (log_upper > np.log(50 * (events + 1)))


def is_overdispersed(events: np.ndarray, fitted: np.ndarray, parameters: float) -> bool:
    """Whether Pearson's statistic clearly exceeds that of Poisson counts.

    Only cells that expect an event are used: in the others a single event would decide.
    """
    events, fitted = events[fitted >= 1], fitted[fitted >= 1]
    expected = len(fitted) - parameters
    pearson = ((events - fitted) ** 2 / fitted).sum()
    return clearly_exceeds(pearson, expected, spread=np.sqrt((2 + 1 / fitted).sum()))


def clearly_exceeds(statistic: float, expected: float, spread: float) -> bool:
    """By a fifth, and by 3 standard deviations."""
    return bool(expected > 0 and statistic > max(1.2 * expected, expected + 3 * spread))
