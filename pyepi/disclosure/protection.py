"""Rewrite the staged marts."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from pyepi.study import Study


def protect(
    connection: DuckDBPyConnection,
    study: Study,
    variants: Mapping[str, tuple[Study, DuckDBPyConnection]] | None = None,
) -> None:
    """Rewrite schema `marts` of the study and of each variant, if the study has `disclosure`.

    Each database must also hold `int_fits` and `int_observed_prevalence` in schema `intermediate`,
    where the study has them; otherwise its models are withheld. DuckDB keeps deleted rows in its
    file, so publish a copy of the marts and never these databases.
    """
    if study.disclosure is None:
        return
    from pyepi.disclosure.judgement import judge
    from pyepi.disclosure.marts import protected_marts
    from pyepi.disclosure.release import Release
    from pyepi.disclosure.staged import Staged

    others = [Staged(other, variant) for variant, other in (variants or {}).values()]
    own, *verdicts = judge(Staged(connection, study), others, study.disclosure)
    main = Release(own)
    releases = [main, *(Release(verdict, main) for verdict in verdicts)]
    # Rules read other marts, so nothing is written until all have been applied.
    protected = [protected_marts(release) for release in releases]
    for release, frames in zip(releases, protected, strict=True):
        release.staged.write(frames)
