"""The states of a study and the transitions between them."""

import math
from dataclasses import dataclass
from itertools import combinations, permutations

from pyepi.study import limits
from pyepi.study.counts import Counts
from pyepi.study.persons import Persons

Transition = tuple[str, str]

#: What the marts call the living states taken together, and all the ways out of a state.
POOLED, ANY_EXIT = "(all)", "(any)"


@dataclass(frozen=True)
class States:
    """Every state by name, with the number that stands for it in SQL.

    Absorbing states have negative numbers. `expected` transitions always get rows in the marts;
    the rest of the `possible` ones get rows when the data have them.
    """

    numbers: dict[str, int]
    expected: tuple[Transition, ...]
    possible: tuple[Transition, ...]
    #: For each event of a person source, the states that it leads to.
    entered_by: dict[str, frozenset[str]]

    @property
    def names(self) -> list[str]:
        return list(self.numbers)

    @property
    def absorbing(self) -> list[str]:
        return [name for name, number in self.numbers.items() if number < 0]

    @property
    def living(self) -> list[str]:
        """The states that have person-years."""
        return [name for name, number in self.numbers.items() if number >= 0]


def of_counts(counts: Counts) -> States:
    living = list(counts.person_years)
    ends = dict.fromkeys(state for _, state in counts.transitions if state not in living)
    transitions = tuple(counts.transitions)
    return States(
        {**{name: index for index, name in enumerate(living)}, **_absorbing_numbers(list(ends))},
        transitions,
        transitions,
        {},
    )


def of_persons(persons: Persons) -> States:
    moves = [state for state in persons.events if state not in persons.absorbing]
    ends = [state for state in persons.events if state in persons.absorbing]
    build = _remembering if persons.history in ("ordered", "unordered") else _forgetting
    living = build(persons, moves)
    if len({*living.numbers, *ends}) < len(living.numbers) + len(ends):
        raise ValueError("two states get the same name; rename one")
    exits = tuple((state, end) for state in living.numbers for end in ends)
    return States(
        {**living.numbers, **_absorbing_numbers(ends)},
        living.expected + exits,
        living.possible + exits,
        living.entered_by,
    )


def _absorbing_numbers(names: list[str]) -> dict[str, int]:
    return {name: -1 - index for index, name in enumerate(names)}


def _forgetting(persons: Persons, moves: list[str]) -> States:
    """A state for each event. Moving on in the listed order is expected; moving back may occur."""
    order = list(dict.fromkeys([persons.start, *moves]))
    onward = list(combinations(order, 2))
    back = [(later, state) for state, later in onward if state in moves]
    again = [(state, state) for state in persons.recurrent]
    returns = [(state, to) for state, to in back if to == persons.start]
    return States(
        {name: index for index, name in enumerate(order)},
        tuple(onward + again + returns),
        tuple(onward + again + (back if persons.history == "latest" else [])),
        {name: frozenset([name]) for name in order},
    )


def _remembering(persons: Persons, moves: list[str]) -> States:
    """A state for each set or sequence of events: `A+B`, or `A-B` and `B-A`."""
    ordered = persons.history == "ordered"
    count, choose = (math.perm, permutations) if ordered else (math.comb, combinations)
    if sum(count(len(moves), size) for size in range(len(moves) + 1)) > limits.STATES:
        raise ValueError(f"`history: {persons.history}` gives over {limits.STATES:,} states")
    pasts = [past for size in range(len(moves) + 1) for past in choose(moves, size)]
    name = {past: ("-" if ordered else "+").join(past) or persons.start for past in pasts}
    if len(set(name.values())) < len(name):
        raise ValueError("two states get the same name; rename one")

    def number(past: tuple[str, ...]) -> int:
        """Digits in base n + 1 for a sequence and bits for a set, as `int_moves` has them."""
        if ordered:
            return sum((moves.index(m) + 1) * (len(moves) + 1) ** i for i, m in enumerate(past))
        return sum(2 ** moves.index(move) for move in past)

    def follows(past: tuple[str, ...], later: tuple[str, ...]) -> bool:
        begins = later[: len(past)] == past if ordered else set(past) <= set(later)
        return begins and later != past

    pairs = [(past, later) for past in pasts for later in pasts if follows(past, later)]
    return States(
        {name[past]: number(past) for past in pasts},
        tuple((name[past], name[later]) for past, later in pairs if len(later) == len(past) + 1),
        tuple((name[past], name[later]) for past, later in pairs),
        {
            persons.start: frozenset([persons.start]),
            **{move: frozenset(name[past] for past in pasts if move in past) for move in moves},
        },
    )
