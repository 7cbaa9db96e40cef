"""
The truncated likelihood (4.16) of Gourieroux, Monfort and Renne (2019).

With x_t = (eta_t, ..., eta_{t-q+1}) the model reads x_t = F x_{t-1} + e_t, where F is
similar to their companion matrix. An ordered Schur form F = Q U Q' puts the explosive
block first. The truncation is two boundary conditions: the stable coordinates of x_0
are zero, and the last errors (B_0 eta_N, ..., B_0 eta_{N-q+1}) are orthogonal to the
explosive subspace. The second one depends on the units of the data.
"""

import numpy as np
from scipy.linalg import lapack

from ..._base.typing import FloatArray
from ...polynomials.factorization import SINGULAR, has_unit_root
from . import _schur
from .base import Inadmissible
from .truncated import Filter, TruncatedLikelihood


class SchurFilter(Filter):
    """The shocks by forward and backward recursions in Schur coordinates."""

    def _run(self, w: FloatArray, b: FloatArray) -> None:
        self._lags = len(b)
        if len(b) == 1:
            b = np.concatenate((b, np.zeros_like(b)))
        n, size = b.shape[1], b.shape[1] * (len(b) - 1)
        self._impact_inverse, log_det = _invert_impact(b[0])
        self._top = -self._impact_inverse @ b[1:].transpose(1, 0, 2).reshape(n, size)
        companion = np.eye(size, k=-n)
        companion[:n] = self._top
        self._u, self._q, moduli = _ordered_schur(companion, b)
        m = self._m = len(moduli)
        self._inverse = np.linalg.inv(self._u[:m, :m])
        self._terminal = self._terminal_condition(b[0])
        self._forcing = w @ self._impact_inverse.T
        self._y = _schur.states(
            self._u, self._inverse, self._terminal, self._forcing @ self._q[:n]
        )
        self.terms = self.shocks = self._y[1:] @ self._q[:n].T
        self.log_jacobian = -log_det - np.log(moduli).sum()

    def _terminal_condition(self, impact: FloatArray) -> FloatArray:
        """Return K such that y1 = K y2 makes the last errors as short as possible."""
        m, size, n = self._m, len(self._q), len(impact)
        if m in (0, size):
            return np.zeros((m, size - m))
        self._weights = self.scales / self.scales.max()
        errors = (self._weights * impact) @ self._q.reshape(-1, n, size)
        # Householder QR keeps rows in small units accurate if they come last.
        order = np.argsort(-np.tile(self._weights[:, 0], size // n), kind="stable")
        rotation, self._r = np.linalg.qr(errors.reshape(size, size)[order])
        self._rotation = rotation[np.argsort(order)]
        solution = lapack.dtrtrs(self._r[:m, :m], -self._r[:m, m:])[0]
        return np.ascontiguousarray(solution)

    def _pull_back(self, terms_bar: FloatArray) -> tuple[FloatArray, FloatArray]:
        rows, n = terms_bar.shape
        u, q, m = self._u, self._q, self._m
        y_bar = terms_bar @ q[:n]
        costates = _schur.costates(u, self._inverse, self._terminal, y_bar)
        u_bar = costates.T @ self._y[:-1]
        u_bar[:m, :m] -= rows * self._inverse.T
        b_bar = np.zeros((len(q) // n + 1, n, n))
        if 0 < m < len(q):
            u_bar[m:, :m], b_bar[0] = self._through_boundaries(
                u_bar[m:, :m], costates[0], y_bar[-1, :m] - costates[-1, :m]
            )
        top_bar, forcing_bar = q[:n] @ u_bar @ q.T, costates @ q[:n].T
        inner = top_bar @ self._top.T + forcing_bar.T @ self._forcing
        b_bar[0] -= self._impact_inverse.T @ (inner + rows * np.eye(n))
        lagged = -self._impact_inverse.T @ top_bar
        b_bar[1:] = lagged.reshape(n, -1, n).transpose(1, 0, 2)
        return forcing_bar @ self._impact_inverse, b_bar[: self._lags]

    def _through_boundaries(
        self, u21_bar: FloatArray, first_costate: FloatArray, last_bar: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """
        Add what moves the boundary conditions: the explosive subspace, and B_0.

        A change of F turns that subspace by X, where U22 X - X U11 = -Q2' dF Q1.
        """
        u, q, r, y, m = self._u, self._q, self._r, self._y, self._m
        half = lapack.dtrtrs(r[:m, :m], last_bar, trans=1)[0]
        multiplier = lapack.dtrtrs(r[:m, :m], half)[0]
        residual = r[m:, m:] @ y[-1, m:]
        turn_bar = (
            (first_costate[m:] @ u[m:, m:])[:, None] * y[0, :m]
            - (residual @ r[m:, m:])[:, None] * multiplier
            - (len(y) - 1) * (self._inverse @ u[:m, m:]).T
        )
        solution, scale, _ = lapack.dtrsyl(
            u[m:, m:], u[:m, :m], turn_bar, trana="T", tranb="T", isgn=-1
        )
        errors = np.concatenate(
            (self._rotation[:, :m] @ half, self._rotation[:, m:] @ residual)
        )
        states = np.concatenate((q @ y[-1], q[:, :m] @ multiplier))
        n = len(self._weights)
        impact_bar = -self._weights * (errors.reshape(-1, n).T @ states.reshape(-1, n))
        return u21_bar - solution / scale, impact_bar


def _invert_impact(impact: FloatArray) -> tuple[FloatArray, float]:
    """Return the inverse and the log of the absolute determinant."""
    left, values, right, info = lapack.dgesvd(impact)
    if info or values[-1] < SINGULAR:
        raise Inadmissible(
            'likelihood="schur" needs an invertible impact matrix B_0, and this one is '
            'singular. Use likelihood="smoothed" or "whf", which allow a delay.'
        )
    return (right.T / values) @ left.T, np.log(values).sum()


def _ordered_schur(
    companion: FloatArray, b: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return U and Q with the explosive eigenvalues first, and the moduli of those."""
    u, _, real, imag, q, _, info = lapack.dgees(lambda *_: 0, companion)
    moduli = np.hypot(real, imag)
    if has_unit_root(b, real, imag, moduli):
        raise Inadmissible(
            'likelihood="schur" is not defined with an MA root on the unit circle. '
            'Use likelihood="smoothed", which is continuous there.'
        )
    explosive = moduli > 1
    if not info and not explosive[: np.count_nonzero(explosive)].all():
        u, q, *_, info = lapack.dtrsen(explosive, u, q, job="N")
    if info:
        raise Inadmissible(
            "The MA roots inside the unit circle cannot be separated from the others. "
            'Use likelihood="smoothed", which does not need to.'
        )
    return np.ascontiguousarray(u), q, moduli[explosive]


class SchurLikelihood(TruncatedLikelihood):
    """The truncated likelihood of Gourieroux, Monfort and Renne (2019)."""

    filter = SchurFilter
