"""Curves from the exact times of the persons."""
