"""Tests of the shocks' autocorrelation, normality and constant variance."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ..._base.display import labelled
from ..._base.typing import FloatArray
from ..._base.validation import check_choice, check_integer, check_level
from ..._base.warn import warn
from ..._core.likelihood.smoothed import smooth
from ..._inputs.labels import check_flag
from ...hypothesis_tests import HypothesisTest, conclude
from ...volatility.base import INDEPENDENT
from ..shocks import shock_checks
from ..shocks.autocorrelations import is_gaussian_fit
from ..shocks.normality import is_searched
from ..state import State
from .gaussian_fit import gaussian_fit

_FIGURES = ["statistic", "p-value", "skewness", "kurtosis"]


def testable_shocks(state: State) -> FloatArray:
    """Return the standardised shocks, if there are enough for a test."""
    shock_checks.require_rows(state.standardized)
    return state.standardized


def test_serial_correlation(
    state: State,
    method: str | None = None,
    df_adjust: bool = False,
    lags: int | Sequence[int] | None = None,
    *,
    transform: str = "level",
) -> FloatArray:
    """
    Test each shock for autocorrelation.

    Parameters
    ----------
    method : {"robust", "ljungbox", "boxpierce"}, optional
        The default, "robust", is Ljung and Box's test with two corrections. After a
        moment estimator it leaves out what errors of estimation can explain. For
        absolute values and squares, its p-value is at least that from shuffling the
        dates. The other two are VARMAX's, without corrections.
    df_adjust : bool
        Whether to take p + q from the degrees of freedom, which leaves no p-values
        up to that lag. (VARMAX takes the whole system's parameters from each
        series.) After any but a Gaussian fit, that holds only for "robust", and
        the other methods warn.
    lags : int or sequence of int, optional
        The last lag, or the lags to report. The default is ``min(10, nobs // 5)``.
    transform : {"level", "abs", "square"}
        Test the shocks, their absolute values or their squares. A wrong regime
        leaves the shocks uncorrelated, but not their absolute values and squares.

    Returns
    -------
    ndarray
        Of shape (n, 2, lags), as in VARMAX: the statistics, then the p-values.

    See Also
    --------
    test_shocks : All tests of single shocks, with their conclusions.
    """
    check_choice(transform, "transform", shock_checks.TRANSFORMS)
    method = "robust" if method is None else method
    check_choice(method, "method", ("robust", "ljungbox", "boxpierce"))
    fitted = sum(state.definition.order) if check_flag(df_adjust, "df_adjust") else 0
    if method == "robust":
        found = _robust_portmanteau(state, "ljungbox", lags, transform, fitted)
        return _by_lag(state, found, lags)
    if fitted and not is_gaussian_fit(state.estimate):
        warn(
            f"With method {method!r}, df_adjust holds only after a Gaussian fit to "
            "these rows; here it makes the p-values too small. Use the default method, "
            "or test_whiteness().",
            ValueWarning,
        )
    series = shock_checks.TRANSFORMS[transform](testable_shocks(state))
    found = shock_checks.serial_correlation(series, lags, method, fitted)
    return _by_lag(state, found, lags)


def _by_lag(state: State, found: FloatArray, lags: Any) -> FloatArray:
    chosen = shock_checks.check_lags(lags, state.nobs)
    return labelled(found, shock=state.shock_names, value=_FIGURES[:2], lag=chosen)


def _by_shock(state: State, found: FloatArray) -> FloatArray:
    return labelled(found, shock=state.shock_names, value=_FIGURES[: found.shape[1]])


def _robust_portmanteau(
    state: State,
    statistic: str,
    lags: int | Sequence[int] | None,
    transform: str,
    model_df: int = 0,
) -> FloatArray:
    series = shock_checks.TRANSFORMS[transform](testable_shocks(state))
    if transform == "level":
        # Maximum likelihood only shrinks the autocorrelations; moments add noise.
        noisy = model_df or not state.estimate.has_likelihood
        net_of = state.estimate if noisy else None
        return shock_checks.serial_correlation(
            series, lags, statistic, model_df, net_of
        )
    found = shock_checks.serial_correlation(series, lags, statistic, model_df)
    shares = shock_checks.permutation_shares(series, lags, statistic)
    found[:, 1] = np.maximum(found[:, 1], shares)
    return found


def test_normality(state: State, method: str | None = None) -> FloatArray:
    """
    Test each shock for normality; rejection is what identifies the model.

    Parameters
    ----------
    method : {"robust", "jarquebera", "shapiro"}, optional
        The default, "robust", is Jarque and Bera's statistic, with a p-value that
        allows for the fit's search for shocks that are far from normal. VARMAX's
        "jarquebera" and SciPy's "shapiro" do not, so after such a fit they reject
        normal shocks too often.

    Returns
    -------
    ndarray
        Of shape (n, 4), as in VARMAX: the statistic, its p-value, the skewness and
        the kurtosis (3 for a normal).

    See Also
    --------
    test_joint_normality : The test that VAR has under this name.
    """
    if isinstance(method, Real):
        raise ValueError(
            f"test_normality takes a method, as in VARMAX, not the level {method}. "
            "VAR's test is test_joint_normality(signif)."
        )
    method = "robust" if method is None else method
    check_choice(method, "method", ("robust", "jarquebera", "shapiro"))
    shocks = testable_shocks(state)
    if method == "shapiro":
        return _by_shock(state, shock_checks.shapiro_wilk(shocks))
    searched = state.estimate if method == "robust" else None
    return _by_shock(state, shock_checks.jarque_bera(shocks, searched))


def test_heteroskedasticity(
    state: State,
    method: str | None = None,
    alternative: str = "two-sided",
    use_f: bool = True,
) -> FloatArray:
    """
    Compare each shock's variance in the last third of the sample with the first.

    Parameters
    ----------
    method : {"robust", "breakvar"}, optional
        The default, "robust", allows for the shocks' kurtosis, as `summary` does.
        VARMAX's "breakvar" has the same statistic but assumes normal shocks, so it
        rejects too often under heavy tails.
    alternative : {"two-sided", "increasing", "decreasing"}
        How the variance changes.
    use_f : bool
        Whether to use the F distribution rather than the chi-squared.

    Returns
    -------
    ndarray
        Of shape (n, 2), as in VARMAX: the ratio of the variances and its p-value.
    """
    found = shock_checks.variance_break(
        testable_shocks(state),
        "robust" if method is None else method,
        alternative,
        check_flag(use_f, "use_f"),
    )
    return _by_shock(state, found)


def test_shocks(
    state: State, lags: int | None = None, signif: float = 0.05
) -> pd.DataFrame:
    """
    Run the tests of single shocks, and state each null hypothesis and conclusion.

    Like all tests of the shocks, they are of the `standardized_shocks`.

    Parameters
    ----------
    lags : int, optional
        The lags of the portmanteau tests. The default is ``min(10, nobs // 5)``.
    signif : float
        The significance level of each test.

    Returns
    -------
    DataFrame
        Indexed by shock and test, with the columns ``null``, ``statistic``,
        ``pvalue`` and ``conclusion``.
    """
    signif, shocks = check_level(signif, "signif"), testable_shocks(state)
    last = shock_checks.default_lags(len(shocks)) if lags is None else lags
    last = check_integer(last, "lags", minimum=1)
    subjects = {"level": "levels", "abs": "absolute values", "square": "squares"}
    tests = {
        f"{title} ({transform})": (
            f"{subject} uncorrelated to lag {last}",
            _robust_portmanteau(state, method, [last], transform)[..., 0],
        )
        for method, title in (
            ("ljungbox", "Ljung-Box"),
            ("boxpierce", "Box-Pierce"),
        )
        for transform, subject in subjects.items()
    }
    tests["Jarque-Bera"] = "normal", shock_checks.jarque_bera(shocks, state.estimate)
    tests["Shapiro-Wilk"] = "normal", shock_checks.shapiro_wilk(shocks, state.estimate)
    variance = test_heteroskedasticity(state, "robust")
    tests["Variance break (robust)"] = "constant variance", variance
    rows = [
        (shock, title, null, *values[j, :2], conclude(values[j, 1], signif))
        for j, shock in enumerate(state.shock_names)
        for title, (null, values) in tests.items()
    ]
    columns = ["shock", "test", "null", "statistic", "pvalue", "conclusion"]
    return pd.DataFrame(rows, columns=columns).set_index(columns[:2])


def test_joint_normality(
    state: State, signif: float = 0.05, series: str = "resid"
) -> HypothesisTest:
    """
    Test multivariate skewness and kurtosis, after Luetkepohl and Theilen (1991).

    This is VAR's ``test_normality``. Like it, it whitens with a Cholesky factor, so
    it depends on the order of the variables.

    Parameters
    ----------
    signif : float
        The significance level.
    series : {"resid", "shocks", "endog"}
        The prediction errors of a fit with normal shocks, this fit's shocks, or the
        data. Only the first holds its level: the shocks were chosen for being far from
        normal, and the data are autocorrelated.

    Returns
    -------
    HypothesisTest
        Chi-squared with 2 n degrees of freedom. ``details["skewness"]`` and
        ``details["kurtosis"]`` are the tests of its two halves.
    """
    check_choice(series, "series", ("resid", "shocks", "endog"))
    if series == "resid":
        what, values = "prediction errors", _untuned_errors(state)
    elif series == "shocks":
        what, values = "shocks", state.standardized
    else:
        what, values = "variables", state.sample.endog
    shock_checks.require_rows(values)
    return shock_checks.joint_normality(values, what, signif)


def _untuned_errors(state: State) -> FloatArray:
    """Return prediction errors that no fit has made to look far from normal."""
    shock_checks.require_rows(state.smoothed.errors)
    if state.estimate.carried or not is_searched(state.estimate):
        return state.smoothed.errors
    constant = replace(state.spec, path=INDEPENDENT)
    parts = gaussian_fit(state.sample, constant, 0, "none").parts
    return smooth(state.sample.residuals(parts), parts.ma).errors
