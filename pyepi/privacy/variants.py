"""What the models of a variant add to a reader's knowledge.

A variant's counts are never shown: those of the study less those of the variant are often a few
persons. Its models reveal sums of its counts, so they are held to the same test.
"""

import numpy as np
import pandas as pd

from pyepi.privacy.few_events import has_enough_events
from pyepi.privacy.rounding import Array
from pyepi.privacy.staged import Staged
from pyepi.privacy.suppression import suppress
from pyepi.privacy.tables import Group
from pyepi.study.lexis import CohortStep
from pyepi.study.release import Disclosure


def comparable_designs(
    main: Staged, variants: list[Staged], policy: Disclosure
) -> dict[Group, dict[int, Array]]:
    """For each group, the variants that may show its models, with their designs on its cells."""
    found: dict[Group, dict[int, Array]] = {}
    alike = [(index, each) for index, each in enumerate(variants) if _same_cells(main, each)]
    for group in main.rows if alike else ():
        shown = [_counts(main, group)]
        for index, variant in alike:
            if group not in variant.fits or (design := variant.design(group)) is None:
                continue
            counts = _counts(variant, group)
            enough = has_enough_events(variant, group, policy)
            if enough and _safe_beside(counts, shown, design, policy):
                own = pd.DataFrame(design, index=counts.index)
                found.setdefault(group, {})[index] = own.reindex(
                    shown[0].index, fill_value=0
                ).to_numpy()
                shown.append(counts)
    return found


def _same_cells(main: Staged, variant: Staged) -> bool:
    """Whether a cell of one is a cell of the other, or else lies outside its grid."""
    if (main.group_columns, main.cell_columns) != (variant.group_columns, variant.cell_columns):
        return False
    if main.study.states.names != variant.study.states.names:
        return False
    one, other = main.study.lexis, variant.study.lexis
    if one.cohort != other.cohort:
        return False
    if isinstance(one.cohort, CohortStep):
        steps = (one.cohort_anchor - other.cohort_anchor) / one.cohort.step
        if abs(steps - round(steps)) > 1e-6:
            return False
    for scale, borders in one.scales.items():
        pair = [np.round(borders, 6), np.round(other.scales[scale], 6)]
        low, high = max(each[0] for each in pair), min(each[-1] for each in pair)
        if not np.array_equal(*(each[(each >= low) & (each <= high)] for each in pair)):
            return False
    return True


def _counts(staged: Staged, group: Group) -> pd.Series:
    rows = staged.events.iloc[staged.rows[group]]
    cells = rows[staged.cell_columns].round(6).itertuples(index=False, name=None)
    return pd.Series(rows["events"].to_numpy(float), index=list(map(repr, cells)))


def _safe_beside(
    counts: pd.Series, shown: list[pd.Series], design: Array, policy: Disclosure
) -> bool:
    """Differences from the others are none or many, and its own small counts are safe."""
    differences = [counts.sub(other, fill_value=0) for other in shown]
    for difference in differences:
        # Events that move between cells count twice.
        net, moved = abs(difference.sum()), difference.abs().sum() / 2
        if moved > 1e-9 and (net if net > 1e-9 else moved) < policy.min_count:
            return False
    if not differences[0].abs().gt(1e-9).any():
        return True
    everything = np.ones(len(counts), bool)
    return bool(counts.sum() >= policy.min_count) and (
        suppress(counts.to_numpy(), design, policy, policy.round_to, everything) is not None
    )
