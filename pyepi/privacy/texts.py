"""Treatments of the marts that hold messages. Any number in a message may be a count."""

import re

import pandas as pd

from pyepi.modelling.fitted import label, pooled_state
from pyepi.privacy.release import Release
from pyepi.privacy.tables import Group, keys_of
from pyepi.warehouse import catalog
from pyepi.warehouse.notes import FINDINGS

_NUMBER = r"(?<![^\W_])\d+(?:[.,]\d+)*(?:e[+-]?\d+)?"


def _labels(release: Release, strata: set[tuple[str, ...]]) -> list[str]:
    labels = (label(dict(zip(release.by, key, strict=True))) for key in strata)
    return sorted(filter(None, labels), key=len, reverse=True)


def messages(release: Release, rows: pd.DataFrame) -> pd.DataFrame:
    """Numbers become `#`, except in the names of the strata."""
    names = _labels(release, set(keys_of(release.transitions, release.by)))
    kept = "|".join(map(re.escape, names)) or "(?!)"
    pattern = re.compile(rf"((?:{kept})(?![\w]|[.,]\d))|{_NUMBER}")

    def masked(message: object) -> str | None:
        if not isinstance(message, str):
            return None
        return pattern.sub(
            lambda found: found[1] or "#", release.labels.masked(message.split(FINDINGS)[0])
        )

    return rows.assign(message=pd.Series(map(masked, rows["message"]), rows.index, object))


def warnings(release: Release, rows: pd.DataFrame) -> pd.DataFrame:
    """Without those on what is withheld, which may say as much as that it has no events."""
    main = release.main
    strata = set(keys_of(release.staged.events, release.by))
    unseen = strata - set(keys_of(main.transitions, main.by))
    withheld = release.verdict.withheld
    withheld |= {(*group[:-2], pooled_state(release.study), group[-1]) for group in withheld}
    secrets = [[name] for name in _labels(release, unseen)] + [
        [" -> ".join(group[-2:]), *_labels(release, {group[:-2]})]
        for group in withheld
        if group[-2]
    ]
    # A measure that needs all the models of a stratum is withheld with any of them.
    incomplete = [_labels(release, {stratum}) for stratum in {group[:-2] for group in withheld}]
    told = []
    for step, text in zip(rows["step"], rows["message"], strict=True):
        message, untold = text.split(FINDINGS)[0], secrets
        if _is_of_all_models(step):
            untold = secrets + incomplete
        told.append(not any(all(_names(message, word) for word in words) for words in untold))
    return messages(release, rows[pd.Series(told, rows.index, bool)]).drop_duplicates()


def _is_of_all_models(step: str) -> bool:
    """Whether a dbt model works on all the rate models of a stratum."""
    said = catalog.metadata(step)
    return said.get("holds") == "model estimates" and said["rests_on"] in ("all_models", "stratum")


def beside_held(
    release: Release, fresh: pd.DataFrame, earlier: pd.DataFrame | None, held: set[Group]
) -> pd.DataFrame:
    """Held results keep the warnings that they were published with, and get no new ones."""
    transitions: dict[str, list[str]] = {}
    for group in held:
        stratum = label(dict(zip(release.by, group[:-2], strict=True)))
        transitions.setdefault(stratum, []).append(" -> ".join(group[-2:]))

    def on_held_transition(message: str) -> bool:
        return any(
            (not stratum or _names(message, stratum)) and any(_names(message, p) for p in pairs)
            for stratum, pairs in transitions.items()
        )

    def on_held_stratum(step: str, message: str) -> bool:
        """From a measure that rests on all its transitions."""
        named = any(not stratum or _names(message, stratum) for stratum in transitions)
        return named and _is_of_all_models(step)

    rows = [row for row in fresh.to_dict("records") if not on_held_transition(row["message"])]
    for row in [] if earlier is None else earlier.to_dict("records"):
        step, message = row["step"], row["message"]
        if step != "disclosure" and (on_held_transition(message) or on_held_stratum(step, message)):
            rows.append(row)
    return pd.DataFrame(rows, columns=fresh.columns).drop_duplicates()


def _names(message: str, name: str) -> bool:
    return name in message and bool(re.search(rf"{re.escape(name)}(?!\w)", message))
