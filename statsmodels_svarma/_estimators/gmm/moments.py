"""
Cumulants of linear combinations of a moving average: which to use, and their estimates.

A *form* is a linear combination u_0' w_t + u_1' w_{t-1} + ... of the residuals, and a
moment is the joint cumulant of two, three or four forms. Repeating one form gives the
moments (4.23) of Gourieroux, Monfort and Renne (2019).
"""

from dataclasses import dataclass, replace
from functools import reduce
from itertools import combinations, combinations_with_replacement, permutations, product
from math import comb

import numpy as np
from numpy.typing import ArrayLike

from ..._base.typing import FloatArray, IntArray
from ..._base.validation import check_choice, real_array
from ._kernel import ModelCumulants

MOMENT_SETS = ("pairwise", "full", "paper", "paper_standardized")
# The weights are a dense matrix of this size, and every step multiplies by it.
MAX_MOMENTS = 2000
# The three ways to split four factors into two pairs.
_PAIRINGS = (((0, 1), (2, 3)), ((0, 2), (1, 3)), ((0, 3), (1, 2)))


@dataclass(frozen=True, eq=False)
class MomentSet:
    """
    Which cumulants to match.

    Attributes
    ----------
    forms : ndarray
        The weights, as ``[form, lag, variable]``.
    factors : tuple of ndarray
        One array per order, lowest first. A row lists the forms of one cumulant.
    """

    forms: FloatArray
    factors: tuple[IntArray, ...]

    @property
    def size(self) -> int:
        return sum(len(rows) for rows in self.factors)

    @property
    def window(self) -> int:
        """The number of consecutive dates that a form spans."""
        return int(self.forms.shape[1])

    def transformed(self, matrix: FloatArray) -> "MomentSet":
        """Return the same moments in terms of v, where w = matrix v."""
        return replace(self, forms=self.forms @ matrix)

    def model(self, q: int) -> ModelCumulants:
        """Return the cumulants as a function of an MA(q) model's parameters."""
        padded = [[*row, -1, -1][:4] for rows in self.factors for row in rows.tolist()]
        return ModelCumulants(self.forms, np.array(padded), q)


def _check_size(size: int) -> None:
    if size > MAX_MOMENTS:
        raise ValueError(
            f"That is {size} moments, and the limit is {MAX_MOMENTS}. Use "
            'moments="pairwise", max_order=3, a lower q or fewer variables.'
        )


def power_moments(forms: FloatArray, max_order: int) -> MomentSet:
    """Return the cumulants of each form on its own."""
    _check_size(len(forms) * (max_order - 1))
    index = np.arange(len(forms))[:, None]
    return MomentSet(forms, tuple(index.repeat(k, 1) for k in range(2, max_order + 1)))


def cross_moments(n: int, lags: int, max_order: int, pairwise: bool) -> MomentSet:
    """
    Return the joint cumulants of the w_{i, t - l}: all, or those of at most two.

    They span the moments of all combinations of those variables. One factor is always
    dated t, since shifting all in time gives the same moment.
    """
    size, orders = n * (lags + 1), range(2, max_order + 1)
    if pairwise:
        pairs = [(a, b) for a, b in combinations(range(size), 2) if a < n]
        _check_size(sum(n + len(pairs) * (k - 1) for k in orders))
        factors = [
            [(a,) * k for a in range(n)]
            + [(a,) * (k - m) + (b,) * m for a, b in pairs for m in range(1, k)]
            for k in orders
        ]
    else:
        _check_size(
            sum(comb(size + k - 1, k) - comb(size - n + k - 1, k) for k in orders)
        )
        factors = [
            [row for row in combinations_with_replacement(range(size), k) if row[0] < n]
            for k in orders
        ]
    forms = np.eye(size).reshape(size, lags + 1, n)
    return MomentSet(forms, tuple(np.array(rows) for rows in factors))


def paper_forms(n: int, q: int) -> FloatArray:
    """
    Return the pairs (u, v) of the paper's section 5, extended to any n and q.

    Each variable enters alone, and with each lagged variable in the ratios 1:2 and 2:1.
    Without lags the variables are paired with each other.
    """
    units = np.eye(n * (q + 1))
    pairs = product(range(n), range(n, len(units))) if q else combinations(range(n), 2)
    forms = list(2 * units[:n])
    for a, b in pairs:
        forms += [units[a] + 2 * units[b], 2 * units[a] + units[b]]
    return np.array(forms).reshape(-1, q + 1, n)


def check_moments(moments: str | ArrayLike, n: int, q: int) -> str | FloatArray:
    """Return the name of a set, or the user's forms as [form, lag, variable]."""
    if isinstance(moments, str):
        return check_choice(moments, "moments", MOMENT_SETS)
    forms = real_array(moments, "moments")
    if forms.ndim == 2 and forms.size and forms.shape[1] % n == 0:
        forms = forms.reshape(len(forms), -1, n)
    if forms.ndim != 3 or forms.shape[2] != n or not forms.size:
        raise ValueError(
            f"moments must be one of {MOMENT_SETS}, or list combinations (u, v, ...) "
            f"with {n} weights for each lag: of shape (count, lags, {n}) or "
            f"(count, lags * {n}), not {forms.shape}."
        )
    if not forms.any(axis=(1, 2)).all():
        raise ValueError("A combination in moments has only zero weights; remove it.")
    if q and forms.any(axis=2).sum(axis=1).max() < 2:
        raise ValueError(
            "The model is not identified by these moments: none combines two dates, so "
            "they cannot tell the lags apart. Add pairs (u, v) with both non-zero."
        )
    return forms


def _lagged(values: FloatArray, window: int) -> FloatArray:
    """Return the demeaned values at lags 0 to window - 1, side by side."""
    end = len(values)
    lags = np.hstack([values[window - 1 - lag : end - lag] for lag in range(window)])
    return lags - lags.mean(axis=0)


def sample_cumulants(
    moments: MomentSet, resid: FloatArray, regressors: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """
    Estimate the cumulants from the residuals y - regressors @ coef.T.

    Returns
    -------
    values : ndarray
        The estimates.
    influence : ndarray
        Each date's share in their error, for the dates with a full window.
    slope : ndarray
        Their derivatives with respect to the flat coef.
    """
    window, forms = moments.window, moments.forms
    x = forms.reshape(len(forms), -1) @ _lagged(resid, window).T
    design = _lagged(regressors, window)
    nobs, k = x.shape[1], regressors.shape[1]
    second = x @ x.T / nobs
    values = np.empty(moments.size)
    influence = np.empty((moments.size, nobs))
    slope = np.zeros((moments.size, resid.shape[1], k))
    for i, row in enumerate(row for rows in moments.factors for row in rows):
        factors = x[row]
        # partial[m] is the derivative of a date's term with respect to factor m.
        partial = np.ones_like(factors)
        for m, other in permutations(range(len(row)), 2):
            partial[m] *= factors[other]
        terms = partial[0] * factors[0]
        values[i] = terms.mean()
        for pairing in _PAIRINGS if len(row) == 4 else ():
            (a, b), (c, d) = pairing
            values[i] -= second[row[a], row[b]] * second[row[c], row[d]]
            for (a, b), (c, d) in (pairing, pairing[::-1]):
                weight = second[row[c], row[d]]
                terms -= weight * factors[a] * factors[b]
                partial[a] -= weight * factors[b]
                partial[b] -= weight * factors[a]
        # The factors are demeaned, and the errors of their means count too.
        influence[i] = terms - partial.mean(axis=1) @ factors
        cross = (partial @ design / nobs).reshape(len(row) * window, k)
        slope[i] = -forms[row].reshape(len(cross), -1).T @ cross
    influence -= influence.mean(axis=1, keepdims=True)
    influence /= nobs
    return values, influence.T, slope.reshape(moments.size, -1)


def gaussian_covariances(moments: MomentSet, ma: FloatArray) -> list[FloatArray]:
    """
    Return the long-run covariance of each order's sample cumulants for normal shocks.

    By Isserlis' theorem, different orders are uncorrelated, and within an order each
    factor of one cumulant pairs with a factor of the other.
    """
    count, window, n = moments.forms.shape
    span = window + len(ma) - 1
    filters = np.zeros((count, span, n))
    for lag, matrix in enumerate(ma):
        filters[:, lag : lag + window] += moments.forms @ matrix
    blocks = [np.zeros((len(rows), len(rows))) for rows in moments.factors]
    for lag in range(span):
        late, early = filters[:, lag:], filters[:, : span - lag]
        gamma = late.reshape(count, -1) @ early.reshape(count, -1).T
        for rows, block in zip(moments.factors, blocks, strict=True):
            pairs = [[gamma[a[:, None], b] for b in rows.T] for a in rows.T]
            term = np.zeros_like(block)
            for match in permutations(range(rows.shape[1])):
                term += reduce(np.multiply, [pairs[a][b] for a, b in enumerate(match)])
            block += term + term.T if lag else term
    return blocks
