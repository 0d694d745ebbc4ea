"""The command that lists the records that a study rejects."""

import re
import shlex
import sys
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated

from typer import Option

from pyepi.cli import options
from pyepi.cli.progress import progress
from pyepi.errors import StudyError
from pyepi.warehouse.settings import Settings

if TYPE_CHECKING:
    from duckdb import DuckDBPyRelation

_COMMAND = "pyepi rejected STUDY"
_COMMONEST_VALUES = 5
_LONGEST_VALUE = 40


def rejected(
    study: options.StudyFile,
    limit: Annotated[
        int, Option(metavar="N", min=1, help="How many records to show for each reason.")
    ] = 20,
    as_csv: Annotated[bool, Option("--csv", help="Print every record as CSV.")] = False,
    variant: Annotated[
        str | None, Option(metavar="NAME", help="A variant, in place of the main study.")
    ] = None,
    threads: options.Threads = None,
    memory_limit: options.MemoryLimit = None,
    spill_folder: options.SpillFolder = None,
) -> None:
    """List the rejected records with their values. Shows persons, and leaves no file."""
    from pyepi.analyses.registry import read_study
    from pyepi.pipeline.rejected import rejected_records
    from pyepi.serving.delimited import write_csv

    parsed, settings = read_study(study), Settings(threads, memory_limit, spill_folder)
    if variant:
        if variant not in parsed.variant_studies:
            known = ", ".join(parsed.variant_studies) or "none"
            raise StudyError(f"{study} has no variant {variant}. Its variants are: {known}.")
        parsed = parsed.variant_studies[variant]
    with ExitStack() as stack:
        with progress() as watch:
            records = stack.enter_context(rejected_records(parsed, settings, watch))
        if as_csv:
            write_csv(records.select("* replace (to_json(record)::varchar as record)"), sys.stdout)
        else:
            show_rejected(records, limit)


def with_the_study_named(message: str, arguments: Sequence[str]) -> str:
    """A message whose advice to list the rejected records can be pasted as it stands."""
    studies = [word for word in arguments if word.lower().endswith((".yml", ".yaml"))]
    if not studies:
        return message
    command = f"pyepi rejected {shlex.quote(studies[0])}"
    if variant := re.match(r"Variant (.+?): ", message):
        command += f" --variant {shlex.quote(variant[1])}"
    return message.replace(_COMMAND, command)


def show_rejected(records: "DuckDBPyRelation", limit: int) -> None:
    groups = records.query(
        "records",
        f"""
        select
            file, reason, column_name, count(*),
            min_by((row_number, record), row_number, {min(limit, 999_999)}),
            histogram(value) filter (where reason in ('unreadable', 'unknown_code'))
        from records group by all order by file, count(*) desc, reason, column_name""",
    ).fetchall()
    for file, reason, column, count, first, values in groups:
        print(f"{file}: {count:,} rejected as {reason} ({column})")
        if values:
            commonest = Counter(values).most_common(_COMMONEST_VALUES)
            print("  Values:", ", ".join(f"'{_shown(text)}' ({n:,})" for text, n in commonest))
        names = list(first[0][1] or {})
        rows = [[str(number), *map(_shown, (record or {}).values())] for number, record in first]
        _print_table([["row", *map(_shown, names)], *rows])
        if count > len(first):
            print(f"  and {count - len(first):,} more. --csv lists them all.")
        print()
    if groups:
        print("Rows are counted from the first below the header. Keep this list with the extracts.")
    else:
        print("No record is rejected.")


def _shown(text: str | None) -> str:
    """Signs that a terminal would hide or obey are written out, since they may be the fault."""
    visible = "".join(sign if sign.isprintable() else ascii(sign)[1:-1] for sign in text or "")
    return visible if len(visible) <= _LONGEST_VALUE else visible[: _LONGEST_VALUE - 3] + "..."


def _print_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=False)]
    for row in rows:
        cells = (cell.ljust(width) for cell, width in zip(row, widths, strict=False))
        print(f"  {'  '.join(cells)}".rstrip())
