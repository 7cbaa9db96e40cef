"""Granger causality in a VARMA model, in any regime."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import stats

from ..._base import differences
from ..._base.typing import FloatArray
from ..._base.validation import check_choice, check_level
from ..._estimators.estimate import Estimate
from ..._inputs.labels import choose
from ...hypothesis_tests import HypothesisTest
from ...polynomials import algebra, filters
from ...polynomials.mirror import fundamental_form
from ..covariances import widened_for
from ..shocks.autocorrelations import is_gaussian_fit
from ..state import State
from .gaussian_fit import gaussian_fit

_STEP = 5e-6
# A root this near the circle makes the predictor's weights non-differentiable.
_ON_CIRCLE = 1e-3
# Variances below this share of 1 / N, in standardised units, are those of constants.
_FIXED = 1e-9
_ZERO = 1e-4  # a constant that is larger contradicts the hypothesis
_UNCONFIRMED = (
    "No fit with normal shocks could confirm this p-value: that needs the results of "
    "fit(), with their data, and a strict optimum. With nearly normal shocks in a "
    "short sample it is too small."
)
Variables = int | str | Sequence[int | str]


def predictor_weights(ar: FloatArray, ma: FloatArray, lags: int) -> FloatArray:
    """
    Return the weights of y_{t-1}, ..., y_{t-lags} in the best linear predictor of y_t.

    They are the coefficients of I - M(z)^-1 A(z) for the *fundamental* M(z). The
    model's own M_j say nothing on prediction in any other regime.
    """
    wold = fundamental_form(ma)
    inverted = -wold[1:] @ np.linalg.inv(wold[0])
    return -filters.impulse_responses(inverted, algebra.ar_polynomial(ar), lags)[1:]


def _restrictions(
    state: State,
    estimate: Estimate,
    cov: FloatArray,
    caused: Sequence[int],
    causing: Sequence[int],
) -> tuple[FloatArray, FloatArray]:
    """Return the weights that settle it and their covariance, in standardised units."""
    spec, parts = estimate.spec, estimate.parts
    scales = algebra.row_scales(parts.ma)
    units = parts._replace(
        ar=np.broadcast_to(scales / scales.T, parts.ar.shape),
        ma=np.broadcast_to(scales, parts.ma.shape),
    )
    dynamic = slice(spec.blocks.ar.start, spec.blocks.ma.stop)
    sizes, theta = spec.join(units)[dynamic], estimate.theta.copy()

    lags = spec.p + (spec.k_endog - len(caused)) * spec.q

    def weights(x: FloatArray) -> FloatArray:
        theta[dynamic] = x
        at = spec.split(theta)
        found = predictor_weights(at.ar, at.ma, lags)
        return found[:, caused][:, :, causing].ravel()

    x = estimate.theta[dynamic] / sizes
    jacobian = differences.jacobian(weights, x, _STEP)
    inner = cov[dynamic, dynamic] / np.outer(sizes, sizes)
    variance = jacobian @ inner @ jacobian.T
    if estimate is state.estimate and np.isfinite(variance).all():
        variance = widened_for(state, variance, lambda at: weights(at[dynamic] / sizes))
    return weights(x), variance


def _scores(
    values: FloatArray, variance: FloatArray, first: int, rows: int
) -> tuple[FloatArray, FloatArray]:
    """
    Return uncorrelated z statistics: of the `first` values, and of what the rest add.

    Later lags are products of coefficients. Where all factors are zero they have no
    variance to first order and are not normal, so directions count only if N times
    their variance exceeds a bound that vanishes more slowly than its estimate.
    """
    spreads, directions = np.linalg.eigh(variance[:first, :first])
    free, turned = spreads > _FIXED / rows, values[:first] @ directions
    if (np.abs(turned[~free]) > _ZERO).any():
        return np.array([np.inf]), np.zeros(0)
    direct = turned[free] / np.sqrt(spreads[free])
    slopes = variance[first:, :first] @ directions[:, free] / np.sqrt(spreads[free])
    spreads, directions = np.linalg.eigh(variance[first:, first:] - slopes @ slopes.T)
    free, turned = spreads > rows**-1.5, (values[first:] - slopes @ direct) @ directions
    return direct, turned[free] / np.sqrt(spreads[free])


def _wald_test(
    state: State,
    caused: Sequence[int],
    causing: Sequence[int],
    kind: str,
    signif: float,
    estimate: Estimate,
    cov: FloatArray,
) -> HypothesisTest:
    """
    Return the Wald test that `causing` has no weight in the predictor of `caused`.

    With m variables that are not caused, those weights vanish with a polynomial of
    degree p + m q, so they are all zero if that many lags are.
    """
    spec, rows, names = estimate.spec, state.nobs, state.endog_names
    title = f"Granger causality {'F' if kind == 'f' else 'Wald'} test"
    verb = "does" if len(causing) == 1 else "do"
    source, target = (", ".join(names[i] for i in each) for each in (causing, caused))
    null = f"{source} {verb} not Granger-cause {target}"

    def undetermined(reason: str) -> HypothesisTest:
        figures = np.nan, np.nan, np.nan
        return HypothesisTest(title, null, *figures, None, signif, (reason,))

    if (np.abs(np.abs(algebra.roots(estimate.parts.ma)) - 1) < _ON_CIRCLE).any():
        return undetermined(
            "An MA root is on the unit circle, where the test does not hold. Try a "
            "lower order, or the level of a differenced series."
        )
    values, variance = _restrictions(state, estimate, cov, caused, causing)
    residual_df = rows - spec.k_regressors - spec.n_roots
    if residual_df < 1 or not np.isfinite(variance).all():
        return undetermined(
            "Some coefficients have no standard errors, or there are too few rows for "
            "them. Read the notes in summary(), and try a lower order."
        )
    first = (spec.p + spec.q) * len(caused) * len(causing)
    direct, chains = _scores(values, variance, first, rows)
    has_others = len(caused) + len(causing) < spec.k_endog
    # Between two groups that make up the model, the first p + q lags miss only exact
    # cancellations. The rest then count only if they stand out, by Schwarz's rule.
    needed = has_others or chains @ chains > direct @ direct + len(chains) * np.log(
        rows
    )
    scores = np.concatenate([direct, chains]) if needed else direct
    settled = (np.abs(values[np.diag(variance) <= _FIXED / rows]) > _ZERO).any()
    if settled or not len(scores) or np.isinf(scores).any():
        return undetermined(
            "The fixed parameters settle this hypothesis. Fit the model without them."
        )
    # VAR divides the residuals' squares by their degrees of freedom, and ML by N.
    statistic, count = float(scores @ scores) * residual_df / rows, len(scores)
    df: int | tuple[int, int] = count
    law = stats.chi2(count)
    if kind == "f":
        df = count, spec.k_endog * residual_df
        statistic, law = statistic / count, stats.f(*df)
    notes = []
    if estimate.n_inside:
        notes.append(
            "The test is of linear prediction. Outside the fundamental regime a "
            "nonlinear predictor can do better."
        )
    if has_others:
        notes.append(
            "As in VAR, it looks one step ahead, given the past of the other variables."
        )
    figures = statistic, float(law.sf(statistic)), float(law.isf(signif))
    return HypothesisTest(title, null, *figures, df, signif, tuple(notes))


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

    Examples
    --------
    >>> from statsmodels_svarma import SVARMANonGaussian
    >>> from statsmodels_svarma.datasets import load_us_macro
    >>> results = SVARMANonGaussian(load_us_macro(), order=(2, 0), dist="normal").fit()
    >>> results.test_causality("unemp", causing="growth").conclusion
    'reject'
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
    run = partial(_wald_test, state, targets, sources, kind, signif)
    estimate, test = state.estimate, run(state.estimate, state.require_cov())
    if estimate.is_given or is_gaussian_fit(estimate) or np.isnan(test.pvalue):
        return test
    if state.definition.has_data and not estimate.carried:
        regime = state.regime if state.spec.path.separates else 0
        gaussian = gaussian_fit(state.sample, state.spec, regime, "hessian")
        assert gaussian.cov is not None
        second = run(gaussian, gaussian.cov)
        if second.pvalue > test.pvalue:
            return replace(second, notes=test.notes)
        if not np.isnan(second.pvalue):
            return test
    return replace(test, notes=(*test.notes, _UNCONFIRMED))
