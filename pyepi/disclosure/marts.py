"""Apply each mart's rule."""

import pandas as pd

from pyepi.disclosure.rules import WITHHELD, rule_of
from pyepi.privacy.release import Release


def protected_marts(release: Release) -> dict[str, pd.DataFrame]:
    """The rows to publish of every mart."""
    return {name: _protected(release, name) for name in release.staged.marts}


def _protected(release: Release, name: str) -> pd.DataFrame:
    rows, rule = release.staged.read(name), rule_of(name)
    if rule is None:
        release.notes.append(f"The mart {name} has no rule of disclosure, so it is withheld.")
    if rule is None or rule is WITHHELD or (release.is_variant and not rule.in_variants):
        return rows.iloc[:0]
    shown, blank = _expanded(release, rule.shown), _expanded(release, rule.blank)
    if unknown := [column for column in rows if column not in {*shown, *blank}]:
        release.notes.append(
            f"In the mart {name}, {', '.join(unknown)} has no rule of disclosure, so it is null."
        )
    columns = list(rows)
    for treatment in rule.treatments:
        rows = treatment(release, rows) if len(rows) else rows
    if list(rows) == columns and shown.issuperset(columns):
        return rows
    return rows.assign(**{name: None for name in columns if name not in shown})[columns]


def _expanded(release: Release, names: tuple[str, ...]) -> set[str]:
    placeholders = release.study.placeholders()
    return {column["name"] for name in names for column in placeholders.get(name, [{"name": name}])}
