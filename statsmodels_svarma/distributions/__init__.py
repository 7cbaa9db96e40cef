"""Shock distributions: immutable, with mean 0 and variance 1."""

from .base import Distribution
from .cumulants import Cumulants, ThirdCumulant
from .gld import GLD
from .mixture import GaussianMixture
from .sgt import SGT, Laplace, Normal, SkewT, StudentT

__all__ = [
    "GLD",
    "SGT",
    "Cumulants",
    "Distribution",
    "GaussianMixture",
    "Laplace",
    "Normal",
    "SkewT",
    "StudentT",
    "ThirdCumulant",
]
