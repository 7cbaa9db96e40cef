from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from statsmodels_svarma.deconvolution import _gaussian_sum, filtering
from statsmodels_svarma.deconvolution.mixtures import Errors, Mixture
from statsmodels_svarma.deconvolution.statespace import StateSpace
from statsmodels_svarma.deconvolution.structure import Structure
from statsmodels_svarma.distributions import GaussianMixture, Normal

from .designs import HEAVY, SKEWED, at, draw, gamma_laplace, stacked_cov, structure


def random_mixture(rng, size, dim):
    roots = rng.standard_normal((size, dim, dim))
    covs = roots @ roots.swapaxes(1, 2) + 0.1 * np.eye(dim)
    return Mixture(rng.dirichlet(np.ones(size)), rng.normal(size=(size, dim)), covs)


def merged(mixture, members):
    weight = mixture.weights[members].sum()
    parts = mixture.weights[members] / weight, mixture.means[members]
    mean, cov = Mixture(*parts, mixture.covs[members]).moments()
    return np.r_[weight, mean, cov.ravel()]


def numpy_version(data, rho, design, start, errors, noise, scale, keep):
    state, errors, noise = map(Mixture.from_rows, (start, errors, noise))
    llf, moments = [], []
    for y in data:
        prior, rows, first = state.transformed(np.diag(rho)).plus(errors), [], 0.0
        for i, d in product(range(prior.weights.size), range(noise.weights.size)):
            weight, cov = prior.weights[i] * noise.weights[d], prior.covs[i]
            gap = y - design @ prior.means[i] - noise.means[d]
            f = design @ cov @ design.T + noise.covs[d]
            gain = cov @ design.T @ np.linalg.inv(f)
            first += (
                weight
                * np.exp(-(gap[0] ** 2) / f[0, 0] / 2)
                / np.sqrt(2 * np.pi * f[0, 0])
            )
            weight *= np.exp(-gap @ np.linalg.solve(f, gap) / 2)
            weight /= np.sqrt(np.linalg.det(2 * np.pi * f))
            mean, cov = prior.means[i] + gain @ gap, cov - gain @ design @ cov
            rows.append(np.r_[weight, mean, cov.ravel()])
        rows = np.array(rows)
        llf.append(np.log([rows[:, 0].sum(), first]))
        rows[:, 0] /= rows[:, 0].sum()
        new = Mixture.from_rows(rows)
        spreads = np.sqrt(np.einsum("ikk->ik", new.covs))
        places = np.hstack([new.means * scale, spreads * scale])
        distances, loss = [], new.weights
        while len(distances) < keep and loss.max() > 1e-10:
            distances.append(((places - places[loss.argmax()]) ** 2).sum(axis=1))
            loss = new.weights * np.min(distances, axis=0)
        group = np.argmin(distances, axis=0)
        groups = [merged(new, group == g) for g in range(len(distances))]
        state = Mixture.from_rows(np.array(groups))
        moments.append(merged(new, group >= 0))
    return np.array(llf), np.array(moments), state.rows()


@pytest.mark.parametrize(
    ("n", "k", "keep"), [(1, 1, 1), (1, 2, 4), (3, 2, 3), (2, 4, 5)]
)
def test_kernel_matches_its_numpy_version(n, k, keep):
    rng = np.random.default_rng(n + k)
    arguments = [
        rng.normal(size=(6, n)),
        rng.uniform(-1, 1, k),
        rng.normal(size=(n, k)),
    ]
    arguments += [random_mixture(rng, *s).rows() for s in [(2, k), (3, k), (2, n)]]
    arguments += [rng.uniform(0.5, 2, k), keep]
    pairs = zip(_gaussian_sum.run(*arguments), numpy_version(*arguments), strict=True)
    for compiled, plain in pairs:
        assert_allclose(compiled, plain, atol=1e-9)


def test_kernel_refuses_wrong_shapes_and_singular_steps():
    one, normal = np.ones(1), Mixture.normal(np.eye(1)).rows()
    with pytest.raises(ValueError, match="do not match"):
        _gaussian_sum.run(
            np.ones((2, 2)), one, np.eye(1), normal, normal, normal, one, 1
        )
    none, blind = Mixture.normal(np.zeros((1, 1))).rows(), np.zeros((1, 1))
    with pytest.raises(ValueError, match="no variance"):
        _gaussian_sum.run(np.ones((2, 1)), one, blind, normal, normal, none, one, 1)


@pytest.mark.parametrize("noise", [False, True])
def test_with_normal_errors_the_filter_is_the_kalman_filter(noise):
    truth = structure(noise)
    data = np.random.default_rng(0).standard_normal((600, 2))
    kalman, scale = StateSpace(data, 3).filter(truth), truth.loadings[0]
    res = at(data, truth, [Normal()] * (3 + 2 * noise))
    for filtered in (res.filter(), res.filter(method="kalman")):
        assert_allclose(filtered.sources, kalman.filtered_state.T * scale, atol=1e-7)
        cov = kalman.filtered_state_cov.T * np.outer(scale, scale)
        assert_allclose(filtered.sources_cov, cov, atol=1e-7)
        assert_allclose(filtered.predicted, kalman.forecasts.T, atol=1e-7)
        assert_allclose(filtered.llf_obs, kalman.llf_obs, atol=1e-7)


def test_the_filter_converges_to_the_exact_one_on_a_grid():
    rho, x = 0.8, np.linspace(-12, 16, 561)
    truth = Structure(np.array([rho]), np.array([[SKEWED.std / 0.6]]), np.eye(1))
    res = at(draw([rho], [[1]], 40, 0, noise_cov=np.eye(1))[0], truth, [SKEWED, HEAVY])
    move = SKEWED.pdf(x[:, None] - rho * x) * 0.05
    density = np.linalg.matrix_power(move, 64) @ stats.norm.pdf(x)
    means, llf = [], []
    for y in res.model.endog[:, 0]:
        density = (move @ density) * HEAVY.pdf(y - x)
        llf.append(np.log(density.sum() * 0.05))
        density /= density.sum() * 0.05
        means.append(x @ density * 0.05)
    for keep, tolerance in [(8, 0.03), (64, 0.002)]:
        filtered = res.filter(max_components=keep)
        assert_allclose(filtered.sources[:, 0], means, atol=tolerance)
        assert_allclose(filtered.llf_obs, llf, atol=tolerance)
    assert np.abs(res.filter(method="kalman").sources[:, 0] - means).max() > 0.5
    ahead = move @ move @ density
    expected = [HEAVY.pdf(y - x) @ ahead * 0.05 for y in (-2, 0, 3)]
    forecast = res.get_forecast(2, max_components=64)
    assert_allclose(forecast.distribution(step=2).pdf([-2, 0, 3]), expected, rtol=2e-3)


@pytest.mark.slow
def test_estimated_skewed_densities_beat_the_kalman_filter_on_new_data(long_fit):
    data, sources = gamma_laplace(99, 5000)
    ours, kalman = long_fit.filter(data), long_fit.filter(data, method="kalman")
    errors = [np.mean((f.sources - sources) ** 2) for f in (ours, kalman)]
    assert errors[0] < 0.96 * errors[1]
    assert ours.llf > kalman.llf + 50
    assert_allclose(np.mean(ours.sources_se**2), errors[0], rtol=0.08)


def test_without_noise_a_square_model_has_the_density_of_equation_6_17():
    rho, mixing = np.array([-0.4, 0.7]), np.array([[1, 1], [2, -1]])
    data, sources = draw(rho, mixing, 30, 0)
    shapes = [GaussianMixture(0.2, 1.0, 1.2), GaussianMixture(0.4, -0.5, 0.6)]
    filtered = at(
        data, Structure(rho, mixing / np.sqrt(1 - rho**2), None), shapes
    ).filter()
    errors = sources[1:] - rho * sources[:-1]
    logs = shapes[0].logpdf(errors[:, 0]) + shapes[1].logpdf(errors[:, 1])
    assert_allclose(filtered.llf_obs[1:], logs - np.log(3))
    assert_allclose(filtered.sources, sources)


def test_linear_forecasts_match_dense_algebra():
    truth = structure()
    data = np.random.default_rng(0).standard_normal((30, 2))
    forecast, cov = at(data, truth).get_forecast(3, "kalman"), stacked_cov(truth, 33)
    gain = np.linalg.solve(cov[:60, :60], cov[:60, 60:]).T
    mean = (gain @ data.ravel()).reshape(3, 2)
    se = np.sqrt(np.diag(cov[60:, 60:] - gain @ cov[:60, 60:])).reshape(3, 2)
    assert_allclose(forecast.predicted_mean, mean)
    assert_allclose(forecast.se_mean, se)
    reach = stats.norm.isf(0.05) * se
    assert_allclose(forecast.conf_int(0.1), np.hstack([mean - reach, mean + reach]))


def test_coarsening_keeps_means_and_variances():
    rng = np.random.default_rng(0)
    sources = tuple(random_mixture(rng, 6, 1) for _ in range(3))
    errors = Errors(sources, random_mixture(rng, 9, 2))
    coarse = filtering.coarsened(errors, 40)
    assert 20 <= coarse.combinations <= 40
    pairs = zip([*sources, errors.noise], [*coarse.sources, coarse.noise], strict=True)
    for before, after in pairs:
        assert_allclose(after.moments()[0], before.moments()[0])
        assert_allclose(after.moments()[1], before.moments()[1])


def test_noise_creates_causality_that_the_signal_lacks():
    # y2 measures the second source alone, and y1 both.
    loadings = np.array([[0.5, 2.0], [0.0, 2.0]])
    truth = Structure(np.array([-0.3, 0.9]), loadings, np.diag([0.1, 4.0]))
    data = np.random.default_rng(0).standard_normal((30, 2))
    table = at(data, truth, [SKEWED, SKEWED, Normal(), HEAVY]).causality(
        "y2", "y1", 2000
    )
    assert_allclose(table.loc["noise-free"], 0, atol=1e-3)
    observed = table.loc["observed"]
    assert observed["nonlinear"] > 5 * observed["mc_se"]

    cov = stacked_cov(truth, 50)
    both, own = np.r_[:98, 99], np.r_[1:100:2]
    precision = [np.linalg.inv(cov[np.ix_(i, i)])[-1, -1] for i in (both, own)]
    assert_allclose(observed["linear"], np.log(precision[0] / precision[1]) / 2)
    normal = at(data, truth, [Normal()] * 4).causality(1, nsimulations=20_000)
    linear, nonlinear, error = normal.loc["observed"]
    assert abs(nonlinear - linear) < 3 * error < linear / 5
