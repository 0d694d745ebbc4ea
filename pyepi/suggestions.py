"""The nearest known word to one that is misspelt."""

import difflib
from collections.abc import Callable, Iterable


def nearest(
    word: str,
    choices: Iterable[str],
    *,
    likeness: float = 0.6,
    plain: Callable[[str], str] = str.lower,
) -> str | None:
    """The choice that is most like the word, if any has that `likeness` once both are `plain`.

    >>> nearest("perod", ["age", "Period"])
    'Period'
    """
    by_plain = {plain(choice): choice for choice in choices}
    matches = difflib.get_close_matches(plain(word), by_plain, n=1, cutoff=likeness)
    return by_plain[matches[0]] if matches else None


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence to add to a message, or nothing when no choice is near."""
    near = nearest(word, choices)
    return f" Did you mean {near!r}?" if near else ""
