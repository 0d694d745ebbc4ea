"""Directly age-standardised rates."""
