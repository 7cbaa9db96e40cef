"""The papers' likelihoods and the factors of a fit, through the public interface."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma.distributions import SGT, GaussianMixture, SkewT
from statsmodels_svarma.polynomials import wiener_hopf

from ..helpers import numerical_gradient
from ..papers import papers_model

SHOCK = SkewT(0.5, 5.0)
DELAYED = np.array([[[1.0, 0.5], [2.0, 1.0]], [[1.0, -1.0], [0.3, 0.8]]])
TRUNCATED = pytest.mark.parametrize("likelihood", ["schur", "whf"])


def dated(values):
    index = pd.period_range("1950Q1", periods=len(values), freq="Q")
    return pd.DataFrame(values, index, list("abc")[: values.shape[1]])


@TRUNCATED
def test_shocks_of_gourieroux_monfort_renne(likelihood, reference, bq):
    table = json.loads((reference / "gmr_table3.json").read_text())
    impact = np.array(table["impact"])
    shapes = (table[f"mixture_{name}"] for name in ("weight", "mean", "std"))
    process = SVARMAProcess(
        table["ar"],
        [impact, table["ma"][0] @ impact],
        list(map(GaussianMixture, *shapes)),
    )
    model = papers_model(bq, order=(4, 1), trend="n", likelihood=likelihood)
    shocks = model.smooth(process).shocks.loc[bq.index[35:119]]
    assert_allclose(shocks, table["shocks"][35:119], atol=1e-9, rtol=0)


def test_objective_and_factors_of_funovits(reference, bq):
    for fit in json.loads((reference / "funovits_models.json").read_text()):
        shocks = [SGT(*shape) for shape in fit["sgt"]]
        process = SVARMAProcess(fit["ar"], fit["structural_ma"], shocks)
        model = SVARMANonGaussian(bq, None, fit["order"], "n", "sgt", likelihood="whf")
        results = model.smooth(process, cov_type="none")
        his_rows = slice(len(fit["p"]), results.nobs - len(fit["f"]) + 1)
        objective = -results.llf_obs[his_rows].mean()
        assert_allclose(objective, fit["author_objective"], atol=1e-10, rtol=0)
        assert_allclose(results.wiener_hopf("natural").f, fit["f"], atol=1e-10)


@pytest.mark.parametrize(
    ("likelihood", "ar", "ma"),
    [
        (likelihood, ar, ma)
        for likelihood in ("schur", "whf")
        for ar, ma in [
            (None, [np.eye(2), np.diag([0.5, 2.0])]),  # no canonical form
            ([0.5 * np.eye(2)], [[[1.0, 0.3], [-0.4, 1.0]]]),
            ([0.5], [1.0, -1.5, -1.0]),
        ]
    ]
    + [("exact", [0.5], [1.0, 2.0]), ("exact", None, [1.0, -0.5])],
)
def test_fits_and_reports_like_the_default(likelihood, ar, ma):
    process = SVARMAProcess(ar, ma, SHOCK)
    y = dated(process.simulate(400, rng=0))
    options = {"order": process.order, "dist": "skewt"}
    default = papers_model(y, **options).fit(regime_by="likelihood")
    model = papers_model(y, likelihood=likelihood, **options)
    results = model.fit(regime_by="likelihood")
    assert results.n_inside == process.n_inside
    assert results.regimes.index.equals(default.regimes.index)
    assert results.params.index.equals(default.params.index)
    assert (abs(results.params - default.params) < default.bse).all()
    assert_allclose(results.structural_ma_bse, default.structural_ma_bse, rtol=0.3)
    assert results.shocks.index.equals(default.shocks.index)
    assert (pd.DataFrame(results.shocks).corrwith(default.shocks) > 0.98).all()

    # It is this variant's optimum, not the default's.
    params = results.params.to_numpy()
    assert_allclose([model.loglike(params), results.llf_obs.sum()], results.llf)
    assert np.abs(model.score(params) * results.bse).max() < 1e-3
    errors = np.sqrt(np.diag(np.linalg.inv(-model.hessian(params))))
    assert_allclose(errors, results.bse, rtol=0.02)
    assert_allclose(model.smooth(params).shocks, results.shocks, atol=1e-8)
    moved = params * 1.02
    assert_allclose(
        model.score(moved), numerical_gradient(model.loglike, moved), atol=1e-4
    )


@TRUNCATED
def test_n_inside_and_robust_errors(likelihood):
    y = SVARMAProcess(None, [np.eye(2), np.diag([0.5, 2.0])], SHOCK).simulate(300, 1)
    options = {"order": (0, 1), "dist": "skewt", "likelihood": likelihood}
    everywhere = papers_model(y, **options).fit(regime_by="likelihood")
    for k in range(3):
        results = papers_model(y, n_inside=k, **options).fit(
            cov_type="robust", regime_by="likelihood"
        )
        assert results.process.n_inside == k
        assert_allclose(results.llf, everywhere.regime(k).llf, atol=1e-3)
        ratio = results.structural_ma_bse / everywhere.regime(k).structural_ma_bse
        assert np.abs(np.log(ratio)).max() < np.log(2.5)


def test_every_regime_is_fitted_when_the_optimum_is_on_the_circle(bq):
    overdifferenced = bq.diff().dropna()
    model = papers_model(overdifferenced, dist="skewt", likelihood="whf")
    results = model.fit(regime_by="likelihood")
    assert results.regimes.index.tolist() == [0, 1, 2]
    assert results.regimes.on_circle[0]


@pytest.fixture(scope="module")
def delayed():
    y = SVARMAProcess(None, DELAYED, SHOCK).simulate(1000, rng=0)
    return y, papers_model(y, order=(0, 1), dist="skewt").fit(regime_by="likelihood")


def test_factors_of_a_fit(delayed):
    results = delayed[1]
    impact = [i for i, name in enumerate(results.param_names) if "impact" in name]
    assert_allclose(results.structural_ma_bse[0].ravel(), results.bse[impact])
    factors, truth = results.wiener_hopf("natural"), wiener_hopf(DELAYED, "natural")
    assert_allclose(factors.to_polynomial(), results.structural_ma, atol=1e-12)
    assert (np.abs(factors.p - truth.p) <= 4 * factors.p_bse).all()
    assert (np.abs(factors.f - truth.f) <= 4 * factors.f_bse).all()
    assert 0 < factors.p_bse.max() < 0.2
    assert len(factors.to_frame()) == DELAYED.size


def test_delay_is_found_in_any_units(delayed):
    y, results = delayed
    test = results.test_informational_delay(signif=0.01)
    assert test.conclusion == "fail to reject"
    assert_allclose(test.crit_value, stats.norm.isf(0.005) ** 2)
    assert_allclose(np.sort(abs(test.details["direction"])), [0.447, 0.894], atol=0.1)
    other = papers_model(y[:, ::-1] * [1e-6, 1e6], order=(0, 1), dist="skewt").fit(
        regime_by="likelihood"
    )
    assert_allclose(other.test_informational_delay().statistic, test.statistic, 1e-3)
    assert "is fundamental" in str(results.regime(0).test_informational_delay())


def test_no_delay_is_rejected():
    y = SVARMAProcess(None, [np.eye(2), np.diag([0.5, 2.0])], SHOCK).simulate(500, 0)
    results = papers_model(y, order=(0, 1), dist="skewt").fit(regime_by="likelihood")
    assert results.test_informational_delay().pvalue < 1e-4


def test_without_a_covariance_or_a_testable_delay(delayed):
    y, results = delayed
    bare = results.model.smooth(results.params, cov_type="none")
    assert np.isnan(bare.structural_ma_bse).all()
    assert len(bare.wiener_hopf().to_frame()) == DELAYED.size
    with pytest.raises(ValueError, match="needs standard errors"):
        bare.test_informational_delay()
    for options, message in [
        ({"order": (1, 0), "dist": "t"}, "q = 0"),
        ({"order": (0, 1), "dist": "normal"}, "not identified"),
    ]:
        with pytest.raises(ValueError, match=message):
            papers_model(y, **options).fit(
                regime_by="likelihood"
            ).test_informational_delay()
