"""Vega's JavaScript, which vl-convert takes seconds to bundle, kept in the user's cache folder."""

import hashlib
import os
import tempfile
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import altair as alt


@cache
def bundle() -> str:
    """Vega, Vega-Lite and Vega-Embed as one script. A bad or unwritable cache only costs time."""
    vega_lite = "_".join(alt.SCHEMA_VERSION.split(".")[:2])
    name = f"vega-{vega_lite}-{version('vl-convert-python')}.js"
    with suppress(OSError, RuntimeError):
        digest, _, script = (_folder() / name).read_bytes().partition(b"\n")
        if digest == _digest(script):
            return script.decode()

    import vl_convert

    # The type stub demands a snippet, which is optional.
    script = vl_convert.javascript_bundle(vl_version=vega_lite).encode()  # type: ignore[call-arg]
    with suppress(OSError, RuntimeError):
        _folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=_folder()) as scratch:
            (Path(scratch) / name).write_bytes(_digest(script) + b"\n" + script)
            (Path(scratch) / name).replace(_folder() / name)
    return script.decode()


def _digest(script: bytes) -> bytes:
    return b"// " + hashlib.sha256(script).hexdigest().encode()


def _folder() -> Path:
    """Raises RuntimeError for a user with no home."""
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return (Path(base) if base else Path.home() / ".cache") / "pyepi"
