"""Small studies for hand-worked cases."""

import pytest

from tests.support.quick import build

DAY = 1 / 366
AGES = {"from": 0, "to": 110, "step": 1}
PERIODS = {"from": 1990, "to": 2020, "step": 1}


def follow(rows, lexis=None, files=None, study=None, **persons):
    """Build CSV text whose columns are named as the keys are, with `ill` and `died` for events."""
    header = rows.split()[0].split(",")
    events = {state: name for state, name in (("Ill", "ill"), ("Dead", "died")) if name in header}
    named = ("id", "birth", "entry", "exit", "entry_age", "exit_age", "duration")
    document = {
        "name": "case",
        "persons": {
            "file": "persons.csv",
            **{key: key for key in named if key in header},
            "start": "Well",
            "events": events,
            "absorbing": ["Dead"],
            **persons,
        },
        "lexis": lexis or {"age": AGES, "period": PERIODS},
        **(study or {}),
    }
    return build(document, {"persons.csv": rows, **(files or {})}, only=["events", "audit"])


def events(built, *columns):
    """The events by transition and the columns asked for."""
    rows = built["events"].query("events > 0")
    return rows.groupby(["from_state", "to_state", *columns])["events"].sum().to_dict()


def time(built, *columns):
    sums = built["person_years"].groupby(list(columns) or "state")["person_years"].sum()
    return pytest.approx(sums.to_dict(), abs=1e-11)


def audit(built, value, source="persons"):
    rows = built["audit"].query("source == @source and reason not in ('read', 'tabulated')")
    found = rows[rows[value] != 0].set_index("reason")[value].to_dict()
    return pytest.approx(found, abs=1e-11)
