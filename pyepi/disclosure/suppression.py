"""Secondary suppression: hide further cells until known sums no longer give the small ones away.

A reader knows a range for each count y, and the sums X'y exactly: the total, and the sufficient
statistics of any Poisson model. A small count is safe when some other table, with 0 in its place,
agrees with all that. Linear programming finds that table, or the fewest changes that allow one.
"""

import numpy as np

from pyepi.disclosure.rounding import Array, Mask, known_range
from pyepi.study.release import Disclosure

_TOLERANCE = 1e-6
# A hidden 0 tells of nobody, so it is worth hiding other cells for only where zeros are few.
_FEW_ZEROS = 20
# Larger tables are first tried in interleaved parts, as the solver's time grows faster than size.
_PART = 1500


def basis(design: Array) -> Array:
    """Orthonormal columns that span a design's, scaled so that their entries are near 1."""
    lengths = np.linalg.norm(design, axis=0)
    left, values, _ = np.linalg.svd(design / np.where(lengths > 0, lengths, 1), full_matrices=False)
    return np.asarray(left[:, values > 1e-10 * values[0]] * np.sqrt(len(design)))


def suppress(
    counts: Array, design: Array, policy: Disclosure, unit: int, hidden: Mask | None = None
) -> Mask | None:
    """The cells to hide, or None if hiding all of them would not do.

    Counts that are shown are rounded to `unit`. Those in `hidden` are hidden whatever they are.
    """
    if not (counts < policy.min_count).any():
        return np.zeros(len(counts), bool) if hidden is None else hidden
    table = _Table(counts, design, policy, unit)
    if hidden is not None:
        table.hide(hidden)
    return table.hidden if table.protect() else None


class _Table:
    """Changes to the counts that leave the sums alone, within `down` and `up` of each count."""

    def __init__(self, counts: Array, design: Array, policy: Disclosure, unit: int) -> None:
        low, high = known_range(counts, policy, unit)
        self.counts, self.sums, self.min_count = counts, basis(design).T, policy.min_count
        self.down, self.up = counts - low, high - counts
        self.small = counts < policy.min_count
        self.hidden = self.small.copy()

    def hide(self, cells: Mask) -> None:
        """A reader may well guess which hidden cells are large, so they keep that much."""
        large = cells & ~self.small
        self.hidden |= large
        self.down[large], self.up[large] = self.counts[large] - self.min_count, np.inf

    def protect(self) -> bool:
        zeros = self.small & (self.counts == 0)
        positive = self.small & ~zeros
        # The sum of the small counts is a count too.
        if 0 < self.counts[positive].sum() < self.min_count:
            if self._allow(positive, -self.counts, frozen=zeros) is None:
                return False
        elif not self._allow_each(positive, -self.counts):
            return False
        if zeros.sum() <= _FEW_ZEROS or not positive.any():
            few = zeros & (np.cumsum(zeros) <= _FEW_ZEROS)
            self._allow_each(few, np.ones(len(zeros)), or_stop=False)
        return True

    def _allow_each(self, cells: Mask, change: Array, or_stop: bool = True) -> bool:
        """See to it that each of the cells, though perhaps not all at once, can change so."""
        waiting, index = cells.copy(), np.arange(len(cells))
        parts = len(cells) // _PART
        for part in range(parts if parts > 1 else 0):
            while (reached := self._push(waiting, change, index % parts == part)).any():
                waiting &= ~reached
        while waiting.any():
            reached = self._push(waiting, change, self.down + self.up > 0)
            if not reached.any():
                first = index == waiting.argmax()
                found = self._allow(first, change)
                if found is None and or_stop:
                    return False
                reached = first if found is None else first | _reached(found, change)
            waiting &= ~reached
        return True

    def _push(self, waiting: Mask, change: Array, movable: Mask) -> Mask:
        """Those that get there when all are pushed at once, with no more cells hidden."""
        if not (waiting & movable).any():
            return waiting & movable
        low = np.where(waiting, np.maximum(-self.down, np.minimum(change, 0)), -self.down)
        high = np.where(waiting & (change > 0), np.minimum(self.up, change), self.up)
        # Unequal gains, or one cell's fall and another's rise would cancel and nothing need move.
        gain = np.sign(change) * waiting * np.linspace(1, 2, len(waiting))
        solved = _solve(-gain[movable], self.sums[:, movable], low[movable], high[movable])
        found = np.zeros(len(waiting))
        found[movable] = 0 if solved is None else solved
        return waiting & _reached(found, change)

    def _allow(self, cells: Mask, change: Array, frozen: Mask | None = None) -> Array | None:
        """Hide what must move for the cells to change so at once. Returns every cell's change."""
        low, high = -self.down, self.up.copy()
        if frozen is not None:
            high[frozen] = 0
        low[cells] = high[cells] = change[cells]
        movable, shown = (low < high) | cells, ~self.hidden
        room = self.counts[shown] - self.min_count - self.down[shown]
        cost, none = 1 + np.log(self.counts[shown]), np.zeros(shown.sum())
        solved = _solve(
            np.concatenate([np.zeros(movable.sum()), cost, cost]),
            np.hstack([self.sums[:, movable], self.sums[:, shown], -self.sums[:, shown]]),
            np.concatenate([low[movable], none, none]),
            np.concatenate([high[movable], none + np.inf, room]),
        )
        if solved is None:
            return None
        found, beyond = np.zeros(len(cells)), np.zeros(len(cells))
        found[movable] = solved[: movable.sum()]
        rise, fall = np.split(solved[movable.sum() :], 2)
        beyond[shown] = rise - fall
        self.hide(np.abs(beyond) > _TOLERANCE)
        return found + beyond


def _reached(found: Array, change: Array) -> Mask:
    return np.asarray(np.abs(found - change) < _TOLERANCE * np.minimum(np.abs(change), 1))


def _solve(cost: Array, sums: Array, low: Array, high: Array) -> Array | None:
    """The cheapest change within bounds that leaves the sums as they are."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    result = milp(
        cost,
        constraints=LinearConstraint(sums, 0, 0),
        bounds=Bounds(low, high),
        options={"presolve": False},
    )
    return np.asarray(result.x) if result.status == 0 else None
