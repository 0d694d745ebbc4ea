"""Points at which a model is fitted or evaluated: one array a variable, all of one length."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from pyepi.errors import DataError, StudyError

At = Mapping[str, ArrayLike]
Points = dict[str, np.ndarray]

#: Values of a time scale that are closer than this differ only by rounding.
NO_DISTANCE = 1e-9


def as_points(at: At, variables: Iterable[str], size: int = 1) -> tuple[Points, int]:
    """The wanted variables, broadcast to one length, and that length.

    Where `cohort` is wanted and not given, it is period minus age.
    """
    given = {name: np.asarray(at[name]) for name in at}
    try:
        shape = np.broadcast_shapes(*{(size,), *(values.shape for values in given.values())})
    except ValueError:
        lengths = ", ".join(f"{name} has {values.size}" for name, values in given.items())
        raise StudyError(f"The variables differ in length: {lengths}.") from None
    points = {}
    for name in sorted(variables):
        if name == "cohort" and name not in given and name in with_cohort(given):
            given[name] = numbers(given["period"], "period") - numbers(given["age"], "age")
        if name not in given:
            raise StudyError(
                f"The model uses {name}, which has no value here. "
                f"Give it one, or take it out of the formula."
            )
        values = given[name]
        points[name] = (values if values.shape == shape else np.broadcast_to(values, shape)).ravel()
    return points, math.prod(shape)


def with_cohort(names: Iterable[str]) -> set[str]:
    """The variables that have a value when these do: cohort too, given age and period."""
    known = set(names)
    return known | {"cohort"} if {"age", "period"} <= known else known


def numbers(values: ArrayLike, variable: str) -> np.ndarray:
    """The values as finite numbers, or a DataError that names the variable."""
    try:
        converted = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise DataError(
            f"{variable} holds text where numbers are needed. "
            f"In a formula, write factor({variable})."
        ) from None
    if not np.isfinite(converted).all():
        raise DataError(f"{variable} has missing or infinite values. Fill them or leave them out.")
    return converted


def is_numeric(values: np.ndarray) -> bool:
    return values.dtype.kind in "iuf"


def level_name(value: object) -> str:
    """A value as the level of a factor: 1, 1.0 and "1" are the same level."""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, float | np.floating):
        return f"{value:.12g}"
    return str(value)


def levels_of(values: np.ndarray, variable: str) -> tuple[list[str], np.ndarray]:
    """The distinct levels in order, and each value's place among them."""
    if is_numeric(values):
        numbers(values, variable)
    elif values.dtype == object:
        codes: dict[object, int] = {}
        # Numbered as they are met, since sorting Python objects is slow.
        code = np.fromiter((codes.setdefault(value, len(codes)) for value in values), int)
        if any(value is None or value != value for value in codes):
            raise DataError(f"{variable} has missing values. Fill them or leave them out.")
        names, place = np.unique([level_name(value) for value in codes], return_inverse=True)
        return names.tolist(), place[code]
    distinct, place = np.unique(values, return_inverse=True)
    return [level_name(value) for value in distinct], place


def place_of_level(values: np.ndarray, variable: str, levels: list[str]) -> np.ndarray:
    """Each value's place among the given levels, or -1 if it is none of them."""
    names, place = levels_of(values, variable)
    return np.array([levels.index(name) if name in levels else -1 for name in names], int)[place]


def place_of_class(values: np.ndarray, variable: str, breaks: list[float]) -> np.ndarray:
    """How many of the breaks each value has reached. A class thus holds its left end."""
    return np.searchsorted(breaks, numbers(values, variable) + NO_DISTANCE)


def distinct_points(points: Points, size: int) -> tuple[Points, np.ndarray]:
    """The distinct points, sorted, and each point's place among them."""
    columns = [x if is_numeric(x) else levels_of(x, name)[1] for name, x in points.items()]
    order = np.lexsort(columns[::-1]) if columns else np.arange(size)
    is_new = np.arange(size) == 0
    for column in columns:
        ordered = column[order]
        is_new[1:] |= ordered[1:] != ordered[:-1]
    place = np.empty(size, dtype=np.int64)
    place[order] = np.cumsum(is_new) - 1
    first = order[is_new]
    return {name: values[first] for name, values in points.items()}, place
