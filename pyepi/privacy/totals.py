"""The sums of the cells in each class of each time scale, which become `event_totals`."""

from typing import Any

import numpy as np
import pandas as pd

from pyepi.privacy.tables import Group, StagedTables
from pyepi.study.release import event_totals_columns


class ClassTotals:
    """The unprotected mart, made here so that each of its rows is tied to its cells.

    Attributes:
        rows: The mart's rows, one scale after another.
        of_cell: For each row of `events` and each scale, the row that it is summed in.
    """

    def __init__(self, staged: StagedTables) -> None:
        self._staged = staged
        names, cells = event_totals_columns(staged.study.by), staged.events
        self.scale, self.value = names["scale"], names["value"]
        parts, places, start = [], [], 0
        for scale in staged.study.lexis.columns:
            grouped = cells.groupby([*staged.group_columns, scale], dropna=False)
            sums = grouped[["events", "person_years"]].sum().reset_index()
            parts.append(sums.rename(columns={scale: self.value}).assign(**{self.scale: scale}))
            places.append(start + grouped.ngroup().to_numpy())
            start += len(sums)
        self.rows = pd.concat(parts, ignore_index=True)
        self.of_cell = np.column_stack(places)

    def of_group(self, group: Group) -> Any:
        """`of_cell` for the cells of one stratum and transition."""
        return self.of_cell[self._staged.rows[group]]
