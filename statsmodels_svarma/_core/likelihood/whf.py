"""
The approximate likelihood (4) of Funovits (2021), summed over all N rows.

With B(z) = p(z) s(z) f(z), a forward recursion inverts p and a backward one f. As in
the author's computations, the shift delays the components with the smaller partial
index rather than advancing the others. Term t of the likelihood therefore holds the
shocks of date t - d, with d the largest index, and every regime has N terms that are
made of data.
"""

import numpy as np

from ..._base.typing import FloatArray
from ...polynomials.factorization import (
    FactorizationError,
    factorize,
    product_jacobian,
    reverse_rows,
)
from . import _whf
from .base import Inadmissible
from .truncated import Filter, TruncatedLikelihood

# The error of the last shocks grows with the free entries of p_0, which are unbounded
# next to models without a canonical form. Beyond this size, for series of unit
# variance, the variables are pivoted. It is below 1.6 in the fits that we compare with.
MAX_MULTIPLIER = 4.0


class WienerHopfFilter(Filter):
    """The shocks by a forward recursion, a shift and a backward recursion."""

    def _run(self, w: FloatArray, b: FloatArray) -> None:
        try:
            self._factors = factorize(b, max_multiplier=MAX_MULTIPLIER)
        except FactorizationError as error:
            raise _inadmissible(error) from error
        p, g, indices, _ = self._factors
        self._f = reverse_rows(g, indices)
        self._inverses = np.linalg.inv(np.array((p[0], self._f[0])))
        self._delays = [indices[0] - index for index in indices]
        self._innovations = _whf.solve(p, self._inverses[0], w, False)
        shifted = _delay(self._innovations, self._delays)
        self.terms = _whf.solve(self._f, self._inverses[1], shifted, True)
        self.shocks = np.zeros_like(w)
        self.shocks[: max(len(w) - indices[0], 0)] = self.terms[indices[0] :]
        self.log_jacobian = -np.linalg.slogdet(self._f[0])[1]  # |det p_0| is 1

    def _pull_back(self, terms_bar: FloatArray) -> tuple[FloatArray, FloatArray]:
        try:
            jacobian, free_p, free_g = product_jacobian(self._factors)
        except FactorizationError as error:
            raise _inadmissible(error) from error
        p, _, indices, _ = self._factors
        shifted_bar, f_bar = _whf.solve_adjoint(
            self._f, self._inverses[1], self.terms, terms_bar, True
        )
        f_bar[0] -= len(terms_bar) * self._inverses[1].T
        advanced = _delay(shifted_bar[::-1], self._delays)[::-1].copy()
        w_bar, p_bar = _whf.solve_adjoint(
            p, self._inverses[0], self._innovations, advanced, False
        )
        free = np.concatenate((p_bar[free_p], reverse_rows(f_bar, indices)[free_g]))
        return w_bar, np.linalg.solve(jacobian.T, free).reshape(-1, *p.shape[1:])


def _delay(series: FloatArray, delays: list[int]) -> FloatArray:
    """Move each column down by its own number of rows, filling with zeros."""
    result = np.zeros(series.shape)
    for column, delay in enumerate(delays):
        result[delay:, column] = series[: max(len(series) - delay, 0), column]
    return result


def _inadmissible(error: FactorizationError) -> Inadmissible:
    return Inadmissible(
        f'likelihood="whf" fails at this MA polynomial. {error} '
        'likelihood="smoothed" needs no factorisation.'
    )


class WienerHopfLikelihood(TruncatedLikelihood):
    """The approximate likelihood of Funovits (2021)."""

    filter = WienerHopfFilter
