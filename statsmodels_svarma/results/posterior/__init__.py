"""The posterior of a model, and the labelled objects that it returns."""

from .posterior import SVARMAPosterior, of_fit

__all__ = ["SVARMAPosterior", "of_fit"]
