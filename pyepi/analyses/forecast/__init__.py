"""Rates, prevalence and cases after the end of the data."""
