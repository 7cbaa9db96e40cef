"""The portmanteau test's allowance for estimated coefficients."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ValueWarning

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma._topics.shocks.autocorrelations import autocovariance_slopes
from statsmodels_svarma.distributions import GaussianMixture, SkewT, StudentT

from ..designs import IMPACT, fit, given, identified, process
from ..helpers import numerical_gradient
from ..papers import papers_model


@pytest.mark.parametrize("eigenvalues", [(0.5, -0.3), (2.0, 0.5), (-2.0, 3.0)])
def test_slopes_are_those_of_the_recovered_shocks_spectrum(eigenvalues):
    truth, lags = process(eigenvalues), np.arange(1, 5)
    angles = 2 * np.pi * np.arange(256) / 256
    spectrum, z = truth.spectral_density(angles), np.exp(-1j * angles)[:, None, None]

    def autocovariances(x):
        a, b0, b1 = x.reshape(3, 2, 2)
        gain = np.linalg.solve(b0 + z * b1, np.eye(2) - z * a)
        own = gain @ spectrum @ gain.conj().swapaxes(1, 2)
        return 2 * np.pi * np.fft.ifft(own, axis=0)[lags].real.ravel()

    x = np.concatenate([truth.ar, truth.structural_ma]).ravel()
    assert_allclose(autocovariances(x), 0, atol=1e-12)
    found = autocovariance_slopes(truth.ar, truth.structural_ma, 4)
    assert_allclose(found, numerical_gradient(autocovariances, x), atol=1e-6)


@pytest.mark.parametrize("eigenvalues", [(0.5, -0.3), (2.0, 0.5)])
def test_a_small_error_in_the_coefficients_leaves_the_statistic(eigenvalues):
    truth = process(eigenvalues)
    model = papers_model(truth.simulate(20_000, 0) * [1e3, 1e-3], dist="t")
    ar = truth.ar * [[1, 1e6], [1e-6, 1]]
    ma = truth.structural_ma * [[1e3], [1e-3]]
    true, off = (
        model.smooth(SVARMAProcess(size * ar, ma), cov_type="none") for size in (1, 1.1)
    )
    plain = [each.test_serial_correlation()[:, 0, -1].sum() for each in (true, off)]
    assert plain[1] > plain[0] + 30
    # The projection removes the error's first-order effect, and leaves the second.
    assert off.test_whiteness().statistic == pytest.approx(
        true.test_whiteness().statistic, abs=0.05 * (plain[1] - plain[0])
    )


@pytest.mark.parametrize(
    "fixed", [{}, {"L1.y2.y1": 0.2}, {"L1.e(y1).y2": 0.0, "L1.e(y1).y1": 0.5}]
)
def test_at_a_gaussian_fit_there_is_nothing_to_project_out(fixed):
    data = process((0.5, 0.3)).simulate(5000, 2)
    results = SVARMANonGaussian(data, dist="normal").fit_constrained(fixed, n_starts=2)
    plain, projected = (
        each.test_whiteness(15) for each in (results, results.apply(data))
    )
    assert plain.df == projected.df == 4 * 13 + len(fixed)
    assert plain.statistic - 0.05 < projected.statistic < plain.statistic


def test_the_statistic_has_its_mean_after_a_much_more_efficient_fit():
    truth = SVARMAProcess([0.5 * np.eye(2)], [IMPACT], GaussianMixture(0.4, 1.15, 0.3))
    tests = [
        fit(truth.simulate(400, seed), {"n_starts": 1}, order=(1, 0)).test_whiteness(3)
        for seed in range(60)
    ]
    # Its standard error is 0.52. Without the projection the mean is nearly 12.
    assert tests[0].df == 8
    assert np.mean([test.statistic for test in tests]) == pytest.approx(8, abs=1.5)


def test_only_a_gaussian_fit_earns_the_adjusted_degrees_of_freedom(recwarn):
    gaussian = fit(identified().model.endog, order=(1, 0), dist="normal")
    gaussian.test_serial_correlation("ljungbox", df_adjust=True)
    identified().test_serial_correlation(df_adjust=True)
    assert not recwarn
    with pytest.warns(ValueWarning, match="df_adjust.*test_whiteness"):
        identified().test_serial_correlation("ljungbox", df_adjust=True)


def test_after_a_moment_estimator_ljung_box_is_that_of_a_gaussian_fit():
    """Both leave out what coefficients can explain, and agree to first order."""
    truth, found = SVARMAProcess([0.5], [1.0, 0.4], SkewT(0.8, 12)), []
    for seed in range(10):
        data = truth.simulate(1000, seed)
        results = fit(data, {"method": "gmm", "n_starts": None}, n_inside=0)
        gaussian = fit(data, {"n_starts": 1}, dist="normal")
        calls = (gaussian, None), (results, None), (results, "ljungbox")
        found.append([r.test_serial_correlation(m)[0, 0, -1] for r, m in calls])
    expected, robust, plain = np.transpose(found)
    assert np.abs(robust - expected).mean() < 0.3 * (plain - expected).mean()
    assert results._state.digest["q"] == pytest.approx(robust[-1])


def test_squares_of_heavy_tailed_shocks_are_rejected_as_often_as_stated():
    truth = SVARMAProcess(None, [np.eye(10)], StudentT(3))
    fits = [given(truth, 200, seed, cov_type="none") for seed in range(40)]
    plain, robust = (
        np.array(
            [
                each.test_serial_correlation(method, lags=3, transform="square")[
                    :, 1, -1
                ]
                for each in fits
            ]
        )
        for method in ("ljungbox", None)
    )
    assert (plain < 0.005).sum() > 7 >= (robust < 0.005).sum()  # 2 of 400 are expected
    assert (robust < 0.1).mean() > 0.03
