"""The JSON Schema of the study file, for editors."""

from typing import Any

from pyepi.analyses.registry import WholeStudy


def json_schema() -> dict[str, Any]:
    schema = _loosened(WholeStudy.model_json_schema())
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def _loosened(node: Any) -> Any:
    """pyepi reads a number as text where text is due, and one value as a list of one."""
    if isinstance(node, list):
        return [_loosened(item) for item in node]
    if not isinstance(node, dict):
        return node
    loose = {key: _loosened(value) for key, value in node.items()}
    if isinstance(loose.get("title"), str):
        del loose["title"]
    if loose.get("type") == "string" and not {"enum", "const", "format"} & set(loose):
        loose["type"] = ["string", "number"]
    if {"items": {}, "type": "array"} in loose.get("anyOf", []):
        loose["anyOf"].append({"type": ["string", "number", "boolean"]})
    return loose
