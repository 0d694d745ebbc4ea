"""Coefficients and their covariance for a design matrix that may have aliased columns."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from pyepi.rates.likelihood import (
    Likelihood,
    LogBinomial,
    Poisson,
    covariance_root,
    newton,
    not_converged,
)
from pyepi.rates.reml import choose_penalty
from pyepi.rates.trouble import independent_columns


@dataclass
class Estimate:
    """On all columns of the design; an aliased one has coefficient 0 and no variance."""

    coefficients: np.ndarray
    root: np.ndarray  # root @ root.T is the covariance
    parameters: float  # effective degrees of freedom


class Problem:
    """A design matrix with its aliased columns left out and its unpenalised ones orthonormal.

    Orthonormal columns make the fit indifferent to units and origins, such as a year near 2000.
    """

    def __init__(self, matrix: np.ndarray, smooths: np.ndarray | None = None) -> None:
        width = matrix.shape[1]
        smooths = np.full(width, -1) if smooths is None else smooths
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
        coefficients = self._start(likelihood)
        stages = _stages(likelihood)
        if penalised := self.rank < matrix.shape[1]:
            penalty, coefficients = choose_penalty(stages[0], matrix, self.smooths, coefficients)
        for stage in stages:
            coefficients = newton(stage, matrix, penalty, coefficients)
        root = covariance_root(matrix, likelihood.information(matrix @ coefficients), penalty)
        parameters = matrix.shape[1] - float(penalty @ (root**2).sum(axis=1))
        if isinstance(likelihood, Poisson) and not penalised:
            coefficients, root = _glm(likelihood, matrix, coefficients, root)
        return Estimate(self.to_design @ coefficients, self.to_design @ root, parameters)

    def _start(self, likelihood: Likelihood) -> np.ndarray:
        crude = likelihood.events.sum() / likelihood.exposure.sum()
        binomial = isinstance(likelihood, LogBinomial)
        start = np.zeros(self.matrix.shape[1])
        start[: self.rank] = self.orthonormal.sum(axis=0) * np.log(
            min(crude, 0.5) if binomial else crude
        )
        return start


def _stages(likelihood: Likelihood) -> list[Likelihood]:
    """Newton's method stalls against a sharp barrier unless it is led there by softer ones."""
    if isinstance(likelihood, LogBinomial) and (likelihood.events >= likelihood.exposure).any():
        return [replace(likelihood, barrier=10.0**-power) for power in range(1, 7)]
    return [likelihood]


def _glm(
    likelihood: Poisson, matrix: np.ndarray, start: np.ndarray, root: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The statsmodels fit, from a start and in units that its undamped iterations are safe with."""
    from statsmodels.genmod.families import Poisson as Family
    from statsmodels.genmod.generalized_linear_model import GLM
    from statsmodels.tools.sm_exceptions import ModelWarning

    log_fitted = matrix @ start + np.log(likelihood.exposure)
    # statsmodels clips means at 2e-16, which gives a wrong weight to a cell that has none.
    used = (log_fitted > -35) | (likelihood.events > 0)
    with warnings.catch_warnings(), np.errstate(divide="ignore", invalid="ignore"):
        warnings.simplefilter("ignore", ModelWarning)  # it takes an exact fit for separation
        result = GLM(
            likelihood.events[used],
            matrix[used] @ root,
            family=Family(),
            offset=log_fitted[used],
            hasconst=False,
        ).fit(start_params=np.zeros(len(start)), tol=1e-5, tol_criterion="params", maxiter=25)
    if not result.converged:
        raise not_converged()
    try:
        spread = np.linalg.cholesky(result.normalized_cov_params)
    except np.linalg.LinAlgError:
        raise not_converged() from None
    return start + root @ result.params, root @ spread
