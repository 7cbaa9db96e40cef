"""How the scale of the shocks changes over time: values for ``volatility=``."""

from .options import GARCH, Breaks, Outliers

__all__ = ["GARCH", "Breaks", "Outliers"]

# Pickles then name the public path, whichever file defines them.
GARCH.__module__ = Breaks.__module__ = Outliers.__module__ = __name__
