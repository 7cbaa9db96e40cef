"""The likelihood variants, behind one interface."""

from .base import Gradient, Inadmissible, Likelihood
from .variants import LIKELIHOODS

__all__ = ["LIKELIHOODS", "Gradient", "Inadmissible", "Likelihood"]
