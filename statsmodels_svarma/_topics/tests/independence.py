"""A rank test that the shocks are independent of each other."""

from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.stats import rankdata

from ..._base.typing import FloatArray, Seed
from ..._base.validation import check_level
from ..._core.specification import Sample
from ..._estimators.estimate import Estimate
from ..._estimators.registry import refit
from ...hypothesis_tests import HypothesisTest, simulated_test
from ...volatility.base import INDEPENDENT
from ..replications import checked_options, null_draws, shocks_and_scales
from ..shocks.shock_checks import require_rows
from ..state import State

# The highest degree of the polynomials in a pair of shocks, and in a triple.
_PAIR_DEGREE, _TRIPLE_DEGREE = 4, 2
_DRAWS_PER_TASK = 20


def dependence(shocks: FloatArray) -> float:
    """
    Return N times the sum of squared means of products of polynomials in the ranks.

    The polynomials are Legendre's, scaled to variance 1, so that each term is nearly
    chi-squared for independent data. Degree 2 in both shocks is common volatility; 1
    and 3 is a wrong rotation. The order and the signs of the columns do not matter.
    """
    rows = len(shocks)
    uniform = (2 * rankdata(shocks, axis=0).T - 1) / rows - 1
    scores = legvander(uniform, _PAIR_DEGREE)[:, :, 1:]
    scores -= scores.mean(axis=1, keepdims=True)
    scores *= np.sqrt(2 * np.arange(1, _PAIR_DEGREE + 1) + 1)
    total = sum(((a.T @ b) ** 2).sum() for a, b in combinations(scores, 2))
    for a, b, c in combinations(scores[:, :, :_TRIPLE_DEGREE], 3):
        total += (np.einsum("ti,tj,tk->ijk", a, b, c) ** 2).sum()
    return float(total / rows)


def _statistic(sample: Sample, estimate: Estimate) -> float:
    shocks, scales = shocks_and_scales(sample, estimate)
    return dependence((shocks / scales)[estimate.spec.q :])


def _is_fitted(estimate: Estimate) -> bool:
    """Say whether the parameters were estimated on this very sample."""
    return not (estimate.is_given or estimate.carried)


def _draw(estimate: Estimate, sample: Sample, rng: np.random.Generator) -> float:
    if _is_fitted(estimate):  # a fit removes some dependence, so the draws need one
        regime, start = estimate.n_inside, estimate.theta
        estimate = refit(sample, estimate, n_inside=regime, start=start, rng=rng).best
    return _statistic(sample, estimate)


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
    signif = check_level(signif, "signif")
    options = checked_options(repl, rng, n_jobs, disp)
    if state.spec.k_endog == 1:
        raise ValueError(
            "One series has only one shock. To test its independence over time, "
            'use test_serial_correlation(transform="square").'
        )
    require_rows(state.smoothed.errors)
    sample, estimate = state.sample, state.estimate
    draw = partial(_draw, replace(estimate, cov=None))
    outcomes = null_draws(draw, sample, estimate, per_task=_DRAWS_PER_TASK, **options)
    notes: tuple[str, ...] = ()
    if not _is_fitted(estimate):
        notes = (
            "The parameters are taken as known. If they were fitted to these data, the "
            "test rejects too rarely: use the results of fit().",
        )
    kind = "standardised shocks" if estimate.spec.path != INDEPENDENT else "shocks"
    return simulated_test(
        "Bootstrap rank test of independence",
        f"the {kind} of one date are mutually independent",
        _statistic(sample, estimate),
        outcomes,
        signif,
        notes,
    )
