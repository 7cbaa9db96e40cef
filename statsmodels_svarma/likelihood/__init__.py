"""The likelihood variants, behind one interface."""

from .base import Gradient, Inadmissible, Likelihood
from .exact import ExactLikelihood
from .schur import SchurLikelihood
from .smoothed import SmoothedLikelihood
from .whf import WienerHopfLikelihood

LIKELIHOODS: dict[str, type[Likelihood]] = {
    "smoothed": SmoothedLikelihood,
    "schur": SchurLikelihood,
    "whf": WienerHopfLikelihood,
    "exact": ExactLikelihood,
}

__all__ = ["LIKELIHOODS", "Gradient", "Inadmissible", "Likelihood"]
