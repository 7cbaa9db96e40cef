"""The prior's kernel, the Jacobian of mirroring and the normalising constant."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, linalg, stats

from statsmodels_svarma import Prior
from statsmodels_svarma._estimators.posterior.prior import (
    PAIR,
    SCALE,
    MAPrior,
    Mirrors,
    reciprocals,
)
from tests.helpers import numerical_gradient, spectrum

SIZES = [(1, 1), (1, 3), (2, 1), (3, 1), (2, 2), (3, 2)]
SEEDS = 0, 1, 2, 3, 14


def roots_of(b):
    return reciprocals(np.linalg.solve(b[:1], b[1:])[None])[0]


def twin(n, q, seed):
    rng = np.random.default_rng([n, q, seed])
    while True:
        b = rng.standard_normal((q + 1, n, n)) * 0.5
        b[0] += np.eye(n)
        sizes = np.abs(roots_of(b))
        if ((sizes < 0.95) & (sizes > 0.2)).all():
            return b


def subsets(roots):
    upper = roots[roots.imag >= 0]
    return [each for k in range(len(upper) + 1) for each in combinations(upper, k)]


def flipped(kernel, b, chosen):
    b = b.copy()
    assert kernel.flip(b, chosen)
    return b


def log_odds(chosen):
    return sum((1 + (root.imag > 0)) * np.log(abs(root)) for root in chosen)


@pytest.mark.parametrize(("n", "q"), [(2, 0), *SIZES])
def test_the_gradient_in_every_regime(n, q):
    kernel = MAPrior(n, q, 0.7).kernel()
    for seed in SEEDS:
        b = twin(n, q, seed)
        for chosen in subsets(roots_of(b)):
            image = flipped(kernel, b, chosen)
            expected = numerical_gradient(lambda x: kernel.evaluate(x)[0], image, 1e-7)
            assert_allclose(kernel.evaluate(image)[1], expected, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("n", [2, 3])
def test_the_closed_forms_meet_real_and_complex_roots(n):
    assert {roots_of(twin(n, 1, seed)).imag.any() for seed in SEEDS} == {True, False}


@pytest.mark.parametrize("first", [1e-5, 1e-3, 0.05, -0.7])
@pytest.mark.parametrize("gap", [0.0, 1e-7, 1e-4, 1e-2])
def test_three_roots_that_are_close_or_far_apart(first, gap):
    basis = np.random.default_rng(0).standard_normal((3, 3))
    b = np.array([basis, basis * [-first, 0.5, 0.5 + gap]])
    image = flipped(MAPrior(3, 1, 0.7).kernel(), b, [first])
    expected = np.sort([1 / first, -0.5, -0.5 - gap])
    assert_allclose(np.sort(roots_of(image)), expected, rtol=1e-6)
    back = flipped(MAPrior(3, 1, 0.7).kernel(), image, [1 / first])
    assert_allclose(back, b, atol=1e-7)


@pytest.mark.parametrize(("n", "q"), SIZES)
def test_an_image_has_its_twins_mass_times_its_odds(n, q):
    """The Jacobian in the kernel is held against that of the map itself."""
    kernel = MAPrior(n, q, 0.7).kernel()
    for seed in range(3):
        b = twin(n, q, seed)
        for chosen in subsets(roots_of(b)):
            slopes = numerical_gradient(lambda x, c=chosen: flipped(kernel, x, c), b)
            jacobian = np.linalg.slogdet(slopes.reshape(b.size, b.size))[1]
            gain = (
                kernel.evaluate(flipped(kernel, b, chosen))[0] - kernel.evaluate(b)[0]
            )
            assert gain + jacobian == pytest.approx(log_odds(chosen), abs=1e-5)


@pytest.mark.parametrize(("n", "q"), SIZES)
def test_mirroring_is_a_reversible_move(n, q):
    kernel, b = MAPrior(n, q, 0.7).kernel(), twin(n, q, 0)
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((n, n)))[0]
    for chosen in subsets(roots_of(b)):
        image = flipped(kernel, b, chosen)
        assert_allclose(spectrum(image), spectrum(b), atol=1e-9)
        inside = sum(1 + (root.imag > 0) for root in chosen)
        assert (np.abs(roots_of(image)) > 1).sum() == inside
        back = [1 / np.conj(root) for root in reversed(chosen)]
        assert_allclose(flipped(kernel, image, back), b, atol=1e-8)
        assert_allclose(flipped(kernel, b @ turn, chosen), image @ turn, atol=1e-8)


def test_the_kernel_is_an_inverse_wishart_times_a_matrix_t():
    n, prior = 2, MAPrior(2, 1, 0.7)

    def natural(b):
        """Return a root of Gamma_0, whose rotation is uniform, and the ratio."""
        ratio = np.linalg.solve(*b)
        return np.array([b[0] @ linalg.sqrtm(np.eye(n) + ratio @ ratio.T), ratio])

    gaps = []
    for seed in range(4):
        root, ratio = natural(b := twin(n, 1, seed))
        expected = stats.invwishart.logpdf(root @ root.T, n + 1, SCALE * np.eye(n))
        expected += np.linalg.slogdet(root)[1]
        expected -= prior.power * np.linalg.slogdet(np.eye(n) + ratio @ ratio.T)[1]
        expected += np.linalg.slogdet(numerical_gradient(natural, b).reshape(8, 8))[1]
        gaps.append(prior.kernel().evaluate(b)[0] - expected)
    assert np.ptp(gaps) < 1e-6


@pytest.mark.parametrize("weights", [(1.0, 1.0), (5.0, 1.0), (0.0, 1.0)])
def test_the_constant_of_one_series_against_quadrature(weights):
    prior = MAPrior(1, 1, 0.7)
    kernel = prior.kernel()

    def density(ratio, log_size):
        b = np.exp(log_size) * np.array([1.0, ratio]).reshape(2, 1, 1)
        images = weights[0] + weights[1] * ratio
        return 2 * images * np.exp(kernel.evaluate(b)[0] + 2 * log_size)

    mass = integrate.dblquad(density, -4, 8, 0, 1, epsrel=1e-5)[0]
    found, error = prior.log_constant(np.array(weights))
    assert error < 0.02
    assert found == pytest.approx(-np.log(mass), abs=3 * error)


@pytest.mark.parametrize(("n", "q"), [(2, 0), (2, 1), (1, 2)])
def test_the_constant_against_plain_importance_sampling(n, q):
    prior, rng, count = MAPrior(n, q, 0.7), np.random.default_rng(0), 40_000
    kernel, free = prior.kernel(), n * (n - 1) // 2
    # The B_j are drawn as a heavy-tailed scale for each row, times entries near 1.
    logs, rest = stats.t(4, -0.8, 0.6), stats.t(3, 0, 0.5)
    sizes = logs.rvs((count, n), random_state=rng)
    entries = rest.rvs((count, free + q * n * n), random_state=rng)
    b = np.zeros((count, q + 1, n, n))
    b[:, 0], b[:, 1:] = np.eye(n), entries[:, free:].reshape(count, q, n, n)
    b[:, 0][(slice(None), *np.tril_indices(n, -1))] = entries[:, :free]
    roots = reciprocals(np.linalg.solve(b[:, :1], b[:, 1:]))
    b *= np.exp(sizes)[:, None, :, None]
    values = np.array([kernel.evaluate(each)[0] for each in b])
    values += sizes.sum(axis=1) * n * (q + 1)
    values -= logs.logpdf(sizes).sum(axis=1) + rest.logpdf(entries).sum(axis=1)
    values[np.abs(roots).max(axis=1, initial=0) >= 1] = -np.inf
    weights = np.exp(values) * Mirrors(roots).by_regime.sum(axis=1)
    found, error = prior.log_constant(np.ones(n * q + 1))
    error = np.hypot(error, weights.std() / weights.mean() / count**0.5)
    assert error < 0.05
    assert found == pytest.approx(-np.log(weights.mean()), abs=3 * error)


def test_the_images_are_counted_and_drawn_by_their_odds():
    roots = np.array([0.5, 0.3 + 0.6j, 0.3 - 0.6j, -0.8])
    mirrors, expected = Mirrors(roots[None]), np.zeros(5)
    for chosen in subsets(roots):
        regime = sum(1 + (root.imag > 0) for root in chosen)
        expected[regime] += PAIR * np.exp(log_odds(chosen))
    assert_allclose(mirrors.by_regime[0], expected)
    rng = np.random.default_rng(0)
    pair = mirrors.choose(np.zeros(2000, int), np.full(2000, 2), rng).sum(axis=1) == 1
    assert np.mean(pair) == pytest.approx(0.45 / (0.45 + 0.4), abs=0.035)


@pytest.mark.parametrize("name", ["ar", "ma", "invertible_odds"])
@pytest.mark.parametrize("value", [0, -1, np.nan, np.inf, True, "1", None])
def test_a_bad_option_is_named(name, value):
    with pytest.raises(ValueError, match=f"prior's {name} must be a number from"):
        Prior(**{name: value})
