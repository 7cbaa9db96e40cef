"""The evidence and the probabilities, against integrals of the stated prior."""

import numpy as np
import posterior_prior as plain
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from statsmodels_svarma import Prior, SVARMANonGaussian
from statsmodels_svarma._core.specification import Sample, Specification
from statsmodels_svarma._estimators.posterior.problem import Problem
from statsmodels_svarma._estimators.posterior.sampler import sample
from statsmodels_svarma._estimators.posterior.standard import Standard

from .problems import noise, problem_of, start, twins

NORMAL = {"dist": "normal", "volatility": "constant"}


def conjugate(errors, scale):
    """Return the log density of [..., row, n] errors under an inverse Wishart."""
    rows, n = errors.shape[-2:]
    df, scatter = n + 1, scale + errors.swapaxes(-1, -2) @ errors
    total = special.multigammaln((df + rows) / 2, n) - special.multigammaln(df / 2, n)
    total += df / 2 * np.linalg.slogdet(scale)[1] - rows * n / 2 * np.log(np.pi)
    return total - (df + rows) / 2 * np.linalg.slogdet(scatter)[1]


def log_mean(logs):
    """Return the log of the mean weight, and its standard error."""
    weights = special.softmax(logs)
    error = weights.std() * len(logs) ** 0.5
    return special.logsumexp(logs) - np.log(len(logs)), error


def tiny(data, p, q, prior):
    """Return a problem with normal shocks, on fewer rows than a model would accept."""
    n, rows = data.shape[1], len(data)
    spec = Specification(n, p, q, (), 0, ("normal",) * n)
    return Problem.of(Sample(data, np.ones((rows, 0)), np.ones((rows, 0))), spec, prior)


@pytest.mark.parametrize("n", [1, 2, pytest.param(4, marks=pytest.mark.slow)])
def test_normal_noise_has_its_conjugate_evidence(n):
    data = noise(30, n) * 3
    model = SVARMANonGaussian(data, order=(0, 0), trend="n", **NORMAL)
    expected = conjugate(data, data.T @ data / 30 / 2)
    assert model.posterior(effort=20).log_evidence == pytest.approx(expected, abs=0.08)


@pytest.mark.parametrize(("summed", "ar"), [(False, 0.2), (True, 0.7)])
def test_one_coefficient_with_its_peak_against_quadrature(summed, ar):
    y = noise(31, 1, 1)[:, 0]
    y = (y.cumsum() if summed else y) * 40 + 100
    now, before = y[1:] - y[1:].mean(), y[:-1] - y[:-1].mean()
    unit = np.sum((now - before * (now @ before) / (before @ before)) ** 2) / 28
    slopes, constants = np.linspace(-3, 3, 2401), np.linspace(-2, 2, 81)
    error = np.sqrt(unit / (before @ before))
    peak = np.exp(-(((slopes - 1) / (error / 2)) ** 2) / 2)
    prior = stats.norm.pdf(slopes, 0, ar) * (1 + 12 * peak)
    prior = np.outer(prior / prior.sum(), stats.norm.pdf(constants) * 0.05)
    errors = now - slopes[:, None, None] * before - unit**0.5 * constants[:, None]
    logs = conjugate(errors[..., None], np.array([[unit / 2]]))
    model = SVARMANonGaussian(y, order=(1, 0), **NORMAL)
    found = model.posterior(prior=Prior(ar=ar), effort=20)
    assert found.log_evidence == pytest.approx(
        special.logsumexp(logs, b=prior), abs=0.08
    )
    mean = np.average(slopes, weights=(prior * np.exp(logs - logs.max())).sum(axis=1))
    assert found._state.stack.ar.mean() == pytest.approx(mean, abs=0.15 * error)


@pytest.mark.slow
def test_two_series_with_lags_against_importance_sampling():
    data, rng = noise(16, 2).cumsum(axis=0), np.random.default_rng(0)
    problem = tiny(data @ [[1, 0.5], [0, 2]], 3, 0, Prior())
    y, x, root = (
        problem.sample.endog[3:],
        problem.sample.regressors(3),
        problem.units[0],
    )
    logs = []
    for _ in range(10):
        drawn = plain.draw_coefficients(problem.units, 3, 13, 0.7, 100_000, rng)
        logs.append(conjugate(y - x @ drawn.swapaxes(1, 2), root @ root.T / 2))
    expected, error = log_mean(np.concatenate(logs))
    assert error < 0.08
    found = sample(Standard.of(problem), 100, effort=20, disp=False)
    assert found.log_evidence == pytest.approx(expected, abs=0.05 + 3 * error)


@pytest.mark.slow
@pytest.mark.parametrize("q", [1, 2])
def test_two_series_with_an_ma_part_against_importance_sampling(q):
    problem, rng = tiny(noise(4, 2, 1), 0, q, Prior()), np.random.default_rng(0)
    density, kernel, states = start(problem, 100_000, rng)  # see test_prior.py
    ranks, regimes, y = states.ranks, states.regimes, problem.sample.endog.ravel()
    # Normal shocks cannot see the regime, so the twin and a likely covariance suffice.
    prior, near = stats.invwishart(3, np.eye(2) / 2), stats.invwishart(6, 3 * np.eye(2))
    # Half of the covariances are the prior's, which bounds their weights.
    whitened = near.rvs(len(ranks), rng)
    whitened[::2] = prior.rvs(len(whitened[::2]), rng)
    ma = problem.units.root @ twins(problem, density, kernel, states)
    ma = ma @ np.linalg.cholesky(whitened)[:, None]
    loads = sum(np.kron(np.eye(4, 4 + q, q - j), ma[:, j]) for j in range(q + 1))
    cov = loads @ loads.swapaxes(1, 2)
    logs = -(np.linalg.inv(cov) @ y @ y + np.linalg.slogdet(2 * np.pi * cov)[1]) / 2
    ratios = 1.5 * np.linalg.slogdet(whitened)[1]  # of the prior to `near`
    ratios += 1.25 * np.trace(np.linalg.inv(whitened), axis1=1, axis2=2) - 2.5
    ratios += prior.logpdf(np.eye(2)) - near.logpdf(np.eye(2))
    logs += np.log(2) + special.log_expit(ratios)
    (expected, error), weights = log_mean(logs), special.softmax(logs)
    found = sample(Standard.of(problem), 100, effort=16, disp=False)
    assert error < 0.05
    assert found.log_evidence == pytest.approx(expected, abs=0.05 + 3 * error)
    assert_allclose(found.probability, np.bincount(regimes, weights), atol=0.04)
    assert_allclose(found.rank_probability, np.bincount(ranks, weights), atol=0.05)
    assert_allclose(found.before_data, np.bincount(regimes) / len(ranks), atol=0.025)


def by_quadrature(y, unit, ma):
    """Return the log masses of no root, one outside and one inside; Laplace shocks."""
    grid = np.linspace(-5, 5, 100) * ma
    ratios = np.append(0, np.tanh(grid))[:, None, None]
    prior = special.softmax(-((grid / ma) ** 2) / 2) * 0.75 / 1.75
    sizes = np.abs(np.tanh(grid))
    logs, first = np.linspace(-2, 2, 41), np.linspace(-8, 8, 321)
    variances = np.exp(logs)
    by_variance = stats.invgamma.pdf(variances, 1, scale=0.25) * variances * 0.1
    impact, found = unit * np.sqrt(variances[:, None]), []
    for rows in y, y[::-1]:  # the mirror image is its twin, backwards in time
        shock, total = first, np.abs(first)
        for value in rows:
            shock = value / impact - ratios * shock
            total = total + np.abs(shock)
        total = -np.sqrt(2) * total - len(y) * np.log(np.sqrt(2) * impact)
        found.append(np.exp(total).sum(axis=2) @ by_variance * 0.05 / np.sqrt(2))
    outside = found[0][1:] @ (prior / (1 + sizes))
    inside = found[1][1:] @ (prior * sizes / (1 + sizes))
    return np.log([found[0][0] / 1.75, outside, inside])


def one_series(b, **options):
    y = np.convolve(np.random.default_rng(3).laplace(size=41), b, "valid")
    options = {"dist": "laplace", "volatility": "constant", **options}
    return y, SVARMANonGaussian(y, order=(0, 1), trend="n", **options)


@pytest.mark.parametrize(
    ("b", "ma"), [((1, 0.2), 0.7), ((3, -6), 0.7), ((1, 1), 0.7), ((1, 2), 0.2)]
)
def test_one_series_against_quadrature(b, ma):
    y, model = one_series(b)
    unit = problem_of(y, order=(0, 1), trend="n", dist="laplace").units.root.item()
    masses = by_quadrature(y, unit, ma)
    none, outside, inside = special.softmax(masses)
    posterior = model.posterior(prior=Prior(ma=ma), effort=15, disp=False)
    assert_allclose(posterior.regimes.probability, [none + outside, inside], atol=0.03)
    assert_allclose(posterior.ma_rank, [none, outside + inside], atol=0.03)
    assert posterior.log_evidence == pytest.approx(special.logsumexp(masses), abs=0.1)


@pytest.mark.parametrize("calm", [1.0, 0.3])
def test_garch_against_an_integral_over_its_level(calm):
    """The impact's prior is that of the sample's root mean square scale."""
    rng = np.random.default_rng(0)
    y = rng.standard_normal(80) * np.repeat([calm, 1.0], 40)
    options = {"order": (0, 0), "trend": "n", "dist": "normal", "volatility": "garch"}
    problem = problem_of(y, **options)
    logits = rng.normal(special.logit([0.05, 0.88 / 0.995]), [1.3, 1.2], (4000, 2))
    share, persistence = special.expit(logits).T[..., None]
    a, b = 0.995 * persistence * share, 0.995 * persistence * (1 - share)
    unit = problem.units.root.item()
    levels = unit * np.exp(np.arange(-3, 3, 0.05))
    h, logs, total = np.ones((len(a), len(levels))), 0.0, 0.0
    for value in y:
        square = (value / levels) ** 2 / h
        logs -= (square + np.log(2 * np.pi * h * levels**2)) / 2
        total += h / len(y)
        h = 1 - a - b + h * (b + a * 1.3 * square / (1 + square / 9))
    variance = total * (levels / unit) ** 2 * np.exp(0.16 * rng.normal(size=h.shape))
    logs += stats.invgamma.logpdf(variance, 1, scale=0.25) + np.log(0.1 * variance)
    expected, error = log_mean(special.logsumexp(logs, axis=1))
    found = SVARMANonGaussian(y, **options).posterior(effort=30, disp=False)
    assert error < 0.1
    assert found.log_evidence == pytest.approx(expected, abs=0.1 + 3 * error)


def test_the_odds_and_a_fixed_regime_follow_bayes_rule():
    _, model = one_series((1, 2))
    free = model.posterior(effort=24, disp=False)
    tilted = model.posterior(prior=Prior(invertible_odds=4), effort=24, disp=False)
    gains = special.logit(tilted.regimes.loc[0]) - special.logit(free.regimes.loc[0])
    assert_allclose(gains[["probability", "prior"]], np.log(4), atol=0.25)
    for k in 0, 1:
        fixed = one_series((1, 2), n_inside=k)[1].posterior(effort=6, disp=False)
        assert (fixed.n_inside == k).all()
        assert fixed.regimes["probability"].to_dict() == {k: pytest.approx(1)}
        for each in free, tilted:
            given = each.regime(k).log_evidence
            assert given == pytest.approx(fixed.log_evidence, abs=0.2)
