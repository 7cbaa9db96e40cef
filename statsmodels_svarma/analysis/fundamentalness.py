"""A bootstrapped likelihood-ratio test against the best fundamental fit."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._typing import Seed
from ..estimators.dispatch import refit
from ..estimators.estimate import Estimate, Fit
from ..specification import Sample
from .hypothesis import HypothesisTest, simulated_test
from .null_draws import null_draws

# With a root on the circle two regimes share their optimum, up to this much.
_SAME_FIT = 1e-3


def likelihood_ratio(fit: Fit) -> float:
    """
    Return twice the lead of the best fit over the fundamental one.

    It is 0 when the fundamental fit is the best. For a moment estimator it is the
    difference of the J statistics.
    """
    if 0 not in fit.regimes:
        raise ValueError(
            "The search found no fundamental fit to compare with. Fit again with more "
            "n_starts."
        )
    best, null = fit.best, fit.regimes[0]
    if best.objective < null.objective + _SAME_FIT:
        return 0.0
    # The penalty chooses among the optima, but is no part of a likelihood.
    first, second = (each.info.get("llf", each.objective) for each in (best, null))
    return 2 * max(float(first - second), 0.0)


def _draw(
    null: Estimate, n_starts: int | None, sample: Sample, rng: np.random.Generator
) -> float:
    # All regimes get the same starts and none the true value, as with the data. A
    # head start for the null would make the draws too small, and the test too bold.
    spec = null.spec
    if n_starts is None and null.method == "ml":
        n_starts = max(2 * spec.k_endog * (spec.p + spec.q), 6)
    fit = refit(sample, null, n_inside=None, start=None, n_starts=n_starts, rng=rng)
    return likelihood_ratio(fit)


def fundamentalness_test(
    sample: Sample,
    fit: Fit,
    *,
    signif: float,
    repl: int,
    n_starts: int | None,
    rng: Seed,
    n_jobs: int,
    disp: bool | None,
    notes: tuple[str, ...] = (),
) -> HypothesisTest:
    """Return the test, for a fit that searched all regimes."""
    statistic, null = likelihood_ratio(fit), fit.regimes[0]
    outcomes = null_draws(
        partial(_draw, replace(null, cov=None), n_starts),
        sample,
        null.parts,
        repl=repl,
        rng=rng,
        per_task=1,
        n_jobs=n_jobs,
        disp=disp,
    )
    if statistic == 0:
        notes += ("No regime fits better than the fundamental one.",)
    kind = "likelihood-ratio" if null.method == "ml" else "distance"
    test = simulated_test(
        f"Bootstrap {kind} test of fundamentalness",
        "the model is fundamental (invertible): n_inside = 0",
        statistic,
        outcomes,
        signif,
        notes,
    )
    test.details["n_inside"] = fit.best_regime
    return test
