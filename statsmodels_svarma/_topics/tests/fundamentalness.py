"""A bootstrapped likelihood-ratio test against the best fundamental fit."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..._base.limits import check_draws
from ..._base.parallel import long_work
from ..._base.typing import FloatArray, Seed
from ..._base.validation import check_level
from ..._core.definition.options import check_rows
from ..._core.specification import Sample, Specification
from ..._estimators.estimate import Estimate, Fit
from ..._estimators.registry import refit
from ...hypothesis_tests import HypothesisTest, simulated_test
from ...volatility.base import INDEPENDENT
from ..replications import Scheme, checked_options, null_draws, shocks_and_scales
from ..state import State
from .gaussian_fit import gaussian_fit

# With a root on the circle two regimes share their optimum, up to this much.
_SAME_FIT = 1e-3
_MOST_LEVERAGE = 0.5  # a dummy's date has leverage 1


def likelihood_ratio(fit: Fit) -> float:
    """
    Return twice the lead of the best fit over the fundamental one.

    It is 0 when the fundamental fit is the best. For a moment estimator it is the
    difference of the J statistics.
    """
    if 0 not in fit.regimes:
        raise ValueError(
            "The search found no fundamental fit to compare with. Fit again with more "
            "n_starts, or without restrictions that rule the regime out."
        )
    best, null = fit.best, fit.regimes[0]
    if best.merit < null.merit + _SAME_FIT:
        return 0.0
    # The penalty chooses among the optima, but is no part of a likelihood.
    first, second = (
        each.merit if each.llf is None else each.ranked_llf for each in (best, null)
    )
    return 2 * max(float(first - second), 0.0)


def _draw(
    null: Estimate, n_starts: int | None, sample: Sample, rng: np.random.Generator
) -> float:
    # As with the data, all regimes get the same starting values and none the true
    # one. An advantage for the null would make the draws too small.
    spec = null.spec
    if n_starts is None and null.has_likelihood:
        n_starts = max(2 * spec.k_endog * (spec.p + spec.q), 6)
    fit = refit(sample, null, n_inside=None, start=None, n_starts=n_starts, rng=rng)
    # Draws from estimated errors are smaller than those from the true ones, by about
    # the ratio of parameters to observations. This is a Bartlett-type correction.
    return likelihood_ratio(fit) * (1 + null.df_model / len(sample.endog))


def gaussian_null(sample: Sample, spec: Specification) -> Estimate:
    """
    Return the fundamental Gaussian fit with the MA order, up to q, that BIC prefers.

    A fit by any other density has tuned its shocks to look far from normal, and an MA
    lag that only fits noise tells regimes apart that are alike in truth. Samples from
    such a fit favour its regime, so that the test would reject too often.
    """
    specs = (replace(spec, q=q, path=INDEPENDENT) for q in range(spec.q + 1))
    fits = (gaussian_fit(sample, each, 0, "none") for each in specs)
    return min(fits, key=lambda fit: fit.bic(len(sample.endog) - spec.p))


def wild_scheme(sample: Sample, null: Estimate) -> Scheme:
    """
    Return the wild bootstrap of a Gaussian fit, corrected for leverage as in HC3.

    The fit shrinks the errors that follow large ones. Without the correction the
    samples would have less clustered volatility than the data.
    """
    p, q = null.spec.p, null.spec.q
    shocks, _ = shocks_and_scales(sample, null)
    lagged = [shocks[q - lag : -lag] for lag in range(1, q + 1)]
    basis = np.linalg.qr(np.hstack([sample.regressors(p), *lagged]))[0]
    leverage = np.minimum((basis**2).sum(axis=1, keepdims=True), _MOST_LEVERAGE)
    return partial(_flipped, 1 / (1 - leverage))


def _flipped(
    factors: FloatArray, shocks: FloatArray, _: FloatArray, rng: np.random.Generator
) -> FloatArray:
    # One sign for all shocks of a date does not depend on their rotation.
    return shocks * factors * rng.choice([-1.0, 1.0], (len(shocks), 1))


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
    If the fit chose the fundamental regime, the statistic is 0 and the p-value 1. So
    where the data identify the regime well, a true null is rejected less often than
    `signif`. A default fit chooses by probability, which also makes it less often.
    """
    signif = check_level(signif, "signif")
    options = checked_options(repl, rng, n_jobs, disp)
    if n_starts is not None:
        check_draws(n_starts, "n_starts")
    fit, spec = state.fit, state.spec
    if spec.q == 0 or spec.is_gaussian:
        cause = "q = 0" if spec.q == 0 else "normal shocks"
        raise ValueError(
            f"With {cause} the model is fundamental by assumption, so there is "
            "nothing to test. Fit one with q of at least 1 and a dist such as "
            '"skewt".'
        )
    sample, notes = state.sample, []
    with long_work("Fitting", disp):
        # The default fit of a large model leaves out the improbable regimes.
        is_skipped = fit.probability is not None and 0 not in fit.regimes
        if is_skipped or len(fit.regimes) == 1 or state.estimate.search.local:
            check_rows(state.n_totobs, spec)  # `extend` may have brought only a few
            seed = np.random.default_rng(0)  # as in fit, the search is always the same
            fit = refit(sample, state.estimate, n_inside=None, start=None, rng=seed)
            notes.append(
                "These results hold no search of all regimes, so the test made one."
            )
        statistic, null = likelihood_ratio(fit), fit.regimes[0]
        source = gaussian_null(sample, null.spec)
    draw = partial(_draw, replace(null, cov=None), n_starts)
    scheme = wild_scheme(sample, source)
    outcomes = null_draws(draw, sample, source, scheme, per_task=1, **options)
    if statistic == 0:
        notes.append("No regime fits better than the fundamental one.")
    kind = "likelihood-ratio" if null.has_likelihood else "distance"
    test = simulated_test(
        f"Bootstrap {kind} test of fundamentalness",
        "the model is fundamental (invertible): n_inside = 0",
        statistic,
        outcomes,
        signif,
        tuple(notes),
    )
    test.details.update(n_inside=fit.best_regime, scheme="flipped")
    return test
