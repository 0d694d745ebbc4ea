"""What a fit raises when it has no estimates to give."""

from pyepi.errors import DataError


class ModelError(DataError):
    """A model has no trustworthy estimates. `status` is the cause as one word."""

    def __init__(self, status: str, reason: str) -> None:
        super().__init__(status, reason)
        self.status = status
        self.reason = reason

    def __str__(self) -> str:
        return f"The model cannot be fitted: {self.reason}"


def not_converged() -> ModelError:
    return ModelError(
        "no_convergence", "the fit did not converge. Use fewer knots or terms, or fewer strata."
    )
