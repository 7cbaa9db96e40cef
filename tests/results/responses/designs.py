"""Processes for the tests of responses."""

from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

from statsmodels_svarma import Prior, SVARMAPosterior, SVARMAProcess
from statsmodels_svarma._estimators.draws import Draws
from statsmodels_svarma._topics.posterior_state import PosteriorState
from statsmodels_svarma.distributions import SkewT

from ...papers import papers_model

IMPACT = np.array([[1.0, 0.3], [-0.4, 1.0]])
PROCESS = SVARMAProcess(
    [[[0.6, 0.1], [-0.2, 0.5]]],
    [IMPACT, np.array([[0.5, 0.0], [1.0, 2.0]]) @ IMPACT],
    [SkewT(0.6, 6), SkewT(-0.4, 5)],
)


def random_process(n, p, q, seed=0):
    rng = np.random.default_rng(seed)
    ar = rng.uniform(-0.8, 0.8, (p, n, n)) / (n * max(p, 1))
    return SVARMAProcess(ar, rng.normal(size=(q + 1, n, n)), SkewT(0.3, 7))


def given(process, nobs=60, **options):
    """Results at the process's own values, on a sample of it."""
    data = process.simulate(nobs, 0)
    model = papers_model(data, order=process.order, trend="n", **options)
    return model.smooth(process, cov_type="none")


def assert_explained(results, history):
    """The data less all contributions follow the model, with no shock after q dates."""
    sample, spec = results.model.sample, results.model.spec
    rest = sample.endog.copy()
    rest[spec.p :] -= history.contributions.sum(axis=2)
    assert_allclose(history.baseline, rest[spec.p :], atol=1e-8)
    errors = replace(sample, endog=rest).residuals(results._state.parts)
    assert_allclose(errors[spec.q :], 0, atol=1e-8)


def with_draws(posterior, which, ar=None):
    """Some of a posterior's draws, perhaps with other AR matrices."""
    state = posterior._state.some(which)
    if ar is not None:
        theta = state.draws.theta.copy()
        theta[:, state.spec.blocks.ar] = ar.swapaxes(1, 2).reshape(len(ar), -1)
        state = replace(state, draws=replace(state.draws, theta=theta))
    return type(posterior)(state)


def around(fits, count, step=None):
    """A posterior of normal draws around one fit, or around several in turn."""
    states = [each._state for each in (fits if isinstance(fits, list) else [fits])]
    rng, spec = np.random.default_rng(0), states[0].spec
    own = [states[i % len(states)] for i in range(count)]
    cov = (
        np.nan_to_num(states[0].cov)
        if step is None
        else step**2 * np.eye(spec.k_params)
    )
    theta = np.array([each.estimate.theta for each in own])
    theta += rng.multivariate_normal(np.zeros(spec.k_params), cov, count)
    shocks = states[0].stack_at(theta, np.zeros((count, spec.n_roots))).all_shocks
    regimes = np.array([each.regime for each in own])
    share = np.bincount(regimes, minlength=spec.n_roots + 1) / count
    found = share, 0 * share, share, share, share, -1.0, 0.1, 0.0, 6
    draws = Draws(theta, shocks, regimes, regimes, np.arange(count) % 6, *found)
    return SVARMAPosterior(PosteriorState(states[0].definition, Prior(), draws))
