"""
What the two truncated likelihoods share.

Each is the sum of the log densities of N rows of filtered shocks, plus N times the log
of the Jacobian of the untruncated filter. They differ only in the filter.
"""

from abc import ABC, abstractmethod

import numpy as np

from ..._base.typing import FloatArray
from .base import Gradient, Inadmissible, Likelihood


class Filter(ABC):
    """
    One pass from the residuals to the shocks, which keeps what its adjoint needs.

    Attributes
    ----------
    terms : ndarray
        The N rows of shocks whose densities enter the likelihood.
    shocks : ndarray
        The same shocks, moved to the dates of the model equation.
    log_jacobian : float
        The contribution of each row, for the rescaled series.
    scales : ndarray
        A column with the size of each series, which is divided out first.
    """

    terms: FloatArray
    shocks: FloatArray
    log_jacobian: float

    def __init__(self, w: FloatArray, ma: FloatArray) -> None:
        self.scales = np.sqrt(np.einsum("lij,lij->i", ma, ma))[:, None]
        if not (np.isfinite(self.scales).all() and self.scales.all()):
            raise Inadmissible(
                "The matrices B_j must be finite, and no series may have a row of "
                "zeros in all of them."
            )
        self._run(
            np.ascontiguousarray(w / self.scales.T),
            np.ascontiguousarray(ma / self.scales),
        )

    @abstractmethod
    def _run(self, w: FloatArray, b: FloatArray) -> None:
        """Set the attributes, for a polynomial whose rows have unit length."""

    @abstractmethod
    def _pull_back(self, terms_bar: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Differentiate by the arguments of `_run`, the N Jacobian terms included."""

    @property
    def constant(self) -> float:
        """The log-Jacobian of one row, in the data's units."""
        return self.log_jacobian - np.log(self.scales).sum()

    def derivatives(self, terms_bar: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Turn derivatives by `terms` into those of the likelihood by w and B_j."""
        # The scales count as constants, since any others would give the same value.
        w_bar, b_bar = self._pull_back(terms_bar)
        return w_bar / self.scales.T, b_bar / self.scales


class TruncatedLikelihood(Likelihood):
    """A likelihood that sets unobserved values before and after the sample to zero."""

    filter: type[Filter]

    def shocks(self, w: FloatArray, ma: FloatArray, shapes: FloatArray) -> FloatArray:
        return self.filter(w, ma).shocks

    def loglikeobs(
        self, w: FloatArray, ma: FloatArray, shapes: FloatArray
    ) -> FloatArray:
        run = self.filter(w, ma)
        return self.density(run.terms, shapes, each=True)[1].sum(axis=1) + run.constant

    def gradient(self, w: FloatArray, ma: FloatArray, shapes: FloatArray) -> Gradient:
        run = self.filter(w, ma)
        total, _, terms_bar, shapes_bar = self.density(run.terms, shapes)
        llf = float(total + len(w) * run.constant)
        return Gradient(llf, *run.derivatives(terms_bar), shapes_bar)
