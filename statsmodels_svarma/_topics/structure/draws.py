"""A posterior's parameters, summarised under the names of a fit's estimates."""

from typing import Any

import numpy as np
import pandas as pd

from ..._base.typing import FloatArray
from ..._base.validation import check_level
from ..._core.stack import Stack
from ..._estimators.cointegration import converted, vector_count
from ...polynomials.algebra import ar_roots
from ...polynomials.cointegration import limit_of_responses
from ..posterior_state import PosteriorState
from ..responses.bands import quantiles
from ..responses.failures import surviving
from ..responses.statistics import long_run


def param_names(state: PosteriorState) -> list[str]:
    """The names of the parameters."""
    return list(state.definition.param_names)


def draws(state: PosteriorState) -> pd.DataFrame:
    """The parameters, with a row for each draw and the columns of `params`."""
    table = pd.DataFrame(state.params, columns=param_names(state), copy=True)
    return table.rename_axis("draw")


def _by_parameter(state: PosteriorState, values: FloatArray) -> Any:
    return pd.Series(values, param_names(state)) if state.data.is_pandas else values


def params(state: PosteriorState) -> Any:
    """The median of each parameter. For one whole process, see `representative`."""
    return _by_parameter(state, np.median(state.params, axis=0))


def bse(state: PosteriorState) -> Any:
    """The standard deviation of each parameter."""
    return _by_parameter(state, state.params.std(axis=0))


def cov_params(state: PosteriorState) -> Any:
    """Return the covariance of the parameters over the draws."""
    names = param_names(state)
    return state.frame(np.cov(state.params.T, ddof=0), names, pd.Index(names))


def conf_int(state: PosteriorState, alpha: float = 0.05) -> Any:
    """Return equal-tailed credible intervals that leave out a probability `alpha`."""
    limits = quantiles(state.params, check_level(alpha, "alpha")).T
    return state.frame(limits, [0, 1], pd.Index(param_names(state)))


def structural_ma(state: PosteriorState) -> FloatArray:
    """The medians of B_0, ..., B_q, as [lag, variable, shock]."""
    return state.matrix(np.median(state.stack.ma, axis=0))


def structural_ma_bse(state: PosteriorState) -> FloatArray:
    """The standard deviations of `structural_ma`."""
    return state.matrix(state.stack.ma.std(axis=0))


def impact(state: PosteriorState) -> FloatArray:
    """The median impact matrix, as [variable, shock]."""
    return state.matrix(structural_ma(state)[0])


def _permanent(state: PosteriorState) -> FloatArray:
    spec, form = state.spec, state.spec.stationary
    thetas = np.array([converted(theta, spec, form) for theta in state.draws.theta])
    own = Stack.of(form, thetas)
    sums = surviving(long_run, own)  # says if some draws have none
    if spec.coint is None or not vector_count(spec):
        return np.zeros_like(sums) if spec.coint is None else spec.coint.carry @ sums
    stable = [np.abs(ar_roots(ar)).min(initial=np.inf) > 1 for ar in own.ar]
    pairs = zip(state.stack.ar[stable], state.stack.ma[stable], strict=True)
    return np.array([limit_of_responses(*pair, spec.coint.rank) for pair in pairs])


def permanent_effects(state: PosteriorState) -> FloatArray:
    """The median limit of the responses; zero for stationary series."""
    return state.matrix(np.median(_permanent(state), axis=0))


def permanent_effects_bse(state: PosteriorState) -> FloatArray:
    """The standard deviations of `permanent_effects`."""
    return state.matrix(_permanent(state).std(axis=0))
