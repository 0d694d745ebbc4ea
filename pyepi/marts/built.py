"""Read the study and the tables of a warehouse that has been built."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

import duckdb
import ibis

from pyepi.analyses.registry import parse_study
from pyepi.errors import DataError, StudyError
from pyepi.study import Study


@contextmanager
def built(out: str | PathLike[str], key: str) -> Iterator[tuple[Study, ibis.BaseBackend]]:
    """The study and private database in an output folder. The study must have the section `key`."""
    path = Path(out)
    places = [path, path / "warehouse.duckdb"]
    if path.name == "results":
        places.append(path.parent / "warehouse.duckdb")
    database = next((place for place in places if place.is_file()), None)
    if database is None:
        raise StudyError(
            f"{path} has no warehouse.duckdb. Give the output folder of `pyepi run`: the fitted "
            "models are in the private database, not in the published results."
        )
    try:
        connection = duckdb.connect(database, read_only=True)
    except duckdb.Error as error:
        raise DataError(f"{database} cannot be opened. Is a run using it? {error}") from None
    try:
        (document,) = connection.sql("select document from staging.stg_study").fetchall()[0]
        study = parse_study(json.loads(document))
        if not getattr(study, key):
            raise StudyError(f"The study {study.name} has no `{key}`. Add it and run it again.")
        yield study, ibis.duckdb.from_connection(connection)
    except (duckdb.CatalogException, ibis.common.exceptions.TableNotFound):
        raise DataError(f"{database} is not a fully built warehouse. Run the study.") from None
    finally:
        connection.close()
