"""The 2SLS step, the J test and kernel densities: what needs no assumed density."""

from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from statsmodels.nonparametric.bandwidths import bw_silverman

from .._base.hypothesis import HypothesisTest, chi2_test
from .._base.typing import FloatArray
from .._base.validation import check_choice, real_array
from .._topics.state import State
from .first_stage import FirstStageResults
from .first_stage import first_stage as two_stage_results


class NoMoments(AttributeError, ValueError):
    """A J statistic was asked of results that matched no moments."""


def first_stage(state: State) -> FirstStageResults:
    """
    The 2SLS estimates of the AR part, with diagnostics of their instruments.

    After ``method="gmm"`` it has that fit's instrument lags, and otherwise the
    default ones. Weak instruments raise an ``EstimationWarning``.
    """
    state.definition.require_armax("first_stage")
    own = state.estimate.settings
    own = own if "instrument_lags" in own else {}
    return two_stage_results(
        state.sample,
        state.definition.spec,
        state.endog_names,
        state.data.exog_names,
        own.get("instrument_lags"),
        hac_lags=own.get("hac_lags"),
    )


def j_stat(state: State) -> float:
    """The J statistic: how far the model's moments are from the sample's."""
    if "weight_matrix" in state.estimate.settings:
        raise NoMoments(
            "There is no J test: with your weight_matrix the minimised distance is not "
            "chi-squared. Fit without it to test the moments."
        )
    if state.estimate.j_stat is None:
        raise NoMoments(
            "There is no J test: these results were not fitted by matching moments "
            f"in these data (method {state.estimate.method!r}). Use "
            "first_stage.test_overidentification() or the tests on the shocks, or "
            'fit with method="gmm".'
        )
    return float(state.estimate.j_stat)


def j_pvalue(state: State) -> float:
    """The p-value of `j_stat`; NaN with no more moments than parameters."""
    statistic, df = j_stat(state), state.estimate.j_df
    return float(stats.chi2.sf(statistic, df)) if df else np.nan


def test_overidentification(state: State, signif: float = 0.05) -> HypothesisTest:
    """
    Test that the model, in this regime, matches all the moments: the J test.

    It is for the methods "gmm", "cumulant", "smm" and "smd".

    Parameters
    ----------
    signif : float
        The significance level.

    Returns
    -------
    HypothesisTest
        Chi-squared, with as many degrees of freedom as there are moments to spare.
    """
    statistic, estimate = j_stat(state), state.estimate
    if not estimate.j_df:
        raise ValueError(
            "There are no more moments than parameters, so there is nothing to "
            "test. Fit with more moments."
        )
    edge = "A root is held at the unit circle, so the p-value is only a rough guide."
    return chi2_test(
        "J test of the over-identifying restrictions",
        f"the model with n_inside={state.regime} matches all the moments",
        statistic,
        int(estimate.j_df),
        signif,
        (edge,) if estimate.on_circle else (),
    )


def shock_density(
    state: State, shock: int | str, x: ArrayLike, bandwidth: float | None = None
) -> FloatArray:
    """
    Return the Gaussian kernel estimate of a shock's density.

    It uses the `standardized_shocks` alone, so it works after every method.

    Parameters
    ----------
    shock : int or str
        The shock, by position from 0 or by name.
    x : array_like
        Where to evaluate the density.
    bandwidth : float, optional
        The kernel's standard deviation. The default is Silverman's rule.

    Returns
    -------
    ndarray
        The density, in the shape of `x`.
    """
    names = state.shock_names
    if isinstance(shock, Integral) and not isinstance(shock, bool):
        if not 0 <= int(shock) < len(names):
            raise ValueError(
                f"shock must be a position from 0 to {len(names) - 1} or one of "
                f"{names}, not {shock}."
            )
        shock = names[int(shock)]
    values = state.standardized[:, names.index(check_choice(shock, "shock", names))]
    if bandwidth is None:
        bandwidth = bw_silverman(values)
    elif not (isinstance(bandwidth, Real) and 0 < bandwidth < np.inf):
        raise ValueError(f"bandwidth must be a positive number, not {bandwidth!r}.")
    points = real_array(x, "x")
    kernel = stats.gaussian_kde(values, bandwidth / values.std(ddof=1))
    return kernel(points.ravel()).reshape(points.shape)
