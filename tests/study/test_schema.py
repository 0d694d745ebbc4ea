"""What a wrong study file is told."""

import math

import pytest

from pyepi.analyses.registry import parse_study, read_study
from pyepi.errors import StudyError

PERSONS = {
    "file": "persons.csv",
    "birth": "born",
    "start": "Well",
    "events": {"Ill": "ill", "Dead": "died"},
    "absorbing": ["Dead"],
}
LEXIS = {"age": [0, 50, 100], "period": [2000, 2010]}


def parse(persons=None, lexis=None, **keys):
    document = {"name": "s", "persons": PERSONS | (persons or {}), "lexis": LEXIS | (lexis or {})}
    return parse_study(document | keys, name="s.yml")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lexsi": {}}, "s.yml: unknown key 'lexsi'. Did you mean 'lexis'?"),
        ({"persons": {"brith": "b"}}, "persons: unknown key 'brith'. Did you mean 'birth'?"),
        ({"entry_day_events": "exclude"}, "It belongs under `persons`."),
        ({"persons": {"max_rejected": 1}}, "It belongs at the top level."),
        (
            {"persons": {"events": {"Dead": {"date": "d", "prefix": "C"}}}},
            "persons.events.Dead: unknown key 'prefix'. Did you mean 'prefixes'?",
        ),
        (
            {"lexis": {"age": [0, 5, 5, 10]}},
            "lexis.age: borders must increase, but 5 is followed by 5.",
        ),
        ({"lexis": {"age": [0, "inf", 9]}}, "borders must increase"),
        (
            {"lexis": {"age": {"from": 0, "to": 10, "step": 3}}},
            "steps of 3 from 0 do not end at 10",
        ),
        ({"lexis": {"age": {"from": 0, "to": 10, "by": 1}}}, "unknown key 'by'; a grid is"),
        ({"lexis": {"age": [0, "ten"]}}, "expected a number, a fraction such as 1/12 or a date"),
        ({"lexis": {"age": [0, "1/0"]}}, "expected a number"),
        ({"lexis": {"age": [0, "nan"]}}, "expected a number"),
        ({"lexis": {"agee": [0, 1]}}, "unknown time scale 'agee'. The scales are age, period"),
        ({"lexis": {"cohort": {"step": 0}}}, "lexis.cohort.step: expected greater than"),
        (
            {"persons": {"absorbing": ["Died"]}},
            "`absorbing` names 'Died', which is not in `events`",
        ),
        ({"persons": {"timescales": {"t": "Dead"}}}, "not a state that a person stays in"),
        ({"persons": {"exit": "a", "duration": "b"}}, "only one of `exit`, `exit_age` and"),
        ({"persons": {"events": {"Dead": {"records": "r"}}}}, "linked tables need `id`"),
        ({"persons": {"id": "i", "events": {"Dead": {"records": "r"}}}}, "there is no such table"),
        ({"persons": {"birth": None, "entry": "e"}}, "ages and cohorts need `persons.birth`"),
        ({"by": ["Age"]}, "'Age' is blank or used twice"),
        ({"max_rejected": 5}, "expected a share from 0 to 1, or a percentage such as 5%"),
        ({"name": "../elsewhere"}, "the name is also a folder"),
    ],
)
def test_a_mistake_is_named(change, message):
    with pytest.raises(StudyError) as error:
        parse(**change)
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lexis": {"age": {"from": 0, "to": 100, "step": 1e-9}}}, "the limit is 100,000"),
        ({"lexis": {"age": [0, "1e300"]}}, "is not a time in years"),
        (
            {"lexis": dict.fromkeys(LEXIS, {"from": 0, "to": 90, "step": 0.001})},  # noqa: RUF024
            "8,100,000,000 cells; the limit is 1,000,000,000",
        ),
        ({"intervals": {"draws": 10**9}}, "intervals.draws: expected less than or equal to 100000"),
        ({"by": [f"c{n}" for n in range(33)]}, "limited to 32 columns"),
        (
            {"persons": {"history": "ordered", "events": dict.fromkeys([*"ABCDEFG", "Dead"], "d")}},
            "gives over 2,000 states",
        ),
    ],
)
def test_a_limit_is_refused_at_once(change, message):
    with pytest.raises(StudyError, match=message):
        parse(**change)


def test_grids_take_fractions_dates_and_an_open_end():
    lexis = parse(
        lexis={
            "age": {"from": 0, "to": 0.25, "step": "1/12", "open": True},
            "period": ["2000-01-01", "2000-07-02"],
        }
    ).lexis
    assert lexis.age == (0, 1 / 12, 1 / 6, 1 / 4, math.inf)
    assert lexis.period == (2000, 2000.5)


def test_the_transitions_follow_the_listed_order():
    states = parse({"events": {"A": "a", "B": "b", "Dead": "d"}}).states
    onward = {("Well", "A"), ("Well", "B"), ("A", "B")}
    assert set(states.expected) == onward | {(state, "Dead") for state in ("Well", "A", "B")}
    assert set(states.possible) - set(states.expected) == {("B", "A")}


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"name: a\nname: b", "line 2: not valid YAML: the key 'name' is given twice"),
        (b"name: [a", "not valid YAML"),
        (b"name: !!python/object/apply:os.getcwd []", "not valid YAML"),
        (b"", "a study file has keys such as"),
        (b"name: \xe6", "save the study file as UTF-8"),
        (b"#" * 1_000_001, "at most 1,000,000 bytes"),
        (BOMB.encode(), "holds over 200,000 values"),
        (b"a: &a [*a]", "holds over 200,000 values"),
        (b"a: " + b"[" * 5000, "not valid YAML"),
        (None, "cannot read the study file"),
    ],
    ids=range(10),
)
def test_a_broken_file_is_named(tmp_path, content, message):
    if content is not None:
        (tmp_path / "s.yml").write_bytes(content)
    with pytest.raises(StudyError, match=message):
        read_study(tmp_path / "s.yml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_yaml_changes_no_code_or_name(tmp_path, encoding):
    text = """
name: 2024
persons:
  file: p.csv
  birth: født
  start: NO
  events: {off: {date: on, code: c, codes: [007, 250.10, 250.1, 1e3, 12:30, 1_0, 5]}}
  absorbing: off
lexis: {period: {from: 2000-01-01, to: 2010.00, step: 1/2}}
"""
    (tmp_path / "s.yml").write_text(text, encoding=encoding)
    study = read_study(tmp_path / "s.yml")
    event = study.persons.events["off"]
    assert (study.name, study.persons.start, study.persons.birth) == ("2024", "NO", "født")
    assert event.codes == ("007", "250.10", "250.1", "1e3", "12:30", "1_0", "5")
    assert (event.date, len(study.lexis.period)) == (("on",), 21)
