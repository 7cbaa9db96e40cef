"""The likelihood variants, by name."""

from .base import Likelihood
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
