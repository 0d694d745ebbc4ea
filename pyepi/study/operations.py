"""The keys for running a study."""

import re
from functools import cached_property
from typing import Any, Self

from pydantic import Field, field_validator

from pyepi.study.core import Core

#: What the study itself is called beside its variants.
MAIN = "main"
MOST_VARIANTS = 50
_FIXED = ("name", "by", "variants", "disclosure")


class OperationKeys(Core):
    variants: dict[str, dict[str, Any]] = Field(
        {},
        max_length=MOST_VARIANTS,
        description="Sensitivity analyses: for each name, the keys that differ from this study.",
    )

    @cached_property
    def variant_studies(self) -> dict[str, Self]:
        """Each variant as a study of its own. Raises StudyError if one is not valid."""
        own = {key: value for key, value in self.document.items() if key != "variants"}
        return {
            name: self.parse(_changed(own, changes), self.folder, f"variants.{name}")
            for name, changes in self.variants.items()
        }

    def _features(self) -> set[str]:
        return {"run"}

    @field_validator("variants")
    @classmethod
    def _check_variants(cls, variants: dict[str, dict[str, Any]], info: Any) -> Any:
        seen = {MAIN}
        for name, changes in variants.items():
            if not re.fullmatch(r"\w([\w .()+-]{0,58}[\w)+])?", name):
                raise ValueError(f"{name!r} is also a folder: use letters, digits, spaces, - and _")
            if name.casefold() in seen:
                raise ValueError(f"the name {name!r} is taken ({MAIN!r} is the study itself)")
            seen.add(name.casefold())
            if not changes:
                raise ValueError(f"{name!r} changes nothing")
            if fixed := [key for key in _FIXED if key in changes]:
                raise ValueError(f"{name!r} cannot change `{fixed[0]}`, which all variants share")
        columns = (*info.data.get("by", ()), *info.data.get("covariates", ()))
        if variants and "variant" in map(str.casefold, columns):
            raise ValueError("the marts need the name `variant`; rename your column in the source")
        return variants


def _changed(base: Any, changes: Any) -> Any:
    """Mappings are merged key by key, and null removes a key. Anything else is replaced."""
    if not isinstance(changes, dict):
        return changes
    merged = dict(base) if isinstance(base, dict) else {}
    for key, value in changes.items():
        # `A->B` and `A -> B` are one transition.
        key = next((own for own in merged if _tidy(own) == _tidy(key)), key)
        if value is None and key in merged:
            del merged[key]
        else:
            merged[key] = _changed(merged.get(key), value)
    return merged


def _tidy(key: str) -> str:
    return "->".join(part.strip() for part in key.split("->"))
