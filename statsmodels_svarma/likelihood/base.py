"""The interface of the likelihood variants."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from .._typing import FloatArray
from .densities import Densities, Inadmissible

__all__ = ["Gradient", "Inadmissible", "Likelihood"]


class Gradient(NamedTuple):
    """The log-likelihood and its derivatives, shaped like the arguments."""

    llf: float
    w: FloatArray
    ma: FloatArray
    shapes: FloatArray


class Likelihood(ABC):
    """
    The log-likelihood of the moving-average part, for one family per shock.

    The methods take the (N, n) residuals `w`, the (q + 1, n, n) coefficients `ma`, both
    in the data's units, and the flat `shapes` of all shocks.
    """

    def __init__(self, families: Sequence[str]) -> None:
        self.densities = Densities(families)

    @classmethod  # noqa: B027
    def check_order(cls, k_endog: int, q: int) -> None:
        """Raise ValueError if the variant does not cover such a model."""

    @abstractmethod
    def shocks(self, w: FloatArray, ma: FloatArray, shapes: FloatArray) -> FloatArray:
        """Return the (N, n) shocks; row t is the eta_t of the model equation."""

    @abstractmethod
    def loglikeobs(
        self, w: FloatArray, ma: FloatArray, shapes: FloatArray
    ) -> FloatArray:
        """Return N terms that sum to the log-likelihood."""

    @abstractmethod
    def gradient(self, w: FloatArray, ma: FloatArray, shapes: FloatArray) -> Gradient:
        """Return the log-likelihood with its derivatives."""

    def loglike(self, w: FloatArray, ma: FloatArray, shapes: FloatArray) -> float:
        """Return the log-likelihood."""
        return float(self.loglikeobs(w, ma, shapes).sum())

    def local_terms(
        self, w: FloatArray, ma: FloatArray, shapes: FloatArray
    ) -> FloatArray:
        """Return the split into N terms whose scores a sandwich estimator uses."""
        return self.loglikeobs(w, ma, shapes)
