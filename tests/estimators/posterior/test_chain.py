"""The tempered density, its gradient, and the moves that must keep it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, special, stats

from statsmodels_svarma._core.likelihood._batch import BUILDS
from statsmodels_svarma._estimators.posterior.tempering import Particles
from statsmodels_svarma.polynomials.algebra import ar_polynomial, multiply
from statsmodels_svarma.polynomials.filters import impulse_responses
from statsmodels_svarma.volatility import GARCH, Breaks, Outliers
from tests.helpers import numerical_gradient

from .problems import noise, problem_of

CASES = [
    (2, {"order": (1, 1), "volatility": ["garch", "outliers"]}),
    (3, {"order": (1, 2), "dist": "skewt", "trend": "ct"}),
    (2, {"order": (3, 2), "dist": "t", "volatility": GARCH(common=False)}),
    (2, {"order": (2, 0), "dist": ["sgt", "gld"]}),
    (2, {"order": (0, 2), "dist": "t", "volatility": [Breaks(20), Outliers([7])]}),
    (1, {"order": (0, 1), "dist": "normal", "trend": "n"}),
]


def point_of(problem, rng):
    x = 0.3 * rng.standard_normal(problem.size)
    b = problem.ma(x[None])[0]
    b += np.linalg.qr(rng.standard_normal(b.shape))[0]
    return x


def log_prior(problem, x):
    own = x[: problem.at_ma].reshape(problem.spec.k_endog, -1)
    squares = np.sum(own**2 * problem.tightness) + np.sum(x[problem.at_shapes :] ** 2)
    return problem.ma_prior.kernel().evaluate(problem.ma(x[None])[0])[0] - squares / 2


def in_responses(problem, value, x):
    """Return the numerical gradient of `value`, with responses in place of the B_j."""
    n, p, q = problem.spec.k_endog, problem.spec.p, problem.spec.q

    def ar(point):
        own = point[: problem.at_ma].reshape(n, -1)
        return own[:, own.shape[1] - n * p :].reshape(n, p, n).swapaxes(0, 1)

    def by_responses(point):
        point = point.copy()
        ma = problem.ma(point[None])[0]
        ma[:] = multiply(ar_polynomial(ar(point)), ma)[: q + 1]
        return value(point)

    at = x.copy()
    problem.ma(at[None])[0] = impulse_responses(ar(x), problem.ma(x[None])[0], q)
    assert by_responses(at) == pytest.approx(value(x))
    return numerical_gradient(by_responses, at)


def dense(problem, x, data):
    """Return w and K of w = K eta."""
    n, q, rows = problem.spec.k_endog, problem.spec.q, problem.rows
    w = data[0] - data[1] @ x[: problem.at_ma].reshape(n, -1).T
    lags = enumerate(problem.ma(x[None])[0])
    return w.ravel(), sum(np.kron(np.eye(rows, rows + q, q - j), b) for j, b in lags)


def gaussian(w, k):
    """The log density of w, without its 2 pi."""
    return -(np.linalg.slogdet(k @ k.T)[1] + w @ np.linalg.solve(k @ k.T, w)) / 2


@pytest.mark.parametrize(("n", "options"), CASES)
@pytest.mark.parametrize("powers", [(1.0, 0.0), (0.4, 0.3), (0.0, 1.0)])
def test_the_gradient_on_the_way_to_the_posterior(n, options, powers):
    problem, rng = problem_of(noise(45, n), **options), np.random.default_rng(n)
    chain = problem.chain()
    chain.from_gaussian(*powers, np.zeros(problem.spec.n_roots + 1), 0.0)
    xi = rng.standard_normal((1, chain.length))

    def value(x):
        state = Particles.at(chain, x[None], xi)
        return log_prior(problem, x) + np.dot(powers, [state.old[0], state.new[0]])

    for x in point_of(problem, rng), point_of(problem, rng):
        found = Particles.at(chain, x[None], xi).gradients[0]
        assert_allclose(found, in_responses(problem, value, x), rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize("shared", [False, True])
def test_the_prior_of_garch_is_that_of_the_manual(shared):
    problem, rng = problem_of(noise(45, 2), **CASES[0][1]), np.random.default_rng(0)
    chain, x = problem.chain(), np.tile(point_of(problem, rng), (3000, 1))
    x[:, problem.at_shapes :] = rng.standard_normal(x[:, problem.at_shapes :].shape)
    x[:, -1] = 5 if shared else -5
    shapes = chain.unpack(x, np.zeros((len(x), chain.length)))[0]
    arch, garch, common = np.split(shapes[:, -7:-2], [2, 4], axis=1)
    logits = special.logit(np.hstack([arch / (arch + garch), common / 0.5]))
    medians = [0.003, 0.003, 0.36] if shared else [0.05, 0.05, 0.04]
    cov = np.diag([0.25, 0.25, 0.16]) if shared else 1.3**2 * np.eye(3)
    assert_allclose(logits.mean(axis=0), special.logit(medians), atol=0.12)
    assert_allclose(np.cov(logits.T), cov, rtol=0.1, atol=0.06 * cov.max())


def test_the_gradient_with_a_tilt_against_a_shared_scale():
    problem, rng = problem_of(noise(45, 2), **CASES[0][1]), np.random.default_rng(0)
    chain, x = problem.chain(), point_of(problem, rng)
    x[-1], chain.tilt, xi = 0.5, -3.0, rng.standard_normal((1, chain.length))

    def sharing(x):
        return special.expit(special.logit(0.02) + 7 * x[-1])

    def value(x):
        new = Particles.at(chain, x[None], xi).new[0]
        return log_prior(problem, x) + new - 3 * sharing(x)

    assert_allclose(chain.sharing(x[None]), sharing(x))
    found = Particles.at(chain, x[None], xi).gradients[0]
    assert_allclose(found, in_responses(problem, value, x), rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize(("n", "options"), CASES)
def test_the_gradient_on_the_way_to_the_twins(n, options):
    problem, rng = problem_of(noise(45, n), **options), np.random.default_rng(n)
    chain, places, x = problem.chain(), problem.twin_places, np.zeros(problem.size)
    x[places] = 0.1 * rng.standard_normal(len(places))
    problem.ma(x[None])[0, 0] += np.eye(n)
    chain.from_reference(0.3, 0.7, np.zeros(len(x)), np.diag(1.0 + np.arange(len(x))))

    def value(x):
        state = Particles.at(chain, x[None], np.empty((1, 0)))
        return 0.3 * state.old[0] + 0.7 * state.new[0]

    found = Particles.at(chain, x[None], np.empty((1, 0))).gradients[0]
    assert_allclose(found[places], numerical_gradient(value, x)[places], atol=1e-4)


@pytest.mark.parametrize(("n", "options"), CASES)
def test_a_short_trajectory_keeps_its_energy(n, options):
    """It would not if it moved in other coordinates than its gradient's."""
    problem, rng = problem_of(noise(45, n), **options), np.random.default_rng(n)
    chain = problem.chain()
    x = np.tile(point_of(problem, rng), (16, 1))
    xi = rng.standard_normal((len(x), chain.length))
    gradient = Particles.at(chain, x, xi).gradients[0]
    root = np.eye(problem.size) / np.linalg.norm(gradient)
    assert chain.run(x, xi, 1, root, 0.05, 20, rng)[-1] > 0.99


@pytest.mark.parametrize("build", BUILDS)
@pytest.mark.parametrize(("n", "options"), CASES)
def test_moved_states_carry_their_own_densities(n, options, build, monkeypatch):
    """They would not if a lane kept a path that a move has since replaced."""
    monkeypatch.setenv("SVARMA_KERNELS", build)
    problem, rng = problem_of(noise(45, n), **options), np.random.default_rng(n)
    chain = problem.chain()
    chain.from_gaussian(0.5, 0.1, np.zeros(problem.spec.n_roots + 1), 0.0)
    x = np.array([point_of(problem, rng) for _ in range(19)])
    xi = rng.standard_normal((len(x), chain.length))
    root = np.eye(problem.size) / 20
    moved = Particles(*chain.run(x, xi, 6, root, 0.5, 3, rng)[:-1])
    fresh = Particles.at(chain, moved.points, moved.xi)
    assert (moved.xi[5::6] != xi).any(axis=1).mean() > 0.8
    assert_allclose(moved[3:], fresh[3:], atol=1e-4)


@pytest.mark.parametrize(("n", "q"), [(2, 1), (3, 2)])
def test_the_densities_against_dense_matrices(n, q):
    problem = problem_of(noise(40, n), order=(1, q), dist="skewt")
    chain, rng = problem.chain(), np.random.default_rng(1)
    chain.from_gaussian(0.5, 0.5, np.zeros(n * q + 1), 0.0)
    x, xi = point_of(problem, rng), rng.standard_normal(chain.length)
    state = Particles.at(chain, x[None], xi[None])
    shapes, shocks, _ = chain.unpack(x[None], xi[None])

    w, k = dense(problem, x, problem.data)
    eta = (xi + linalg.lstsq(k, w - k @ xi)[0]).reshape(-1, n)
    assert_allclose(shocks[0], eta, atol=1e-6)
    laws = problem.spec.distributions(shapes[0])
    ratio = sum(law.logpdf(each).sum() for law, each in zip(laws, eta.T, strict=True))
    ratio -= stats.norm.logpdf(eta).sum()
    assert state.new[0] == pytest.approx(gaussian(w, k) + ratio, abs=1e-4)
    base = problem.base.power * gaussian(*dense(problem, x, problem.base))
    assert state.old[0] == pytest.approx(base, abs=1e-4)


def test_the_density_ignores_the_units_and_the_order_of_the_variables():
    data, rng = noise(40, 3), np.random.default_rng(0)
    change = np.diag([1e4, -3.0, 1e-3])[[2, 0, 1]]
    options = {"order": (2, 2), "trend": "ct", "volatility": "garch"}
    one = problem_of(data, **options)
    other = problem_of(data @ change.T + [5.0, 7e4, -2.0], **options)
    turn = np.linalg.solve(other.units.root, change @ one.units.root)
    assert_allclose(turn @ turn.T, np.eye(3), atol=1e-9)

    x = point_of(one, rng)
    own = turn @ x[: one.at_ma].reshape(3, -1) @ linalg.block_diag(1, 1, turn.T, turn.T)
    moved = np.concatenate([own, turn @ one.ma(x[None]), x[one.at_shapes :]], axis=None)
    xi = rng.standard_normal((1, one.chain().length))
    first, second = (
        (log_prior(each, at), Particles.at(each.chain(), at[None], xi).new[0])
        for each, at in [(one, x), (other, moved)]
    )
    assert_allclose(first, second, rtol=1e-7)
