import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from statsmodels_svarma.polynomials.factorization import wiener_hopf

POINTS = np.array([0.7 + 0.2j, -1.3 + 0.5j, 1j])


def value(coefficients, z):
    return sum(c * z**j for j, c in enumerate(coefficients))


def product(*polynomials):
    result = polynomials[0]
    for right in polynomials[1:]:
        total = np.zeros((len(result) + len(right) - 1, *right.shape[1:]))
        for i, left in enumerate(result):
            total[i : i + len(right)] += left @ right
        result = total
    return result


def diagonal(*polynomials):
    b = np.zeros((max(map(len, polynomials)), len(polynomials), len(polynomials)))
    for i, entry in enumerate(polynomials):
        b[: len(entry), i, i] = entry
    return b


def spectral_radius(coefficients):
    """Of the reciprocal roots: below one if no root is in the closed unit disc."""
    n, degree = coefficients.shape[1], len(coefficients) - 1
    if degree == 0:
        return 0.0
    companion = np.eye(n * degree, k=-n)
    companion[:n] = -np.linalg.solve(coefficients[0], np.hstack(coefficients[1:]))
    return np.abs(np.linalg.eigvals(companion)).max()


def check(b, factors, atol=1e-9):
    """The defining properties, which make the factorisation unique."""
    kappa = np.array(factors.partial_indices)
    assert_array_equal(kappa, np.sort(kappa)[::-1])
    assert_allclose(factors.to_polynomial(), b, atol=atol, rtol=0)
    for z in POINTS:
        assert_allclose(value(factors.s, z), np.diag(z**kappa))
        rebuilt = value(factors.p, z) @ np.diag(z**kappa) @ value(factors.f, 1 / z)
        assert_allclose(rebuilt @ factors.B, value(b, z), atol=100 * atol, rtol=0)
    assert spectral_radius(factors.p) < 1
    assert spectral_radius(factors.f) < 1
    for (lag, i, j), entry in np.ndenumerate(factors.p[:, factors.permutation]):
        if lag <= kappa[i] - kappa[j]:
            assert entry == (lag == 0 and i == j)


def test_scalar_by_hand():
    factors = wiener_hopf([1.0, 4.5, 2.0])
    assert factors.partial_indices == (1,)
    assert_allclose(factors.p.ravel(), [1, 0.5])
    assert_allclose(factors.f.ravel(), [4, 1])
    assert_allclose(wiener_hopf([1.0, 4.5, 2.0], "natural").f.ravel(), [1, 0.25])
    assert wiener_hopf([-2.0]).f.item() == -2


def test_authors_factors(reference):
    models = json.loads((reference / "funovits_models.json").read_text())
    assert len(models) == 30
    for model in models:
        kappa, k = model["kappa"], model["k"]
        canonical = wiener_hopf(model["structural_ma"])
        natural = wiener_hopf(model["structural_ma"], "natural")
        assert canonical.partial_indices == (kappa + k, kappa)
        assert canonical.permutation == (0, 1)
        assert_allclose(canonical.p, model["p"], atol=1e-10, rtol=0)
        assert_allclose(
            canonical.f, np.array(model["f"]) @ model["B"], atol=1e-10, rtol=0
        )
        for name in ("p", "f", "B"):
            assert_allclose(getattr(natural, name), model[name], atol=1e-10, rtol=0)


@given(n=st.integers(1, 5), q=st.integers(0, 5), seed=st.integers(0, 10**6))
@pytest.mark.parametrize("normalization", ["canonical", "natural", "impact"])
def test_random_polynomials(normalization, n, q, seed):
    rng = np.random.default_rng(seed)
    tilt = rng.choice([0.3, 1, 3]) ** np.linspace(0, 2, q + 1)[:, None, None]
    b = rng.normal(size=(q + 1, n, n)) * tilt
    factors = wiener_hopf(b, normalization)
    check(b, factors)
    assert factors.is_generic
    # The argument principle counts the roots without an eigenvalue solver.
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 4001))[:, None, None]
    phase = np.unwrap(np.angle(np.linalg.det(value(b, circle) + 0 * circle)))
    assert factors.n_inside == round((phase[-1] - phase[0]) / (2 * np.pi))
    if normalization == "canonical":
        assert_array_equal(factors.B, np.eye(n))
    elif normalization == "natural":
        assert_array_equal(factors.f[0], np.eye(n))
    else:
        assert_array_equal(factors.B, b[0])


NILPOTENT = np.array([[0.0, 1.0], [0.0, 0.0]])
SPECIAL = {
    "pure delay": (diagonal([0, 1], [0, 1]), (1, 1)),
    "one delay": (diagonal([0, 1], [1, 0.5]), (1, 0)),
    "zero and infinity": (diagonal([0, 1, 0], [1, 0.5]), (1, 0)),
    "unimodular": (np.array([np.eye(2), 5 * NILPOTENT]), (0, 0)),
    "defective at zero": (np.array([NILPOTENT, np.eye(2)]), (1, 1)),
    "defective inside": (np.array([np.eye(2), 2 * np.eye(2) + NILPOTENT]), (1, 1)),
    "complex pair": (np.array([np.eye(2), [[-2, -6], [6, -2]]]), (1, 1)),
    "reciprocal roots": (diagonal([1, 2.5, 1], [1, 2.5, 1]), (1, 1)),
    "fivefold root": (diagonal(np.poly([2.0] * 5), np.poly([0.5] * 5)), (5, 0)),
    "non-generic": (diagonal([1, 0.5], [1, 5, 6]), (2, 0)),
    "three indices": (diagonal([1, 2], [0, 0, 1, 2], [1, 0.5], [1, 3]), (3, 1, 1, 0)),
}


@pytest.mark.parametrize("name", SPECIAL)
@pytest.mark.parametrize("rotate", [False, True])
def test_special_structure(name, rotate):
    b, indices = SPECIAL[name]
    if rotate:
        left, right = np.random.default_rng(1).normal(size=(2, *b.shape[1:]))
        b = left @ b @ right
    for normalization in ("canonical", "natural"):
        factors = wiener_hopf(b, normalization)
        assert factors.partial_indices == indices
        check(b, factors)


def test_non_generic_indices_behind_full_factors():
    rng = np.random.default_rng(2)
    p = np.array([np.eye(3), 0.2 * rng.normal(size=(3, 3))])
    b = product(p, diagonal([1, 5, 6], [2], [0.5, 1]), rng.normal(size=(1, 3, 3)))
    factors = wiener_hopf(b)
    assert factors.partial_indices == (2, 1, 0)
    assert not factors.is_generic
    check(b, factors)


def test_indices_jump_as_in_the_paper():
    def b(epsilon):
        coefficients = diagonal([0, 0, 1], [1])
        coefficients[1, 0, 1] = epsilon
        return coefficients.transpose(0, 2, 1)

    assert wiener_hopf(b(0)).partial_indices == (2, 0)
    for epsilon in (0.1, 1e-5):
        assert wiener_hopf(b(epsilon)).partial_indices == (1, 1)
        check(b(epsilon), wiener_hopf(b(epsilon)))
    with pytest.raises(ValueError, match="non-generic"):
        wiener_hopf(b(1e-10))


def test_pivoting():
    b = diagonal([1, 0.5], [1, 2])
    factors = wiener_hopf(b)
    assert factors.permutation == (1, 0)
    assert_allclose(factors.p[0], [[0, 1], [1, 0]])
    check(b, factors)
    with pytest.raises(ValueError, match="does not exist with the rows"):
        wiener_hopf(b, permutation=[0, 1])


def test_chosen_permutation_is_the_factorisation_of_the_reordered_rows():
    b = np.array([np.eye(3), [[2, 0.3, 0.1], [0.5, 0.4, 0], [0.7, 0.1, -0.3]]])
    order = [2, 0, 1]
    chosen, reordered = wiener_hopf(b, permutation=order), wiener_hopf(b[:, order])
    assert chosen.permutation == (2, 0, 1)
    assert_allclose(chosen.p[:, order], reordered.p, atol=1e-12)
    assert_allclose(chosen.f, reordered.f, atol=1e-12)


def test_units_do_not_matter():
    b = np.random.default_rng(3).normal(size=(3, 3, 3)) * [[[3]], [[1]], [[1]]]
    rows, columns = np.array([1e-9, 1, 1e9]), np.array([1e5, 1e-5, 1])
    plain, scaled = wiener_hopf(b), wiener_hopf(rows[:, None] * b * columns)
    assert plain.n_inside % 3
    assert_allclose(scaled.p * rows / rows[:, None], plain.p, atol=1e-10, rtol=0)
    assert_allclose(scaled.f / rows[:, None] / columns, plain.f, atol=1e-10, rtol=0)


@pytest.mark.parametrize(
    "b",
    [
        [1, -1],
        [1, 1],
        [1, 0, 1],
        np.poly([-1.0] * 4),
        np.convolve([1, -1, 1], [1, -1, 1]),
        [np.eye(2), [[0, 1], [-1, 0]]],
    ],
)
def test_unit_circle(b):
    with pytest.raises(ValueError, match="on the unit circle"):
        wiener_hopf(b)


@pytest.mark.parametrize("gap", [1e-9, -1e-9])
def test_next_to_the_unit_circle(gap):
    assert wiener_hopf([1, 1 + gap]).n_inside == (gap > 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"b": np.zeros((2, 2, 2))}, "zero for every z"),
        ({"b": np.ones((1, 2, 2))}, "zero for every z"),
        ({"b": [[[1, 0], [2, 0]], [[0, 1], [0, 2]]]}, "zero for every z"),
        ({"b": np.ones((2, 2, 3))}, "square matrix"),
        ({"b": [1, np.nan]}, "NaN"),
        ({"b": [0, 1], "normalization": "impact"}, "root at zero"),
        ({"b": [1, 2], "normalization": "naturel"}, "Did you mean 'natural'"),
        ({"b": [np.eye(2)], "permutation": [0, 0]}, "once each"),
        ({"b": [np.eye(2)], "permutation": [0.0, 1.0]}, "once each"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        wiener_hopf(**arguments)
