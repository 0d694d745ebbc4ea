"""What the charts must know of a study besides its marts. It names no file and holds no data."""

from __future__ import annotations

import json
import math
from typing import TYPE_CHECKING, Any

from pyepi.pipeline.meta import literal

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from pyepi.study import Study

_KEYS = {
    "intervals": {"level", "draws"},
    "disclosure": {"min_count", "round_to"},
    "apc": {"drift_in", "reference"},
    "model_free": {"scale", "start"},
    "yll": {"well", "ill", "max_age"},
    "prevalence": {"well", "ill"},
}


def record(connection: DuckDBPyConnection, study: Study) -> None:
    """Write the facts to meta.study in the current database."""
    connection.execute(
        "create schema if not exists meta; "
        f"create or replace table meta.study as select {literal(json.dumps(_of(study)))} as facts; "
        "comment on table meta.study is 'What the report needs to know of the study, as JSON.'"
    )


def read(connection: DuckDBPyConnection) -> dict[str, Any]:
    ((text,),) = connection.execute("select facts from meta.study").fetchall()
    return dict(json.loads(text))


def _of(study: Study) -> dict[str, Any]:
    sections = {
        name: {key: getattr(section, key) for key in sorted(keys)}
        for name, keys in _KEYS.items()
        if (section := getattr(study, name))
    }
    return sections | {
        "name": study.name,
        "by": list(study.by),
        "covariates": list(study.covariates),
        "states": list(study.states.names),
        # JSON has no infinity, so an open class ends in null.
        "borders": {
            scale: [None if math.isinf(border) else border for border in borders]
            for scale, borders in study.lexis.scales.items()
        },
        "references": {
            name: {key: str(value) for key, value in contrast.reference.items()}
            for name, contrast in study.contrasts.items()
        },
    }
