"""A whole run."""

from pathlib import Path

from pyepi.pipeline.build import build
from pyepi.pipeline.load import load
from pyepi.pipeline.project import write_project
from pyepi.pipeline.warehouse import Warehouse
from pyepi.study import read_study


def run(path: Path, out: Path | None) -> Warehouse:
    study = read_study(path)
    warehouse = Warehouse((out or Path("warehouse") / study.name).absolute())
    with warehouse.connect() as connection:
        plan = load(study, connection)
    write_project(study, plan, warehouse.project, warehouse.database)
    build(warehouse, lambda *_: None)
    return warehouse
