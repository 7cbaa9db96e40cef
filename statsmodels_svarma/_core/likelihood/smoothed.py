"""The smoothed likelihood, which is the default, and the linear filter behind it."""

import math
from typing import NamedTuple

import numpy as np

from ..._base.typing import FloatArray
from ...volatility.base import INDEPENDENT
from ._smoothed import Smoother
from .base import Gradient, Inadmissible, Likelihood

_SINGULAR = 1e-10  # the least singular value of the B_j, with rows of unit length


class Smoothed(NamedTuple):
    """
    What second moments say about N rows of a moving average, in the data's units.

    Attributes
    ----------
    shocks : ndarray
        (N + q, n): the smallest shocks that rebuild the data, from q dates before.
    errors : ndarray
        (N, n): the errors of the best linear one-step predictions.
    precisions : ndarray
        (rows, n, n): the inverses of their covariances.
    weights : ndarray
        (rows, q, n, n): the prediction of w_t is the sum of ``weights[t, h - 1]``
        times ``errors[t - h]``. In both arrays the last row holds for all later dates.
    """

    shocks: FloatArray
    errors: FloatArray
    precisions: FloatArray
    weights: FloatArray


def standardize(
    w: FloatArray, ma: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return w and the B_j with rows of unit length, and those lengths."""
    scales = np.sqrt(np.einsum("jab,jab->a", ma, ma))
    if not scales.all():
        raise singular()
    scaled = np.divide(w, scales, order="C"), np.divide(ma, scales[:, None], order="C")
    return *scaled, scales


def whiten(w: FloatArray, ma: FloatArray) -> tuple[FloatArray, FloatArray]:
    """
    Return w and the B_j of uncorrelated combinations of the variables.

    The shocks are the same, and nearly collinear variables cost the smoother no digits.
    """
    w, ma, _ = standardize(w, ma)
    vectors, values, rows = np.linalg.svd(np.hstack(list(ma)), full_matrices=False)
    if not values[-1] > _SINGULAR:
        raise singular()
    blocks = rows.reshape(len(rows), len(ma), -1).swapaxes(0, 1)
    return w @ (vectors / values), blocks.copy()


def singular() -> Inadmissible:
    return Inadmissible(
        "The moving-average part is singular: a combination of the variables gets no "
        "shock, so the data have no density. Use matrices B_j with det B(z) not zero."
    )


def smooth(w: FloatArray, ma: FloatArray) -> Smoothed:
    """Return the smoothed shocks and the one-step prediction errors."""
    w, ma, scales = standardize(w, ma)
    smoother = Smoother(len(w), w.shape[1], len(ma) - 1, by_rows=True)
    value, shocks = smoother.smooth(w, ma)
    if math.isnan(value):
        raise singular()
    errors, factor = smoother.predictions()
    precisions = factor[:, 0] / scales / scales[:, None]
    weights = factor[:, 1:] / scales * scales[:, None]
    return Smoothed(shocks, errors * scales, precisions, weights)


class SmoothedLikelihood(Likelihood):
    """The Gaussian likelihood, corrected by the densities of the smoothed shocks."""

    takes_volatility = True

    def shocks(self, w: FloatArray, ma: FloatArray, shapes: FloatArray) -> FloatArray:
        return smooth(w, ma).shocks[len(ma) - 1 :]

    def _pieces(
        self, w: FloatArray, ma: FloatArray, shapes: FloatArray
    ) -> tuple[Smoothed, FloatArray]:
        """Return the filter's output and each row's determinant and density terms."""
        q, result = len(ma) - 1, smooth(w, ma)
        logs = self.density(result.shocks, shapes, q, True)[1].sum(axis=1)
        terms = _first_takes_presample(logs, q)
        if q:
            plain = INDEPENDENT.kernel(self.families, self.widths)
            zeros = np.zeros_like(w[:1])
            terms[0] -= q * plain.evaluate(zeros, shapes[: plain.k_shapes])[0]
            # It is the density at zero of shocks with their root mean square scale.
            scales = self.path.scales(self.families, result.shocks, shapes, q).regular
            scales = scales / self.path.outlier_inflation(shapes[plain.k_shapes :])
            terms[0] += q * np.log((scales[q:] ** 2).mean(axis=0)).sum() / 2
        log_dets = np.linalg.slogdet(result.precisions)[1]
        return result, terms + np.pad(log_dets, (0, len(w) - len(log_dets)), "edge") / 2

    def local_terms(
        self, w: FloatArray, ma: FloatArray, shapes: FloatArray
    ) -> FloatArray:
        return self._pieces(w, ma, shapes)[1]

    def loglikeobs(
        self, w: FloatArray, ma: FloatArray, shapes: FloatArray
    ) -> FloatArray:
        # Share out the sum of squares by prediction errors, as VARMAX does.
        (shocks, errors, precisions, _), terms = self._pieces(w, ma, shapes)
        steady = len(precisions)
        weighted = errors @ precisions[-1]
        weighted[:steady] = np.einsum("tab,tb->ta", precisions, errors[:steady])
        squares = _first_takes_presample((shocks**2).sum(axis=1), len(ma) - 1)
        return terms + (squares - (weighted * errors).sum(axis=1)) / 2

    def loglike(self, w: FloatArray, ma: FloatArray, shapes: FloatArray) -> float:
        return self._run(w, ma, shapes, False).llf

    def gradient(self, w: FloatArray, ma: FloatArray, shapes: FloatArray) -> Gradient:
        return self._run(w, ma, shapes, True)

    def _run(
        self, w: FloatArray, ma: FloatArray, shapes: FloatArray, gradient: bool
    ) -> Gradient:
        unit_w, unit_ma, scales = standardize(w, ma)
        smoother = Smoother(len(w), w.shape[1], len(ma) - 1)
        llf, d_w, d_ma, d_shapes = smoother.loglike(
            self.kernel, unit_w, unit_ma, shapes, gradient
        )
        if math.isnan(llf):
            smooth(w, ma)  # raises if the fault is the polynomial's
            self.check(llf, shapes)
        llf -= len(w) * float(np.log(scales).sum())
        if gradient:
            d_w, d_ma = d_w / scales, d_ma / scales[:, None]
        return Gradient(llf, d_w, d_ma, d_shapes)


def _first_takes_presample(values: FloatArray, q: int) -> FloatArray:
    terms = values[q:].copy()
    terms[0] += values[:q].sum()
    return terms
