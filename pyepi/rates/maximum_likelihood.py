"""Coefficients and their covariance for a design matrix that may have aliased columns."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pyepi.rates.diagnostics import independent_columns
from pyepi.rates.likelihood import Likelihood, LogBinomial, covariance_root, newton
from pyepi.rates.reml import choose_penalty


@dataclass
class Estimate:
    """On all columns of the design; an aliased one has coefficient 0 and no variance."""

    coefficients: np.ndarray
    root: np.ndarray  # root @ root.T is the covariance
    parameters: float  # effective degrees of freedom


class ReducedDesign:
    """A design matrix with its aliased columns left out and its unpenalised ones orthonormal.

    Orthonormal columns make the fit indifferent to units and origins, such as a year near 2000.
    """

    def __init__(self, matrix: np.ndarray, smooths: np.ndarray) -> None:
        width = matrix.shape[1]
        plain, penalised = np.flatnonzero(smooths < 0), np.flatnonzero(smooths >= 0)
        kept, null = independent_columns(matrix[:, plain])
        self.null = np.zeros((width, null.shape[1]))
        self.null[plain] = null
        self.rank = len(kept)
        self.orthonormal, triangle = np.linalg.qr(matrix[:, plain[kept]])
        signs = np.sign(np.diag(triangle))
        self.orthonormal *= signs
        self.to_design = np.zeros((width, self.rank + len(penalised)))
        self.to_design[plain[kept], : self.rank] = np.linalg.inv(triangle) * signs
        self.to_design[penalised, self.rank :] = np.eye(len(penalised))
        self.matrix = np.hstack([self.orthonormal, matrix[:, penalised]])
        self.smooths = np.concatenate([np.full(self.rank, -1), smooths[penalised]])

    def solve(self, likelihood: Likelihood) -> Estimate:
        matrix = self.matrix
        penalty = np.zeros(matrix.shape[1])
        coefficients = np.zeros(matrix.shape[1])
        coefficients[: self.rank] = _start(likelihood, self.orthonormal)
        stages = _stages(likelihood)
        if self.rank < matrix.shape[1]:
            penalty, coefficients = choose_penalty(stages[0], matrix, self.smooths, coefficients)
        for stage in stages:
            coefficients = newton(stage, matrix, penalty, coefficients)
        root = covariance_root(matrix, likelihood.information(matrix @ coefficients), penalty)
        parameters = matrix.shape[1] - float(penalty @ (root**2).sum(axis=1))
        return Estimate(self.to_design @ coefficients, self.to_design @ root, parameters)


def _start(likelihood: Likelihood, orthonormal: np.ndarray) -> np.ndarray:
    """The crude rate, or the least-squares fit to the cells' log rates if that is more likely."""
    events, exposure = likelihood.events, likelihood.exposure
    crude = events.sum() / exposure.sum()
    if isinstance(likelihood, LogBinomial):
        return np.asarray(orthonormal.sum(axis=0) * np.log(min(crude, 0.5)))
    starts = [orthonormal.sum(axis=0) * np.log(crude)]
    # A little of the crude rate gives a cell without events a log rate too.
    counts = events + np.minimum(crude * exposure, 1) / 10
    weighted = orthonormal.T * counts
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        starts.append(np.linalg.solve(weighted @ orthonormal, weighted @ np.log(counts / exposure)))
    return np.asarray(min(starts, key=lambda start: likelihood.loss(orthonormal @ start)))


def _stages(likelihood: Likelihood) -> list[Likelihood]:
    """Newton's method stalls against a sharp barrier unless it is led there by softer ones."""
    if isinstance(likelihood, LogBinomial) and (likelihood.events >= likelihood.exposure).any():
        return [replace(likelihood, barrier=10.0**-power) for power in range(1, 7)]
    return [likelihood]
