"""The Jinja context in which sqlfluff reads the models: a plan that has every feature."""

from pyepi.analyses.registry import parse_study
from pyepi.extracts import Loaded
from pyepi.pipeline.project import project_files
from pyepi.plan import make_plan
from tests.support.quick import Renderer

_CELLS = {"file": "table.csv", "age": "age", "period": "year"}
_COMMON = {
    "name": "lint",
    "by": ["sex"],
    "lexis": {"age": [0, 50, 100], "period": [2000, 2010], "cohort": {"step": 10}},
    "rates": {"default": "age"},
}
_PERSONS = {
    "file": "persons.csv",
    "id": "id",
    "birth": "born",
    "entry": "entered",
    "exit": "exited",
    "events": {"Ill": "diagnosed", "Dead": "died"},
    "absorbing": ["Dead"],
}
_REGISTER = _COMMON | {
    "persons": _PERSONS,
    "population": {
        "persons": _CELLS | {"column": "n"},
        "events": {"Dead": _CELLS | {"cohort": "c", "column": "n"}},
    },
}
_LINKED = _COMMON | {
    "covariates": ["dose"],
    "persons": _PERSONS
    | {
        "events": {
            "Risk": {"records": "visits", "prefixes": "E", "take": "every"},
            **_PERSONS["events"],
        },
        "recurrent": ["Risk"],
        "timescales": {"duration": "Ill"},
        "spells": {"file": "spells.csv", "id": "id", "entry": "first", "exit": "last"},
        "changes": {"dose": {"records": "visits", "column": "dose"}},
    },
    "records": {"visits": {"file": "visits.csv", "id": "id", "date": "date", "code": "code"}},
    "census": [2005],
    "model_free": {"scale": "duration", "times": [50]},
    "life_table": True,
    "standardise": {"standards": ["who"]},
    "smr": {"reference": _CELLS | {"rate": "rate"}},
    "prevalence": {
        "well": "Alive",
        "ill": "Ill",
        "periods": [2000, 2010],
        "observed": _CELLS | {"cases": "x", "population": "n"},
    },
    "probabilities": {"start": {"state": "Alive", "age": 50, "dose": 1}, "times": [1]},
}
_TYPES = {"time": "DATE", "number": "DOUBLE", "class": "DOUBLE", "covariate": "DOUBLE"}


def _plan(study):
    types = {
        table.name: {alias: _TYPES.get(c.kind, "VARCHAR") for alias, c in table.columns.items()}
        for table in study.tables()
    }
    return make_plan(study, Loaded("dates", types, {}, {name: name for name in types}))


def _context():
    study = parse_study(_LINKED)
    plan, register = _plan(study), _plan(parse_study(_REGISTER))
    files = project_files(study, plan)
    plan |= {"counts": register["counts"], "tables": register["tables"] | plan["tables"]}
    plan["features"] += register["features"]
    return Renderer(files, plan).context | {"ref": lambda model: model}


globals().update({name: value for name, value in _context().items() if name[0] != "_"})
