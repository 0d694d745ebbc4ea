"""Random lives, full of ties and borders, against the naive walk."""

import pandas as pd
import pytest

from tests.follow_up.naive import by_day, by_instant
from tests.follow_up.random_lives import files_of, make_rules, random_lives, study_of
from tests.support.quick import build

CASES = [
    ("triangles", "latest", False),
    ("triangles", "ordered", True),
    ("uneven", "unordered", False),
    ("four", "latest", True),
    ("four", "furthest", False),
    ("late_clock", "latest", True),
    ("fine", "unordered", True),
]


def by_cell(frame, rules, states, value):
    columns = ["sex", "value", *rules.grid, *(["cohort"] if rules.cohort else [])]
    cells = frame[columns].round(9).itertuples(index=False, name=None)
    rows = zip(cells, *(frame[state] for state in states), frame[value], strict=True)
    return {row[:-1]: row[-1] for row in rows if row[-1]}


def inside(counter):
    return {key: value for key, value in counter.items() if key[0] is not None}


def force_splitting(plan):
    plan["slot"] = None
    plan["features"] = [*{*plan["features"], "splitting"} - {"offsets"}]


@pytest.mark.parametrize("dates", [True, False], ids=["dates", "decimal"])
@pytest.mark.parametrize(("grid", "history", "linked"), CASES)
def test_sql_agrees_with_walking_through_each_life(grid, history, linked, dates):
    rules = make_rules(grid, history, linked)
    lives = random_lives(f"{grid} {history}", dates, linked, rules)
    built = build(study_of(rules, linked), files_of(lives, rules))
    naive = (by_day if dates else by_instant)(lives, rules)

    events = by_cell(built["events"], rules, ["from_state", "to_state"], "events")
    assert len(events) > 10
    assert events == inside(naive.events)
    time = by_cell(built["person_years"], rules, ["state"], "person_years")
    assert time == pytest.approx(inside(naive.time), abs=1e-9)
    assert all((cell, state) in time for cell, state, _ in events)

    audit = built["audit"].query("source == 'persons' and kind != 'note'").set_index("reason")
    assert audit.loc["read", "events"] == sum(len(life.events) for life in lives)
    assert audit.loc["read", "person_years"] == pytest.approx(naive.time.total(), abs=1e-9)
    counted = audit.reindex(["tabulated", "outside_grid"])["events"].sum()
    assert counted == naive.events.total()
    measures = audit[["records", "events", "person_years"]]
    assert list(measures.drop("read").sum()) == pytest.approx(list(measures.loc["read"]), abs=1e-9)


@pytest.mark.parametrize("dates", [True, False], ids=["dates", "decimal"])
@pytest.mark.parametrize(("grid", "history", "linked"), [CASES[0], CASES[2], CASES[3]])
def test_splitting_other_row_order_gives_the_very_same_marts(grid, history, linked, dates):
    rules = make_rules(grid, history, linked)
    lives, study = random_lives(7, dates, linked, rules, 400), study_of(rules, linked)
    direct = build(study, files_of(lives, rules))
    split = build(study, files_of(lives, rules, shuffle=1), adjust=force_splitting)
    assert direct.plan["slot"]
    for mart in ("events", "person_years", "transitions"):
        pd.testing.assert_frame_equal(direct[mart], split[mart], check_exact=True)
    pd.testing.assert_frame_equal(direct["audit"], split["audit"], rtol=1e-13)
