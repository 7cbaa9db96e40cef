"""Rules that say which shock is which, for ``name_shocks``."""

from .rules import Event, Instrument, Signs
from .verdict import NamingError

__all__ = ["Event", "Instrument", "NamingError", "Signs"]
