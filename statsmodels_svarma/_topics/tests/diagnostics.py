"""Tests of the shocks, of causality and of fundamentalness."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ..._base.hypothesis import HypothesisTest, conclude
from ..._base.limits import check_draws
from ..._base.parallel import check_disp, check_n_jobs, long_work
from ..._base.typing import FloatArray, Seed
from ..._base.validation import check_choice, check_integer, check_level, repeatable_rng
from ..._base.warn import warn
from ..._core.definition.options import check_rows
from ..._core.likelihood.smoothed import smooth
from ..._estimators.cointegration import stationary
from ..._estimators.registry import refit
from ..._inputs.labels import check_flag, choose
from ...volatility.base import INDEPENDENT
from ..shocks import shock_checks
from ..shocks.autocorrelations import is_gaussian_fit
from ..shocks.normality import is_searched
from ..state import State
from .causality import causality_test
from .fundamentalness import fundamentalness_test
from .gaussian_fit import gaussian_fit
from .independence import independence_test
from .whiteness import whiteness_test

_UNCONFIRMED = (
    "No fit with normal shocks could confirm this p-value: that needs the results of "
    "fit(), with their data, and a strict optimum. With nearly normal shocks in a "
    "short sample it is too small."
)
Variables = int | str | Sequence[int | str]


def _testable_shocks(state: State) -> FloatArray:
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
        return _robust_portmanteau(state, "ljungbox", lags, transform, fitted)
    if fitted and not is_gaussian_fit(state.estimate):
        warn(
            f"With method {method!r}, df_adjust holds only after a Gaussian fit to "
            "these rows; here it makes the p-values too small. Use the default method, "
            "or test_whiteness().",
            ValueWarning,
        )
    series = shock_checks.TRANSFORMS[transform](_testable_shocks(state))
    return shock_checks.serial_correlation(series, lags, method, fitted)


def _robust_portmanteau(
    state: State,
    statistic: str,
    lags: int | Sequence[int] | None,
    transform: str,
    model_df: int = 0,
) -> FloatArray:
    series = shock_checks.TRANSFORMS[transform](_testable_shocks(state))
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
    shocks = _testable_shocks(state)
    if method == "shapiro":
        return shock_checks.shapiro_wilk(shocks)
    return shock_checks.jarque_bera(
        shocks, state.estimate if method == "robust" else None
    )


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
    return shock_checks.variance_break(
        _testable_shocks(state),
        "robust" if method is None else method,
        alternative,
        check_flag(use_f, "use_f"),
    )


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
    signif, shocks = check_level(signif, "signif"), _testable_shocks(state)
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


def test_whiteness(
    state: State, nlags: int = 10, signif: float = 0.05, adjusted: bool = False
) -> HypothesisTest:
    """
    Test all auto- and cross-correlations of the shocks jointly, as VAR does.

    After any but a Gaussian fit, the part that other AR and MA coefficients would
    remove is left out. That keeps the size, whatever the estimator and the regime.

    Parameters
    ----------
    nlags : int
        The last lag; more than p + q.
    signif : float
        The significance level.
    adjusted : bool
        Whether to use the small-sample form of the statistic.

    Returns
    -------
    HypothesisTest
        Chi-squared with ``n^2 (nlags - p - q)`` degrees of freedom, and one more
        for each fixed AR or MA coefficient.
    """
    shocks, adjusted = _testable_shocks(state), check_flag(adjusted, "adjusted")
    return whiteness_test(shocks, stationary(state.estimate), nlags, signif, adjusted)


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


def test_causality(
    state: State,
    caused: Variables,
    causing: Variables | None = None,
    kind: str = "f",
    signif: float = 0.05,
) -> HypothesisTest:
    """
    Test whether the past of some variables helps to predict others linearly.

    The hypothesis is about the fundamental form of the model, so it means the same
    in every regime. With q = 0 and normal shocks this is VAR's test.

    A flexible density fits some noise, and then claims too much precision. So the test
    is also made on a fit with normal shocks, and the larger p-value is reported.

    Parameters
    ----------
    caused : int, str or sequence of them
        The variables to predict, by position from 0 or by name.
    causing : int, str or sequence of them, optional
        The variables whose past has no weight under the null; by default all
        others.
    kind : {"f", "wald"}
        The F or the chi-squared form.
    signif : float
        The significance level.

    Returns
    -------
    HypothesisTest
        A Wald test of p + q restrictions for each pair of variables, and of up to q
        more for each variable through which the effect could pass.
    """
    names, signif = state.endog_names, check_level(signif, "signif")
    kind = check_choice(str(kind).lower(), "kind", ("f", "wald"))
    if len(names) == 1 or not sum(state.definition.order):
        raise ValueError(
            "Granger causality needs at least two variables and one AR or MA lag; "
            f"this model has {len(names)} and order {state.definition.order}."
        )
    targets = list(choose(caused, names, "caused"))
    sources = [i for i in range(len(names)) if i not in targets]
    if causing is not None:
        sources = list(choose(causing, names, "causing"))
    if not sources or set(sources) & set(targets):
        raise ValueError(
            f"caused and causing must be separate groups of the variables {names}, "
            f"neither empty, not {caused!r} and {causing!r}."
        )
    state.definition.require_armax("The test of causality")
    run = partial(
        causality_test,
        rows=state.nobs,
        caused=targets,
        causing=sources,
        names=names,
        kind=kind,
        signif=signif,
    )
    estimate, test = state.estimate, run(state.estimate, state.require_cov())
    if estimate.is_given or is_gaussian_fit(estimate) or np.isnan(test.pvalue):
        return test
    if estimate.carried or not state.definition.has_data:
        return replace(test, notes=(*test.notes, _UNCONFIRMED))
    regime = state.regime if state.spec.path.separates else 0
    gaussian = gaussian_fit(state.sample, state.spec, regime, "hessian")
    assert gaussian.cov is not None
    second = run(gaussian, gaussian.cov)
    if np.isnan(second.pvalue):
        return replace(test, notes=(*test.notes, _UNCONFIRMED))
    return replace(max(test, second, key=lambda each: each.pvalue), notes=test.notes)


def test_independence(
    state: State,
    signif: float = 0.05,
    repl: int = 199,
    rng: Seed = None,
    n_jobs: int = 1,
    disp: bool | None = None,
) -> HypothesisTest:
    """
    Test that the shocks of one date are independent, on which identification rests.

    The statistic is built from the ranks of each pair and triple of shocks, and
    sees common volatility. Its null distribution comes from refitting the model, in
    this regime, to samples in which each shock is shuffled on its own. With a
    `volatility` it is the standardised shocks that are tested and shuffled.

    Parameters
    ----------
    signif : float
        The significance level.
    repl : int
        The number of bootstrap samples.
    rng : int or numpy.random.Generator, optional
        The seed. Without it every call gives the same answer.
    n_jobs : int
        The number of processes, -1 for all cores. It never changes the result.
    disp : bool, optional
        Whether to show a progress bar; by default on long work only.

    Returns
    -------
    HypothesisTest
        ``details`` has the ``draws`` of the statistic and ``n_failed``.
    """
    options = _bootstrap_options(signif, repl, rng, n_jobs, disp)
    if state.spec.k_endog == 1:
        raise ValueError(
            "One series has only one shock. To test its independence over time, "
            'use test_serial_correlation(transform="square").'
        )
    shock_checks.require_rows(state.smoothed.errors)
    return independence_test(state.sample, state.estimate, **options)


def test_fundamentalness(
    state: State,
    signif: float = 0.05,
    repl: int = 199,
    rng: Seed = None,
    n_jobs: int = 1,
    disp: bool | None = None,
    n_starts: int | None = None,
) -> HypothesisTest:
    """
    Test that no MA root is inside the unit circle, as a VAR assumes.

    The statistic is twice the lead in log-likelihood of the best regime over the
    best fundamental fit; for a moment estimator, the difference in J. Its null
    distribution comes from a wild bootstrap, which keeps any volatility and outliers:
    the errors of a fundamental Gaussian fit get a random sign at each date, and each
    sample is searched in all regimes.

    Parameters
    ----------
    signif, repl, rng, n_jobs, disp
        As for `test_independence`.
    n_starts : int, optional
        The starts in each regime for each sample. For maximum likelihood the
        default is ``2 n (p + q)``, and at least 6.

    Returns
    -------
    HypothesisTest
        ``details`` has the ``draws`` of the statistic, ``n_failed``, the best regime
        as ``n_inside``, and the ``scheme``, which is "flipped".

    Notes
    -----
    If the fundamental fit is the best, the statistic is 0 and the p-value 1. So
    where the data identify the regime well, a true null is rejected less often than
    `signif`.
    """
    options = _bootstrap_options(signif, repl, rng, n_jobs, disp)
    if n_starts is not None:
        check_draws(n_starts, "n_starts")
    estimate, fit, spec = state.estimate, state.fit, state.spec
    if spec.q == 0 or spec.is_gaussian:
        cause = "q = 0" if spec.q == 0 else "normal shocks"
        raise ValueError(
            f"With {cause} the model is fundamental by assumption, so there is "
            "nothing to test. Fit one with q of at least 1 and a dist such as "
            '"skewt".'
        )
    sample = state.sample
    notes: tuple[str, ...] = ()
    if len(fit.regimes) == 1 or estimate.search.local:
        check_rows(state.n_totobs, spec)  # `extend` may have brought only a few
        seed = np.random.default_rng(0)  # as in fit, the search is always the same
        with long_work("Fitting", disp):
            fit = refit(sample, estimate, n_inside=None, start=None, rng=seed)
        notes = ("These results hold no search of all regimes, so the test made one.",)
    return fundamentalness_test(sample, fit, n_starts=n_starts, notes=notes, **options)


def _bootstrap_options(
    signif: float, repl: int, rng: Seed, n_jobs: int, disp: bool | None
) -> dict[str, Any]:
    """Check the arguments before any long work."""
    return {
        "signif": check_level(signif, "signif"),
        "repl": check_draws(repl, "repl"),
        "rng": repeatable_rng(rng),
        "n_jobs": check_n_jobs(n_jobs),
        "disp": check_disp(disp),
    }
