"""Statistical disclosure control of the marts that are about to be published."""

from pyepi.disclosure.protection import protect, tables_read
from pyepi.disclosure.publication import Publication

__all__ = ["Publication", "protect", "tables_read"]
