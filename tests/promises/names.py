"""All that pyepi promises to keep, one fact a line, for whichever pyepi Python imports.

This file also runs under the code of a release, so it uses nothing but what is itself promised.
"""

import inspect
import json
import re
from importlib import import_module
from pathlib import Path

import typer
from typer.testing import CliRunner

import pyepi
from pyepi.cli import app

CHECKOUT = Path(pyepi.__file__).parents[1]
#: The manual documents all that these modules export.
MODULES = ("pyepi", "pyepi.demo", "pyepi.demography", "pyepi.draws", "pyepi.rates", "pyepi.report")


def commands():
    root = typer.main.get_command(app)
    named = {f"pyepi {name}": command for name, command in root.commands.items()}
    for name, command in {"pyepi": root, **named}.items():
        yield f"command {name}"
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for parameter in command.params:
            if parameter in arguments:
                spellings = [f"argument {arguments.index(parameter) + 1}"]
            else:
                spellings = [*parameter.opts, *parameter.secondary_opts]
            for spelling in spellings:
                yield f"command {name}: takes {spelling}"
            if parameter.envvar:
                yield f"command {name}: reads {parameter.envvar}"
            if parameter.required:
                yield f"command {name}: needs {spellings[0]}"


def printed_schema():
    return CliRunner().invoke(app, ["schema"], catch_exceptions=False).stdout


def study_keys():
    schema = json.loads(printed_schema())

    def below(node, path, seen):
        """In a path, `*` is a name that the user chooses and `[]` an item of a list."""
        if not isinstance(node, dict):
            return
        if "$ref" in node and node["$ref"] not in seen:
            definition = schema["$defs"][node["$ref"].split("/")[-1]]
            yield from below(definition, path, {*seen, node["$ref"]})
        for choice in (*node.get("anyOf", ()), *node.get("oneOf", ()), *node.get("allOf", ())):
            yield from below(choice, path, seen)
        for value in [node["const"]] if "const" in node else node.get("enum", ()):
            yield f"key {path}: may be {value}"
        for key, child in node.get("properties", {}).items():
            inner = f"{path}.{key}" if path else key
            yield f"key {inner}"
            yield from below(child, inner, seen)
        yield from below(node.get("additionalProperties"), f"{path}.*", seen)
        yield from below(node.get("items"), f"{path}[]", seen)

    return below(schema, "", set())


def python_names(manual=None):
    """Of the members of a class, only those that the text of a `manual` mentions, if given."""
    for module in map(import_module, MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            yield from _with_arguments(path, value)
            for member in _members(value):
                if manual is None or re.search(rf"\w\)?\.{member}\b|`{member}\(", manual):
                    yield from _with_arguments(f"{path}.{member}", getattr(value, member, None))


def _members(value):
    if not inspect.isclass(value):
        return set()
    own = [base for base in value.__mro__ if base.__module__.startswith("pyepi")]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    return {name for name in names if not name.startswith("_")}


def _with_arguments(path, value):
    yield f"python {path}"
    if not callable(value) or (inspect.isclass(value) and issubclass(value, Exception)):
        return
    parameters = [p for p in inspect.signature(value).parameters.values() if p.name != "self"]
    for position, parameter in enumerate(parameters, 1):
        name = parameter.name
        if parameter.kind is parameter.VAR_POSITIONAL:
            yield f"python {path}: takes further arguments"
        elif parameter.kind is parameter.VAR_KEYWORD:
            yield f"python {path}: takes further keywords"
        else:
            if parameter.kind is not parameter.POSITIONAL_ONLY:
                yield f"python {path}: takes {name} by name"
            if parameter.kind is not parameter.KEYWORD_ONLY:
                yield f"python {path}: takes {name} as argument {position}"
            if parameter.default is parameter.empty:
                yield f"python {path}: needs {name}"
            elif isinstance(parameter.default, str | int | float):
                yield f"python {path}: has {name}={parameter.default!r} by default"


def marts():
    """From the manual's page, which is made from the YAML that the marts are built to."""
    page = (CHECKOUT / "docs/marts.md").read_text(encoding="utf-8")
    for section in page.split("\n## ")[1:]:
        mart = section.split()[0]
        yield f"mart {mart}"
        for column, kind in re.findall(r"^\| `(.+?)` \| (.*?) \|", section, re.M):
            yield f"mart {mart}: has {column} ({kind})"


def facts(manual=None):
    return {*commands(), *study_keys(), *python_names(manual), *marts()}


if __name__ == "__main__":
    pages = (page.read_text(encoding="utf-8") for page in (CHECKOUT / "docs").glob("*.md"))
    print("\n".join(sorted(facts("\n".join(pages)))))
