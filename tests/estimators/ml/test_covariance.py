"""The covariances of maximum likelihood, against least squares and dense sandwiches."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from regime_designs import DESIGNS
from statsmodels.stats.sandwich_covariance import S_hac_simple

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma.distributions import GaussianMixture, Laplace

from ...helpers import numerical_gradient
from ...papers import papers_model


def test_with_normal_shocks_they_are_those_of_least_squares():
    y, errors = np.zeros(401), np.random.default_rng(0).normal(size=401)
    for t in range(1, len(y)):  # ARCH, so that the two covariances differ
        y[t] = 0.4 * y[t - 1] + np.sqrt(1 + 0.4 * y[t - 1] ** 2) * errors[t]
    model = SVARMANonGaussian(y, order=(1, 0), dist="normal")
    plain, robust = (
        model.fit(cov_type=each, regime_by="likelihood")
        for each in ("hessian", "robust")
    )
    ols = sm.OLS(y[1:], sm.add_constant(y[:-1]))
    hac = ols.fit(cov_type="HAC", cov_kwds={"maxlags": 5, "use_correction": False})
    assert_allclose(
        plain.cov_params()[:2, :2], ols.fit().cov_params() * 398 / 400, 1e-3
    )
    assert_allclose(robust.cov_params()[:2, :2], hac.cov_params(), rtol=1e-3)
    assert robust.bse[1] > 1.2 * plain.bse[1]


@pytest.mark.parametrize("seed", [1, 5])
def test_a_bound_that_rounding_makes_a_saddle_leaves_the_other_errors(seed):
    y = DESIGNS["non-invertible, t"].simulate(200, seed)
    options = {"dist": "sgt", "volatility": ["garch", "outliers"], "n_inside": 1}
    results = SVARMANonGaussian(y, **options).fit(regime_by="likelihood")
    assert (results.bse[:14] > 0).all()
    assert np.isnan(results.bse[14:]).any()


@pytest.mark.parametrize("likelihood", ["schur", "whf"])
def test_the_sandwich_of_a_wrong_density_in_a_non_invertible_model(likelihood):
    process = SVARMAProcess([0.5], [1.0, 2.0], GaussianMixture(0.1, 2.0, 1.0))
    y = process.simulate(401, 0)
    model = papers_model(y, dist="t", n_inside=1, likelihood=likelihood)
    results = model.fit(cov_type="robust", regime_by="likelihood")
    scores = numerical_gradient(model.loglikeobs, results.params)
    bread = np.linalg.inv(numerical_gradient(model.score, results.params))
    middle = S_hac_simple(scores - scores.mean(axis=0), nlags=5 + 1)  # the rule, plus q
    assert_allclose(results.cov_params(), bread @ middle @ bread, rtol=5e-3, atol=1e-6)


@pytest.mark.parametrize("n_inside", [0, 1])
def test_the_robust_error_of_the_scale_allows_for_kurtosis(n_inside):
    """Normal shocks are assumed, and the Wold errors have a kurtosis of 6, not 3."""
    rows, y = 40_000, SVARMAProcess(None, [1.0, 0.5], Laplace()).simulate(40_000, 0)
    model = SVARMANonGaussian(y, order=(0, 1), dist="normal", n_inside=n_inside)
    for cov_type, kurtosis in ("hessian", 3), ("robust", 6):
        results = model.fit(cov_type=cov_type, regime_by="likelihood")
        wold_scale = results.structural_ma_bse[n_inside].item()
        assert wold_scale == pytest.approx(np.sqrt((kurtosis - 1) / 4 / rows), rel=0.08)
