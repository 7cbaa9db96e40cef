"""The compiled path density against its NumPy version and finite differences."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from statsmodels_svarma._estimators.ml.problem import Problem
from statsmodels_svarma.datasets import load_us_macro
from statsmodels_svarma.distributions import (
    GLD,
    SGT,
    GaussianMixture,
    Laplace,
    Normal,
    SkewT,
    StudentT,
)
from statsmodels_svarma.distributions.families import family_name
from statsmodels_svarma.volatility import GARCH, Breaks, Outliers
from statsmodels_svarma.volatility.ahead import Ahead
from statsmodels_svarma.volatility.base import Volatility

from ..helpers import numerical_gradient
from ..papers import papers_model
from . import numpy_versions

LAWS = [
    [Normal()],
    [GaussianMixture(0.2, 1.5, 0.6), StudentT(5)],
    [SkewT(0.3, 6), SGT(-0.2, 1.6, 4), GLD(-0.1, -0.2), Laplace()],
]
DATES = {"breaks": (5, 12), "dated": (0, 12, 19), "labels": tuple("abcde")}
PATHS = {
    "garch": Volatility(garch=True, common=True),
    "plain garch": Volatility(garch=True, robust=False),
    "breaks": Volatility(breaks=(7,), labels=("a",)),
    "dated": Volatility(dated=(3, 4), labels=("a", "b")),
    "outliers": Volatility(outliers=True),
    "all": Volatility(True, True, True, True, **DATES),
}


def case(path, laws, seed=0):
    rng, n = np.random.default_rng(seed), len(laws)
    params = rng.uniform(0.5, 2, len(path.bounds(n)))
    values = path.split(params, n)
    for shares, size in (values.arch, 0.1), (values.garch, 0.3), (values.common, 0.05):
        shares *= size
    values.outlier[:] *= [0.05, 4.0][: len(values.outlier)]
    shapes = np.concatenate([*(law.shape for law in laws), params])
    kernel = path.kernel([family_name(law) for law in laws])
    return kernel, rng.standard_t(4, (22, n)), shapes, params


@pytest.mark.parametrize("laws", LAWS, ids=len)
@pytest.mark.parametrize("path", PATHS.values(), ids=PATHS)
def test_the_density_and_its_derivatives(path, laws):
    kernel, x, shapes, params = case(path, laws)
    total, logs, d_x, d_shapes = kernel.evaluate(x, shapes, 2, True)
    expected, chance = numpy_versions.log_density(path, params, laws, x, 2)
    assert_allclose(logs.sum(axis=1), expected, atol=1e-9)
    assert total == pytest.approx(expected.sum())
    by_x = numerical_gradient(lambda at: kernel.evaluate(at, shapes, 2)[0], x)
    by_shapes = numerical_gradient(lambda at: kernel.evaluate(x, at, 2)[0], shapes)
    assert_allclose(d_x, by_x, atol=2e-6)
    assert_allclose(d_shapes, by_shapes, atol=2e-5)

    scales = path.scales([family_name(law) for law in laws], x, shapes, 2)
    assert_allclose(scales.regular, numpy_versions.scales(path, params, x, 2)[0])
    chance[[row + 2 for row in path.dated]] = 1
    assert_allclose(scales.outlier_probability, chance, atol=1e-9)


@pytest.mark.parametrize("name", ["garch", "plain garch"])
def test_the_adjoint_against_its_numpy_version(name):
    kernel, x, shapes, params = case(PATHS[name], [Normal()] * 3)
    expected = numpy_versions.gradient(PATHS[name], params, x, 1)
    assert_allclose(kernel.evaluate(x, shapes, 1)[2], expected, atol=1e-12)


@given(st.permutations(range(3)), st.floats(0.01, 100))
def test_order_and_levels_only_rename_the_shocks(order, size):
    path, order = PATHS["all"], np.array(order)
    kernel, x, _, params = case(path, [Normal()] * 3)
    moved = params[path.reordered(order)]
    path.split(moved, 3).levels[:] *= size
    after = kernel.evaluate(np.ascontiguousarray(size * x[:, order]), moved, 1)[0]
    before = kernel.evaluate(x, params, 1)[0]
    assert after + x.size * np.log(size) == pytest.approx(before)


@pytest.mark.parametrize("likelihood", ["smoothed", "exact"])
def test_the_score_and_the_objective_with_volatility(likelihood):
    volatility = [GARCH(), Outliers(), Breaks("1966Q1"), Outliers(["1970Q1", 49])]
    model = papers_model(
        load_us_macro()[:50],
        dist=["skewt", "mixture"],
        likelihood=likelihood,
        volatility=volatility,
    )
    params = model.start_params
    assert model.loglikeobs(params).sum() == pytest.approx(model.loglike(params))
    expected = numerical_gradient(model.loglike, params)
    assert_allclose(model.score(params), expected, rtol=1e-5, atol=1e-4)

    problem, theta = (
        Problem(model.sample, model.spec, likelihood),
        model.spec.from_public(params),
    )
    x, objective = problem.from_theta(theta), problem.objective(0)
    assert_allclose(problem.to_theta(x), theta, atol=1e-10)
    assert_allclose(
        problem.jacobian(x), numerical_gradient(problem.to_theta, x), atol=1e-6
    )
    objective.target = [0.2, -0.1]
    slope = objective(x)[1]
    assert objective.barrier_value > 0
    assert_allclose(
        slope, numerical_gradient(lambda at: objective(at)[0], x), 1e-5, 1e-4
    )


@pytest.mark.parametrize("q", [0, 3])
def test_the_shortest_paths(q):
    path = PATHS["all"]
    for laws in LAWS:
        kernel, x, shapes, params = case(path, laws)
        expected = numpy_versions.log_density(path, params, laws, x[: q + 1], q)[
            0
        ].sum()
        assert kernel.evaluate(x[: q + 1], shapes, q)[0] == pytest.approx(expected)


def test_a_factor_too_small_for_an_outlier_is_part_of_the_regular_scale():
    path, rng = (
        Volatility(garch=True, common=True, outliers=True),
        np.random.default_rng(0),
    )
    params = np.array([1, 1, 0.05, 0.05, 0.8, 0.8, 0.05, 0.3, 2.0])
    ahead = Ahead(path, params, 2, 0)
    expected = ahead.expected(1, [Normal()] * 2)[0]
    shocks = ahead.scale(rng.normal(size=(1, 2, 200_000)), rng)
    assert_allclose(shocks[0].std(axis=1), expected, rtol=0.01)
    x = Ahead(path, params, 2, 0).scale(rng.normal(size=(50_000, 2, 1)), rng)[..., 0]
    found = path.scales(["normal"] * 2, x, params, 0)
    assert_allclose((x / found.total).std(axis=0), 1, rtol=0.02)
    assert not found.outlier_probability.any()
    params[-1] = 2.5
    assert path.scales(["normal"] * 2, x, params, 0).outlier_probability.max() > 0.99


@pytest.mark.parametrize("laws", LAWS, ids=len)
@pytest.mark.parametrize("path", PATHS.values(), ids=PATHS)
def test_bursts_follow_the_standardized_shocks(path, laws):
    _, x, shapes, params = case(path, laws)
    x[9, 0] = 1e3  # which counts as eight standard deviations
    weights, expected = np.linspace(0.5, 2, 20), np.ones(len(laws))
    if path.garch and path.robust:
        regular, factors = numpy_versions.scales(path, params, x, 2)
        squares = (x / regular / factors[:, None]) ** 2
        if path.outliers:
            with np.errstate(divide="ignore", invalid="ignore"):
                chance = numpy_versions.log_density(path, params, laws, x, 2)[1]
            chance = np.nan_to_num(chance, nan=1.0)[:, None]
            squares *= 1 - chance + chance / params[-1] ** 2
        h = regular[2:] / path.levels(params, len(laws), np.arange(20))
        ratio = weights @ (h**2 * squares[2:].clip(max=64)) / (weights @ h**2)
        own = path.split(params, len(laws))
        expected = np.sqrt(1 + (own.arch + own.common) / (1 - own.garch) * (ratio - 1))
    names = [family_name(law) for law in laws]
    assert_allclose(
        path.bursts(names, x[None], shapes[None], weights[None]), [expected]
    )


def test_bursts_restore_the_scale_of_an_unbounded_recursion():
    path, params = Volatility(garch=True), np.array([1.0, 0.15, 0.8])
    z = np.random.default_rng(0).standard_t(5, (200, 1000)) * 0.6**0.5
    h = np.ones_like(z)
    for t in range(1, 1000):
        h[:, t] = 0.05 + h[:, t - 1] * (0.8 + 0.15 * z[:, t - 1] ** 2)
    x, shapes = (z * np.sqrt(h))[..., None], np.tile(params, (200, 1))
    errors = path.kernel(["normal"]).log_sizes(x, shapes, 0)[:, 0]
    errors -= np.log(h.mean(axis=1)) / 2
    mended = errors + np.log(path.bursts(["normal"], x, shapes, np.ones_like(z))[:, 0])
    bursting = h.mean(axis=1) > 1.2
    assert errors[bursting].mean() < -0.05
    assert np.abs(mended[bursting]).mean() < -errors[bursting].mean() / 2
