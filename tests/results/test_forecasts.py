"""Predictions and simulations, against VAR, VARMAX and dense projections."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.api import VAR, VARMAX

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma.distributions import GaussianMixture, SkewT

from ..papers import PAPERS, papers_model

AR = [[[0.5, 0.2], [-0.1, 0.3]], [[0.1, 0.0], [0.05, -0.2]]]
MA = [[[1.0, 0.3], [-0.4, 0.8]], [[1.6, 0.2], [0.1, 0.4]]]
SHOCKS = [SkewT(0.5, 12), GaussianMixture(0.2, -1.2, 1.0)]
PROCESS = SVARMAProcess(AR, MA, SHOCKS, [1.0, -2.0])
QUARTERS = pd.period_range("1990Q1", periods=80, freq="Q")
DATA = pd.DataFrame(PROCESS.simulate(80, rng=1), QUARTERS, ["a", "b"])
X = pd.DataFrame(np.random.default_rng(2).uniform(1, 3, (80, 2)), QUARTERS, ["u", "v"])


def given(data=DATA, process=PROCESS):
    return papers_model(data, order=process.order).smooth(process, "none")


def at_values(model):
    """Results at admissible values in the model's regime."""
    return model.smooth(model.start_params, "none")


@pytest.fixture(scope="module")
def results():
    return given()


@pytest.fixture(scope="module")
def with_exog():
    return at_values(papers_model(DATA, X, order=(2, 1), trend="ct", n_inside=1))


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("exog", [None, X.to_numpy()], ids=["plain", "exog"])
def test_normal_shocks_without_ma_give_var(trend, exog):
    y, future = DATA.to_numpy(), None if exog is None else exog[:6] + 1
    ours = SVARMANonGaussian(y, exog, (2, 0), trend, "normal").fit()
    theirs = VAR(y, exog).fit(2, trend=trend)
    assert_allclose(ours.coefficient_matrices_var, theirs.coefs, atol=1e-7)
    found = ours.get_forecast(6, exog=future)
    assert_allclose(found.predicted_mean, theirs.forecast(y, 6, future), atol=1e-6)
    # VAR divides its covariance by the residual degrees of freedom.
    expected = theirs.mse(6) * theirs.df_resid / theirs.nobs
    assert_allclose(found.var_pred_mean, expected, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("regime", range(5))
@pytest.mark.parametrize("rows", [14, 60])
def test_without_ar_every_regime_gives_varmax(regime, rows):
    roots = np.array([0.95, -0.5, 0.6, -0.8]) ** np.where(np.arange(4) < regime, -1, 1)
    mixing = np.array([[1.0, 0.4], [-0.3, 0.9]])
    diagonals = np.column_stack([np.poly(roots[:2]), np.poly(roots[2:])])
    ma = np.array([mixing @ np.diag(row) for row in diagonals])
    y = DATA.iloc[:rows]
    ours = given(y, SVARMAProcess(None, ma, None, [1.0, -2.0]))
    assert ours.n_inside == regime
    lower = np.linalg.cholesky(mixing @ mixing.T)[np.tril_indices(2)]
    model = VARMAX(y, order=(0, 2), enforce_invertibility=False, tolerance=0)
    theirs = model.smooth(np.r_[ours.params.iloc[:10], lower], cov_type="none")
    for arguments in (
        {"start": rows, "end": rows + 4},
        {"end": rows + 2},
        {"start": 1, "end": 9, "dynamic": True},
        {"start": 3, "end": rows + 1, "dynamic": 4},
        {"start": "1991Q1", "end": "1992Q4", "dynamic": "1990Q3"},
        {"dynamic": True},
    ):
        found, expected = (each.get_prediction(**arguments) for each in (ours, theirs))
        assert found.predicted_mean.index.equals(expected.predicted_mean.index)
        assert_allclose(found.predicted_mean, expected.predicted_mean, atol=1e-8)
        assert_allclose(found.var_pred_mean, expected.var_pred_mean, atol=1e-8)
    pd.testing.assert_frame_equal(found.conf_int(0.1), expected.conf_int(alpha=0.1))
    pd.testing.assert_frame_equal(
        found.summary_frame("b", 0.2), expected.summary_frame(1, 0.2)
    )


def dense_forecast(ar, ma, y, forcing, known):
    """Project the rows from `known` on onto the earlier ones; `forcing` covers all."""
    (p, n, _), q = ar.shape, len(ma) - 1
    rows = len(forcing) - p
    loadings = sum(np.kron(np.eye(rows, rows + q, q - j), b) for j, b in enumerate(ma))
    lags = sum(np.kron(np.eye(rows, rows + p, p - i - 1), a) for i, a in enumerate(ar))
    inverse = np.linalg.inv(np.eye(rows * n) - lags[:, p * n :])
    mean = inverse @ (forcing[p:].ravel() + lags[:, : p * n] @ y[:p].ravel())
    cov = inverse @ loadings @ loadings.T @ inverse.T
    k = (known - p) * n
    gain = np.linalg.solve(cov[:k, :k], cov[:k, k:]).T
    errors = (cov[k:, k:] - gain @ cov[:k, k:]).reshape(-1, n, rows - k // n, n)
    expected = mean[k:] + gain @ (y[p:known].ravel() - mean[:k])
    return expected.reshape(-1, n), np.einsum("tatb->tab", errors)


@pytest.mark.parametrize("known", [2, 3, 9, 80])
def test_forecasts_are_the_projection_with_trend_and_regressors(with_exog, known):
    future = np.arange(10.0).reshape(5, 2)
    params, time = with_exog.params, np.arange(1, 86)[:, None]
    forcing = (
        params.filter(like="intercept").values
        + time * params.filter(like="drift").values
    )
    forcing += (
        np.vstack([X, future]) @ params.filter(like="beta").values.reshape(2, 2).T
    )
    mean, cov = dense_forecast(
        with_exog.coefficient_matrices_var,
        with_exog.structural_ma,
        DATA.values,
        forcing,
        known,
    )
    found = with_exog.get_prediction(known, 84, dynamic=True, exog=future)
    assert_allclose(found.predicted_mean, mean, atol=1e-8)
    assert_allclose(found.var_pred_mean, cov, atol=1e-8)
    if known < 80:
        one_step = with_exog.get_prediction(known, known)
        assert_allclose(one_step.predicted_mean, mean[:1], atol=1e-8)
        assert_allclose(one_step.var_pred_mean, cov[:1], atol=1e-8)


@pytest.mark.parametrize(
    ("ma", "variance"), [([1, 2], 4), ([2, 1], 4), ([0, 1], 1), ([1, 1], 1 + 1 / 81)]
)
def test_one_step_variance_of_an_ma1(ma, variance):
    fitted = given(DATA["a"], SVARMAProcess(None, ma))
    expected = [variance, np.dot(ma, ma)]
    assert_allclose(fitted.get_forecast(2).var_pred_mean, expected)


def test_units_do_not_matter(results):
    units = np.array([1e-6, 1e6])
    process = SVARMAProcess(
        units[:, None] * PROCESS.ar / units,
        units[:, None] * MA,
        SHOCKS,
        units * [1, -2],
    )
    scaled = given(DATA * units, process)
    found, expected = (each.get_prediction(end=85) for each in (scaled, results))
    assert_allclose(found.predicted_mean / units, expected.predicted_mean)
    assert_allclose(found.se_mean / units, expected.se_mean)
    paths = [each.simulate(5, anchor="end", rng=0) for each in (scaled, results)]
    assert_allclose(paths[0] / units, paths[1])


def test_default_rows_are_the_fitted_values(results):
    pd.testing.assert_frame_equal(results.predict(), results.fittedvalues)
    whole = results.predict(0)
    assert whole.iloc[:2].isna().all().all()
    assert_array_equal(whole.iloc[2:], results.fittedvalues)
    assert_array_equal(results.predict(-3, -2), results.fittedvalues.iloc[-3:-1])
    assert results.forecast(2, index=["x", "y"]).index.tolist() == ["x", "y"]
    assert_array_equal(results.model.predict(PROCESS, 80, 82), results.forecast(3))


@pytest.mark.parametrize(
    "index",
    [
        QUARTERS,
        QUARTERS.to_timestamp(),
        pd.date_range("1990-03-31", periods=80, freq="QE"),
        pd.date_range("1990-01-01", periods=80, freq="QS", tz="Europe/Paris"),
        pd.DatetimeIndex(QUARTERS.to_timestamp().to_numpy()),
    ],
)
def test_dates(results, index):
    dated = given(DATA.set_axis(index))
    found = dated.predict("2009Q3", "2010")
    assert_array_equal(found, results.predict(78, 83))
    assert found.index[:2].equals(index[-2:])
    assert (found.index[-1].year, found.index[-1].quarter) == (2010, 4)
    for key in (found.index[-1], "2010Q4", pd.Period("2010Q4"), str(found.index[-1])):
        pd.testing.assert_frame_equal(dated.forecast(key), found.iloc[2:])


def test_fiscal_quarters_follow_the_index():
    dated = given(DATA.set_axis(pd.period_range("1990Q1", periods=80, freq="Q-MAR")))
    assert dated.forecast("2010Q2").index.astype(str).tolist() == ["2010Q1", "2010Q2"]


def test_other_indexes_continue_or_fall_back_to_positions():
    years = given(DATA.set_axis(range(1900, 2060, 2)))
    assert years.predict(79, 81).index.tolist() == [2058, 2060, 2062]
    days = pd.Timestamp("2000") + pd.to_timedelta(np.arange(80) ** 1.5, "D")
    for index in (days, pd.Index([f"row{i}" for i in range(80)])):
        odd = given(DATA.set_axis(index))
        assert odd.predict(index[5], index[7]).index.equals(index[5:8])
        assert odd.predict(79, 81).index.tolist() == [79, 80, 81]
        with pytest.raises(ValueError, match="position"):
            odd.forecast("2030-01-01")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.forecast(0), "at least 1"),
        (lambda r: r.forecast(2.5), "integer"),
        (lambda r: r.forecast("2000Q1"), "within the sample"),
        (lambda r: r.forecast("soon"), "Cannot read steps"),
        (lambda r: r.forecast(2, exog=[1, 2]), "no regressors"),
        (lambda r: r.forecast(2, index=[1]), "each of the 2 rows"),
        (lambda r: r.predict("1980Q1"), "before the first date"),
        (lambda r: r.predict(-81), "before the first"),
        (lambda r: r.predict(10, 5), "before start"),
        (lambda r: r.predict(dynamic=-5), "before the first row"),
        (lambda r: r.get_forecast().conf_int(95), "between 0 and 1"),
        (lambda r: r.get_forecast().summary_frame("c"), "one of"),
        (lambda r: r.simulate(3, anchor=81), "gap"),
        (lambda r: r.simulate(3, repetitions=0), "at least 1"),
        (lambda r: r.simulate(3, rng="seed"), "rng must"),
    ],
)
def test_bad_arguments(results, call, message):
    with pytest.raises(ValueError, match=message):
        call(results)


def test_idle_dynamic_warns(results):
    with pytest.warns(ValueWarning, match="no effect"):
        results.predict(10, 20, dynamic=15)


def test_future_regressors(with_exog):
    future = X.iloc[:3].reset_index(drop=True)
    expected = with_exog.forecast(3, exog=future.to_numpy())
    for form in (future[["v", "u"]], future.assign(w=0), future.to_dict("list")):
        assert_array_equal(with_exog.forecast(3, exog=form), expected)
    for row in (future.iloc[0][::-1], future.to_numpy()[0], future.iloc[0].to_dict()):
        assert_allclose(with_exog.forecast(exog=row), expected[:1])
    for bad, message in (
        (None, r"expected shape \(3, 2\), got none"),
        (future[:2], r"expected shape \(3, 2\), got \(2, 2\)"),
        (future.rename(columns={"u": "w"}), "has the columns"),
        (future * np.nan, "missing value"),
    ):
        with pytest.raises(ValueError, match=message):
            with_exog.forecast(3, exog=bad)
    with pytest.raises(ValueError, match="none is asked for"):
        with_exog.predict(exog=X)
    with pytest.raises(ValueError, match=r"dated from 1990Q1.*row for 2010Q1"):
        with_exog.forecast(3, exog=X[:3])


def test_future_regressors_go_through_the_formula():
    frame = DATA.join(X).assign(season=np.tile(list("pq"), 40))
    fitted = at_values(
        SVARMANonGaussian.from_formula("a + b ~ center(u) + season", frame, **PAPERS)
    )
    built = np.column_stack([frame["season"] == "q", X["u"] - X["u"].mean()])
    plain = papers_model(DATA, built).smooth(fitted.params.to_numpy())
    expected = plain.forecast(2, exog=[[1, 5 - X["u"].mean()], [1, 6 - X["u"].mean()]])
    for each in (fitted, pickle.loads(pickle.dumps(fitted))):
        future = pd.DataFrame({"u": [5, 6], "season": ["q", "q"]})
        assert_allclose(each.forecast(2, exog=future), expected)
    with pytest.raises(ValueError, match="transforms its columns"):
        fitted.forecast(2, exog=np.ones((2, 2)))


@pytest.mark.parametrize("anchor", [2, 4, 80])
def test_paths_have_the_mean_and_covariance_of_the_forecasts(anchor):
    fitted, count = given(DATA.to_numpy()), 20_000
    paths = fitted.simulate(3, anchor=anchor, repetitions=count, rng=3)
    expected = fitted.get_prediction(anchor, anchor + 2, dynamic=True)
    errors = expected.se_mean
    gaps = (paths.mean(axis=2) - expected.predicted_mean) / errors
    assert np.abs(gaps).max() < 4 / np.sqrt(count)
    gaps = np.array([np.cov(row) for row in paths]) - expected.var_pred_mean
    assert np.abs(gaps / errors[:, None] / errors[:, :, None]).max() < 0.05


def test_paths_from_the_start_are_stationary():
    paths = given(DATA.to_numpy()).simulate(2, repetitions=10_000, rng=4)
    assert_allclose(paths[0].mean(axis=1), PROCESS.mean, atol=0.12)
    cov, expected = np.cov(paths[::-1].reshape(4, -1)), PROCESS.acovf(1)
    assert_allclose(cov[2:, 2:], expected[0], rtol=0.05, atol=0.1)
    assert_allclose(cov[:2, 2:], expected[1], rtol=0.05, atol=0.1)


def test_paths_use_the_fitted_densities():
    draws = given(process=SVARMAProcess(None, MA[:1], SHOCKS)).simulate(5000, rng=5)
    for column, density in zip(np.linalg.solve(MA[0], draws.T), SHOCKS, strict=True):
        assert stats.kstest(column, density.cdf).pvalue > 0.01
        assert stats.kstest(column, "norm").pvalue < 1e-6


def test_a_process_that_never_forgets_starts_from_the_data():
    walk = given(DATA["a"], SVARMAProcess([1.0], [1.0])).simulate(4, rng=0)
    steps = np.random.default_rng(0).standard_normal(3)
    assert_allclose(walk, DATA["a"].iloc[0] + np.r_[0, steps.cumsum()])


def test_path_labels_and_seeds(results):
    paths = results.simulate(4, anchor="end", repetitions=3, rng=0)
    assert paths.index.equals(results.forecast(4).index)
    assert paths.columns.tolist() == [(name, i) for name in "ab" for i in range(3)]
    plain = given(DATA.to_numpy()).simulate(4, anchor=80, repetitions=3, rng=0)
    assert_array_equal(paths["b"], plain[:, 1])
    assert np.unique(plain).size == plain.size
    assert results.simulate(4).index.equals(QUARTERS[:4])
    assert results.simulate(4, anchor="2000Q1").index.equals(QUARTERS[40:44])


@pytest.mark.parametrize("anchor", ["start", 78, "end"])
def test_a_regressor_moves_a_path_by_the_implied_amount(with_exog, anchor):
    base, moved = np.ones((4, 2)), np.ones((4, 2))
    moved[0, 1] += 2.0
    low, high = (
        with_exog.simulate(4, anchor=anchor, exog=x, rng=6) for x in (base, moved)
    )
    beta = with_exog.params.filter(like="beta.v").to_numpy()
    effects = SVARMAProcess(with_exog.coefficient_matrices_var, [np.eye(2)]).irf(3)
    assert_allclose(high - low, 2 * effects @ beta, atol=1e-10)


def test_regressors_within_the_sample_need_not_be_repeated(with_exog):
    whole = np.vstack([X[78:], np.ones((2, 2))])
    paths = [
        with_exog.simulate(4, anchor=78, exog=x, rng=0) for x in (whole, whole[2:])
    ]
    assert_array_equal(*paths)
    with pytest.raises(ValueError, match=r"expected shape \(4, 2\), got \(3, 2\)"):
        with_exog.simulate(4, anchor="end", exog=whole[:3])


def test_a_moment_estimator_resamples_its_shocks():
    y = SVARMAProcess(None, [1.0, 2.0], SkewT(0.7, 8)).simulate(300, rng=7).ravel()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        fitted = SVARMANonGaussian(y, order=(0, 1)).fit("cumulant")
    pool = stats.zscore(fitted.shocks.ravel())
    first, second = fitted.structural_ma.ravel()
    possible = (fitted.params[0] + first * pool + second * pool[:, None]).ravel()
    path = fitted.simulate(50, rng=0)
    assert np.abs(path[:, None] - possible).min(axis=1).max() < 1e-10
    assert path.std() > 1


@pytest.mark.parametrize("trend", ["n", "c", "t", "ctt"])
@pytest.mark.parametrize("order", [(0, 0), (0, 1), (1, 0), (2, 2)])
@pytest.mark.parametrize("form", ["frame", "series", "array"])
def test_every_kind_of_model(trend, order, form):
    y, x = {
        "frame": (DATA, None),
        "series": (DATA["a"], X["u"]),
        "array": (DATA.values, X.values),
    }[form]
    fitted = at_values(papers_model(y, x, order, trend))
    future, n = None if x is None else np.asarray(x)[:3], fitted.model.k_endog
    expected = fitted.forecast(3, exog=future)
    loaded = pickle.loads(pickle.dumps(fitted))
    assert_array_equal(loaded.forecast(3, exog=future), expected)
    assert isinstance(expected, np.ndarray) == (form == "array")
    for values in (
        expected,
        loaded.simulate(3),
        loaded.simulate(3, anchor="end", exog=future),
    ):
        assert values.shape == ((3, n) if n > 1 else (3,))
        assert np.isfinite(np.asarray(values)).all()
