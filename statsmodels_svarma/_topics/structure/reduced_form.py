"""The reduced form of a fit or a posterior, under the names of statsmodels' VAR."""

import numpy as np

from ..._base.typing import FloatArray
from ...polynomials.mirror import fundamental_form
from ..posterior_state import Source
from ..responses.failures import surviving


def k_ar(state: Source) -> int:
    """The number of AR lags; for cointegrated series, of the levels."""
    return state.spec.p


def k_ma(state: Source) -> int:
    """The number of MA lags."""
    return state.spec.q


def coefs(state: Source) -> FloatArray:
    """The A_i as [lag, equation, regressor], as in VAR; a posterior's medians."""
    return state.matrix(np.median(state.stack.ar, axis=0), "regressor", first=1)


def sigma_u(state: Source) -> FloatArray:
    """
    The covariance of the one-step forecast errors `resid`; a posterior's mean.

    It equals ``impact @ impact.T`` only if the model is invertible. Like VAR's
    ``sigma_u_mle``, it has no correction for degrees of freedom. Any `volatility` is at
    its root mean square, outliers aside.
    """
    roots = surviving(lambda _, ma: fundamental_form(ma)[0], state.stack)
    return state.matrix(np.mean(roots @ roots.swapaxes(1, 2), axis=0), "with")
