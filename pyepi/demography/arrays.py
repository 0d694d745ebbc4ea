"""Arrays by name or by transition, and working through them a part at a time."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
#: A state left and a state entered.
Pair = tuple[str, str]
Matrix = dict[Pair, Array]
#: The value of each time scale and covariate.
Values = Mapping[str, np.ndarray]


def take(values: Values, rows: slice | Indices) -> dict[str, np.ndarray]:
    return {name: value[rows] for name, value in values.items()}


def chunks(count: int, size_of_one: int, limit: int = 250_000) -> Iterator[slice]:
    """Slices of `count` draws or paths, each making arrays of about `limit` numbers at most."""
    size = max(limit // max(size_of_one, 1), 1)
    return (slice(first, min(first + size, count)) for first in range(0, count, size))
