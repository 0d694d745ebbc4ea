"""Statistical disclosure control of the marts that are about to be published."""

from pyepi.disclosure.protection import protect

__all__ = ["protect"]
