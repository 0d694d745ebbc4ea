"""Observed against expected events."""
