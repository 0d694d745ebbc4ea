"""Spare dbt the work that a generated project does not need, such as half of its parsing.

This touches dbt's internals, in pyepi's own child process only. Nothing here changes the SQL that
is run, and a plain `dbt build` does all of this work; a test compares the marts of the two.
"""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

_MACRO = re.compile(r"\{%-?\s*macro\s+(\w+)\s*\(")


def before_import() -> None:
    """dbt runs threads, but takes locks for processes, which start one more interpreter."""
    from multiprocessing import dummy

    with suppress(ImportError):
        from dbt import mp_context

        mp_context._MP_CONTEXT = dummy


def apply(project: Path) -> None:
    savings = [
        _skip_schemas,
        _name_macros_unparsed,
        _skip_saved_manifest,
        _compile_templates_once,
        _skip_debug_events,
    ]
    if not any("tests:" in path.read_text("utf-8") for path in (project / "sql").rglob("*.yml")):
        savings.append(_skip_macro_lineage)
    for saving in savings:
        # If dbt has moved a name, it is merely slower.
        with suppress(ImportError, AttributeError):
            saving()


def _replace(owner: object, name: str, value: object) -> None:
    if hasattr(owner, name):
        setattr(owner, name, value)


def _skip_schemas() -> None:
    """dbt derives a JSON Schema from each of its classes, to validate YAML that pyepi wrote."""
    from dbt_common.dataclass_schema import dbtClassMixin

    _replace(dbtClassMixin, "validate", classmethod(lambda *_: None))


def _name_macros_unparsed() -> None:
    """dbt parses each of its 600 macros to learn its name, and again if it is called."""
    from dbt.parser import macros
    from dbt_common.utils import MACRO_PREFIX
    from jinja2 import nodes

    jinja = macros.jinja

    class Naming:
        def __getattr__(self, name: str) -> Any:
            return getattr(jinja, name)

        def parse(self, block: str) -> Any:
            if found := _MACRO.match(block.lstrip()):
                return nodes.Template([nodes.Macro(MACRO_PREFIX + found[1], [], [], [])])
            return jinja.parse(block)

    _replace(macros, "jinja", Naming())


def _skip_macro_lineage() -> None:
    """Which macro calls which matters only to generic tests and to state comparison."""
    from dbt.parser.manifest import ManifestLoader

    _replace(ManifestLoader, "macro_depends_on", lambda _: None)


def _skip_saved_manifest() -> None:
    from dbt.parser.manifest import ManifestLoader

    _replace(ManifestLoader, "write_manifest_for_partial_parse", lambda _: None)


def _compile_templates_once() -> None:
    """dbt compiles a model's Jinja when it parses the model, and again when it runs it."""
    from dbt_common.clients.jinja import MacroFuzzEnvironment

    compile_anew = MacroFuzzEnvironment.compile
    compiled: dict[tuple[type, str], Any] = {}

    def compile_once(environment: Any, source: Any, *more: Any, **keys: Any) -> Any:
        if more or keys or not isinstance(source, str):
            return compile_anew(environment, source, *more, **keys)
        key = type(environment), source
        if key not in compiled:
            compiled[key] = compile_anew(environment, source)
        return compiled[key]

    _replace(MacroFuzzEnvironment, "compile", compile_once)


def _skip_debug_events() -> None:
    """No log takes them, yet dbt packs each, and walks the stack to name a flag's source."""
    from dbt_common.behavior_flags import BehaviorFlagRendered
    from dbt_common.events.base_types import DebugLevel
    from dbt_common.events.event_manager import EventManager

    fire = EventManager.fire_event

    def fire_unless_debug(manager: Any, event: Any, *more: Any, **keys: Any) -> None:
        if not isinstance(event, DebugLevel):
            fire(manager, event, *more, **keys)

    _replace(EventManager, "fire_event", fire_unless_debug)
    _replace(BehaviorFlagRendered, "_default_source", staticmethod(lambda: "dbt"))
