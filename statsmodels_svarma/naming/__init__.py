"""Rules that say which shock is which, for ``name_shocks`` and ``rotation=``."""

from .rules import Event, Instrument, MaxShare, Signs
from .verdict import NamingError

__all__ = ["Event", "Instrument", "MaxShare", "NamingError", "Signs"]
