"""A rank test that the shocks are independent of each other."""

from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.stats import rankdata

from ..._base.hypothesis import HypothesisTest, simulated_test
from ..._base.typing import FloatArray
from ..._core.specification import Sample
from ..._estimators.estimate import Estimate
from ..._estimators.registry import refit
from ...volatility.base import INDEPENDENT
from ..replications import null_draws, shocks_and_scales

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
    if _is_fitted(estimate):
        regime, start = estimate.n_inside, estimate.theta
        estimate = refit(sample, estimate, n_inside=regime, start=start, rng=rng).best
    return _statistic(sample, estimate)


def independence_test(
    sample: Sample,
    estimate: Estimate,
    *,
    signif: float,
    **options: Any,
) -> HypothesisTest:
    """Return the test; each draw is refitted, since a fit removes some dependence."""
    draw, size = partial(_draw, replace(estimate, cov=None)), _DRAWS_PER_TASK
    outcomes = null_draws(draw, sample, estimate, per_task=size, **options)
    notes: tuple[str, ...] = ()
    if not _is_fitted(estimate):
        notes = (
            "The parameters are taken as known. If they were fitted to these data, the "
            "test rejects too rarely: use the results of fit().",
        )
    kind = "standardised " * (estimate.spec.path != INDEPENDENT)
    return simulated_test(
        "Bootstrap rank test of independence",
        f"the {kind}shocks of one date are mutually independent",
        _statistic(sample, estimate),
        outcomes,
        signif,
        notes,
    )
