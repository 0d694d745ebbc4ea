"""Classes whose labels give no ends: unknown ages, partial years, Eurostat's open class."""

from collections.abc import Mapping, Sequence

from pyepi.extracts.labels import is_unknown
from pyepi.extracts.parts import Reading
from pyepi.extracts.shaping import Field
from pyepi.extracts.sql import Scratch, one_of
from pyepi.extracts.totals import measures_of
from pyepi.study.tables import Column
from pyepi.warehouse.quoting import quote


def drop_unknown_classes(rows: str, fields: Sequence[Field], reading: Reading) -> int:
    """Delete and count the rows that belong to no class. What they hold is named in a warning."""
    scratch, dropped = reading.scratch, 0
    measures = [field for field in fields if field.column.kind == "number"]
    for own in fields:
        if own.column.kind != "class" or own.family != "text":
            continue
        levels = scratch.distinct(own.sql, f"{rows} where {own.sql} is not null")
        labels = [level for level in levels if is_unknown(level)]
        if not labels:
            continue
        unknown = one_of(own.sql, labels)
        for measure in measures:
            # Marks of thousands and decimals are not settled yet, so the share is a rough one.
            digits = rf"regexp_replace({measure.sql}::varchar, '[.,]\d{{1,2}}$|[ ,.]', '', 'g')"
            size = f"coalesce(try_cast({measure.sql} as double), try_cast({digits} as double))"
            count, share = scratch.row(
                f"select count(*) filter ({unknown}), sum(size) filter ({unknown}) / sum(size) "
                f"from (select *, {size} as size from {rows}) where size > 0"
            )
            if count:
                reading.warn(
                    f"{count:,} rows with counts in {measure.origin} have '{labels[0]}' "
                    f"for {own.origin}. They belong to no cell and are left out, with about "
                    f"{100 * share:.2g}% of its sum."
                )
        dropped += scratch.row(f"delete from {rows} where {unknown}")[0]
    return dropped


def warn_of_partial_years(rows: str, texts: Sequence[str], reading: Reading) -> None:
    """CDC WONDER sets the deaths of some months of a year against a whole year's population.

    Only the label says so, also where a study reads the column of codes beside it.
    """
    for text in texts:
        partial = rf"regexp_matches({text}, '^\d{{4}} *\(.*partial.*\)')"
        for year in reading.scratch.distinct(text, f"{rows} where {partial}"):
            reading.warn(
                f"'{year}' has the events of a part of that year, so its rates are too "
                "low. Leave it out with where."
            )


def place_open_class(
    rows: str, columns: Mapping[str, Column], alias: str, levels: Sequence[str], scratch: Scratch
) -> int:
    """Let the open-ended class begin after the last class that has a count.

    That age differs between countries and years, and the classes above it have no numbers. They
    are deleted and counted.
    """
    left, right = quote(alias), quote(f"{alias}_end")
    measures = measures_of(columns)
    keys = [quote(n) for n, c in columns.items() if c.kind != "number" and n != alias]
    series = f"partition by {', '.join([*keys, *levels, 'true'])}"
    counted = f"(coalesce({', '.join([*measures, 'null'])}) is not null or unreadable is not null)"
    is_open = f"{right} = 'inf' and {left} = (select max({left}) from {rows})"
    starts = scratch.table(f"""
        select
            row_number,
            is_open,
            bool_or(is_open) over ({series}) as has_open,
            max(coalesce({right}, {left} + 1)) filter ({counted} and {right} is distinct from 'inf')
                over ({series}) as start
        from (select *, {is_open} as is_open from {rows})""")
    scratch.rows(
        f"update {rows} set {left} = start from {starts} as starts "
        f"where {rows}.row_number = starts.row_number and is_open and start is not null"
    )
    (deleted,) = scratch.row(
        f"delete from {rows} using {starts} as starts where {rows}.row_number = starts.row_number "
        f"and has_open and {left} >= start and not {counted} and is_open is not true"
    )
    return int(deleted)
