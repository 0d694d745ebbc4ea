"""Places dates that lack their day or month, keeping a person's dates in their natural order."""

from collections.abc import Collection, Mapping

_RANKS = {"birth": 0, "entry": 1, "event": 2, "absorbing": 3, "exit": 4}


def placed(query: str, roles: Mapping[str, str | None], partial: Collection[str]) -> str:
    """`query`, with each partial date moved to the middle of the days that are left for it.

    Every name in `roles` is a date column of the query. A partial one holds its first possible
    day, and `<name>_last` its last. It can be no earlier than a date of an earlier role, known or
    already placed, and no later than a date of a later role. A date that it could not be in order
    with, as a diagnosis years before entry, is no bound.
    """
    ranks = {name: _RANKS[role] for name, role in roles.items() if role}
    for name in sorted(partial, key=lambda name: ranks.get(name, 0)):
        last = f"{name}_last"
        earlier = [other for other in ranks if name in ranks and ranks[other] < ranks[name]]
        later = [other for other in ranks if name in ranks and ranks[other] > ranks[name]]
        ends = [f"{other}_last" if other in partial else other for other in later]
        highs = [last, *(f"case when {end} >= {name} then {end} end" for end in ends)]
        high = f"least({', '.join(highs)})"
        lows = [name, *(f"case when {start} <= high then {start} end" for start in earlier)]
        low = f"greatest({', '.join(lows)})"
        middle = f"case when {name} is not null then low + ((high - low) // 2)::integer end"
        query = (
            f"select * exclude (low, high) replace ({middle} as {name}) "
            f"from (select *, {low} as low from (select *, {high} as high from ({query})))"
        )
    return query
