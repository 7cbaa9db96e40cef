"""The exact likelihood of one series with q = 1."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, special, stats

from statsmodels_svarma._core.likelihood import _quadrature
from statsmodels_svarma._core.likelihood.base import Inadmissible
from statsmodels_svarma._core.likelihood.exact import ExactLikelihood
from statsmodels_svarma._core.likelihood.schur import SchurLikelihood
from statsmodels_svarma.distributions import (
    GLD,
    SGT,
    GaussianMixture,
    Laplace,
    SkewT,
    StudentT,
)
from statsmodels_svarma.distributions.families import family_name

from ..helpers import numerical_gradient

SHOCKS = [
    SkewT(0.5, 5.0),
    StudentT(2.2),
    Laplace(),
    SGT(-0.3, 1.4, 4.0),
    GaussianMixture(0.3, 0.8, 0.05),
    GLD(0.1, 0.25),
]


def case(shock, theta, rows):
    eta = shock.rvs(rows + 1, 1)
    b = np.array([1.3, 1.3 * theta])
    w = b[0] * eta[1:] + b[1] * eta[:-1]
    arguments = w[:, None], b[:, None, None], np.array(shock.shape)
    return ExactLikelihood([family_name(shock)]), arguments


@pytest.mark.parametrize("b", [(1, 0), (1, 0.5), (1, -1), (1, 1), (1, 1.01), (0, -2)])
@pytest.mark.parametrize("rows", [1, 150])
def test_normal_shocks_give_the_multivariate_normal(b, rows):
    w = np.random.default_rng(0).normal(size=rows)
    loadings = b[1] * np.eye(rows, rows + 1) + b[0] * np.eye(rows, rows + 1, k=1)
    cov = loadings @ loadings.T
    arguments = w[:, None], np.array(b, float)[:, None, None], np.empty(0)
    likelihood = ExactLikelihood(["normal"])
    expected = stats.multivariate_normal(cov=cov).logpdf(w)
    assert_allclose(likelihood.loglike(*arguments), expected, rtol=1e-10)
    assert_allclose(likelihood.loglikeobs(*arguments).sum(), expected, rtol=1e-10)
    shocks = loadings.T @ linalg.solve(cov, w)
    assert_allclose(likelihood.shocks(*arguments)[:, 0], shocks[1:], atol=1e-8)


@pytest.mark.parametrize("theta", [0.5, -1.0, 1.2])
@pytest.mark.parametrize("shock", SHOCKS, ids=family_name)
def test_against_the_papers_integral_on_a_fine_grid(shock, theta):
    likelihood, (w, b, shapes) = case(shock, theta, 8)
    grid = np.sinh(np.linspace(-5, 5, 40001))

    def logpdf(x):
        if isinstance(shock, GLD):  # its own logpdf is too slow for this grid
            inside = (x > shock.ppf(0)) & (x < shock.ppf(1))
            logs = likelihood.density((x * inside)[:, None], shapes, each=True)[1]
            return np.where(inside, logs[:, 0], -np.inf)
        return shock.logpdf(x)

    eta, total = grid, logpdf(grid) + np.log(np.gradient(grid))
    for value in w[:, 0]:
        eta = value / 1.3 - theta * eta
        total += logpdf(eta) - np.log(1.3)
    assert_allclose(
        likelihood.loglike(w, b, shapes), special.logsumexp(total), atol=1e-6
    )
    last = special.softmax(total) @ eta
    assert_allclose(likelihood.shocks(w, b, shapes)[-1], last, atol=1e-6)


@pytest.mark.parametrize("theta", [0.3, 1.0, -3.0])
@pytest.mark.parametrize("std", [0.3, 0.002])
def test_mixture_against_the_sum_over_components(theta, std):
    shock, rows = GaussianMixture(0.4, 0.7, std), 5
    likelihood, arguments = case(shock, theta, rows)
    loadings = 1.3 * (theta * np.eye(rows, rows + 1) + np.eye(rows, rows + 1, k=1))
    terms = []
    for states in np.ndindex((2,) * (rows + 1)):
        weights, means, stds = (x[list(states)] for x in shock.components)
        normal = stats.multivariate_normal(
            loadings @ means, loadings * stds**2 @ loadings.T
        )
        terms.append(np.log(weights).sum() + normal.logpdf(arguments[0][:, 0]))
    assert_allclose(likelihood.loglike(*arguments), special.logsumexp(terms), atol=1e-8)


@pytest.mark.parametrize(
    ("shock", "theta", "rows"),
    [(shock, -1.5, 6) for shock in SHOCKS]
    + [(SHOCKS[0], 0.0, 6), (SHOCKS[0], 1.0, 6), (SHOCKS[0], 0.05, 20)],
)
def test_gradient(shock, theta, rows):
    likelihood, arguments = case(shock, theta, rows)
    point = np.concatenate([np.ravel(x) for x in arguments])

    def loglike(x):
        w, b, shapes = np.split(x, [rows, rows + 2])
        return likelihood.loglike(w[:, None], b[:, None, None], shapes)

    llf, *slopes = likelihood.gradient(*arguments)
    assert_allclose(llf, loglike(point), rtol=1e-13)
    found = np.concatenate([np.ravel(x) for x in slopes])
    assert_allclose(found, numerical_gradient(loglike, point), atol=1e-4, rtol=1e-5)


def test_continuous_across_the_unit_circle():
    likelihood, (w, b, shapes) = case(SHOCKS[0], 1.0, 100)
    below, above = (b * np.array([1, 1 + gap])[:, None, None] for gap in (-1e-9, 1e-9))
    for method in (likelihood.loglikeobs, likelihood.shocks):
        assert_allclose(method(w, below, shapes), method(w, above, shapes), atol=1e-6)


@pytest.mark.parametrize("theta", [0.5, 2.0])
def test_long_sample_and_units(theta):
    likelihood, (w, b, shapes) = case(SHOCKS[0], theta, 5000)
    schur = SchurLikelihood(["skewt"])
    assert_allclose(
        likelihood.shocks(w, b, shapes)[50:-50],
        schur.shocks(w, b, shapes)[50:-50],
        atol=1e-10,
    )
    expected = likelihood.loglike(w, b, shapes) - 5000 * np.log(1e8)
    assert_allclose(likelihood.loglike(1e8 * w, 1e8 * b, shapes), expected, rtol=1e-12)


def test_refusals():
    likelihood, (w, b, shapes) = case(SHOCKS[0], 0.5, 10)
    with pytest.raises(Inadmissible, match="not both zero"):
        likelihood.loglike(w, 0 * b, shapes)
    with pytest.raises(Inadmissible, match="out of range"):
        likelihood.loglike(w, b, np.array([0.0, 1.5]))
    with pytest.raises(Inadmissible, match="No shocks with this density"):
        ExactLikelihood(["gld"]).loglike(100 * w, b, np.array([0.3, 0.3]))


@pytest.mark.parametrize("rows", [0, 1, 7])
def test_kernel_against_numpy(rows):
    shock, rng = SHOCKS[0], np.random.default_rng(0)
    centre, direction = rng.normal(size=(2, rows))
    z, shares = rng.normal(size=4), rng.dirichlet(np.ones(4))
    kernel = ExactLikelihood(["skewt"]).kernel
    arguments = kernel, np.array(shock.shape), centre, direction, z
    x = centre[:, None] + direction[:, None] * z
    logs = shock.logpdf(x)
    slopes = (shock.logpdf(x + 1e-6) - shock.logpdf(x - 1e-6)) / 2e-6
    assert_allclose(_quadrature.log_densities(*arguments), logs.sum(axis=0))
    means, by_shapes = _quadrature.means(*arguments, shares)
    assert_allclose(means, np.array([logs, slopes, slopes * z]) @ shares, atol=1e-8)
    expected = numerical_gradient(
        lambda s: (SkewT(*s).logpdf(x) @ shares).sum(), shock.shape
    )
    assert_allclose(by_shapes, expected, atol=1e-7)
