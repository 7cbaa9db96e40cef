"""How the scale of the shocks changes over time: values for ``volatility=``."""

from .options import GARCH, Breaks, Outliers

__all__ = ["GARCH", "Breaks", "Outliers"]
