"""A study as the SQL models need it: `var('pyepi')`, in ticks and under safe aliases."""

from pyepi.plan.assembly import make_plan

__all__ = ["make_plan"]
