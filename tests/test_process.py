"""The model without data, against simulation, closed forms and statsmodels."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.arima_process import ArmaProcess

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma.distributions import Laplace, SkewT

PROCESS = SVARMAProcess(
    [[[0.5, 0.2], [-0.1, 0.3]]],
    [[[1.0, 0.0], [0.5, 0.0]], [[0.3, 1.0], [0.2, -0.8]]],
    [Laplace(), SkewT(0.4, 9)],
    [1.0, 2.0],
)


def test_one_series_agrees_with_statsmodels():
    ours, theirs = (
        SVARMAProcess([0.5, -0.2], [1, 2]),
        ArmaProcess([1, -0.5, 0.2], [1, 2]),
    )
    assert_allclose(ours.irf(6).ravel(), theirs.impulse_response(7))
    assert_allclose(ours.acovf(6).ravel(), theirs.acovf(7))
    assert_allclose(ours.ma_roots, theirs.maroots)
    assert_allclose(ours.fundamental().structural_ma.ravel(), [2, 1])


def test_a_long_simulation_has_the_theoretical_moments():
    y = PROCESS.simulate(200_000, 0)
    assert_allclose(y.mean(axis=0), PROCESS.mean, atol=0.03)
    y -= PROCESS.mean
    for lag, expected in enumerate(PROCESS.acovf(2)):
        assert_allclose(y[lag:].T @ y[: len(y) - lag] / len(y), expected, atol=0.04)


def test_the_spectral_density_integrates_to_the_autocovariances():
    grid = np.linspace(-np.pi, np.pi, 200, endpoint=False)
    density = PROCESS.spectral_density(grid)
    for lag, expected in enumerate(PROCESS.acovf(2)):
        integral = 2 * np.pi * (density.T * np.exp(1j * lag * grid)).mean(axis=-1).T
        assert_allclose(integral, expected, atol=1e-12)


def test_all_representations_share_the_second_moments():
    images = PROCESS.basic_representations()
    assert [image.n_inside for image in images] == [0, 1, 1, 2]
    for image in [*images, PROCESS.fundamental(), pickle.loads(pickle.dumps(PROCESS))]:
        assert_allclose(image.acovf(3), PROCESS.acovf(3), atol=1e-10)


def test_bad_processes():
    with pytest.raises(ValueError, match="not stable"):
        SVARMAProcess([1.0], [1.0]).simulate(10)
    with pytest.raises(ValueError, match="one size"):
        SVARMAProcess([0.5], [np.eye(2)])
    with pytest.raises(ValueError, match="one for each shock"):
        SVARMAProcess(None, [np.eye(2)], [Laplace()])
