import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.sm_exceptions import EstimationWarning, HessianInversionWarning
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.statespace.sarimax import SARIMAX

from statsmodels_svarma.deconvolution import DynamicDeconvolution
from statsmodels_svarma.deconvolution.report import findings
from statsmodels_svarma.deconvolution.search import Whittle
from statsmodels_svarma.deconvolution.statespace import StateSpace

from ..helpers import numerical_gradient
from .designs import at, draw, stacked_cov, structure

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rho", "mixing", "noise_cov"),
    [
        ([-0.5, 0.8], [[1, 1]], None),
        ([-0.7, 0.2, 0.9], [[1, 1, 1]], None),
        ([-0.6, 0.3, 0.85], [[1, 1, 1], [-1, 0.5, 2]], None),
        ([-0.7], [[1], [-2]], [[1, 0.3], [0.3, 0.5]]),
        ([-0.8, -0.3, 0.4, 0.9], [[1] * 4, [2, -1, 0.5, -0.7], [-0.5, 1, 2, 1]], None),
    ],
)
def test_long_samples_give_back_the_parameters(rho, mixing, noise_cov):
    data = draw(rho, mixing, 12_000, 1, noise_cov=noise_cov)[0]
    res = DynamicDeconvolution(data + 5, len(rho), noise_cov is not None).fit()
    assert_allclose(res.rho, rho, atol=0.08)
    assert_allclose(res.sigma2, 1, atol=0.2)
    assert_allclose(res.mixing, mixing, atol=0.2)
    assert (res.mixing[0] == 1).all()
    truth = [rho, np.ones(len(rho)), np.ravel(mixing[1:])]
    if noise_cov is not None:
        truth.append(np.array(noise_cov)[np.tril_indices(2)])
    assert np.abs((res.params - np.concatenate(truth)) / res.bse).max() < 3.5


@pytest.mark.parametrize("noise", [False, True])
def test_likelihood_and_smoother_match_dense_algebra(noise):
    truth = structure(noise)
    data = np.random.default_rng(0).standard_normal((30, 2))
    res, cov = at(data, truth), stacked_cov(truth, 30)
    assert_allclose(res.llf, stats.multivariate_normal(cov=cov).logpdf(data.ravel()))
    assert_allclose(res.model.loglike(res.params), res.llf)
    weights = np.linalg.solve(cov, data.ravel()).reshape(30, 2) @ truth.loadings
    gaps = np.abs(np.subtract.outer(np.arange(30), np.arange(30)))
    smoothed = np.einsum("tsk,sk->tk", truth.rho ** gaps[..., None], weights)
    assert_allclose(res.smoothed_sources, smoothed * truth.loadings[0], atol=1e-8)
    last = cov[-2:, :-2] @ np.linalg.solve(cov[:-2, :-2], data[:-1].ravel())
    assert_allclose(res.fittedvalues[-1], last, atol=1e-8)


@pytest.mark.parametrize("noise", [False, True])
def test_scores_match_finite_differences(noise):
    truth = structure(noise)
    data = np.random.default_rng(0).standard_normal((80, 2))
    space, whittle, vector = StateSpace(data, 3), Whittle(data), truth.vector(True)
    for loglike, score in [
        (space.loglike, space.loglike_and_score(truth, vector)[1]),
        (whittle.loglike, whittle.score_and_information(truth, vector)[0]),
    ]:
        numeric = numerical_gradient(lambda v, f=loglike: f(truth.at(v, True)), vector)
        assert_allclose(score, numeric, rtol=1e-5, atol=1e-4)
    numeric = numerical_gradient(lambda v: space.loglike(truth.at(v)), truth.vector())
    scores = space.scores_and_information(truth)[0]
    assert_allclose(scores.sum(axis=0), numeric, rtol=1e-5, atol=1e-4)


def test_one_source_has_the_errors_of_an_autoregression():
    nobs, rho = 20_000, 0.6
    model = DynamicDeconvolution(draw([rho], [[1]], nobs, 2)[0], 1)
    robust = model.fit()
    normal = model.smooth(robust.params, cov_type="oim")
    # The gamma(3) has a kurtosis of 5, against the normal's 3.
    assert_allclose(robust.bse, np.sqrt(np.array([1 - rho**2, 4]) / nobs), rtol=0.07)
    assert_allclose(normal.bse, np.sqrt(np.array([1 - rho**2, 2]) / nobs), rtol=0.04)


@pytest.mark.parametrize("noise", [False, True])
def test_weak_arma_has_the_same_autocovariances_and_likelihood(noise):
    truth = structure(noise)
    data = np.random.default_rng(0).standard_normal((40, 2))
    arma = at(data, truth).weak_arma(1)
    assert (arma.arparams.size, arma.maparams.size) == (3, 2 + noise)
    ar, ma = np.r_[1, -arma.arparams], np.r_[1, arma.maparams]
    assert np.abs(np.roots(ma)).max() < 1
    expected = [truth.acov(lag)[1, 1] for lag in range(8)]
    assert_allclose(arma_acovf(ar, ma, 8, arma.sigma2), expected)
    sarimax = SARIMAX(data[:, 1], order=(3, 0, 2 + noise))
    llf = sarimax.loglike(np.r_[arma.arparams, arma.maparams, arma.sigma2])
    assert_allclose(llf, at(data[:, 1], truth.select([1])).llf)


def test_units_levels_and_order_change_nothing_of_substance():
    data = draw([-0.5, 0.8], [[1, 1], [2, -1]], 800, 3, noise_cov=np.eye(2) / 2)[0]
    res = DynamicDeconvolution(data, 2, True).fit(n_starts=4, n_components=3)
    scale = np.array([1e-6, 1e6])
    moved = DynamicDeconvolution((data + 1e4) * scale, 2, True)
    moved = moved.fit(n_starts=4, n_components=3)
    assert_allclose(moved.rho, res.rho, rtol=1e-6)
    assert_allclose(moved.mixing[1], 1e12 * res.mixing[1], rtol=1e-6)
    assert_allclose(moved.zvalues, res.zvalues, rtol=1e-4)
    assert_allclose(moved.llf, res.llf)
    x = np.linspace(-2, 2, 5)
    for source, unit in [(0, 1e-6), ("noise.y2", 1e6)]:
        density = unit * moved.error_density(source, unit * x)
        assert_allclose(density, res.error_density(source, x), atol=1e-3)
    assert_allclose(1e6 * moved.filter().sources, res.filter().sources, atol=0.02)
    swapped = DynamicDeconvolution(data[:, ::-1], 2, True).fit(n_starts=4)
    assert_allclose(swapped.mixing[1], 1 / res.mixing[1], rtol=1e-4)


def test_the_fit_repeats_and_other_starts_agree():
    model = DynamicDeconvolution(draw([-0.5, 0.8], [[1, 1]], 1000, 4)[0], 2)
    res = model.fit()
    assert np.array_equal(res.params, model.fit().params)
    for other in (model.fit(rng=7), model.fit(start_params=[-0.1, 0.4, 2, 2])):
        assert_allclose(other.params, res.params, atol=1e-4)
    assert other.mle_retvals["n_starts"] == 0


@pytest.mark.parametrize(
    ("rho", "mixing", "noise_cov"),
    [
        ([0.6, 0.62], [[1, 1]], None),
        ([0.6, 0.6], [[1, 1], [2, -1]], None),
        ([0.01], [[1]], [[1.0]]),
    ],
)
def test_close_persistences_draw_a_warning(rho, mixing, noise_cov):
    data = draw(rho, mixing, 1500, 5, noise_cov=noise_cov)[0]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        res = DynamicDeconvolution(data, len(rho), noise_cov is not None).fit()
    messages = [str(w.message) for w in caught if w.category is EstimationWarning]
    assert any("cannot be told apart" in message for message in messages)
    assert "cannot be told apart" in " ".join(res.summary().notes)


def test_equal_persistences_have_no_standard_errors():
    model = DynamicDeconvolution(draw([0.6], [[1]], 200, 0)[0], 2)
    res = model.smooth([0.6, 0.6, 0.5, 0.5])
    assert np.isnan(res.bse).all()
    assert HessianInversionWarning in [note.warning for note in findings(res._state)]


def test_a_unit_root_and_a_poor_first_series_draw_warnings():
    trend = np.arange(200) + np.random.default_rng(0).standard_normal(200)
    with pytest.warns(EstimationWarning, match="near the unit circle"):
        DynamicDeconvolution(trend, 1).fit()
    data = draw([-0.5, 0.8], [[1, 0], [1, 1]], 500, 0)[0]
    with pytest.warns(EstimationWarning, match="hardly loads on source2"):
        DynamicDeconvolution(data, 2).fit()


def test_bic_finds_the_number_of_sources():
    data = draw([-0.5, 0.8], [[1, 1]], 1500, 6)[0]
    selection = DynamicDeconvolution.select_sources(data, 3)
    assert selection.k_sources == selection.results.model.k_sources == 2
    row = selection.table.loc[2]
    assert_allclose(row["bic"], -2 * row["llf"] + 5 * np.log(1500))
    assert "told apart" in selection.table.loc[3, "note"]
    assert "BIC chooses k_sources = 2." in str(selection)


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")
def test_a_failed_candidate_is_a_row_with_its_reason():
    data = draw([0.8], [[1]], 20, 0)[0]
    selection = DynamicDeconvolution.select_sources(data, 5, n_starts=1)
    assert "Too few observations" in selection.table.loc[5, "note"]
    assert np.isnan(selection.table.loc[5, "bic"])
    assert 5 not in selection.fits
