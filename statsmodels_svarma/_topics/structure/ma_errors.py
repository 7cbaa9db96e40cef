"""The errors of the structural MA matrices, and of functions of them."""

import numpy as np

from ..._base.typing import FloatArray
from ..covariances import params_cov, widened_for
from ..state import State


def delta_errors(slopes: FloatArray, cov: FloatArray) -> FloatArray:
    """Return standard errors from derivatives, whose first axis runs along `cov`."""
    flat = slopes.reshape(len(cov), -1)
    variances = ((cov @ flat) * flat).sum(axis=0)
    # Along a restriction the variance is zero, up to rounding of either sign.
    rounding = 1e-13 * ((np.abs(cov) @ np.abs(flat)) * np.abs(flat)).sum(axis=0)
    variances[~flat.any(axis=0) | (np.abs(variances) <= rounding)] = 0.0
    variances[variances < 0] = np.nan
    return np.sqrt(variances).reshape(slopes.shape[1:])


def ma_cov(state: State) -> FloatArray:
    """Return the covariance of the flattened B_j; NaN if there is none."""
    cov, where = state.cov, state.spec.blocks.ma
    if cov is None:
        return np.full((where.stop - where.start,) * 2, np.nan)
    cov, estimate, source = cov.copy(), state.estimate, state.spec.public_order
    fixed, barred = source[estimate.fixed], source[estimate.barred]
    fixed = fixed[fixed < where.start + state.spec.k_endog**2]  # not those of the M_j
    cov[fixed] = cov[:, fixed] = 0.0  # rounding
    cov[barred] = cov[:, barred] = np.nan
    return widened_for(state, cov[where, where], lambda theta: theta[where])


def structural_ma_bse(state: State) -> FloatArray:
    """The standard errors of `structural_ma`; NaN where `bse` has none to give."""
    spec, errors = state.spec, np.empty(state.spec.k_params)
    errors[spec.public_order] = np.sqrt(np.diag(params_cov(state)))
    impact = spec.split(errors).ma[0]  # which `bse` has too, and must agree on
    found = np.sqrt(np.diag(ma_cov(state))).reshape(state.parts.ma.shape)
    found[0] = np.where(np.isnan(impact), found[0], impact)
    return state.matrix(found)
