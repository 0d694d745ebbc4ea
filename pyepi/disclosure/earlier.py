"""A ledger for results that were published without one, as those of pyepi 0.1.0 were."""

import json
import shutil
from pathlib import Path

from duckdb import DuckDBPyConnection

from pyepi.analyses.registry import parse_study
from pyepi.disclosure.ledger import Ledger, Part, Recipe, Record, is_of_tabulation
from pyepi.disclosure.rules import rule_or_withheld
from pyepi.privacy.changes import History, counted
from pyepi.privacy.staged import Staged
from pyepi.warehouse import catalog


def write_ledger(private: DuckDBPyConnection, results: Path, last: Part, folder: Path) -> None:
    """`private` must still hold the build that `results` was published from.

    Only counts can stay as they are. Models may have been published under weaker rules.
    """
    ((document,),) = private.sql("select document from staging.stg_study").fetchall()
    study = parse_study(json.loads(document))
    assert study.disclosure
    staged = Staged(private, study)
    record = Record(Recipe(Recipe.of(study).tables, models=""))
    record.histories = {group: History().after(now) for group, now in counted(staged).items()}
    least = study.disclosure.min_count
    # The rules for the values of covariates were weaker too.
    for mart in (
        {"audit", "transitions"} if study.covariates else filter(is_of_tabulation, catalog.paths())
    ):
        file, support = results / f"{mart}.parquet", rule_or_withheld(mart).support
        if support and file.exists():
            record.files[mart] = shutil.copyfile(file, folder / file.name)
            part = last._replace(
                fewest_persons=None if mart == "audit" else least,
                fewest_events=None if mart == "person_years" else least,
            )
            parts = support.split(study, staged.read_parquet(file))
            record.parts[mart] = dict.fromkeys(parts, part)
    Ledger(list(study.by), {"": record}).write(folder)
