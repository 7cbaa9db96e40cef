import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal

from statsmodels_svarma._estimators.univariate import coordinates, starts
from statsmodels_svarma.polynomials import count_inside

from . import numpy_versions
from .designs import arma


@given(st.integers(0, 3), st.integers(0, 4), st.integers(0, 2**32 - 1))
def test_coordinates_cover_one_regime_and_invert(p, q, seed):
    rng = np.random.default_rng(seed)
    regime = int(rng.integers(q + 1))
    point = np.append(rng.uniform(-0.9, 0.9, p + q), [1.3, 0.4])
    row = coordinates.expand(point[None], [regime], p, q)[0]
    radii = coordinates.AR_RADIUS, coordinates.MA_RADIUS
    assert_allclose(
        row, numpy_versions.expand_point(point, regime, p, q, *radii), atol=1e-13
    )
    ar, ma = row[:p], row[p:-1]
    assert count_inside(ma) == regime
    assert coordinates.is_stable(ar[None])[0]
    assert_allclose(coordinates.ar_reflections(ar, 1 - 1e-9), point[:p], atol=1e-7)
    back = coordinates.ma_reflections(ma, [regime], 1 - 1e-9)[0]
    assert_allclose(back, point[p : p + q], atol=1e-7)


@pytest.mark.parametrize(
    "ma", [[1, -0.5, 2], [1, 0, 0], [0, 0, 1], [1, 2, 1], [1, 0, 1], [1, 0, 2, 0, 1]]
)
def test_any_polynomial_gives_a_start_in_every_regime(ma):
    q = len(ma) - 1
    regimes = list(range(q + 1))
    points = coordinates.ma_reflections(np.array(ma, dtype=float), regimes, 0.97)
    rows = coordinates.expand(np.column_stack([points, np.ones(q + 1)]), regimes, 0, q)
    assert [count_inside(row) for row in rows] == regimes


def exact_cumulants(ar, ma):
    h = np.append(
        np.zeros(30), signal.lfilter(ma, [1, *-np.array(ar)], np.eye(1, 200)[0])
    )
    h = np.append(h, np.zeros(30))

    def cumulant(*dates):
        return (
            0.7 ** (len(dates) - 2) * np.prod([np.roll(h, -d) for d in dates], 0).sum()
        )

    return cumulant


@pytest.mark.parametrize("order", [3, 4])
@pytest.mark.parametrize("ma", [[1, 1], [1, -2], [1, 2.5, 1], [1, -1.5, 1.7, -0.8]])
def test_ma_closed_forms_are_exact_in_population(ma, order):
    cumulant, q = exact_cumulants([], ma), len(ma) - 1
    if ma != [1, 1]:  # there the first and last columns of (11) are proportional
        assert_allclose(starts.ma_from_slices(cumulant, q, order), ma)
    proportional = starts.ma_from_last_lag(cumulant, q, order)
    assert_allclose(proportional / proportional[0], ma)


@pytest.mark.parametrize("order", [2, 3, 4])
def test_ar_closed_form_is_exact_in_population(order):
    cumulant = exact_cumulants([0.6, -0.3], [1, 2])
    assert_allclose(starts.ar_closed_form(cumulant, 2, 1, order), [0.6, -0.3])


def test_third_cumulants_find_the_ar_part_of_an_all_pass_process():
    cumulant = exact_cumulants([0.5], [1, -2])
    assert cumulant(0, 1) == pytest.approx(0, abs=1e-12)
    assert_allclose(starts.ar_closed_form(cumulant, 1, 1, 3), [0.5])


def test_sample_cumulants_estimate_the_population_ones():
    sample = starts.sample_cumulants(5 + arma([], [0.5, 1], 300_000))
    assert sample(0, -1) == pytest.approx(0.5, abs=0.02)
    assert sample(0, 1, 1) == pytest.approx(0.5, abs=0.03)
    assert sample(0, 0, 1) == pytest.approx(0.25, abs=0.03)
    assert sample(0, 0, 1, 1) == pytest.approx(1.5 * 0.25, abs=0.06)
