"""
Best linear predictions, their exact error variances, and simulated paths.

All that the past says about the future lies in the last p rows and the last q shocks.
In a non-invertible regime no amount of data reveals those shocks, so their error is
carried along rather than taken to be zero.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._base.typing import FloatArray
from ..._core.likelihood.smoothed import Smoothed
from ..._core.smoothing import ShockEstimate, given_scales
from ...polynomials.algebra import ar_roots
from ...polynomials.filters import autoregress, impulse_responses, moving_average

# Returns (rows, n, paths) shocks, given rows and paths.
Sampler = Callable[[int, int], FloatArray]

_NEGLIGIBLE = 1e-9  # of a shock's standard deviation
BLOCK = 256  # dates drawn at a time, to bound the memory
_FORGOTTEN = 1e-6
_LONGEST_BURN = 15_000


class RecentShocks(NamedTuple):
    """The best linear estimate of the last q shocks, and its error."""

    mean: FloatArray  # (q, n)
    loadings: FloatArray  # (q, n, dates, n): the error, in terms of all past shocks

    @classmethod
    def of(cls, estimate: ShockEstimate, q: int) -> "RecentShocks":
        last = slice(len(estimate.shocks) - q, None)
        loadings = np.tensordot(estimate.root[last], estimate.weights, (2, 2))
        matters = np.abs(loadings).max(axis=(0, 1, 3), initial=0.0) > _NEGLIGIBLE
        return cls(estimate.shocks[last], loadings[:, :, matters])

    @property
    def root(self) -> FloatArray:
        """The error in terms of at most q n uncorrelated unit variables."""
        if not self.loadings.size:
            return np.zeros((*self.mean.shape, 0))
        upper = np.linalg.qr(self.loadings.reshape(self.mean.size, -1).T)[1]
        return upper.T.reshape(*self.mean.shape, -1)


class Model(NamedTuple):
    """The arguments of `forecast`."""

    ar: FloatArray
    ma: FloatArray
    lags: FloatArray
    recent: RecentShocks
    forcing: FloatArray
    scales: FloatArray | None


def recent_shocks(
    w: FloatArray, ma: FloatArray, scales: FloatArray | None = None
) -> RecentShocks:
    """
    Return what the rows `w` of a moving average say about its last q shocks.

    Given the `scales` of all its shocks, the loadings are on the standardised ones.
    """
    return RecentShocks.of(given_scales(w, ma, scales), len(ma) - 1)


def paths(
    ar: FloatArray,
    ma: FloatArray,
    lags: FloatArray,
    shocks: FloatArray,
    forcing: FloatArray,
) -> FloatArray:
    """
    Return the (rows, n, paths) values that follow the p rows `lags`.

    `shocks` is (q + rows, n, paths), and `forcing` the trend and regressors' (rows, n).
    """
    return autoregress(ar, moving_average(ma, shocks) + forcing[:, :, None], lags)


def forecast(
    ar: FloatArray,
    ma: FloatArray,
    lags: FloatArray,
    recent: RecentShocks,
    forcing: FloatArray,
    scales: FloatArray | None = None,
) -> tuple[FloatArray, FloatArray]:
    """
    Return the forecasts for the rows of `forcing`, and their errors' covariances.

    `scales` are the standard deviations of those rows' shocks, if they are not 1.
    """
    steps, n = forcing.shape
    shocks = np.concatenate([recent.mean, np.zeros((steps, n))])[:, :, None]
    mean = paths(ar, ma, lags, shocks, forcing)[:, :, 0]
    if scales is None:
        responses = impulse_responses(ar, ma, steps - 1)
        cov = (responses @ responses.swapaxes(1, 2)).cumsum(axis=0)
    else:
        cov = _scaled_covariances(ar, ma, scales)
    if recent.loadings.size:
        errors = np.pad(recent.root, ((0, steps), (0, 0), (0, 0)))
        effects = autoregress(ar, moving_average(ma, errors))
        cov += effects @ effects.swapaxes(1, 2)
    return mean, cov


def _scaled_covariances(
    ar: FloatArray, ma: FloatArray, scales: FloatArray
) -> FloatArray:
    """Return the covariance at each step of the responses to all shocks so far."""
    # The state is the present row, and what the past adds to each later one.
    n, size = ma.shape[1], ma.shape[1] * max(len(ar), len(ma))
    transition, loading = np.eye(size, k=n), np.zeros((size, n))
    transition[: len(ar) * n, :n] = ar.reshape(-1, n)
    loading[: len(ma) * n] = ma.reshape(-1, n)
    state, cov = np.zeros((size, size)), np.empty((len(scales), n, n))
    for step, variances in enumerate(scales**2):
        state = transition @ state @ transition.T + (loading * variances) @ loading.T
        cov[step] = state[:n, :n]
    return cov


def scaled_one_step_covariances(
    smoothed: Smoothed, ma: FloatArray, scales: FloatArray, foreseen: FloatArray
) -> FloatArray:
    """
    Return the covariances of the one-step errors, if the shocks have `scales`.

    In its own row a shock has the scale `foreseen` instead. Both start q dates early.
    """
    q, (rows, n) = len(ma) - 1, smoothed.errors.shape
    own = (ma[0] * foreseen[q:, None] ** 2) @ ma[0].T
    if not q:
        return own
    # The state is the last q shocks and then the last q errors, the latest first.
    weights, half = smoothed.weights, n * q
    transition, loading = np.eye(2 * half, k=-n), np.zeros((2 * half, n))
    error = slice(half, half + n)
    transition[error, :half] = np.hstack(list(ma[1:]))
    loading[:n], loading[error] = np.eye(n), ma[0]
    state = np.diag(np.append(scales[:q][::-1] ** 2, np.zeros(half)))
    for t in range(rows):
        if t < len(weights):
            transition[error, half:] = -np.hstack(list(weights[t]))
        state = transition @ state @ transition.T
        own[t] += state[error, error]
        state += (loading * scales[q + t] ** 2) @ loading.T
    return own


def one_step_covariances(smoothed: Smoothed, rows: range) -> FloatArray:
    """Return the covariances of the one-step errors in some of the N rows."""
    last = len(smoothed.precisions) - 1
    precisions = smoothed.precisions[np.minimum(np.array(rows, dtype=int), last)]
    sizes = np.sqrt(np.diagonal(precisions, axis1=1, axis2=2))
    units = sizes[:, :, None] * sizes[:, None]
    return np.linalg.inv(precisions / units) / units


def draw_recent(recent: RecentShocks, draw: Sampler, count: int) -> FloatArray:
    """
    Return (q, n, count) values of the last q shocks: their estimate plus an error.

    The errors are those that fresh samples would leave (Durbin and Koopman, 2002), so
    paths have the forecasts' mean and covariance, whatever the densities.
    """
    result = np.repeat(recent.mean[:, :, None], count, axis=2)
    for first in range(0, recent.loadings.shape[2], BLOCK):
        block = recent.loadings[:, :, first : first + BLOCK]
        result += np.tensordot(block, draw(block.shape[2], count))
    return result


def burn_length(ar: FloatArray) -> int | None:
    """Return the dates in which a start is forgotten; None if that takes too long."""
    if not len(ar):
        return 0
    decay, needed = np.log(np.abs(ar_roots(ar)).min()), -np.log(_FORGOTTEN)
    if decay * _LONGEST_BURN < needed:
        return None
    return int(needed / decay) + ar.shape[0] * ar.shape[1] + 20


def burn_in(
    ar: FloatArray,
    ma: FloatArray,
    lags: FloatArray,
    forcing: FloatArray,
    draw: Sampler,
    count: int,
) -> tuple[FloatArray, FloatArray]:
    """Simulate the rows of `forcing`, and return the last p rows and q shocks."""
    lags, shocks = np.repeat(lags[:, :, None], count, axis=2), draw(len(ma) - 1, count)
    for first in range(0, len(forcing), BLOCK):
        block = forcing[first : first + BLOCK]
        shocks = np.concatenate([shocks, draw(len(block), count)])
        values = np.concatenate([lags, paths(ar, ma, lags, shocks, block)])
        lags, shocks = values[len(block) :], shocks[len(block) :]
    return lags, shocks
