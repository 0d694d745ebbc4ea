"""Prevalence and its components."""
