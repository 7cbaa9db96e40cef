"""The filter that turns one representation into another (Funovits, 2020)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._base.limits import check_horizon, check_size
from .._base.typing import ComplexArray, FloatArray
from .._base.validation import matrix_polynomial
from .algebra import evaluate, multiply, row_scales
from .mirror import mirror_roots, moving_roots

_ACCURACY = 1e-7
_NEGLIGIBLE = 1e-16


@dataclass(frozen=True, eq=False)
class AllPassFilter:
    """
    ``V(z) = numerator(z) / denominator(z)``, as :func:`all_pass` returns it.

    It has ``V(z) V(1/z)' = I`` and ``b(z) V(z) = mirrored(z)``. So if b(L) acts on the
    shocks eta and mirrored(L) on the shocks u, then ``eta = V(L) u`` and
    ``u = V(1/L)' eta``. All coefficients are real, and entry j multiplies ``z**j``.

    Attributes
    ----------
    numerator : ndarray
        Of shape (m + 1, n, n), for m mirrored roots.
    denominator : ndarray
        The m + 1 coefficients of the scalar polynomial with those roots.
    mirrored : ndarray
        The other representation, shaped like b.
    """

    numerator: FloatArray
    denominator: FloatArray
    mirrored: FloatArray

    def __call__(self, z: ArrayLike) -> ComplexArray:
        """Return V(z), one matrix for each z."""
        return evaluate(self.numerator, z) / evaluate(
            self.denominator[:, None, None], z
        )

    def weights(self, lags: int) -> FloatArray:
        """
        Return the two-sided expansion of V(z) on the unit circle.

        Parameters
        ----------
        lags : int
            The highest power of z, and of 1 / z.

        Returns
        -------
        ndarray
            Of shape (2 lags + 1, n, n); entry ``lags + j`` multiplies ``z**j``. Roots
            that left the circle's inside give leads, and those that entered it lags.
        """
        lags, degree = check_horizon(lags, "lags"), len(self.denominator) - 1
        poles = np.abs(np.roots(self.denominator[::-1]))
        decay = np.abs(np.log(poles[poles > 0])).min(initial=np.inf)
        # The transform adds up weights that are `size` apart.
        size = 2 * (lags + degree + 1 + int(-np.log(_NEGLIGIBLE) / decay))
        check_size("lags, for a root so near the circle,", size, self.mirrored[0].size)
        top = np.fft.rfft(self.numerator, size, axis=0)
        values = top / np.fft.rfft(self.denominator, size)[:, None, None]
        return np.fft.irfft(values, size, axis=0)[np.arange(-lags, lags + 1)]


def all_pass(b: ArrayLike, which: ArrayLike) -> AllPassFilter:
    """
    Return the all-pass filter that mirrors roots of det b(z).

    Parameters
    ----------
    b, which
        As for :func:`mirror_roots`.

    Returns
    -------
    AllPassFilter
        V(z) with real coefficients, where b(z) V(z) is ``mirror_roots(b, which)``.

    Examples
    --------
    ``(1 + 2 z) V(z) = 2 + z``:

    >>> found = all_pass([1.0, 2.0], [-0.5])
    >>> abs(found.numerator.ravel()).round(12), found.denominator
    (array([1. , 0.5]), array([0.5, 1. ]))
    """
    mirrored, original = mirror_roots(b, which), matrix_polynomial(b)
    scales, n = row_scales(original), original.shape[1]
    denominator = np.ones(1)
    for root, pair in moving_roots(original, np.atleast_1d(np.asarray(which, complex))):
        # Each factor has coefficients of at most 2, for a root at infinity too.
        inner, outside = root, abs(root) > 1
        if outside:
            inner = 0j if np.isinf(root) else 1 / root
        factor = [abs(inner) ** 2, -2 * inner.real, 1] if pair else [-inner.real, 1]
        denominator = np.convolve(denominator, factor[::-1] if outside else factor)
    # b(z) numerator(z) = mirrored(z) denominator(z), coefficient by coefficient.
    size = len(denominator)
    target = multiply(mirrored / scales, denominator[:, None, None] * np.eye(n))
    system = np.zeros((len(target), n, size, n))
    for lag in range(size):
        system[lag : lag + len(original), :, lag] = original / scales
    flat = system.reshape(-1, size * n), target.reshape(-1, n)
    numerator = np.linalg.lstsq(*flat, rcond=None)[0].reshape(size, n, n)
    found = AllPassFilter(numerator, denominator, mirrored)
    values = found(np.exp(1j * np.linspace(0, np.pi, 8 * size)))
    if not np.abs(values @ values.conj().swapaxes(1, 2) - np.eye(n)).max() < _ACCURACY:
        raise np.linalg.LinAlgError(
            "One filter for all these roots cannot be computed accurately. Mirror a "
            "few at a time, and apply the filters in turn."
        )
    return found
