"""The interface of the likelihood variants."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._base.typing import FloatArray
from ...volatility.base import INDEPENDENT, Volatility


class Inadmissible(ValueError):
    """The likelihood is not defined at these parameters; an optimiser steps back."""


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
    in the data's units, and the flat `shapes` of all shocks and of the `path`. Kinks
    are rounded over `widths`.
    """

    takes_volatility = False

    def __init__(
        self,
        families: Sequence[str],
        path: Volatility = INDEPENDENT,
        widths: ArrayLike = 0.0,
    ) -> None:
        self.families, self.path, self.widths = tuple(families), path, widths
        self.kernel = path.kernel(families, widths)

    def density(
        self, x: FloatArray, shapes: FloatArray, lead: int = 0, each: bool = False
    ) -> tuple[float, FloatArray, FloatArray, FloatArray]:
        """Return the log density of a path of shocks, as `PathKernel.evaluate` does."""
        found = self.kernel.evaluate(np.ascontiguousarray(x), shapes, lead, each)
        self.check(found[0], shapes)
        return found

    def check(self, total: float, shapes: FloatArray) -> None:
        """Explain a log-likelihood that is not a number."""
        if math.isnan(total):
            raise Inadmissible(
                f"The densities {list(self.families)} cannot be evaluated at the "
                f"shapes {shapes}: the shocks overflow or the shapes are out of range. "
                "In a likelihood, the two shapes of a GLD must have one sign."
            )

    def is_sampled(self, q: int) -> bool:
        """Say whether the value comes from points that depend on the parameters."""
        return False

    def hold(self) -> None:  # noqa: B027
        """Keep the next call's points for all later ones, if there are any."""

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
