"""The factors and filters of the estimated MA part."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._base.display import Displayed
from .._base.typing import FloatArray
from .._base.validation import check_choice
from .._topics.state import State
from .._topics.structure.ma_errors import delta_errors, ma_cov
from ..polynomials import AllPassFilter, factorization
from ..polynomials import all_pass as mirroring_filter
from ..polynomials.factor_slopes import factor_slopes
from ..polynomials.mirror import triangular_rotation


@dataclass(frozen=True, eq=False)
class WienerHopfResults(Displayed, factorization.WienerHopfFactorization):
    """
    Estimated factors of ``B(z) = p(z) s(z) f(z) B``, with standard errors.

    It has all the attributes of :class:`WienerHopfFactorization`.

    Attributes
    ----------
    p_bse, f_bse, B_bse : ndarray
        Delta-method standard errors, shaped like `p`, `f` and `B`. They are zero where
        the normalisation fixes a coefficient. The others are NaN if the fit has no
        covariance. All are NaN if the partial indices are not generic, since the
        factors then have no derivative.
    """

    p_bse: FloatArray
    f_bse: FloatArray
    B_bse: FloatArray

    def _display(self) -> list[Any]:
        indices = f"partial indices {self.partial_indices}"
        return [
            f"Wiener-Hopf factors, {self.normalization}, {indices}",
            self.to_frame(),
        ]

    def to_frame(self) -> pd.DataFrame:
        """
        Return the coefficients, except those that are fixed.

        Returns
        -------
        DataFrame
            The columns ``coef`` and ``std err``, indexed by the factor, the power of z,
            and the row and column from 0.
        """
        factors = {
            "p": (self.p, self.p_bse, 1),
            "f": (self.f, self.f_bse, -1),
            "B": (self.B[None], self.B_bse[None], 0),
        }
        rows = [
            (name, sign * lag, i, j, value, errors[lag, i, j])
            for name, (values, errors, sign) in factors.items()
            for (lag, i, j), value in np.ndenumerate(values)
            if errors[lag, i, j] != 0
        ]
        labels = ["factor", "power", "row", "column"]
        return pd.DataFrame(rows, columns=[*labels, "coef", "std err"]).set_index(
            labels
        )


def estimate_factors(
    ma: FloatArray,
    cov: FloatArray,
    normalization: str = "canonical",
    permutation: Sequence[int] | None = None,
) -> WienerHopfResults:
    """Factor the B_j, whose flattened covariance is `cov`."""
    factors = factorization.wiener_hopf(ma, normalization, permutation=permutation)
    if factors.is_generic:
        p, f, b = (delta_errors(slopes, cov) for slopes in factor_slopes(ma, factors))
    else:
        p, f, b = (np.full_like(x, np.nan) for x in (factors.p, factors.f, factors.B))
    return WienerHopfResults(**vars(factors), p_bse=p, f_bse=f, B_bse=b)


def wiener_hopf(
    state: State,
    normalization: str = "canonical",
    *,
    permutation: Sequence[int] | None = None,
) -> WienerHopfResults:
    """
    Return the Wiener-Hopf factors of `structural_ma`, with standard errors.

    Parameters
    ----------
    normalization : {"canonical", "natural", "impact"}, optional
        See :func:`statsmodels_svarma.polynomials.wiener_hopf`. Funovits (2021)
        reports his estimates in the natural one.
    permutation : sequence of int, optional
        The order of the series in which to impose the canonical zeros and ones.

    Returns
    -------
    WienerHopfResults
        The factors ``p``, ``f`` and ``B``, their delta-method standard errors
        ``p_bse``, ``f_bse`` and ``B_bse``, and ``to_frame()``.

    Raises
    ------
    ValueError
        If an MA root lies on the unit circle.
    """
    ma = state.parts.ma
    return estimate_factors(ma, ma_cov(state), normalization, permutation)


@dataclass(frozen=True, eq=False)
class UnitImpact(Displayed):
    """
    An impact matrix as ``matrix @ diag(signs * scales)``, from `unit_impact`.

    Attributes
    ----------
    matrix : ndarray
        As [variable, shock], with ones on the diagonal.
    scales : ndarray
        The standard deviations of the shocks that `matrix` acts on.
    signs : ndarray
        -1 for a shock whose sign the positive diagonal reverses, and otherwise 1.
    matrix_bse, scales_bse : ndarray
        Delta-method standard errors: zero for what is fixed, NaN without a covariance.
    endog_names, shock_names : list of str
        The labels of the rows and of the columns.
    """

    matrix: FloatArray
    scales: FloatArray
    signs: FloatArray
    matrix_bse: FloatArray
    scales_bse: FloatArray
    endog_names: list[str]
    shock_names: list[str]

    def __repr__(self) -> str:
        return self.to_frame().to_string()

    def _display(self) -> list[Any]:
        return [self.to_frame()]

    def to_frame(self) -> pd.DataFrame:
        """Return ``coef`` and ``std err``, with each shock's scale after its column."""
        rows = [self.shock_names, [*self.endog_names, "scale"]]
        columns = {
            "coef": np.vstack([self.matrix, self.scales]).T.ravel(),
            "std err": np.vstack([self.matrix_bse, self.scales_bse]).T.ravel(),
        }
        index = pd.MultiIndex.from_product(rows, names=["shock", "variable"])
        return pd.DataFrame(columns, index)


def unit_impact(state: State, normalization: str = "impact") -> UnitImpact:
    """
    Return the impact matrix with a unit diagonal, and the shocks' scales beside it.

    Parameters
    ----------
    normalization : {"impact", "natural"}
        The matrix to split: B_0, or the constant factor ``B`` of
        ``wiener_hopf("natural")``, as Funovits (2021) reports it. They are the same in
        the fundamental regime.

    Returns
    -------
    UnitImpact
        ``matrix`` and ``scales``, their standard errors, and ``to_frame()``.
    """
    ma, n = state.parts.ma, state.spec.k_endog
    whole, slopes = ma[0], np.eye(ma.size)[:, : n * n].reshape(-1, n, n)
    if check_choice(normalization, "normalization", ("impact", "natural")) == "natural":
        found = factorization.wiener_hopf(ma, "natural")
        whole, slopes = found.B, factor_slopes(ma, found)[2]
    diagonal, moves = np.diag(whole), np.diagonal(slopes, axis1=1, axis2=2)
    if (zero := np.abs(diagonal) <= 1e-12 * np.abs(whole).max(axis=1)).any():
        j = int(zero.argmax())
        raise ValueError(
            f"The effect of {state.shock_names[j]} on {state.endog_names[j]} is zero, "
            "so it cannot be scaled to one. Reorder the shocks by normalize() or "
            "relabel()."
        )
    matrix, cov = whole / diagonal, ma_cov(state)
    used = slopes.any(axis=(1, 2))  # the other B_j may lack standard errors
    cov, slopes, moves = cov[np.ix_(used, used)], slopes[used], moves[used]
    return UnitImpact(
        matrix,
        np.abs(diagonal),
        np.sign(diagonal),
        delta_errors((slopes - matrix * moves[:, None]) / diagonal, cov),
        delta_errors(moves, cov),
        list(state.endog_names),
        state.shock_names,
    )


def all_pass(state: State, which: ArrayLike | None = None) -> AllPassFilter:
    """
    Return the all-pass filter V(z) that mirrors MA roots.

    ``B(z) V(z)`` has the same autocovariances as B(z), and shocks u with
    ``shocks = V(L) u``.

    Parameters
    ----------
    which : array_like, optional
        The values among `ma_roots` to mirror. By default they are all those inside the
        unit circle, and u are the Cholesky shocks of a long VAR, as in
        ``irf(fundamental=True)``.

    Returns
    -------
    AllPassFilter
        With real ``numerator``, ``denominator``, ``mirrored`` and ``weights(lags)``.
    """
    ma, roots = state.parts.ma, state.process.ma_roots
    if which is not None:
        return mirroring_filter(ma, which)
    found = mirroring_filter(ma, roots[np.abs(roots) < 1])
    turn = triangular_rotation(found.mirrored[0])
    top, mirrored = found.numerator @ turn, found.mirrored @ turn
    return AllPassFilter(top, found.denominator, mirrored)
