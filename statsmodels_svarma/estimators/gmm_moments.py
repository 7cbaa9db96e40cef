"""Cumulants of linear combinations of a moving average, in the sample and the model.

A *form* is a linear combination u_0' w_t + u_1' w_{t-1} + ... of the residuals, and a
moment is the joint cumulant of two, three or four forms. Repeating one form gives the
moments (4.23) of Gourieroux, Monfort and Renne (2019).
"""

from dataclasses import dataclass, replace
from itertools import combinations, permutations

import numpy as np

from .._typing import FloatArray, IntArray

# The three ways to split four factors into two pairs.
_PAIRINGS = (((0, 1), (2, 3)), ((0, 2), (1, 3)), ((0, 3), (1, 2)))


@dataclass(frozen=True, eq=False)
class MomentSet:
    """Which cumulants to match.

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

    @property
    def orders(self) -> IntArray:
        """The order of each moment."""
        return np.concatenate([np.full(len(f), f.shape[1]) for f in self.factors])

    def transformed(self, matrix: FloatArray) -> "MomentSet":
        """Return the same moments in terms of v, where w = matrix v."""
        return replace(self, forms=self.forms @ matrix)


def power_moments(forms: FloatArray, orders: tuple[int, ...]) -> MomentSet:
    """Return the cumulants of each form on its own."""
    index = np.arange(len(forms))[:, None]
    return MomentSet(forms, tuple(np.repeat(index, k, axis=1) for k in orders))


def pairwise_moments(n: int, lags: int, orders: tuple[int, ...]) -> MomentSet:
    """Return every cumulant that involves at most two of the w_{i, t - l}.

    They span the moments of all combinations of two such variables. One of the two is
    always dated t, since shifting both in time gives the same moment.
    """
    size = n * (lags + 1)
    pairs = [(a, b) for a, b in combinations(range(size), 2) if a < n]
    factors = tuple(
        np.array(
            [[a] * k for a in range(n)]
            + [[a] * (k - m) + [b] * m for a, b in pairs for m in range(1, k)]
        )
        for k in orders
    )
    return MomentSet(np.eye(size).reshape(size, lags + 1, n), factors)


def _lagged(values: FloatArray, window: int) -> FloatArray:
    """Return the values at lags 0 to window - 1, side by side."""
    end = len(values)
    return np.hstack([values[window - 1 - lag : end - lag] for lag in range(window)])


def sample_cumulants(
    moments: MomentSet, resid: FloatArray, regressors: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Estimate the cumulants from residuals y - regressors @ coef of mean zero.

    Returns
    -------
    values : ndarray
        The estimates.
    influence : ndarray
        Their centred contributions, one row for each date with a full window.
    slope : ndarray
        Their derivatives, as ``[moment, regressor, equation]``, with respect to coef.
    """
    window, forms = moments.window, moments.forms
    x = forms.reshape(len(forms), -1) @ _lagged(resid, window).T
    design = _lagged(regressors, window)
    nobs = x.shape[1]
    second = x @ x.T / nobs
    values = np.empty(moments.size)
    influence = np.empty((moments.size, nobs))
    slope = np.zeros((moments.size, regressors.shape[1], resid.shape[1]))
    for i, row in enumerate(row for rows in moments.factors for row in rows):
        # partial[m] is the derivative of a date's term with respect to factor m.
        partial = np.ones((len(row), nobs))
        for m, other in permutations(range(len(row)), 2):
            partial[m] *= x[row[other]]
        influence[i] = partial[0] * x[row[0]]
        values[i] = influence[i].mean()
        for pairing in _PAIRINGS if len(row) == 4 else ():
            (a, b), (c, d) = pairing
            values[i] -= second[row[a], row[b]] * second[row[c], row[d]]
            for (a, b), (c, d) in (pairing, pairing[::-1]):
                weight = second[row[c], row[d]]
                influence[i] -= weight * x[row[a]] * x[row[b]]
                partial[a] -= weight * x[row[b]]
                partial[b] -= weight * x[row[a]]
        cross = (partial @ design / nobs).reshape(len(row), window, -1)
        slope[i] = -np.einsum("mlk,mli->ki", cross, forms[row])
    influence -= influence.mean(axis=1, keepdims=True)
    return values, influence.T, slope


class ModelCumulants:
    """The cumulants that a moving average implies, for many parameter values at once.

    A form is a filter c_0' eta_t + c_1' eta_{t-1} + ... of the shocks, and a joint
    cumulant is the sum over dates and shocks of the product of its forms' weights times
    the shock's cumulant. A parameter vector holds the B_j, flattened, and then for each
    order above 2 the n cumulants of the shocks.
    """

    def __init__(self, moments: MomentSet, q: int) -> None:
        self.moments = moments
        count, window, self.n = moments.forms.shape
        self.q = q
        self.k_ma = (q + 1) * self.n**2
        self.k_params = self.k_ma + (len(moments.factors) - 1) * self.n
        # c[form, date, shock] = filters[form, date] @ (the B_j, stacked)[:, shock]
        filters = np.zeros((count, window + q, q + 1, self.n))
        for j in range(q + 1):
            filters[:, j : j + window, j] = moments.forms
        self.filters = filters.reshape(count, window + q, -1)
        self._by_factor = [
            np.concatenate([self.filters[column] for column in rows.T], axis=1)
            for rows in moments.factors
        ]

    def ma(self, params: FloatArray) -> FloatArray:
        """Return the B_j of each row of params."""
        shape = (*params.shape[:-1], self.q + 1, self.n, self.n)
        return params[..., : self.k_ma].reshape(shape)

    def __call__(self, params: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the cumulants and their Jacobian for each row of params."""
        n, count = self.n, len(params)
        stacked = params[:, : self.k_ma].reshape(count, -1, n).transpose(1, 0, 2)
        c = self.filters @ stacked.reshape(-1, count * n)
        values = np.empty((count, self.moments.size))
        jacobian = np.zeros((count, self.moments.size, self.k_params))
        first = 0
        for i, rows in enumerate(self.moments.factors):
            size, order = rows.shape
            block = slice(first, first + size)
            first += size
            weights = [c[column] for column in rows.T]
            partial = [
                _product(weights[:m] + weights[m + 1 :]) for m in range(order)
            ]
            by_shock = (partial[0] * weights[0]).sum(axis=1).reshape(size, count, n)
            slope = self._by_factor[i].swapaxes(1, 2) @ np.concatenate(partial, axis=1)
            slope = slope.reshape(size, -1, count, n)
            if order > 2:
                columns = slice(self.k_ma + (i - 1) * n, self.k_ma + i * n)
                jacobian[:, block, columns] = by_shock.swapaxes(0, 1)
                by_shock = by_shock * params[:, columns]
                slope = slope * params[:, columns]
            values[:, block] = by_shock.sum(axis=2).T
            jacobian[:, block, : self.k_ma] = slope.transpose(2, 0, 1, 3).reshape(
                count, size, -1
            )
        return values, jacobian

    def gaussian_covariance(self, ma: FloatArray) -> FloatArray:
        """Return the sample cumulants' long-run covariance if the shocks are normal.

        By Isserlis' theorem, different orders are uncorrelated, and within an order
        each factor of one cumulant pairs with a factor of the other.
        """
        c = self.filters @ ma.reshape(-1, self.n)
        count, span = c.shape[:2]
        cov = np.zeros((self.moments.size, self.moments.size))
        for lag in range(span):
            gamma = (
                c[:, lag:].reshape(count, -1) @ c[:, : span - lag].reshape(count, -1).T
            )
            first = 0
            for rows in self.moments.factors:
                size, order = rows.shape
                pairs = [[gamma[np.ix_(a, b)] for b in rows.T] for a in rows.T]
                term = np.zeros((size, size))
                for match in permutations(range(order)):
                    term += _product([pairs[a][b] for a, b in enumerate(match)])
                block = slice(first, first + size)
                cov[block, block] += term + term.T if lag else term
                first += size
        return cov


def _product(arrays: list[FloatArray]) -> FloatArray:
    result = arrays[0]
    for array in arrays[1:]:
        result = result * array
    return result
