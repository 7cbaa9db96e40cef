"""The optimiser's coordinates, barriers and kernels."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma._estimators.ml._starts import separate
from statsmodels_svarma._estimators.ml.problem import Problem
from statsmodels_svarma._estimators.ml.shapes import BIN_WIDTH, prototypes
from statsmodels_svarma._estimators.ml.starts import Regressions, StartMaker
from statsmodels_svarma.distributions import Laplace, SkewT
from statsmodels_svarma.polynomials import count_inside, roots

from ...helpers import numerical_gradient
from ...likelihood import numpy_versions


def setting(dist, order=(2, 1), likelihood="smoothed", seed=0):
    rng, n = np.random.default_rng(seed), len(dist)
    y = rng.standard_t(5, size=(60, n)) @ rng.normal(size=(n, n)) + 3
    model = SVARMANonGaussian(
        y,
        rng.normal(size=60),
        order,
        "ct",
        dist,
        None,
        likelihood,
        volatility="constant",
    )
    problem = Problem(model.sample, model.spec, likelihood, 0.7)
    x = StartMaker(problem, 0, rng).start(Regressions(problem).plain()[-1])
    return model, problem, x + 0.03 * rng.normal(size=len(x))


@pytest.mark.parametrize(
    ("dist", "likelihood"),
    [
        (["mixture", "t", "sgt"], "smoothed"),
        (["skewt", "gld", "normal"], "smoothed"),
        (["mixture", "skewt"], "schur"),
        (["t"], "whf"),
    ],
)
def test_the_objective_is_the_penalised_likelihood(dist, likelihood):
    model, problem, x = setting(dist, likelihood=likelihood)
    objective, theta = problem.objective(), problem.to_theta(x)
    process, penalty = model.spec.process(theta), 0.0
    if dist[0] == "mixture":
        weights, _, stds = process.distributions[0].components
        penalty = (stds**-2 + np.log(stds**2) - 1).sum() - np.log(4 * weights.prod())
    value, gradient = objective(x)
    llf = model.loglike(model.spec.to_public(theta))
    assert -value - problem.log_det == pytest.approx(llf - 0.7 * penalty, abs=1e-8)
    expected = numerical_gradient(lambda at: objective(at)[0], x)
    assert_allclose(gradient, expected, rtol=1e-5, atol=1e-5)
    assert_allclose(problem.from_theta(theta), x, atol=1e-9)
    expected = numerical_gradient(problem.to_theta, x)
    assert_allclose(problem.jacobian(x), expected, rtol=1e-5, atol=1e-7)


@given(st.integers(1, 3), st.integers(1, 3), st.integers(0, 1000))
def test_the_barrier_is_zero_in_its_regime_only(n, q, seed):
    _, problem, x = setting(["normal"] * n, (0, q))
    problem.ma(x)[:] = np.random.default_rng(seed).normal(size=(q + 1, n, n))
    levels = np.log(np.abs(roots(problem.ma(x))))[::-1]
    for regime in range(n * q + 1):
        objective = problem.objective(regime)
        objective.stiffness = 1.0
        objective(x + 1e-3)  # so that the roots are tracked rather than computed
        gradient = objective(x)[1]
        assert (objective.barrier_value == 0) == (regime == count_inside(problem.ma(x)))
        wrong = np.r_[np.maximum(levels[:regime], 0), np.minimum(levels[regime:], 0)]
        if regime in (0, n * q):
            assert objective.barrier_value == pytest.approx(wrong @ wrong)
        assert objective.barrier_value >= wrong @ wrong - 1e-8

        def barrier(at, objective=objective):
            objective(at)
            return objective.barrier_value

        slope = gradient - problem.objective()(x)[1]
        assert_allclose(slope, numerical_gradient(barrier, x), rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("kind", ["generic", "double", "infinite"])
def test_the_barrier_after_a_leap_to_other_roots(kind):
    _, problem, x = setting(["normal"] * 3, (0, 4))
    objective, rng = problem.objective(0), np.random.default_rng(0)
    objective.stiffness = 1.0
    for _ in range(40):
        ma = rng.normal(size=(5, 3, 3))
        if kind == "double":
            ma = rng.normal(size=(5, 3))[:, [0, 0, 1], None] * ma[0]
        elif kind == "infinite":
            ma[-1] = 0
        problem.ma(x)[:] = ma
        objective(x)
        wrong = np.minimum(np.log(np.abs(roots(ma))), 0)
        assert objective.barrier_value == pytest.approx(wrong @ wrong, rel=1e-5)


@pytest.mark.parametrize("dist", [["mixture", "t", "sgt"], ["gld"], ["normal"] * 2])
def test_gradients_in_lanes_are_those_of_each_point(dist):
    _, problem, x = setting(dist)
    points = x + 0.02 * np.random.default_rng(1).normal(size=(19, len(x)))
    problem.ma(points[9])[:] = 0
    objective = problem.objective(1)
    found = objective.gradients(points)
    assert np.isnan(found[9]).all()
    expected = [objective(each)[1] for each in np.delete(points, 9, axis=0)]
    assert_allclose(np.delete(found, 9, axis=0), expected, rtol=1e-6, atol=1e-6)


def test_the_stability_barrier_and_rounded_kinks_have_the_right_gradient():
    _, problem, x = setting(["laplace", "sgt"])
    problem.coefficients(x)[:, -4:] += [[1.5, 0, 0.3, 0], [0, 0.2, 0, 1.4]]
    objective = problem.objective(0, widths=0.1)
    objective.margin = 0.01
    gradient = objective(x)[1]
    assert objective.barrier_value > 0
    expected = numerical_gradient(lambda at: objective(at)[0], x)
    assert_allclose(gradient, expected, rtol=1e-4, atol=1e-4)


def test_bfgs_stops_where_scipy_does():
    _, problem, x = setting(["mixture"], (1, 0))
    objective = problem.objective()
    theirs = optimize.minimize(objective, x, jac=True)
    value, _, expected = objective.minimize(x, problem.default_inverse(), 500, 1e-11)
    assert value == pytest.approx(theirs.fun, abs=1e-7)
    assert expected < 1e-9


def test_the_rotation_separates_independent_shocks():
    rng = np.random.default_rng(0)
    process = SVARMAProcess(None, [np.eye(3)], [Laplace(), SkewT(0.5, 6), Laplace()])
    mixing = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    mixed = process.simulate(4000, rng) @ mixing.T
    turn, tables = rng.normal(size=(3, 3)), prototypes(("skewt",) * 3)[1]
    scores = separate(mixed, turn, tables, BIN_WIDTH, 3)
    assert_allclose(turn @ turn.T, np.eye(3), atol=1e-12)
    shocks = turn @ mixed.T / (BIN_WIDTH * np.sqrt(np.mean(mixed**2)))
    assert_allclose(scores, numpy_versions.histogram_scores(shocks, tables))
    assert np.abs(turn @ mixing).max(axis=1).min() > 0.97
