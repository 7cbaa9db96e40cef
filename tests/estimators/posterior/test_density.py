"""The kernel's density: its gradient, its builds, and the processes that it means."""

from importlib import import_module

import numpy as np
import pytest
from numpy.testing import assert_allclose

from statsmodels_svarma._core.likelihood._batch import BUILDS
from statsmodels_svarma._estimators.posterior import particles
from statsmodels_svarma._estimators.posterior.density import record
from statsmodels_svarma._estimators.posterior.library import Library
from statsmodels_svarma._estimators.posterior.moves import Moves
from statsmodels_svarma.volatility import Breaks, Outliers

from .problems import noise, problem_of, start

FULL = {"dist": "sgt", "volatility": ["garch", "outliers"]}
DATED = {"dist": ["mixture", "gld"], "volatility": [Breaks(22), Outliers([9])]}
MODELS = {
    "default": (2, {"order": (1, 1), **FULL}),
    "one series": (1, {"order": (0, 3), "dist": "skewt"}),
    "lags": (3, {"order": (3, 1), "trend": "ct", "dist": "t"}),
    "zeros": (3, {"order": (2, 2), "zeros": [(0, 0, 1), (1, 1, 1), (1, 2, 0)], **FULL}),
    "dated": (2, {"order": (0, 2), **DATED}),
    "no MA part": (2, {"order": (1, 0), "dist": "normal", "zeros": [(1, 0, 1)]}),
    "five series": (5, {"order": (1, 1), "dist": "skewt"}),
}
POWERS = 0.9, 0.7


@pytest.fixture(scope="module", params=MODELS)
def case(request):
    n, options = MODELS[request.param]
    problem = problem_of(noise(60, n), **options)
    density, kernel, states = start(problem, 1000, np.random.default_rng(0))
    assert len(states.ranks) > 990
    pairs = np.flatnonzero((states.mirrored & (states.roots.imag > 0)).any(axis=1))
    assert len(pairs) or problem.spec.n_roots < 3
    return problem, density, kernel, states.take(np.append(pairs[:10], range(40)))


def kernel_of(build, problem, density):
    module = import_module(f"{particles.__package__}._kernel_{build}")
    return module.Kernel(density, problem.spec.path.kernel(problem.spec.families))


def copied(states):
    return states.take(np.arange(len(states.ranks)))


def logs_of(kernel, states, shift=0.0):
    states = copied(states)
    states.points[:] += shift
    kernel.update(states)
    return states.logs


@pytest.mark.parametrize("build", ["double", *BUILDS])
def test_the_gradient_against_finite_differences(case, build):
    problem, density, kernel, states = case
    still = np.zeros((2, *states.points.shape))
    slopes = kernel_of(build, problem, density).move(copied(states), *still, *POWERS, 0)
    for place in problem.places[: problem.places._fields.index("active")]:
        way = np.zeros(slopes.shape)
        way[:, place] = np.random.default_rng(0).standard_normal(way[:, place].shape)
        up, down = (logs_of(kernel, states, step * way) for step in (1e-6, -1e-6))
        gaps = (up - down) @ [1, 1, *POWERS] / 2e-6 - (slopes * way).sum(axis=1)
        gaps = np.abs(gaps) / (1 + np.linalg.norm(slopes[:, place], axis=1))
        assert gaps.max() < (1e-4 if build == "double" else 1e-2)


def test_the_gaussian_factor_needs_only_the_twin(case):
    problem, _, kernel, states = case
    way = np.random.default_rng(0).standard_normal(states.points.shape)
    way[:, problem.places.active.start :] = 0
    up, down, alone = copied(states), copied(states), copied(states)
    for each, step in (up, 1e-6), (down, -1e-6):
        each.points[:] += step * way
        kernel.update(each, False)
    slopes = kernel.move(alone, *np.zeros((2, *way.shape)), 0.9, 0, 0)
    expected = (up.logs - down.logs) @ [1, 1, 0.9, 0] / 2e-6
    assert_allclose((slopes * way).sum(axis=1), expected, 1e-4, 1e-3)
    assert not slopes[:, problem.places.law].any()
    assert_allclose(alone.logs[:, 1:3], states.logs[:, 1:3], 1e-7, 1e-7)


@pytest.mark.parametrize("build", BUILDS)
def test_single_precision_gives_the_same_density(case, build):
    problem, density, _, states = case
    found = logs_of(kernel_of(build, problem, density), states)
    assert_allclose(found, states.logs, 1e-4, 1e-2)


def test_a_wild_value_brings_double_precision():
    data = noise(60, 2)
    for value, is_double in (5.0, False), (1e6, True):
        data[30, 0] = value
        problem = problem_of(data, dist="t")
        kernel = particles.new_kernel(problem, record(problem))
        assert type(kernel).__module__.endswith("double") == is_double


def test_a_particle_does_not_depend_on_its_neighbours(case):
    """The most mirrored roots in a batch decide which program it runs."""
    _, _, kernel, states = case
    alone = [logs_of(kernel, states.take([i]))[0] for i in range(len(states.ranks))]
    assert_allclose(alone, states.logs, 1e-7, 1e-7)


def test_a_trajectory_can_be_retraced(case):
    problem, _, kernel, states = case
    moved, scale = copied(states), np.full(states.points.shape, 0.01)
    scale[:, problem.places.active.start :] = 0
    momentum = np.random.default_rng(0).standard_normal(scale.shape)
    for _ in range(2):
        kernel.move(moved, momentum, scale, 0.5, 0.01, 4)
        momentum *= -1
    whole = np.isfinite(moved.logs).all(axis=1)
    assert whole.mean() > 0.9
    assert_allclose(moved.points[whole], states.points[whole], atol=1e-5)
    # Roots of equal modulus may come back in another order.
    back, first = (
        [np.poly(own) for own in (x.roots * x.mirrored)[whole]] for x in (moved, states)
    )
    assert_allclose(back, first, atol=1e-4)


def test_the_kernel_refuses_other_sizes(case):
    _, _, kernel, states = case
    with pytest.raises(ValueError, match="the kernel's sizes"):
        kernel.update(states._replace(points=states.points[:, 1:].copy()))


def one_root(n, coordinates):
    """Return one state with a single factor, at each of its root's `coordinates`."""
    problem = problem_of(noise(60, n), order=(0, 1), dist="skewt")
    density, kernel, states = start(problem, 50, np.random.default_rng(0))
    first = np.flatnonzero(states.ranks == 1)[0]
    states = states.take(np.full(len(coordinates), first))
    slot = states.points[0, problem.places.active].argmax()
    place = problem.places.factors.start + slot * (1 + 2 * n)
    states.points[:, place], states.mirrored[:] = coordinates, False
    kernel.update(states)
    return problem, density, states, place


@pytest.mark.parametrize("n", [1, 3])
def test_the_shocks_do_not_jump_where_a_mirrored_root_passes_0(n):
    problem, density, states, _ = one_root(n, np.linspace(-0.101, 0.1, 40))
    states.mirrored[:, 0] = True
    shocks = particles.unpack(problem, density, states)[1]
    assert np.ptp(np.sign(states.roots[:, 0].real)) == 2
    assert np.abs(np.diff(shocks, axis=0)).max() < 0.1


def test_rounded_slopes_are_those_of_rounded_odds():
    problem, density, states, place = one_root(2, np.linspace(-0.2, 0.21, 9))
    states.mirrored[:, 0], still = True, np.zeros((2, *states.points.shape))
    kernel = particles.new_kernel(problem, density._replace(rounding=0.05), True)
    slopes = kernel.move(copied(states), *still, *POWERS, 0)

    def rounded(step):
        moved = copied(states)
        moved.points[:, place] += step
        kernel.update(moved)
        roots = np.abs(moved.roots[:, 0])
        return moved.logs @ [1, 1, *POWERS] + np.log(np.hypot(roots, 0.05) / roots)

    assert_allclose(slopes[:, place], (rounded(1e-6) - rounded(-1e-6)) / 2e-6, 1e-4)


@pytest.mark.parametrize("side", [-1, 1])
def test_mirroring_a_root_near_the_circle_keeps_the_impact(side, monkeypatch):
    problem, density, states, _ = one_root(3, [-side * 5.0])
    none, rng = np.zeros((4, 4, 2)), np.random.default_rng(0)
    moves, tried = Moves(problem, density, none, Library.of(problem), rng), []
    moves.beta = 2.0
    monkeypatch.setattr(moves, "_try", lambda *given: tried.append(given[2]))
    moves.mirror(states)
    assert side * states.roots[0, 0].real > 0.99
    assert (states.regimes[0], tried[0].regimes[0]) == (0, 1)
    system = density.rotations[-1].system
    before, after = (
        moves.kernel.report(each, system)[0].reshape(6, 6)[3:, 3:]
        for each in (states, tried[0])
    )
    assert_allclose(after, before, atol=0.02)
