"""Great Expectations suites on the audit, the tabulated counts and the marts."""

from pyepi.checks.running import run_checks
from pyepi.checks.suites import read_suites
from pyepi.checks.validation import preload

__all__ = ["preload", "read_suites", "run_checks"]
