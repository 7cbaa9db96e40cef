"""A rank test that the shocks are independent of each other."""

from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.stats import rankdata

from .._typing import FloatArray, Seed
from ..estimators.dispatch import refit
from ..estimators.estimate import Estimate
from ..specification import Sample
from .hypothesis import HypothesisTest, simulated_test
from .null_draws import null_draws, smoothed_shocks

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
    return dependence(smoothed_shocks(sample, estimate.parts)[estimate.spec.q :])


def _is_fitted(estimate: Estimate) -> bool:
    """Say whether the parameters were estimated on this very sample."""
    return estimate.method != "given" and not estimate.info.get("carried")


def _draw(estimate: Estimate, sample: Sample, rng: np.random.Generator) -> float:
    if _is_fitted(estimate):
        regime, start = estimate.n_inside, estimate.theta
        estimate = refit(sample, estimate, n_inside=regime, start=start, rng=rng).best
    return _statistic(sample, estimate)


def independence_test(
    sample: Sample,
    estimate: Estimate,
    *,
    signif: float,
    repl: int,
    rng: Seed,
    n_jobs: int,
    disp: bool | None,
) -> HypothesisTest:
    """Return the test; each draw is refitted, since a fit removes some dependence."""
    outcomes = null_draws(
        partial(_draw, replace(estimate, cov=None)),
        sample,
        estimate.parts,
        repl=repl,
        rng=rng,
        per_task=_DRAWS_PER_TASK,
        n_jobs=n_jobs,
        disp=disp,
    )
    notes: tuple[str, ...] = ()
    if not _is_fitted(estimate):
        notes = (
            "The parameters are taken as known. If they were fitted to these data, the "
            "test rejects too rarely: use the results of fit().",
        )
    return simulated_test(
        "Bootstrap rank test of independence",
        "the shocks of one date are mutually independent",
        _statistic(sample, estimate),
        outcomes,
        signif,
        notes,
    )
