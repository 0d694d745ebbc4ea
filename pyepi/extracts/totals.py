"""Keeps a count table from counting anything twice, and adds up the columns that go unused."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from pyepi.errors import DataError
from pyepi.extracts.labels import is_total
from pyepi.extracts.parts import Reading
from pyepi.extracts.sql import Scratch, one_of
from pyepi.study.tables import Column
from pyepi.warehouse.quoting import literal, quote

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_MOST_LEVELS = 400
# Words for a total that can also name a group: ALL is a leukaemia, and both a side.
_ALSO_NAMES = ("all", "both", "sum", "overall")


def drop_repeated_rows(
    rows: str, keys: Sequence[str], others: Sequence[str], measures: Sequence[str], reading: Reading
) -> dict[str, int]:
    """Delete the rows that repeat what others hold, and count them by reason.

    `keys` are the text columns that tell cells apart, and `others` those that the study ignores.
    """
    scratch = reading.scratch
    totals, former = ["false"], 0
    unkeyed = " or ".join(f"{key} is null" for key in keys) or "false"
    for name in [*keys, *others]:
        levels = set(scratch.distinct(name, rows))
        labels = {level for level in levels if is_total(level)}
        if name in others:
            # As CDC WONDER writes them: Total under Notes, and no age.
            if labels:
                totals.append(f"({one_of(name, labels)} and ({unkeyed}))")
            continue
        if labels and labels != levels:
            for word in sorted(word for word in labels if word.casefold() in _ALSO_NAMES):
                if not _adds_up(rows, name, word, levels - labels, measures, scratch):
                    raise DataError(
                        f"{reading.label}: the rows marked {word} hold less than the others "
                        "together. If they are totals, leave them out with where; if they are a "
                        "group, rename it with recode."
                    )
            totals.append(one_of(name, labels))
        # Eurostat's code for both sexes, which in another table could name a third group.
        are_sexes = levels - {"UNK"} == {"F", "M", "T"}
        if are_sexes and _adds_up(rows, name, "T", {"F", "M"}, measures, scratch):
            totals.append(f"{name} = 'T'")
        # The Human Mortality Database has 1921- and 1921+ for a year when borders changed.
        for year in (v[:4] for v in levels if re.fullmatch(r"\d{4}-", v) and f"{v[:4]}+" in levels):
            former += scratch.row(f"delete from {rows} where {name} = '{year}-'")[0]
            scratch.rows(f"update {rows} set {name} = '{year}' where {name} = '{year}+'")
    (total,) = scratch.row(f"delete from {rows} where {' or '.join(totals)}")
    return {"total_row": total, "former_territory": former}


def _adds_up(
    rows: str, key: str, word: str, parts: set[str], measures: Sequence[str], scratch: Scratch
) -> bool:
    """Whether the rows marked `word` hold at least about as much as the parts together."""
    for measure in measures:
        number = f"try_cast(replace({measure}::varchar, ',', '.') as double)"
        whole, rest = scratch.row(
            f"select sum({number}) filter ({key} = {literal(word)}), "
            f"sum({number}) filter ({one_of(key, parts)}) from {rows}"
        )
        if whole is not None and rest is not None and whole < 0.98 * rest:
            return False
    return True


def measures_of(columns: Mapping[str, Column]) -> list[str]:
    return [quote(alias) for alias, column in columns.items() if column.kind == "number"]


def _keys(columns: Mapping[str, Column]) -> list[str]:
    keys = [quote(alias) for alias, column in columns.items() if column.kind != "number"]
    return keys + [quote(f"{alias}_end") for alias, c in columns.items() if c.kind == "class"]


def check_no_hidden_total(
    rows: str,
    columns: Mapping[str, Column],
    heading: str,
    level: str,
    others: Sequence[str],
    reading: Reading,
) -> None:
    """Refuse to add up a column in which one level, such as region 000, is the sum of others."""
    import numpy as np

    measures = measures_of(columns)
    (count,) = reading.scratch.row(f"select count(distinct {level}) from {rows}")
    if not measures or not 3 <= count <= _MOST_LEVELS:
        return
    cells = reading.scratch.rows(f"""
        select list({level}), list({" + ".join(measures)}) from {rows} where {level} is not null
        group by {", ".join([*_keys(columns), *others]) or "()"}
        order by min(row_number) limit 5000""")
    levels = sorted({name for names, _ in cells for name in names})
    by_level = [dict(zip(names, values, strict=True)) for names, values in cells]
    table = np.array([[cell.get(name, 0) for name in levels] for cell in by_level], dtype=float)
    table = table[np.isfinite(table).all(axis=1)]
    # A few small counts can add up by chance.
    if len(levels) < 3 or table.sum() < 100:
        return
    for at in np.argsort(-table.sum(axis=0))[:20]:
        whole, parts = table[:, at], np.delete(table, at, axis=1)
        parts = parts[:, (parts <= whole[:, None]).all(axis=0) & parts.any(axis=0)]
        if parts.shape[1] >= 2 and _is_sum(whole, parts):
            raise DataError(
                f"{reading.label}: in {heading}, {levels[at]} is the sum of other values, so "
                "sum_over would count them twice. Choose the values to add with where."
            )


def _is_sum(whole: NDArray[np.float64], parts: NDArray[np.float64]) -> bool:
    """Whether `whole` is some of the parts added up, or all of them on each of a few tiers."""
    import numpy as np

    weights = [
        np.full(parts.shape[1], 1 / tiers) for tiers in range(1, min(4, parts.shape[1] // 2) + 1)
    ]
    fitted = np.linalg.lstsq(parts, whole, rcond=None)[0].round().clip(0, 1)
    if fitted.sum() >= 2 and len(whole) > parts.shape[1]:
        weights.append(fitted)
    return any(np.abs(parts @ w - whole).sum() <= 1e-4 * whole.sum() for w in weights)


def summed(rows: str, columns: Mapping[str, Column], levels: Sequence[str]) -> str:
    """One row a cell. A fault in any part stays a fault of the sum, for the rules to find."""
    keys = _keys(columns)
    values = []
    for alias, column in columns.items():
        name = quote(alias)
        if column.kind == "number":
            values.append(
                f"case when min({name}) < 0 then min({name}) "
                f"when count({name}) = count(*) then fsum({name} order by {name}) end as {name}"
            )
        else:
            values += [name, quote(f"{alias}_end")] if column.kind == "class" else [name]
    # The sum has the number of the row at fault, which is the one to look at.
    sound = " and ".join(f"{measure} >= 0" for measure in measures_of(columns)) or "true"
    copy = f"row_number() over (partition by {', '.join([*keys, *levels])} order by row_number)"
    return f"""
        select
            coalesce(
                min(row_number) filter (unreadable is not null),
                min(row_number) filter (not coalesce({sound}, false)),
                min(row_number)
            ) as row_number,
            {", ".join(values)}, arg_min(unreadable, row_number) as unreadable
        from (select *, {copy} as copy_number from {rows})
        group by {", ".join([*keys, "copy_number"])}"""
