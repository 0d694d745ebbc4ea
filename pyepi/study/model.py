"""A whole study: every group of keys together."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import PrivateAttr

from pyepi.study.descriptive import DescriptiveKeys
from pyepi.study.inputs import InputKeys
from pyepi.study.measures import MeasureKeys
from pyepi.study.modelling import ModellingKeys
from pyepi.study.multistate import MultistateKeys
from pyepi.study.operations import OperationKeys
from pyepi.study.quality import QualityKeys
from pyepi.study.release import ReleaseKeys
from pyepi.study.tables import TableRequest


class Study(
    ReleaseKeys,
    OperationKeys,
    QualityKeys,
    DescriptiveKeys,
    MultistateKeys,
    MeasureKeys,
    ModellingKeys,
    InputKeys,
):
    """A pyepi study file."""

    _document: dict[str, Any] = PrivateAttr(default_factory=dict)
    _folder: Path = PrivateAttr(default_factory=Path)

    @property
    def document(self) -> dict[str, Any]:
        """The study as it was written, in plain JSON types."""
        return self._document

    @property
    def folder(self) -> Path:
        """What the paths in the study are relative to."""
        return self._folder

    @property
    def census_dates(self) -> list[float]:
        """The dates on which persons are counted."""
        if self.population and not self.population.persons:
            # Nobody counts the starting state, so prevalence is the ill share of the person-years.
            return []
        counted = self.persons and self.prevalence and not self.prevalence.observed
        needed = self.prevalence.periods if self.prevalence and counted else ()
        return sorted({*(self.census or ()), *needed})

    def features(self) -> set[str]:
        """The folders of the dbt project that this study needs."""
        features = {name for hook in self._hooks("_features") for name in hook(self)}
        if self.census_dates:
            features.add("census")
        if self.prevalence and self.prevalence.observed:
            features.add("prevalence_table")
        return features

    def tables(self) -> list[TableRequest]:
        """Every input table."""
        return [table for hook in self._hooks("_tables") for table in hook(self)]

    def plan_entries(self) -> dict[str, Any]:
        """What the groups of keys add to `var('pyepi')`."""
        return {key: value for hook in self._hooks("_plan") for key, value in hook(self).items()}

    def placeholders(self) -> dict[str, list[dict[str, str]]]:
        """The columns that each placeholder in a mart's YAML stands for."""
        hooks = self._hooks("_columns")
        return {name: columns for hook in hooks for name, columns in hook(self).items()}

    @classmethod
    def _hooks(cls, name: str) -> list[Callable[..., Any]]:
        return [vars(group)[name] for group in reversed(cls.__mro__) if name in vars(group)]
