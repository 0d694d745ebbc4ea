"""The outcome of a check in plain words."""

from typing import Any

from pyepi.checks.suites import Check
from pyepi.checks.validation import Outcome
from pyepi.warehouse.notes import FINDINGS


def shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}" if value == value else "null"
    return "null" if value is None else str(value)[:200]


def statement(check: Check) -> str:
    """What should hold."""
    arguments = ", ".join(f"{key} = {shown(value)}" for key, value in check.arguments.items())
    text = check.description or f"{check.type.replace('_', ' ').capitalize()} ({arguments})"
    return text.strip().removesuffix(".")


def message(outcome: Outcome) -> str | None:
    """None unless the check warned or failed."""
    if outcome.status not in ("warned", "failed"):
        return None
    check = outcome.check
    text = f'Check {check.name}: "{statement(check)}" does not hold in {check.table}.'
    return f"{text} {check.advice}".strip() + _findings(outcome)


def _findings(outcome: Outcome) -> str:
    if outcome.examples is not None:
        first = outcome.examples.iloc[0].dropna()
        example = ", ".join(
            shown(value) if name in ("stratum", "transition") else f"{name} = {shown(value)}"
            for name, value in first.items()
            if (name, value) != ("stratum", "all")
        )
        return f"{FINDINGS}{outcome.unexpected:,} of {outcome.rows:,} rows, such as {example}."
    observed = outcome.observed
    if observed is None:
        observed = outcome.result.result.get("partial_unexpected_list") or None
    return "" if observed is None else f"{FINDINGS}{shown(observed)}."
