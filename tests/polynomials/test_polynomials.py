import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from statsmodels_svarma.polynomials import (
    algebra,
    count_inside,
    filters,
    mirror_roots,
    multiply,
    roots,
)
from statsmodels_svarma.polynomials._flip import flip
from statsmodels_svarma.polynomials.filters import autoregress
from statsmodels_svarma.polynomials.regimes import move_to_regime

from ..helpers import spectrum

systems = st.tuples(st.integers(1, 4), st.integers(1, 3), st.integers(0, 10**6))


def draw(system):
    n, q, seed = system
    rng = np.random.default_rng(seed)
    return rng.standard_normal((q + 1, n, n)), rng


def check_mirror(b, which, n_inside):
    mirrored = mirror_roots(b, which)
    assert mirrored.dtype == float and mirrored.shape == np.shape(b)
    assert_allclose(spectrum(mirrored), spectrum(np.array(b)), rtol=0, atol=1e-10)
    assert count_inside(mirrored) == n_inside
    return mirrored


def test_root_convention():
    assert_allclose(roots([1.0, 2.0]), [-0.5])
    assert_allclose(roots([1.0, -2.5, 1.0]), [2.0, 0.5])
    assert roots(np.eye(2)[None]).shape == (0,)


@given(systems)
def test_roots_make_the_polynomial_singular_in_any_units(system):
    b, rng = draw(system)
    found = roots(b)
    for root in found:
        value = sum(matrix * root**lag for lag, matrix in enumerate(b))
        smallest = np.linalg.svd(value, compute_uv=False)[-1]
        assert smallest < 1e-11 * max(1, abs(root)) ** (len(b) - 1)
    units = 10.0 ** rng.integers(-8, 9, (b.shape[1], 1))
    assert_allclose(roots(units * b), found, rtol=1e-8)


@given(systems)
def test_mirroring_inverts_the_chosen_roots_only(system):
    b, rng = draw(system)
    found = roots(b)
    upper = found[found.imag >= 0]
    which = upper[rng.random(len(upper)) < 0.5]
    moved = np.isin(found, which) | np.isin(found.conj(), which)
    expected = np.where(moved, 1 / found, found)
    mirrored = check_mirror(b, which, (abs(expected) < 1).sum())
    assert_allclose(np.sort(abs(roots(mirrored))), np.sort(abs(expected)), rtol=1e-6)


@pytest.mark.parametrize(
    "theta",
    [[[2, 6], [-6, 2]], [[1, -1], [1, 1]], [[4, -3], [5, 4]], [[2, -2], [6, 2]]],
)
def test_matrices_of_funovits_comment(theta):
    b = np.array([np.eye(2), -np.array(theta)])
    check_mirror(b, roots(b), 0)
    check_mirror(b, roots(b)[:1], 0)


def test_roots_on_the_circle_stay():
    b = np.array([np.eye(2), [[0.0, 1.0], [-1.0, 0.0]]])
    assert_allclose(check_mirror(b, roots(b), 0), b)


@pytest.mark.parametrize("power", [2, 3, 4])
@pytest.mark.parametrize("matrix", [2 * np.eye(2), [[2, 1], [0, 2]], [[1, -1], [1, 1]]])
def test_repeated_roots(matrix, power):
    b = factor = np.array([np.eye(2), matrix]) / 2
    for _ in range(power - 1):
        b = multiply(b, factor)
    found = roots(b)
    check_mirror(b, found, 0)
    is_pair = abs(found[0].imag) > 0.1
    check_mirror(b, found[:1], len(found) - 1 - is_pair)


def test_zero_and_infinity_trade_places():
    b = np.array([[[1.0, 0.0], [0.5, 0.0]], [[0.0, 0.3], [0.0, 1.0]]])
    assert list(roots(b)) == [np.inf, 0]
    assert np.isinf(roots(check_mirror(b, [0], 0))).all()
    assert_allclose(roots(check_mirror(b, [np.inf], 2)), 0, atol=1e-7)
    check_mirror([[[0.0]], [[0.0]], [[1.0]]], [0, 0], 0)


@pytest.mark.parametrize(
    ("b", "which", "message"),
    [
        ([1.0, 2.0], [3.0], "not a root"),
        ([1.0, 2.0], [-0.5, -0.5], "more often"),
        ([1.0, 2.0], [True], "values of roots"),
        (np.ones((2, 2, 2)), [], "zero for every z"),
        (np.ones((2, 2, 3)), [], "square"),
        ([1.0, np.nan], [], "NaN"),
    ],
)
def test_bad_requests(b, which, message):
    with pytest.raises(ValueError, match=message):
        mirror_roots(b, which)


@given(systems, st.integers(0, 2))
def test_every_regime_gets_a_start(system, swaps):
    b, rng = draw(system)
    for n_inside in range(system[0] * system[1] + 1):
        assert count_inside(move_to_regime(b, n_inside, rng, swaps)) == n_inside


@given(systems)
def test_the_quick_flip_agrees_with_mirror_roots(system):
    b, _ = draw(system)
    b = b if abs(roots(b)[-1]) < 1 else b[::-1].copy()
    root, flipped = roots(b)[-1], b.copy()
    flip(flipped, root)
    assert_allclose(spectrum(flipped), spectrum(b), atol=1e-9)
    assert_allclose(abs(roots(flipped)), abs(roots(mirror_roots(b, [root]))), rtol=1e-6)


def test_a_complex_pair_is_split_for_the_odd_regime():
    b = np.array([np.eye(2), [[0.5, 0.1], [-0.1, 0.5]]])
    moved = move_to_regime(b, 1, np.random.default_rng(0))
    assert count_inside(moved) == 1
    assert abs(spectrum(moved) - spectrum(b)).max() < 0.6


@given(systems)
def test_autoregress_matches_a_loop(system):
    b, rng = draw(system)
    ar, n = 0.2 * b[1:], b.shape[1]
    initial, forcing = rng.normal(size=(len(ar), n)), rng.normal(size=(6, n))
    rows = list(initial)
    for value in forcing:
        rows.append(value + sum(a @ rows[-1 - lag] for lag, a in enumerate(ar)))
    assert_allclose(autoregress(ar, forcing, initial), rows[len(ar) :], atol=1e-12)


@pytest.mark.parametrize(("p", "n"), [(1, 1), (1, 3), (4, 2)])
def test_the_spectral_radius_is_that_of_the_nearest_root(p, n):
    ar = np.random.default_rng(0).normal(size=(p, n, n))
    nearest = abs(roots(np.concatenate([np.eye(n)[None], -ar]))[-1])
    assert algebra.spectral_radius(np.hstack(list(ar))) == pytest.approx(1 / nearest)


@pytest.mark.parametrize(("rows", "q"), [(1, 3), (5, 1), (6, 2)])
def test_unit_averages_are_moving_averages_of_unit_shocks(rows, q):
    b, size = np.random.default_rng(0).normal(size=(q + 1, 2, 2)), 2 * (rows + q)
    each = [filters.moving_average(b, unit.reshape(-1, 2)) for unit in np.eye(size)]
    assert_allclose(filters.unit_averages(b, rows, np.arange(size)), each)
