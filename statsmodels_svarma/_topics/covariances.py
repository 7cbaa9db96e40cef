"""
A fit's covariances, widened to the draws of its posterior.

The curvature at the maximum knows nothing of other regimes and rotations, and a
flexible density sharpens it by fitting noise. So each standard error is raised until
the normal interval about the estimate holds its share of the draws.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from .._base.progress import with_progress
from .._base.typing import FloatArray
from .kept_posterior import for_bands, with_shapes_of
from .state import State

_LEVELS = np.array([0.9, 0.95])  # of the intervals that hold their share
_FAR = 3.0  # in standard errors; further draws count as if they were this far


def least_errors(gaps: FloatArray) -> FloatArray:
    """Return the standard errors that cover [draw, ...] distances from estimates."""
    reach = np.quantile(np.abs(gaps), _LEVELS, axis=0)
    return (reach.T / ndtri((1 + _LEVELS) / 2)).T.max(axis=0)


def _excess(moments: FloatArray, cov: FloatArray) -> FloatArray:
    """Return what `moments` has beyond `cov`, in the directions where it is larger."""
    sizes, axes = np.linalg.eigh(moments + cov)
    used = sizes > 1e-12 * sizes[-1]  # restrictions leave some without any variance
    sizes, axes = np.sqrt(sizes[used]), axes[:, used]
    values, turn = np.linalg.eigh((axes / sizes).T @ (moments - cov) @ (axes / sizes))
    root = (axes * sizes) @ turn * np.sqrt(np.maximum(values, 0.0))
    return root @ root.T


def _stretch(moments: FloatArray, variances: FloatArray) -> FloatArray:
    """
    Return what raises all `variances` to 1, each along the regression on its entry.

    Raising an entry alone would blur the combinations that the data do pin down, such
    as the sum of a persistent series' lags.
    """
    root = np.zeros_like(moments)
    while variances[worst := variances.argmin()] < 1 - 1e-9:
        slopes = moments[worst] / moments[worst, worst]
        root[worst] = np.sqrt(1 - variances[worst]) * slopes
        variances = variances + root[worst] ** 2
    return root.T @ root


def widened(cov: FloatArray, gaps: FloatArray) -> FloatArray:
    """
    Return a covariance that covers both `cov` and the [draw, entry] `gaps`.

    It has at least their second moments in every direction, for joint tests, and their
    `least_errors`. Entries without a positive variance stay as they are.
    """
    free = np.flatnonzero(np.diag(cov) > 0)
    gaps, block = gaps[:, free], np.ix_(free, free)
    errors = np.maximum(least_errors(gaps), np.sqrt(np.diag(cov)[free]))
    gaps, units = gaps / errors, np.outer(errors, errors)
    # Quotients such as the M_j have tails too heavy for plain second moments.
    gaps *= _FAR / np.abs(gaps).max(axis=1, initial=_FAR, keepdims=True)
    moments, own = gaps.T @ gaps / len(gaps), cov[block] / units
    own += _excess(moments, own)
    wide = cov.copy()
    wide[block] = units * (own + _stretch(moments, np.diag(own)))
    return wide


def is_widened(state: State) -> bool:
    """Say whether a fit has standard errors, and draws to widen them."""
    return bool((np.diag(state.public_cov) > 0).any()) and bool(for_bands(state))


def gaps_of(
    state: State, function: Callable[[FloatArray], FloatArray]
) -> FloatArray | None:
    """
    Return a function of theta at each draw, less its value at the estimate.

    It is None for a fit without draws.
    """
    if (posterior := for_bands(state)) is None:
        return None
    thetas = posterior.draws.theta
    if posterior.spec != state.spec:
        thetas = with_shapes_of(state, posterior)
    values = np.array([function(theta) for theta in with_progress(thetas)])
    return values - function(state.estimate.theta)


def widened_for(
    state: State, cov: FloatArray, function: Callable[[FloatArray], FloatArray]
) -> FloatArray:
    """Return `cov`, which is that of a function of theta, `widened` to any draws."""
    gaps = gaps_of(state, function) if (np.diag(cov) > 0).any() else None
    return cov if gaps is None else widened(cov, gaps)


def params_cov(state: State) -> FloatArray:
    """Return the covariance of `params`; NaN for those that have none."""
    if "_params_cov" not in vars(state):
        cov = widened_for(state, state.public_cov, state.spec.to_public)
        vars(state)["_params_cov"] = cov
    return vars(state)["_params_cov"]
