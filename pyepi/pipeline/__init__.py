"""Load, build, check and publish."""
