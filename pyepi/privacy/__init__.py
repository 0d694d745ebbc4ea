"""What may be shown of a study's counts and models. `pyepi.disclosure` applies it to the marts."""
