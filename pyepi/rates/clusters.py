"""Standard errors that allow for events that cluster, as those of one person do."""

from dataclasses import dataclass, replace

import numpy as np

from pyepi.rates.diagnostics import clearly_exceeds
from pyepi.rates.fitted_model import Fit


@dataclass
class ClusterCells:
    """Rows that each hold a cluster's events in a cell, and those that the fit expects there."""

    cluster: np.ndarray
    cell: np.ndarray
    events: np.ndarray
    expected: np.ndarray

    @property
    def with_events(self) -> int:
        return len(np.unique(self.cluster[self.events > 0]))

    def variance_ratio(self) -> float | None:
        """How many times the clusters' totals vary as much as Poisson counts, if clearly more."""
        events, expected = (np.bincount(self.cluster, x) for x in (self.events, self.expected))
        squares, poisson = float(((events - expected) ** 2).sum()), float(events.sum())
        spread = np.sqrt(2 * (expected**2).sum())
        return squares / poisson if clearly_exceeds(squares, poisson, spread) else None


def with_robust_errors(fit: Fit, rows: np.ndarray, clusters: ClusterCells) -> Fit:
    """The fit with the sandwich covariance. `rows` has the design row of each cell.

    With V the model's covariance and u the sum of x (y - m) over a cluster, that is
    V (sum(u u') G / (G - 1)) V for G clusters. A smooth keeps the part of V that its penalty gives.
    """
    from scipy import sparse

    root = fit.root / np.sqrt(fit.scale)
    standardised = rows @ root
    cluster = np.unique(clusters.cluster, return_inverse=True)[1]
    count = cluster.max() + 1
    residuals = sparse.csr_array(
        (clusters.events - clusters.expected, (cluster, clusters.cell)), shape=(count, len(rows))
    )
    scores = residuals @ standardised
    expected = np.bincount(clusters.cell, clusters.expected, len(rows))
    of_penalty = np.eye(root.shape[1]) - (standardised.T * expected) @ standardised
    if fit.parameters > root.shape[1] - 1e-6:
        of_penalty[:] = 0  # there is no smooth
    values, directions = np.linalg.eigh(scores.T @ scores * count / max(count - 1, 1) + of_penalty)
    spread = (directions * np.sqrt(np.maximum(values, 1e-12))) @ directions.T
    return replace(fit, root=root @ spread, scale=1.0, overdispersed=False)
