"""The letters that Eurostat writes after a number, as in `1234 p`, and its `:` for no number."""

from collections.abc import Mapping

from pyepi.extracts.parts import Reading
from pyepi.warehouse.quoting import literal

_SPACE = "[ \u00a0]"
_LETTERS = "[bcdefinprsuvz]"
# A lone m or k could be millions or thousands.
_FLAGS = rf"{_SPACE}+\(?({_LETTERS}{{1,4}}|{_LETTERS}{{1,3}}m{_LETTERS}?)\)?"
_FLAGGED = rf"^(.*\d){_FLAGS}$"
_NO_NUMBER = rf":({_FLAGS}|{_SPACE}+m|{_SPACE}*@[A-Z])?"
# The flags that can mislead a comparison. Provisional, estimated and revised numbers are in use.
_CAUTIONS = {
    "b": "a break in the series",
    "d": "a different definition",
    "f": "a forecast",
    "u": "low reliability",
}


def _is_plain(text: str) -> str:
    """Nearly all values end in a digit, and those need no search."""
    return f"right({text}, 1) between '0' and '9'"


def unflagged(text: str) -> str:
    """SQL for the number in a cell, or null where there is none."""
    return (
        f"case when {_is_plain(text)} then {text} "
        f"when not regexp_full_match({text}, {literal(_NO_NUMBER)}) "
        rf"then regexp_replace({text}, {literal(_FLAGGED)}, '\1') end"
    )


def flags_of(text: str) -> str:
    """SQL for the letters after a number."""
    letters = f"regexp_extract({text}, {literal(_FLAGGED)}, 2)"
    return f"case when not {_is_plain(text)} then {letters} end"


def warn_of_flags(rows: str, flags: Mapping[str, str], reading: Reading) -> None:
    """`flags` has, for each column of counts, the column of `rows` with its letters."""
    for name, letters in flags.items():
        tests = ", ".join(f"count(*) filter (contains({letters}, '{flag}'))" for flag in _CAUTIONS)
        counts = reading.scratch.row(f"select {tests} from {rows}")
        found = [
            f"{count:,} for {meaning} ({flag})"
            for (flag, meaning), count in zip(_CAUTIONS.items(), counts, strict=True)
            if count
        ]
        if found:
            flagged = " and ".join(found)
            reading.warn(f"values of {name} are flagged, {flagged}. They are used as they stand.")
