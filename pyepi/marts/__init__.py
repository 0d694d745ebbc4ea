"""The door through which dbt's Python models reach the analyses."""

from pyepi.errors import StudyError

# The Python models of dbt projects that earlier versions wrote import these.
_FORMER_MODULES = (
    *("apc", "cumulative_rates", "fits", "forecast", "prevalence", "probabilities"),
    *("rate_contrasts", "rate_diagnostics", "rates", "simulation", "state_occupancy"),
    *("yll", "yll_cases"),
)


def __getattr__(name: str) -> None:
    if name in _FORMER_MODULES:
        raise StudyError(
            "This dbt project was written by an earlier pyepi. Run `pyepi load` again or, for a "
            "package, `pyepi package`."
        )
    raise AttributeError(name)
