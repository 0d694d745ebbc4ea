"""The output folder: its databases and their format, and the catalog of marts."""
