"""The exact likelihood of any model: an integral over the shocks at the ends."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..._base.typing import FloatArray
from ...volatility.base import INDEPENDENT, Volatility
from .base import Gradient, Likelihood
from .ends import Ends, Proposal
from .quadrature import QuadratureLikelihood
from .smoothed import SmoothedLikelihood


class ExactLikelihood(Likelihood):
    """
    By importance sampling on fixed points, unless something better is at hand.

    After `hold`, the points that the next call chooses serve all later ones, so that an
    optimiser or a Hessian sees a smooth function.
    """

    takes_volatility = True

    def __init__(
        self,
        families: Sequence[str],
        path: Volatility = INDEPENDENT,
        widths: ArrayLike = 0.0,
    ) -> None:
        super().__init__(families, path, widths)
        self._holds = False
        self._proposal: Proposal | None = None

    def hold(self) -> None:
        self._holds, self._proposal = True, None

    def _shortcut(self, q: int) -> Likelihood | None:
        """Return a likelihood that is exact here without sampling, if there is one."""
        plain = self.path == INDEPENDENT
        if plain and q == len(self.families) == 1:
            return QuadratureLikelihood(self.families, self.path, self.widths)
        if q == 0 or (plain and set(self.families) == {"normal"}):
            return SmoothedLikelihood(self.families, self.path, self.widths)
        return None

    def is_sampled(self, q: int) -> bool:
        return self._shortcut(q) is None

    def _ends(
        self, w: FloatArray, ma: FloatArray, shapes: FloatArray
    ) -> tuple[Ends, Proposal]:
        held = self._proposal
        ends = Ends(self, w, ma, shapes, None if held is None else held.pivots)
        proposal = held or ends.propose()
        if self._holds:
            self._proposal = proposal
        return ends, proposal

    def _means(
        self, w: FloatArray, ma: FloatArray, shapes: FloatArray
    ) -> tuple[float, FloatArray]:
        """Return the log-likelihood and the means of the N + q shocks."""
        ends, proposal = self._ends(w, ma, shapes)
        llf, moves, shares = ends.integral(proposal)
        return llf, ends.paths(shares @ moves)

    def loglike(self, w: FloatArray, ma: FloatArray, shapes: FloatArray) -> float:
        if other := self._shortcut(len(ma) - 1):
            return other.loglike(w, ma, shapes)
        return self._means(w, ma, shapes)[0]

    def shocks(self, w: FloatArray, ma: FloatArray, shapes: FloatArray) -> FloatArray:
        """Return the means of the shocks, given the data."""
        if other := self._shortcut(len(ma) - 1):
            return other.shocks(w, ma, shapes)
        return self._means(w, ma, shapes)[1][len(ma) - 1 :]

    def loglikeobs(
        self, w: FloatArray, ma: FloatArray, shapes: FloatArray
    ) -> FloatArray:
        """Return the mean shocks' log densities, plus equal shares of the rest."""
        if other := self._shortcut(q := len(ma) - 1):
            return other.loglikeobs(w, ma, shapes)
        llf, shocks = self._means(w, ma, shapes)
        terms = np.sum(self.density(shocks, shapes, q, True)[1][q:], axis=1)
        return terms + (llf - terms.sum()) / len(terms)

    def gradient(self, w: FloatArray, ma: FloatArray, shapes: FloatArray) -> Gradient:
        if other := self._shortcut(len(ma) - 1):
            return other.gradient(w, ma, shapes)
        ends, proposal = self._ends(w, ma, shapes)
        return ends.gradient(proposal)
