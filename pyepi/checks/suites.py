"""Read suites, and refuse whatever could run code or reach beyond a mart."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, Literal

from pydantic import ValidationError

from pyepi.errors import StudyError
from pyepi.resources import PROJECT
from pyepi.study import Study
from pyepi.study.base import Section
from pyepi.study.document import read_document
from pyepi.study.messages import explain
from pyepi.study.quality import Severity
from pyepi.suggestions import did_you_mean

# Left out: whatever takes a query, names another table, or follows a schema's references.
_COLUMN = """to_exist distinct_values_to_be_in_set distinct_values_to_contain_set
    distinct_values_to_equal_set max_to_be_between mean_to_be_between median_to_be_between
    min_to_be_between stdev_to_be_between sum_to_be_between most_common_value_to_be_in_set
    pair_values_a_to_be_greater_than_b pair_values_to_be_equal unique_value_count_to_be_between
    proportion_of_non_null_values_to_be_between proportion_of_unique_values_to_be_between
    value_lengths_to_be_between value_lengths_to_equal value_z_scores_to_be_less_than
    values_to_be_between values_to_be_decreasing values_to_be_increasing values_to_be_in_set
    values_to_not_be_in_set values_to_be_null values_to_not_be_null values_to_be_unique
    values_to_match_regex values_to_not_match_regex"""
_TABLE = """compound_columns_to_be_unique multicolumn_sum_to_equal table_columns_to_match_set
    table_row_count_to_be_between table_row_count_to_equal"""
TYPES = frozenset(
    [f"expect_column_{name}" for name in _COLUMN.split()]
    + [f"expect_{name}" for name in _TABLE.split()]
)
# Left out above all: `row_condition`, which pandas evaluates as Python.
_ARGUMENT_NAMES = """column column_A column_B column_list column_set double_sided exact_match
    ignore_row_if max_value min_value mostly or_equal regex strict_max strict_min strictly
    sum_total threshold ties_okay value value_set"""
ARGUMENTS = frozenset(_ARGUMENT_NAMES.split())

Scalar = bool | int | float | str | None


class _Meta(Section):
    name: str | None = None
    table: str | None = None
    where: dict[str, Scalar | list[Scalar]] = {}  # noqa: RUF012
    advice: str = ""
    great_expectations_version: str | None = None


class _Expectation(Section):
    type: str
    kwargs: dict[str, Any] = {}  # noqa: RUF012
    severity: Literal["critical", "warning", "info", "fail", "warn"] = "critical"
    description: str | None = None
    meta: _Meta = _Meta()
    id: str | None = None
    notes: str | list[str] | None = None


class _Suite(Section):
    """Great Expectations' own format, with the table to check in `meta`."""

    name: str
    expectations: list[_Expectation]
    meta: _Meta = _Meta()
    id: str | None = None
    notes: str | None = None


@dataclass(frozen=True)
class Check:
    """One expectation about the rows of one table."""

    suite: str
    name: str
    table: str
    where: dict[str, list[Scalar]]
    type: str
    arguments: dict[str, Any]
    severity: Severity
    description: str | None
    advice: str
    file: str
    built_in: bool

    @property
    def label(self) -> str:
        return f"{self.file}, check {self.name}"


def suggestion(name: str, known: Iterable[str]) -> str:
    """The nearest of the known names, or all of them."""
    names = sorted(known)
    return did_you_mean(name, names).strip() or f"Choose from {', '.join(names)}."


def read_suites(study: Study) -> list[Check]:
    """The built-in checks and the study's own, with the severities that the study gives them."""
    own = (check for path in study.suite_files for check in _read(path, built_in=False))
    checks = [*_built_in(), *own]
    seen: set[tuple[str, str]] = set()
    for check in checks:
        if (check.suite, check.name) in seen:
            raise StudyError(f"{check.label}: the suite {check.suite} has that name twice.")
        seen.add((check.suite, check.name))
    names, given = {name for pair in seen for name in pair}, study.checks.severity
    if unknown := given.keys() - names:
        name = min(unknown)
        raise StudyError(f"checks.severity: no check is called {name!r}. {suggestion(name, names)}")
    return [
        replace(check, severity=given.get(check.name) or given.get(check.suite) or check.severity)
        for check in checks
    ]


@cache
def _built_in() -> tuple[Check, ...]:
    paths = sorted((PROJECT / "checks/suites").glob("*.yml"))
    return tuple(check for path in paths for check in _read(path, built_in=True))


def _read(path: Path, *, built_in: bool) -> list[Check]:
    if not path.is_file():
        raise StudyError(f"checks.suites: there is no file {path}.")
    try:
        suite = _Suite.model_validate(read_document(path))
    except ValidationError as error:
        raise StudyError(explain(error, _Suite, path.name)) from None
    except StudyError as error:
        text = str(error).replace("`lexis`", "`expectations`")
        raise StudyError(text.replace("study file", "suite")) from None
    checks = []
    for number, entry in enumerate(suite.expectations, 1):
        where = suite.meta.where | entry.meta.where
        check = Check(
            suite=suite.name,
            name=entry.meta.name or f"{suite.name}_{number}",
            table=entry.meta.table or suite.meta.table or "",
            where={key: v if isinstance(v, list) else [v] for key, v in where.items()},
            type=entry.type,
            arguments=entry.kwargs,
            severity="fail" if entry.severity in ("critical", "fail") else "warn",
            description=entry.description,
            advice=entry.meta.advice or suite.meta.advice,
            file=path.name,
            built_in=built_in,
        )
        _refuse_unsafe(check)
        checks.append(check)
    return checks


def _refuse_unsafe(check: Check) -> None:
    if not check.table:
        raise StudyError(f"{check.label}: name the mart to check, as in `meta: {{table: events}}`.")
    if check.type not in TYPES:
        raise StudyError(
            f"{check.label}: a suite cannot use {check.type!r}. {suggestion(check.type, TYPES)}"
        )
    for name, value in check.arguments.items():
        if name in ("row_condition", "condition_parser"):
            raise StudyError(
                f"{check.label}: `{name}` can run code, so it is refused. "
                "Choose rows by value, as in `meta: {where: {sex: F}}`."
            )
        if name not in ARGUMENTS:
            raise StudyError(
                f"{check.label}: unknown argument {name!r}. {suggestion(name, ARGUMENTS)}"
            )
        items = value if isinstance(value, list) else [value]
        if any(isinstance(item, dict | list) for item in items):
            raise StudyError(f"{check.label}: `{name}` takes plain values, not expressions.")
