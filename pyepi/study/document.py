"""Read the YAML of a study file, without YAML's surprises."""

import json
from pathlib import Path
from typing import Any

import yaml

from pyepi.errors import StudyError
from pyepi.study import limits


class _Loader(yaml.SafeLoader):
    """Keeps `NO`, `007`, `250.10` and dates as text, and refuses a key given twice."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"the key {key.value!r} is given twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def _scalar(_: yaml.SafeLoader, node: yaml.ScalarNode) -> Any:
    """A number or truth value only where that loses nothing of how it was written."""
    text: str = node.value
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    for kind in (int, float):
        try:
            if str(kind(text)) == text:
                return kind(text)
        except ValueError:
            continue
    return text


for _tag in ("bool", "int", "float", "timestamp", "value"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", _scalar)


def _check_size(document: Any, name: str) -> None:
    """Anchors can make a small file expand without bound."""
    waiting, count = [document], 0
    while waiting:
        value = waiting.pop()
        if isinstance(value, dict | list):
            count += len(value)
            if count > limits.STUDY_VALUES:
                raise StudyError(f"{name}: the study holds over {limits.STUDY_VALUES:,} values.")
            waiting.extend(value.values() if isinstance(value, dict) else value)


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(limits.STUDY_BYTES + 1)
    except OSError as error:
        raise StudyError(f"{path}: cannot read the study file ({error.strerror}).") from None
    if len(content) > limits.STUDY_BYTES:
        raise StudyError(
            f"{path.name}: a study file is at most {limits.STUDY_BYTES:,} bytes. "
            "Is this the extract? `pyepi init` drafts a study for it."
        )
    try:
        return content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except UnicodeDecodeError:
        raise StudyError(f"{path.name}: save the study file as UTF-8 text.") from None


def read_document(path: Path) -> dict[str, Any]:
    """The content of a study file, in plain JSON types."""
    try:
        document = yaml.load(_text(path), _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise StudyError(f"{path.name}{line}: not valid YAML: {error.problem}.") from None
    except (yaml.YAMLError, RecursionError):
        raise StudyError(f"{path.name}: not valid YAML.") from None
    if not isinstance(document, dict):
        raise StudyError(f"{path.name}: a study file has keys such as `name` and `lexis`.")
    _check_size(document, path.name)
    return plain(document, path.name)


def plain(document: dict[str, Any], name: str) -> dict[str, Any]:
    """A copy in which every key is text and every value a JSON type."""
    try:
        copy: dict[str, Any] = json.loads(json.dumps(document, default=str))
    except (TypeError, ValueError, RecursionError):
        raise StudyError(f"{name}: a key is not text, or the study is nested too deeply.") from None
    return copy
