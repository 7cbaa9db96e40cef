"""State space models as processes, against closed forms and their own recursions."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg
from statsmodels.tools.sm_exceptions import ValueWarning

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma.distributions import StudentT
from statsmodels_svarma.polynomials import realization

build = SVARMAProcess.from_state_space


def responses(a, b, c, d, periods=40):
    return np.array(
        [d, *(c @ np.linalg.matrix_power(a, k) @ b for k in range(periods))]
    )


def random_system(m, n, rng):
    a, b, c, d = (rng.normal(size=s) for s in [(m, m), (m, n), (n, m), (n, n)])
    return 0.9 * a / np.abs(np.linalg.eigvals(a)).max(), b, c, d


def count_inside(a, b, c, d):
    """The condition of Fernandez-Villaverde and others (2007), for a minimal system."""
    return (np.abs(np.linalg.eigvals(a - b @ np.linalg.solve(d, c))) > 1).sum()


def padded(a, b, c, d, unmoved, unseen, rng):
    """Add a state that no shock moves and one that never shows, and mix all states."""
    m, n = b.shape
    a = linalg.block_diag(unmoved, a, unseen)
    a[1:, 0], a[-1, 1:-1] = rng.normal(size=m + 1), rng.normal(size=m)
    b = np.vstack([np.zeros(n), b, np.ones(n)])
    c = np.column_stack([np.ones(n), c, np.zeros(n)])
    mix = np.linalg.qr(rng.normal(size=a.shape))[0]
    return mix @ a @ mix.T, mix @ b, c @ mix.T, d


@pytest.mark.parametrize("m, n", [(1, 1), (1, 3), (3, 2), (5, 1), (7, 3), (40, 7)])
@pytest.mark.parametrize("idle", [(0.5, 0.0), (1.0, 1.0), (1.05, -1.0), (3.0, 20.0)])
def test_idle_states_add_no_roots(m, n, idle):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        system = random_system(m, n, rng)
        process = build(*padded(*system, *idle, rng))
        assert_allclose(process.irf(40), responses(*system), atol=1e-6)
        assert process.n_inside == count_inside(*system)
        assert process.is_stable()
        assert process.order == (-(-m // n),) * 2


@pytest.mark.parametrize("idle", [(1.0, 1.0), (1.002, 1.004)])
@pytest.mark.parametrize("m, n", [(1, 1), (20, 3)])
def test_slow_states_beside_idle_unit_roots(m, n, idle):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        a = np.diag(0.998 - 0.9 * np.linspace(0, 1, m) ** 2)
        system = a, *random_system(m, n, rng)[1:]
        process = build(*padded(*system, *idle, rng))
        assert process.is_stable()
        assert process.n_inside == count_inside(*system)


def test_polynomials_that_lose_digits_say_so(monkeypatch):
    """The loss is imposed, since a natural one depends on the processor's rounding."""
    system = [[0.5]], [[1.0]], [[1.0]], [[1.0]]  # the responses are 1, 1, 0.5, ...
    exact = realization._fraction

    def lose(share):
        def fraction(*arguments):
            ar, ma = exact(*arguments)
            return ar, np.concatenate([ma[:1], ma[1:] + share * ma[0]])

        monkeypatch.setattr(realization, "_fraction", fraction)

    lose(3e-4)
    with pytest.warns(ValueWarning, match=r"off by 0\.0003 of their size"):
        process = build(*system)
    assert_allclose(process.irf(2).ravel(), [1, 1.0003, 0.50015])
    lose(0.5)
    with pytest.raises(np.linalg.LinAlgError, match=r"off by 0\.5.*raise tol"):
        build(*system)


def test_sixty_slow_states_are_accurate_or_say_otherwise():
    rng = np.random.default_rng(0)
    system = np.diag(np.linspace(0.5, 0.998, 60)), *random_system(60, 3, rng)[1:]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ValueWarning)
        process = build(*system)
    warned = any("responses are off by" in str(each.message) for each in caught)
    assert_allclose(process.irf(40), responses(*system), atol=0.02 if warned else 1e-4)


def test_many_states_behind_one_variable():
    rng = np.random.default_rng(0)
    system = random_system(60, 1, rng)
    process = build(*padded(*system, 1.0, 1.0, rng))
    assert_allclose(process.irf(40), responses(*system), atol=1e-5)
    assert process.n_inside == count_inside(*system)


def test_units_do_not_matter():
    rng = np.random.default_rng(1)
    a, b, c, d = system = random_system(5, 2, rng)
    x, y, e = 10.0 ** rng.integers(-6, 7, (5, 1)), np.c_[[1e-7, 1e5]], np.r_[1e-5, 1e4]
    process = build(a * x / x.T, b * x * e, c * y / x.T, d * y * e)
    assert_allclose(process.irf(40) / y / e, responses(*system), atol=1e-9)
    assert process.n_inside == count_inside(*system)


@pytest.mark.parametrize("p, q", [(0, 0), (2, 0), (0, 2), (1, 1), (3, 1), (1, 3)])
def test_a_varma_comes_back(p, q):
    rng = np.random.default_rng(p + 10 * q)
    ar, ma = rng.normal(0, 0.3, (p, 2, 2)), rng.normal(size=(q + 1, 2, 2))
    size = 2 * max(p, q + 1)
    a, b = np.eye(size, k=2), np.zeros((size, 2))
    a[: 2 * p, :2], b[: 2 * q + 2] = ar.reshape(-1, 2), ma.reshape(-1, 2)
    process = build(a, b, a[:2], b[:2], StudentT(5))
    assert process.order == (p, q)
    assert_allclose(process.ar, ar, atol=1e-10)
    assert_allclose(process.structural_ma, ma, atol=1e-10)
    assert process.distributions == (StudentT(5),) * 2


@pytest.mark.parametrize("rate", [1.01, 1.2])
def test_permanent_income(rate):
    # The state is consumption, and the one variable is saving.
    process = build(1, 1 - 1 / rate, -1, 1 / rate)
    assert_allclose(process.ar.ravel(), [1])
    assert_allclose(process.ma_roots, [1 / rate])
    assert process.n_inside == 1
    assert not process.is_stable()
    assert_allclose(process.invertibility(), rate**-2)
    # Consumption itself is a random walk in the shock.
    assert build(1, 1 - 1 / rate, 1, 1 - 1 / rate).order == (1, 0)
    with pytest.raises(ValueError, match="initial=0"):
        process.simulate(10)
    shocks = np.random.default_rng(3).standard_normal(31)
    changes = np.diff(process.simulate(30, 3, initial=2.0)[:, 0], prepend=2.0)
    assert_allclose(changes, shocks[1:] / rate - shocks[:-1], atol=1e-12)


def foresight(observed, alpha=0.36, beta=0.99, tax=0.25):
    """Leeper, Walker and Yang (2013), with taxes known two quarters ahead."""
    theta = alpha * beta * (1 - tax)
    kappa = (1 - theta) * tax / (1 - tax)
    # The states are capital, technology, the news, its lag and the tax rate.
    a = np.zeros((5, 5))
    a[0, 0], a[0, 2], a[3, 2], a[4, 3] = alpha, -kappa, 1, 1
    b = np.array([[1, -kappa * theta], [1, 0], [0, 1], [0, 0], [0, 0]])
    return (a, b, a[observed], b[observed]), theta, kappa


def test_fiscal_foresight():
    system, theta, _ = foresight([1, 0])
    process = build(*system)
    assert (process.order, process.n_inside) == ((1, 1), 1)
    assert_allclose(process.ma_roots[-1], -theta)
    assert_allclose(process.invertibility(), [1, theta**2])
    assert_allclose(process.irf(40), responses(*system), atol=1e-12)


def test_fiscal_foresight_with_a_singular_impact():
    system, theta, kappa = foresight([4, 0])
    process = build(*system)
    assert process.n_inside == 2
    assert_allclose(process.ma_roots[-2:], 0, atol=1e-7)
    assert_allclose(process.irf(40), responses(*system), atol=1e-12)
    # The last two news are unknown, and capital gives two noisy signals of them.
    signals = -kappa * np.array([[theta, 1], [0, theta]])
    left = np.linalg.inv(np.eye(2) + signals.T @ signals).diagonal()
    assert_allclose(process.invertibility([0, 1, 2])[:, 1], [*(1 - left), 1])
    assert_array_equal(process.leads_to_reveal(0.999), [2, 2])


@pytest.mark.parametrize("differences", [1, 2])
def test_differences_keep_their_unit_roots_on_the_circle(differences):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        a, b, c, d = system = random_system(6, 2, rng)
        for _ in range(differences):  # of the first variable, whose lag is a new state
            a = np.block([[a, np.zeros((len(a), 1))], [c[:1], np.zeros((1, 1))]])
            b, c = np.vstack([b, d[0]]), np.column_stack([c, [-1, 0]])
        process = build(*padded(a, b, c, d, 1.0, 0.3, rng))
        assert process.n_inside == count_inside(*system)
        assert_allclose(process.irf(40), responses(a, b, c, d), atol=1e-4)


@pytest.mark.parametrize("root", [1.0, 1.3])
def test_a_common_trend_stays(root):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        a, b, c, d = random_system(5, 2, rng)
        a[0], a[0, 0] = 0, root
        process = build(*padded(a, b, c, d, root, 0.3, rng))
        assert not process.is_stable()
        assert_allclose(process.irf(40), responses(a, b, c, d), 1e-7, 1e-7)
        assert process.n_inside == count_inside(a, b, c, d)


def test_variables_with_memories_of_different_lengths():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        a, b, c, d = random_system(9, 3, rng)
        a[0, 1:], c[0, 1:], c[1] = 0, 0, 0  # an ARMA(1, 1), and white noise
        mix = rng.normal(size=(3, 3))
        system = a, b, mix @ c, mix @ d
        process = build(*padded(*system, 1.0, 1.0, rng))
        assert_allclose(process.irf(40), responses(*system), atol=1e-6)
        assert process.n_inside == count_inside(*system)


def test_tol_overlooks_rounded_matrices():
    rng = np.random.default_rng(2)
    system = random_system(2, 2, rng)
    rounded = [x.round(7) for x in padded(*system, 1.2, 0.5, rng)]
    assert build(*rounded).order != (1, 1)
    process = build(*rounded, tol=1e-4)
    assert (process.order, process.n_inside) == ((1, 1), count_inside(*system))


def test_a_mean_and_no_states():
    system = random_system(3, 2, np.random.default_rng(0))
    assert_allclose(build(*system, mean=[1, 2]).mean, [1, 2])
    assert build([], [], [], [[1, 0], [2, 3]]).order == (0, 0)
    assert build(np.eye(2) / 2, [1, 1], [1, -1], 1).order == (0, 0)


@pytest.mark.parametrize(
    "system, message",
    [
        ((0.5, [[1, 1]], 1, [[1, 0]]), "as many variables as shocks"),
        ((np.ones((2, 3)), 1, 1, 1), r"A must have shape \(2, 2\)"),
        ((np.eye(3), np.ones((2, 3)), np.ones((2, 3)), np.eye(2)), "B must have shape"),
        ((np.nan, 1, 1, 1), "A contains NaN"),
        ((0.5, 1, 0, 0), "redundant"),
        ((0.5, [1, 2], [1, 3], [[1, 2], [3, 6]]), "redundant"),
    ],
)
def test_bad_systems(system, message):
    with pytest.raises(ValueError, match=message):
        build(*system)
