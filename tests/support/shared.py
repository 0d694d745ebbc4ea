"""The folder of studies, data and expected results that lies beside the checkout."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("PYEPI_SHARED", ROOT.parent / "shared"))

needs_shared = pytest.mark.skipif(
    not (SHARED / "studies").is_dir() and not os.environ.get("PYEPI_REQUIRE_SHARED"),
    reason="../shared is missing, so nothing is compared with the results from R",
)
