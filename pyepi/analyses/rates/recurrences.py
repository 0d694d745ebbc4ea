"""Events that one person can have several times, and what that does to a model's errors."""

from dataclasses import replace

import ibis
import numpy as np
import pandas as pd

from pyepi.modelling.design_rows import FittedCells
from pyepi.modelling.rate_cells import Cells, Key
from pyepi.modelling.rate_models import Model
from pyepi.rates import Fit
from pyepi.rates.clusters import ClusterCells, with_robust_errors
from pyepi.study import Study
from pyepi.study.states import Transition

_FEW_CLUSTERS = 40


class Recurrences:
    """The model `int_cluster_cells`, by stratum and state."""

    def __init__(self, study: Study, rows: pd.DataFrame) -> None:
        self._study = study
        self._rows = rows.sort_values(list(rows), ignore_index=True)
        self._groups = self._rows.groupby([*study.by, "from_state"]).indices

    def allowed_for(
        self, model: Model, fit: Fit, stratum: Key, parts: dict[Transition, Cells]
    ) -> Fit:
        """The fit with robust errors if the study asks for them, or a note if it should."""
        if model.total or set(parts).isdisjoint(self._study.repeated_transitions):
            return fit
        rows, clusters = self.cluster_cells(model, fit, stratum, parts)
        note = self.remark(clusters, fit.scale)
        if self._study.robust_errors:
            fit = with_robust_errors(fit, rows, clusters)
        return replace(fit, notes=[*fit.notes, note]) if note else fit

    def remark(self, clusters: ClusterCells, scale: float) -> str | None:
        """What to tell of errors that are, or should be, robust. `scale` has widened them."""
        if self._study.robust_errors:
            if clusters.with_events < _FEW_CLUSTERS:
                return (
                    f"under {_FEW_CLUSTERS} persons have the events, so the robust errors are "
                    f"rough and may be too small. Use fewer strata."
                )
        elif (ratio := clusters.variance_ratio()) and ratio > 1.2 * scale:
            return (
                f"the events recur in the same persons and vary {ratio:.1f} times as much as "
                f"independent ones, so the intervals are too narrow. Set `robust_errors: true`."
            )
        return None

    def cluster_cells(
        self, model: Model, fit: Fit, stratum: Key, parts: dict[Transition, Cells]
    ) -> tuple[np.ndarray, ClusterCells]:
        """The design rows of the model's cells, and the clusters' shares of those cells."""
        study, found = self._study, []
        design: list[np.ndarray] = []
        columns = [*study.lexis.columns, *study.covariates]
        for pair, part in parts.items():
            fitted = FittedCells(fit, model.stacked({pair: part}) if model.joint else part)
            number = part.numbers()
            cells = pd.DataFrame(part.keys())[columns].assign(
                _cell=number + sum(map(len, design)),
                _rate=(fitted.expected / np.bincount(number, part.person_years))[number],
            )
            key = (*stratum, pair[0]) if stratum else pair[0]
            rows = self._rows.iloc[self._groups.get(key, [])]
            rows = rows[~rows["_barred"].str.contains(f"->{pair[1]}->", regex=False)]
            rows = rows.assign(events=rows["events"] * (rows["to_state"] == pair[1]))
            found.append(rows.merge(cells.drop_duplicates("_cell"), on=columns))
            design.append(fitted.rows)
        rows = pd.concat(found)
        clusters = ClusterCells(
            rows["_cluster"].to_numpy(int),
            rows["_cell"].to_numpy(int),
            rows["events"].to_numpy(float),
            (rows["person_years"] * rows["_rate"]).to_numpy(float),
        )
        return np.vstack(design), clusters


def recurrences_of(study: Study, clusters: ibis.Table) -> Recurrences | None:
    """None unless a person can make some transition twice."""
    if not study.repeated_transitions:
        return None
    return Recurrences(study, clusters.to_pyarrow().to_pandas())
