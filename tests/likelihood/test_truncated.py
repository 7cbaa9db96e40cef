"""The likelihoods of Gourieroux, Monfort and Renne and of Funovits, on arrays."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg

from statsmodels_svarma._core.likelihood import _schur, _whf
from statsmodels_svarma._core.likelihood.base import Inadmissible
from statsmodels_svarma._core.likelihood.schur import SchurLikelihood
from statsmodels_svarma._core.likelihood.smoothed import SmoothedLikelihood
from statsmodels_svarma._core.likelihood.whf import (
    WienerHopfFilter,
    WienerHopfLikelihood,
)
from statsmodels_svarma.distributions import SkewT
from statsmodels_svarma.polynomials import count_inside, wiener_hopf

from ..helpers import numerical_gradient
from . import truncated_numpy as numpy_versions

BOTH = pytest.mark.parametrize("variant", [SchurLikelihood, WienerHopfLikelihood])
SHOCK = SkewT(0.3, 6.0)


def case(n, q, n_inside, rows, seed=0):
    rng = np.random.default_rng([seed, n, q, n_inside])
    b = numpy_versions.random_system(n, q, n_inside, rng) * rng.uniform(0.3, 3, (n, 1))
    eta = SHOCK.rvs((rows + q, n), rng)
    return numpy_versions.moving_average(b, eta), b, np.tile(SHOCK.shape, n), eta[q:]


def regimes(*sizes):
    return [(n, q, k) for n, q in sizes for k in range(n * q + 1)]


@pytest.mark.parametrize("q", range(4))
@pytest.mark.parametrize("n", range(1, 5))
def test_three_filters_agree_in_mid_sample_in_every_regime(n, q):
    variants = SmoothedLikelihood, SchurLikelihood, WienerHopfLikelihood
    for n_inside in range(n * q + 1):
        for seed in range(3):
            w, b, shapes, eta = case(n, q, n_inside, 200, seed)
            assert count_inside(b) == n_inside
            found = [v(["skewt"] * n).shocks(w, b, shapes)[80:120] for v in variants]
            assert np.ptp([*found, eta[80:120]], axis=0).max() < 1e-8


@pytest.mark.parametrize(("n", "q", "k"), regimes((1, 1), (1, 3), (2, 1), (3, 2)))
def test_schur_is_the_papers_formula(n, q, k):
    w, b, shapes, _ = case(n, q, k, 25)
    eta, jacobian = numpy_versions.schur_filter(w, b)
    likelihood = SchurLikelihood(["skewt"] * n)
    assert_allclose(likelihood.shocks(w, b, shapes), eta, atol=1e-9)
    expected = SHOCK.logpdf(eta).sum(axis=1) + jacobian
    assert_allclose(likelihood.loglikeobs(w, b, shapes), expected, atol=1e-9)


@pytest.mark.parametrize(("n", "q", "k"), regimes((1, 2), (2, 1), (3, 2)))
def test_whf_is_the_papers_formula(n, q, k):
    w, b, shapes, _ = case(n, q, k, 25)
    factors = wiener_hopf(b, permutation=WienerHopfFilter(w, b)._factors.permutation)
    terms, jacobian = numpy_versions.whf_filter(
        w, factors.p, factors.f, factors.partial_indices
    )
    expected = SHOCK.logpdf(terms).sum(axis=1) + jacobian
    found = WienerHopfLikelihood(["skewt"] * n).loglikeobs(w, b, shapes)
    assert_allclose(found, expected, atol=1e-9)


def check_gradient(likelihood, w, b, shapes):
    found = likelihood.gradient(w, b, shapes)
    assert_allclose(found.llf, likelihood.loglike(w, b, shapes), rtol=1e-12)
    for analytic, function, point in [
        (found.w, lambda x: likelihood.loglike(x, b, shapes), w),
        (found.ma, lambda x: likelihood.loglike(w, x, shapes), b),
        (found.shapes, lambda x: likelihood.loglike(w, b, x), shapes),
    ]:
        numerical = numerical_gradient(function, point)
        assert_allclose(analytic, numerical, atol=1e-6 * (1 + abs(numerical).max()))


@BOTH
@pytest.mark.parametrize(("n", "q", "k"), regimes((2, 0), (1, 2), (2, 1), (3, 2)))
def test_gradient(variant, n, q, k):
    check_gradient(variant(["skewt"] * n), *case(n, q, k, 9)[:3])


@BOTH
@pytest.mark.parametrize("rows", [1, 2])
def test_fewer_rows_than_lags(variant, rows):
    check_gradient(variant(["skewt"] * 2), *case(2, 3, 5, rows)[:3])


@BOTH
@pytest.mark.parametrize(
    "lagged",
    [
        [[0.5, 0.0], [0.0, 2.0]],  # no canonical form
        [[2.0, 1.0], [0.0, 2.0]],  # a defective root
        [[2.0, 1.0], [4.0, 2.0]],  # a root at infinity
        [[0.0, 0.0], [0.0, 0.0]],
    ],
)
def test_special_polynomials(variant, lagged):
    b = np.array([np.eye(2), lagged])
    eta = SHOCK.rvs((121, 2), 0)
    w, shapes = numpy_versions.moving_average(b, eta), np.tile(SHOCK.shape, 2)
    likelihood = variant(["skewt"] * 2)
    assert_allclose(likelihood.shocks(w, b, shapes)[50:70], eta[51:71], atol=1e-8)
    check_gradient(likelihood, w[:8], b, shapes)


def test_only_whf_allows_a_delay():
    b = np.array([[[1.0, 0.5], [2.0, 1.0]], [[1.0, -1.0], [0.3, 0.8]]])
    eta = SHOCK.rvs((201, 2), 0)
    w, shapes = numpy_versions.moving_average(b, eta), np.tile(SHOCK.shape, 2)
    likelihood = WienerHopfLikelihood(["skewt"] * 2)
    assert_allclose(likelihood.shocks(w, b, shapes)[90:110], eta[91:111], atol=1e-8)
    check_gradient(likelihood, w[:8], b, shapes)
    with pytest.raises(Inadmissible, match="invertible impact"):
        SchurLikelihood(["skewt"] * 2).loglike(w, b, shapes)


@pytest.mark.parametrize(("n", "q", "k"), regimes((2, 2)))
def test_units(n, q, k):
    w, b, shapes, _ = case(n, q, k, 150)
    units = np.array([1e-6, 1e7])
    scaled = w * units, b * units[:, None], shapes
    whf, schur = WienerHopfLikelihood(["skewt"] * n), SchurLikelihood(["skewt"] * n)
    expected = whf.loglikeobs(w, b, shapes) - np.log(units).sum()
    assert_allclose(whf.loglikeobs(*scaled), expected, atol=1e-9)
    # The paper's last rows depend on the units; the others must not.
    expected = schur.loglikeobs(w, b, shapes) - np.log(units).sum()
    assert_allclose(schur.loglikeobs(*scaled)[:70], expected[:70], atol=1e-9)


@BOTH
@pytest.mark.parametrize(
    ("b", "message"),
    [
        ([np.eye(2), [[0, 1], [-1, 0]]], "unit circle"),
        ([np.eye(2), -np.eye(2)], "unit circle"),
        ([[[1, 2], [0, 0]], [[1, 1], [0, 0]]], "row of zeros"),
        ([np.eye(2), np.full((2, 2), np.nan)], "finite"),
    ],
)
def test_inadmissible(variant, b, message):
    with pytest.raises(Inadmissible, match=message):
        variant(["normal"] * 2).loglike(
            np.ones((9, 2)), np.array(b, float), np.empty(0)
        )


@given(
    n=st.integers(1, 3),
    lags=st.integers(1, 4),
    rows=st.integers(1, 7),
    backward=st.booleans(),
)
def test_whf_kernel(n, lags, rows, backward):
    rng = np.random.default_rng([n, lags, rows])
    c = 0.3 * rng.normal(size=(lags, n, n)) + np.eye(n)
    inverse, (x, x_bar) = np.linalg.inv(c[0]), rng.normal(size=(2, rows, n))
    arguments = c, inverse, x, backward
    assert_allclose(
        _whf.solve(*arguments), numpy_versions.whf_solve(*arguments), atol=1e-9
    )
    arguments = c, inverse, x, x_bar, backward
    pairs = _whf.solve_adjoint(*arguments), numpy_versions.whf_solve_adjoint(*arguments)
    for found, expected in zip(*pairs, strict=True):
        assert_allclose(found, expected, atol=1e-9)


@given(size=st.integers(1, 6), rows=st.integers(1, 7), seed=st.integers(0, 99))
def test_schur_kernel(size, rows, seed):
    rng = np.random.default_rng(seed)
    u, _, m = linalg.schur(0.7 * rng.normal(size=(size, size)), sort="ouc")
    terminal, series = rng.normal(size=(m, size - m)), rng.normal(size=(rows, size))
    arguments = np.ascontiguousarray(u), np.linalg.inv(u[:m, :m]), terminal, series
    for kernel, numpy_version in [
        (_schur.states, numpy_versions.schur_states),
        (_schur.costates, numpy_versions.schur_costates),
    ]:
        assert_allclose(kernel(*arguments), numpy_version(*arguments), atol=1e-9)


def test_kernels_check_shapes():
    with pytest.raises(ValueError, match="do not match"):
        _whf.solve(np.ones((1, 2, 2)), np.eye(2), np.ones((4, 3)), False)
    with pytest.raises(ValueError, match="does not match"):
        _schur.states(np.eye(2), np.eye(1), np.eye(1), np.ones((4, 3)))
