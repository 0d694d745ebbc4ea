"""Turn the schema's complaints into sentences that name the key and the fix."""

from collections.abc import Iterable, Iterator
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from pyepi.suggestions import did_you_mean

_SHOWN = 8


def explain(error: ValidationError, model: type[BaseModel], name: str) -> str:
    faults = error.errors(include_url=False)
    # A misspelt key also shows as a missing one; the misspelling is the cause.
    misspelt = {fault["loc"][:-1] for fault in faults if fault["type"] == "extra_forbidden"}
    lines = dict.fromkeys(
        f"{name}: {_sentence(fault, model)}"
        for fault in faults
        if not (fault["type"] == "missing" and fault["loc"][:-1] in misspelt)
    )
    return "\n".join(list(lines)[:_SHOWN])


def _sentence(fault: Any, model: type[BaseModel]) -> str:
    path = [str(part) for part in fault["loc"] if not _is_union_tag(str(part))]
    if fault["type"] == "extra_forbidden":
        text = f"unknown key {path[-1]!r}.{_suggestion(model, path)}"
        path.pop()
    elif fault["type"] == "missing":
        text = f"the key {path.pop()!r} is missing"
    elif fault["type"] in ("model_type", "dict_type"):
        text = "expected keys with values"
    else:
        text = fault["msg"].removeprefix("Value error, ").replace("Input should be", "expected")
    where = f"{'.'.join(path)}: " if path else ""
    return where + text + ("" if text.endswith((".", "?")) else ".")


def _is_union_tag(part: str) -> bool:
    return part.startswith("<") or "[" in part or part in ("str", "int", "float", "constrained-int")


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models(argument)


def _keys(models: Iterable[type[BaseModel]]) -> dict[str, Any]:
    fields = (field for model in models for field in model.model_fields.items())
    return {field.alias or key: field.annotation for key, field in fields}


def _suggestion(model: type[BaseModel], path: list[str]) -> str:
    keys = _keys([model])
    for part in path[:-1]:
        if part in keys:
            keys = _keys(_models(keys[part]))
    if near := did_you_mean(path[-1], keys):
        return near
    for key, annotation in keys.items():
        if path[-1] in _keys(_models(annotation)):
            return f" It belongs under `{key}`."
    if len(path) > 1 and path[-1] in model.model_fields:
        return " It belongs at the top level."
    return f" The keys here are {', '.join(keys)}."
