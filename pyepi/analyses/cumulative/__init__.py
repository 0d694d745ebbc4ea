"""Cumulative rates and survival."""
