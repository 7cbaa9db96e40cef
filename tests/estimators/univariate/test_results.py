import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize, stats
from statsmodels.tools.sm_exceptions import EstimationWarning

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma._estimators.univariate import cumulant, identification
from statsmodels_svarma.distributions import GLD, Normal, SkewT

from ...helpers import with_estimate
from .designs import FITS, arma

MA = "L1.e(y).y"
each_method = pytest.mark.parametrize("method", FITS)


def fit(y, order, method="cumulant", **options):
    if method != "cumulant":
        options["n_simulations"] = 4
    model = SVARMANonGaussian(pd.Series(y, name="y"), order=order)
    return model.fit(method=method, **options)


@pytest.fixture(scope="module", params=FITS)
def results(request):
    return fit(3 - arma([0.5], [1, -2], 2_000), (1, 1), request.param)


def test_results_are_those_of_any_fit(results):
    assert results.n_inside == 1
    assert list(results.regimes.index) == [0, 1]
    assert_allclose(results.params.iloc[:4], [1.5, 0.5, -2, 1], rtol=0.12)
    assert results.distributions[0].skewness == pytest.approx(-1, abs=0.25)
    assert isinstance(results.distributions[0], GLD) == (results.method != "cumulant")
    assert (results.bse.iloc[:4] > 0).all()
    assert (np.diag(results._state.cov) > 0).all()  # the shapes' are not shown
    shocks = -arma([], [1], 2_000)[1:]
    assert np.corrcoef(results.shocks, shocks)[0, 1] > 0.99
    with pytest.raises(ValueError, match="J test"):
        _ = results.llf


def test_distance_intervals_invert_the_test_and_approach_wald_intervals(results):
    intervals = results.conf_int_distance(alpha=0.1)
    assert list(intervals.index) == ["L1.y.y", MA]
    for name, ends in intervals.iterrows():
        test = results.test_distance(name, ends["upper"], signif=0.1)
        assert test.pvalue == pytest.approx(0.1, abs=0.002)
        assert 1 < test.crit_value / stats.chi2.isf(0.1, 1) < 2
        wald = results.conf_int(alpha=stats.chi2.sf(test.crit_value, 1))
        assert_allclose(ends, wald.loc[name], atol=0.5 * results.bse[name])
        assert results.test_distance(name, results.params[name]).statistic < 1e-3


def test_the_distance_test_survives_saving_and_a_sign_flip(results):
    expected = results.test_distance(MA, -1.9).statistic
    for other in pickle.loads(pickle.dumps(results)), results.relabel(signs=[-1]):
        assert other.test_distance(MA, -1.9).statistic == pytest.approx(expected)


def test_earlier_results_serve_as_the_start(results):
    options = dict(start_params=results.params, **results._state.estimate.settings)
    again = results.model.fit(method=results.method, **options)
    assert_allclose(again.params.iloc[:4], results.params.iloc[:4], atol=2e-3)
    assert list(again.regimes.index) == [1]
    wider = results.model.fit(method=results.method, n_starts=1, **options)
    assert wider.regimes["starts"].tolist() == [2, 2]


def test_the_restricted_fit_agrees_with_scipy():
    res = fit(arma([], [1, 2], 600), (0, 1))
    model, estimate = res.model, res._state.estimate
    criterion = cumulant.criterion(model.sample, model.spec, **estimate.settings)
    found = optimize.least_squares(
        lambda x: criterion.residuals(np.array([[x[0], x[0], x[1]]]))[0], [0.7, 0.5]
    )
    expected = 2 * found.cost - estimate.j_stat
    assert res.test_distance(MA, 1).statistic == pytest.approx(expected, rel=1e-4)


@each_method
def test_gaussian_data_get_an_interval_in_each_regime(method):
    with pytest.warns(EstimationWarning, match="nothing to identify"):
        res = fit(arma([], [1, 0.5], 2_000, shock=Normal()), (0, 1), method)
    low, high = res.conf_int_distance(0.01, MA).to_numpy()
    assert low[0] < 0.5 < low[1] < 1 < high[0] < 2 < high[1]


def test_white_noise_gets_an_unbounded_set():
    with pytest.warns(EstimationWarning, match="nothing to identify"):
        res = fit(arma([], [1], 1_000), (0, 1))
    left, middle, right = res.conf_int_distance(0.001).to_numpy()
    assert (left[0], right[1]) == (-np.inf, np.inf)
    assert left[1] < -5 < middle[0] < 0 < middle[1] < 5 < right[0]


def test_an_interval_spans_the_unit_circle():
    res = fit(arma([], [1, -1], 2_000), (0, 1), "smd")
    ((low, high),) = res.conf_int_distance().to_numpy()
    assert -1.2 < low < -1 < high < -0.8


def test_intervals_of_a_persistent_autoregression_match_wald_intervals():
    res = fit(arma([1.4, -0.42], [1], 3_000), (2, 0))
    for name, interval in res.conf_int_distance().iterrows():
        # The bootstrap's critical value is chi-squared's, up to its 60 draws' noise.
        critical = res.test_distance(name, res.params[name]).crit_value
        assert 3.84 < critical < 1.7 * 3.84
        wald = res.conf_int(stats.chi2.sf(critical, 1)).loc[name]
        assert_allclose(interval, wald, atol=3e-3)


def test_distance_arguments_are_checked():
    y = arma([], [1, 2], 500)
    res = fit(y, (0, 1))
    with pytest.raises(ValueError, match="AR or MA coefficient"):
        res.conf_int_distance(params="intercept.y")
    with pytest.raises(ValueError, match="alpha"):
        res.conf_int_distance(95)
    with pytest.raises(ValueError, match="finite number"):
        res.test_distance(MA, np.nan)
    with pytest.raises(ValueError, match="lags can be at most"):
        res.test_identification(lags=200)
    given = SVARMANonGaussian(y, order=(0, 1), dist="normal").smooth([0, 2, 1])
    with pytest.raises(ValueError, match='"smm" and "smd"'):
        given.test_distance(MA, 2)
    shorter = SVARMANonGaussian(pd.Series(y[:400], name="y"), order=(0, 1))
    with pytest.raises(ValueError, match="fitted to"):
        with_estimate(res, res._state.estimate, shorter).test_distance(MA, 2)


def test_the_regression_of_squares_is_that_of_statsmodels():
    y = arma([], [1, 2], 20_000)
    test = fit(y, (0, 1), "smd").test_identification()
    assert (test.conclusion, test.df) == ("reject", 3)
    u = (y - y.mean()) / y.std()
    design = sm.add_constant(np.column_stack([u[:-1], u[:-1] ** 2]))
    ols = sm.OLS(u[1:] ** 2, design).fit(cov_type="HAC", cov_kwds={"maxlags": 13})
    assert_allclose(test.details["slopes"], ols.params[1:])
    # Ours also carries the error of the mean.
    wald = ols.wald_test(np.eye(3)[1:], use_f=False, scalar=True).statistic
    assert test.details["zero_slopes_statistic"] == pytest.approx(wald, rel=0.5)


def test_the_identification_test_has_its_size_where_zero_slopes_do_not():
    paths = arma([], [1, 0.8], 200 * 1_000, shock=Normal()).reshape(200, -1)
    ours = [stats.chi2.sf(*identification.gaussian_slopes(y, 1, True)) for y in paths]
    assert 0.02 <= np.mean(np.array(ours) < 0.05) <= 0.11
    assert stats.chi2.sf(*identification.zero_slopes(paths[0], 1)[1]) < 0.01


@each_method
def test_several_series_are_pointed_to_gmm(method):
    model = SVARMANonGaussian(arma([], [1], 400).reshape(-1, 2), order=(0, 1))
    with pytest.raises(ValueError, match='method="gmm"'):
        model.fit(method=method)


@pytest.mark.filterwarnings("ignore:.*looks as for Gaussian")
def test_the_distance_test_allows_for_weights_from_a_short_sample():
    y = SVARMAProcess([0.6], [1.0, 2.0], SkewT(0.5, 6)).simulate(150, rng=0)
    short = SVARMANonGaussian(y).fit("cumulant")
    test = short.test_distance("L1.y.y", 0.6)
    # In repeated samples the statistic's 95% point is near 8, not chi-squared's 3.84.
    assert 5 < test.crit_value < 14
    assert test.pvalue > stats.chi2.sf(test.statistic, 1)
