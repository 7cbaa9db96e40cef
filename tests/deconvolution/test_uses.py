import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter

from statsmodels_svarma.deconvolution import DynamicDeconvolution
from statsmodels_svarma.deconvolution.structure import Structure

from .designs import GAMMA, LAPLACE, SKEWED, at, draw, structure

ANY_DATA = np.random.default_rng(0).standard_normal(50)


def signal_plus_noise(rho, noise_var, data=ANY_DATA):
    """The paper's model (6.7), whose source has variance 1."""
    return at(data, Structure(np.array([rho]), np.eye(1), np.array([[noise_var]])))


def test_errors_in_variables_with_normal_data():
    data = draw([0.7], [[1], [2]], 4000, 0, [stats.norm()])[0]
    data += np.random.default_rng(1).standard_normal(data.shape)
    res = DynamicDeconvolution(data, 1, noise=True).fit()
    slope, se = res.mixing[1, 0], res.bse[2]
    assert abs(slope - 2) < 3 * se < 0.15
    assert np.polyfit(*data.T, 1)[0] < 1.5
    lagged = data[:-1, 0] - data[:-1, 0].mean()
    assert_allclose(slope, lagged @ data[1:, 1] / (lagged @ data[1:, 0]), atol=0.08)


def test_treatment_effect_despite_a_hidden_confounder():
    rng = np.random.default_rng(0)
    confounder = draw([0.8], [[1]], 4000, 0)[1][:, 0]
    dose = confounder + rng.laplace(size=4000)
    outcome = -0.5 * dose + 2 * confounder + rng.standard_normal(4000)
    frame = pd.DataFrame({"dose": dose, "outcome": outcome})
    effect = (
        DynamicDeconvolution(frame, 1, True).fit().treatment_effect("outcome", "dose")
    )
    assert abs(effect["coef"] + 0.5) < 3 * effect["se"] < 0.15
    assert_allclose(effect["upper"] - effect["lower"], 3.92 * effect["se"], rtol=1e-4)
    assert np.polyfit(dose, outcome, 1)[0] > 0.5


def test_proposition_6_agrees_with_simulated_regressions():
    truth = structure()
    mixing = truth.loadings * np.sqrt(truth.error_var)
    data = pd.DataFrame(draw(truth.rho, mixing, 200_000, 0, None, truth.noise_cov)[0])
    table = at(data[:50], truth).predictability([1, 3, 12], [2, 7], 0, 1)
    for (h, k), row in table.iterrows():
        past, future = data[1].rolling(k).sum(), data[0].rolling(h).sum().shift(-h)
        assert_allclose(row["beta"], past.cov(future) / past.var(), atol=0.03)
        assert_allclose(row["correlation"], past.corr(future), atol=0.012)
        past, future = past[k - 1 : 50 - h], future[k - 1 : 50 - h]
        assert_allclose(row["sample_beta"], past @ future / (past @ past))


def test_the_corollaries_on_predictability():
    rho, threshold = 0.6, (1 - 0.6**2) / (1.6**2 - 2)
    first, second = signal_plus_noise(rho, threshold).predictability([1, 2])["beta"]
    assert_allclose([first, second], rho / (1 + threshold))
    limit = (1 - np.exp(-2)) ** 2 / (2 * (np.exp(-2) + 1))
    far = signal_plus_noise(1 - 2 / 5000, 1.0).predictability(5000).iloc[0]
    assert_allclose(far["correlation"], limit, rtol=1e-3)
    assert np.isnan(far["sample_beta"])


def test_predictability_errors_follow_the_delta_method():
    res = DynamicDeconvolution(draw([0.6], [[1]], 500, 0)[0], 1).fit()
    assert_allclose(res.predictability(1)["beta_se"], res.bse[0], rtol=1e-6)
    assert_allclose(res.irf(0).stderr().item(), res.bse[1] / 2 / res.sigma2[0] ** 0.5)


def test_reduced_form_responses_follow_equations_6_11_and_6_13():
    rho, noise_var = 0.9, 2.0
    data = draw([rho], [[np.sqrt(1 - rho**2)]], 3000, 0, None, [[noise_var]])[0][:, 0]
    res = signal_plus_noise(rho, noise_var, data)
    theta = -res.weak_arma().maparams[0]
    ratio = rho * noise_var / (1 - rho**2 + (1 + rho**2) * noise_var)
    assert_allclose(theta / (1 + theta**2), ratio)
    shape = np.r_[1, (rho - theta) * rho ** np.arange(5)]
    assert_allclose(
        res.irf(5).reduced_form[:, 0], shape * np.sqrt(rho * noise_var / theta)
    )
    given = res.model.smooth(res.params, [SKEWED, SKEWED]).irf(5, quantile=0.95)
    size = np.ptp(np.quantile(lfilter([1, -rho], [1, -theta], data), [0.5, 0.95]))
    assert_allclose(given.reduced_form[:, 0], shape * size, rtol=0.01)


def test_structural_responses_use_the_estimated_quantiles(long_fit):
    irf = long_fit.irf(4, quantile=0.95)
    sizes = [truth.ppf(0.95) - truth.median() for truth in (GAMMA, LAPLACE)]
    expected = np.array([-0.5, 0.8]) ** np.arange(5)[:, None] * sizes
    assert_allclose(irf.irfs[:, 0], expected, rtol=0.12)
    assert long_fit.irf(0, quantile=0.05).irfs.max() < 0


@pytest.mark.parametrize("noise", [False, True])
def test_simulation_has_the_fitted_moments(noise):
    truth = structure(noise)
    res = at(ANY_DATA.reshape(25, 2), truth, [SKEWED] * (3 + 2 * noise))
    path, sources = res.simulate(100_000, rng=0, return_sources=True)
    assert_allclose(np.cov(path.T), truth.acov(0), atol=0.06)
    assert_allclose(path[1:].T @ path[:-1] / 1e5, truth.acov(1), atol=0.06)
    errors = sources[1:] - truth.rho * sources[:-1]
    assert_allclose(errors.var(axis=0), res.sigma2, rtol=0.04)
    assert_allclose(stats.skew(errors), SKEWED.skewness, rtol=0.05)
