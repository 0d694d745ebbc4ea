"""Where transitions lead."""

from collections.abc import Collection, Iterable


def reachable(states: Iterable[str], transitions: Collection[tuple[str, str]]) -> list[str]:
    """The `states`, and then all that the transitions lead to from them.

    >>> reachable(["Ill"], [("Well", "Ill"), ("Ill", "Dead")])
    ['Ill', 'Dead']
    """
    found = list(states)
    for state in found:
        for origin, to_state in transitions:
            if origin == state and to_state not in found:
                found.append(to_state)
    return found
