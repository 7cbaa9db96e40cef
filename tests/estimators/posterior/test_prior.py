"""The prior and the moves that must keep it, against draws by independent code."""

from itertools import combinations, product

import numpy as np
import posterior_prior as plain
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from statsmodels_svarma import Prior
from statsmodels_svarma._estimators.posterior.library import Library
from statsmodels_svarma._estimators.posterior.moves import Moves
from statsmodels_svarma._estimators.posterior.particles import new_factors
from statsmodels_svarma._estimators.posterior.prior import Mirrors, rank_of

from .problems import noise, problem_of, start, twins

LEVEL = 1e-3  # for the smallest of about ten p-values


def figures(polynomials, ranks, regimes):
    """Return [figure, draw] values of [draw, lag, n, n] twins."""
    roots = np.array([plain.reciprocals(each) for each in polynomials])
    sizes = np.sqrt((polynomials[:, 1:] ** 2).sum(axis=(2, 3))).T
    first = polynomials[:, 1]
    trace = np.trace(first @ first, axis1=1, axis2=2)
    pairs = (roots.imag > 0.01).sum(axis=1)
    return np.array([ranks, regimes, *sizes, np.abs(roots[:, 0]), pairs, trace])


@pytest.mark.parametrize(("n", "q"), [(1, 3), (2, 1), (2, 2), (2, 3), (3, 2), (4, 1)])
def test_the_rank_is_the_number_of_roots(n, q):
    problem, rng = problem_of(noise(60, n), order=(0, q)), np.random.default_rng(0)
    for counts in product(range(n + 1), repeat=q):
        active = np.arange(n) < np.array(counts)[:, None]
        # det N(z) is a polynomial of that degree.
        twin = plain.draw_twin(n, counts, 2.0, rng)
        z = np.exp(2j * np.pi * np.arange(n * q + 1) / (n * q + 1))
        values = np.tensordot(np.vander(z, q + 1, increasing=True), twin, 1)
        terms = np.abs(np.fft.fft(np.linalg.det(values)))
        assert np.flatnonzero(terms > 1e-10).max() == rank_of(active[None])[0]
    density, kernel, states = start(problem, 50, rng)
    found = twins(problem, density, kernel, states)
    for twin, roots in zip(found, states.roots, strict=True):
        assert_allclose(np.poly(roots), np.poly(plain.reciprocals(twin)), atol=1e-8)
    assert np.abs(states.roots).max() < 1


@pytest.mark.parametrize(("n", "q"), [(2, 1), (3, 2)])
def test_the_first_draws_are_those_of_the_stated_prior(n, q):
    problem, rng = problem_of(noise(40, n), order=(0, q)), np.random.default_rng(0)
    density, kernel, states = start(problem, 4000, rng)
    found = figures(twins(problem, density, kernel, states), states[1], states.regimes)
    expected = figures(*zip_draws(plain.draw_image(n, q, 0.7, rng) for _ in range(800)))
    assert stats.ttest_ind(found, expected, axis=1).pvalue.min() > LEVEL


def zip_draws(draws):
    polynomials, chosen, ranks = zip(*draws, strict=True)
    return np.array(polynomials), ranks, [len(each) for each in chosen]


@pytest.mark.parametrize("zeros", [[], [(0, 0, 1), (1, 2, 1), (1, 0, 2)]])
def test_the_moves_keep_the_prior(zeros, monkeypatch):
    options = {"order": (1, 2), "dist": "t", "volatility": "garch"}
    problem = problem_of(noise(30, 3), zeros=zeros, **options)
    rng, none = np.random.default_rng(0), np.zeros((7, 7, 2))
    density, kernel, states = start(problem, 600, rng)
    # A library of few factors is far from the prior.
    moves = Moves(problem, density, none, Library.of(problem, states.take([1, 2])), rng)
    assert len(moves.library.centres)
    # Only after a beta of 1 do all coordinates move.
    moves.beta = 1.1
    monkeypatch.setattr(Moves, "powers", (0.0, 1e-30))

    def measured():
        polynomials = twins(problem, density, kernel, states)
        lengths = kernel.report(states, density.rotations[-1].lengths)[0].T
        own = (states.points[:, problem.places.ar] ** 2).sum(axis=1), states.shares
        return np.vstack(
            [figures(polynomials, states[1], states.regimes), lengths, own]
        )

    before = measured()
    for _ in range(10):
        moves.sweep(states)
        for _ in range(3):
            moves.change_factor(states)
    after = measured()
    assert (before != after).mean(axis=1).min() > 0.25
    assert stats.ttest_rel(before, after, axis=1).pvalue.min() > LEVEL


@pytest.mark.parametrize("n", [1, 2, 4])
def test_the_library_knows_the_density_of_its_draws(n):
    problem, rng = problem_of(noise(60, n), order=(0, 1)), np.random.default_rng(0)
    library = Library.of(problem, start(problem, 8, rng)[2])
    drawn, expected = library.draw(100_000, rng), new_factors(100_000, n, rng)
    weights = np.exp(-library.log_ratio(drawn))
    assert weights.std() > 0.3
    assert weights.mean() == pytest.approx(1, abs=0.015)
    assert_allclose(weights @ drawn**2 / len(drawn), (expected**2).mean(axis=0), 0.04)


def test_the_images_are_counted_and_drawn_by_their_odds():
    roots = np.array([0.5, 0.3 + 0.6j, 0.3 - 0.6j, -0.8])
    mirrors, expected = Mirrors(roots[None]), np.zeros(5)
    for count in range(4):
        for chosen in combinations([(1, 0.5), (2, 0.45), (1, 0.8)], count):
            expected[sum(k for k, _ in chosen)] += np.prod([r for _, r in chosen])
    assert_allclose(mirrors.by_regime[0], expected / expected.sum())
    rng = np.random.default_rng(0)
    chosen = mirrors.choose(np.zeros(2000, int), np.full(2000, 2), rng)
    assert {tuple(np.flatnonzero(each)) for each in chosen} == {(1, 2), (0, 3)}
    assert chosen[:, 1].mean() == pytest.approx(0.45 / (0.45 + 0.4), abs=0.035)


@pytest.mark.parametrize("n", [2, 3])
def test_the_shapes_have_the_stated_prior(n):
    options = {"dist": "sgt", "volatility": ["garch", "outliers"]}
    problem, rng = problem_of(noise(40, n), **options), np.random.default_rng(0)
    _, kernel, states = start(problem, 4000, rng)
    expected = np.array([plain.draw_shapes(problem.spec, rng) for _ in range(2000)])
    states.points[:, problem.places.levels] = 0  # these have the tie, and no prior
    found = kernel.report(states, [])[1]
    assert stats.ks_2samp(found, expected).pvalue.min() > LEVEL


@pytest.mark.parametrize("name", ["ar", "ma", "invertible_odds"])
@pytest.mark.parametrize("value", [0, -1, np.nan, np.inf, True, "1", None])
def test_a_bad_option_is_named(name, value):
    with pytest.raises(ValueError, match=f"prior's {name} must be a number from"):
        Prior(**{name: value})
