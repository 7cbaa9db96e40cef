"""Cointegrated levels, against VECM and against a fit of the stationary series."""

import io
import pickle
import tracemalloc
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.api import VECM

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma._estimators.restrictions import Entries
from statsmodels_svarma.polynomials.cointegration import Cointegration
from statsmodels_svarma.volatility import Breaks

from ..designs import frame, process
from ..helpers import numerical_gradient
from ..papers import papers_model

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BETA = [1.0, -0.5]
# The growth of a, and a - b / 2.
STATIONARY = frame(process().simulate(400, 3) + np.array([0.3, 1.0]), ("D.a", "ec1"))
FIRST = np.r_[10.0, 10.0 + STATIONARY["D.a"].cumsum()]
LEVELS = pd.DataFrame(
    {"a": FIRST, "b": 2 * (FIRST - np.r_[1.0, STATIONARY["ec1"]])},
    pd.period_range("1899Q4", periods=401, freq="Q"),
)
OPTIONS = {"dist": "skewt", "n_inside": 1}


def to_levels(values, axis=0):
    """Turn [..., time, variable, ...] effects on (D.a, ec1) into those on (a, b)."""
    growth, gap = np.moveaxis(values, axis + 1, 0)
    level = growth.cumsum(axis=axis)
    return np.stack([level, 2 * (level - gap)], axis=axis + 1)


@pytest.fixture(scope="module")
def results():
    return papers_model(LEVELS, coint_vectors=BETA, **OPTIONS).fit(
        n_starts=6, regime_by="likelihood"
    )


@pytest.fixture(scope="module")
def by_hand(results):
    """The fit of the stationary series, with the same labels."""
    fitted = papers_model(STATIONARY, **OPTIONS).fit(n_starts=6, regime_by="likelihood")
    turn = np.linalg.solve(to_levels(fitted.impact[None])[0], results.impact)
    order = np.abs(turn).argmax(axis=0)
    return fitted.relabel(order, np.sign(turn[order, [0, 1]]))


def three_series(rows=300):
    rng = np.random.default_rng(0)
    noise = SVARMAProcess([0.5 * np.eye(3)], [np.eye(3)]).simulate(rows, 1)
    return (0.2 + rng.standard_normal((rows, 1))).cumsum(axis=0) * [1, 2, -1] + noise


@pytest.mark.parametrize("rank", [1, 2])
@pytest.mark.parametrize(("trend", "terms"), [("n", "n"), ("c", "co"), ("ct", "coli")])
def test_the_vectors_are_vecms(rank, trend, terms):
    y, x = three_series(), np.random.default_rng(5).standard_normal((300, 1))
    vecm = VECM(y, x, k_ar_diff=2, coint_rank=rank, deterministic=terms).fit()
    ours = SVARMANonGaussian(y, x, (2, 0), trend, "normal", coint_rank=rank).fit()
    assert_allclose(ours.coint_vectors, vecm.beta, rtol=1e-6, atol=1e-8)
    assert_allclose(ours.model.spec.coint.slopes, vecm.det_coef_coint.ravel(), 1e-6)
    # VECM has r more regressors in each equation, on the same rows.
    assert ours.nobs == vecm.nobs
    assert 0 < 2 * (vecm.llf - ours.llf) < 20


@pytest.mark.parametrize("rank", [1, 2])
def test_at_vecms_estimates_everything_is_vecms(rank):
    y = three_series()
    vecm = VECM(y, k_ar_diff=1, coint_rank=rank, deterministic="co").fit()
    # Two lags of the stationary series nest it; one more row in front aligns them.
    longer = np.vstack([y[:1], y])
    model = SVARMANonGaussian(
        longer, order=(2, 0), dist="normal", coint_vectors=vecm.beta
    )
    ar = np.hstack([*vecm.var_rep, np.zeros((3, 3))])
    impact = np.linalg.cholesky(vecm.sigma_u)
    ours = model.smooth(np.r_[vecm.det_coef.ravel(), ar.ravel(), impact.ravel()])
    assert_allclose(ours.llf, vecm.llf)
    assert_allclose(ours.irf(12).irfs, vecm.orth_ma_rep(12), atol=1e-9)
    mean, lower, upper = vecm.predict(8, alpha=0.1)
    assert_allclose(ours.forecast(8), mean)
    assert_allclose(ours.get_forecast(8).conf_int(0.1), np.hstack([lower, upper]))
    assert_allclose(ours.permanent_effects, vecm.orth_ma_rep(400)[-1], atol=1e-9)


def test_a_normal_fit_is_least_squares_and_the_stationary_series_give_vecm():
    y = three_series()
    vecm = VECM(y, k_ar_diff=1, coint_rank=1, deterministic="co").fit()
    model = SVARMANonGaussian(y, order=(1, 0), dist="normal", coint_rank=1)
    ours, w = model.fit(regime_by="likelihood"), model.stationary_endog.to_numpy()
    regressors = np.column_stack([np.ones(298), w[:-1]])
    changes = np.diff(y, axis=0)[1:]
    resid = changes - regressors @ np.linalg.lstsq(regressors, changes, rcond=None)[0]
    assert_allclose(ours.resid, resid, atol=1e-6)
    # With the relation's second lag it is VECM's own regression.
    extra = np.r_[0.0, 0.0, (y @ vecm.beta)[:-2, 0]]
    whole = SVARMANonGaussian(y, extra, (1, 0), dist="normal", coint_vectors=vecm.beta)
    assert_allclose(whole.fit(regime_by="likelihood").resid, vecm.resid, atol=1e-6)


def test_the_fit_is_that_of_the_stationary_series(results, by_hand):
    pd.testing.assert_frame_equal(results.model.stationary_endog, STATIONARY)
    assert (results.nobs, results.df_model) == (by_hand.nobs, by_hand.df_model)
    assert_allclose(results.llf, by_hand.llf + by_hand.nobs * np.log(0.5))
    assert_allclose(results.llf, results.model.loglike(results.params))
    assert_allclose(results.shocks, by_hand.shocks, atol=1e-4)
    assert_allclose(results.bse[-4:], by_hand.bse[-4:], rtol=1e-3)
    assert_allclose(
        results.test_whiteness().pvalue, by_hand.test_whiteness().pvalue, 1e-3
    )
    assert results.notes == by_hand.notes
    assert "Cointegrating vectors (given" in str(results.summary())


def test_responses_and_their_bands_are_in_levels(results, by_hand):
    ours, theirs = results.irf(12), by_hand.irf(12)
    assert_allclose(ours.irfs, to_levels(theirs.irfs), atol=1e-3)
    assert_allclose(ours.stderr()[:, 0], theirs.cum_effect_stderr()[:, 0], rtol=2e-3)
    draws = [
        each.bands("bootstrap", 0.2, repl=12, rng=0).draws for each in (ours, theirs)
    ]
    assert_allclose(draws[0], to_levels(draws[1], axis=1), atol=1e-2)
    shares = by_hand.fevd(8, cumulative="D.a").decomp[0]
    assert_allclose(results.fevd(8).decomp[0], shares, atol=1e-4)
    far = results.irf(300)
    assert_allclose(results.permanent_effects, far.irfs[-1])
    assert_allclose(results.permanent_effects_bse, far.stderr()[-1])
    assert not by_hand.permanent_effects.any()
    with pytest.raises(ValueError, match="permanent_effects"):
        _ = far.lr_effects


def test_history_and_forecasts_are_in_levels(results, by_hand):
    history = results.historical_decomposition()
    parts = to_levels(by_hand.historical_decomposition().contributions)
    assert_allclose(history.contributions, parts, atol=0.02)
    assert_allclose(history.baseline + history.contributions.sum(axis=2), LEVELS[2:])
    ahead, theirs = results.get_forecast(6), by_hand.get_forecast(6)
    mean = to_levels(theirs.predicted_mean.to_numpy()) + FIRST[-1] * np.array([1, 2])
    assert_allclose(ahead.predicted_mean, mean, atol=1e-3)
    assert_allclose(BETA @ ahead.var_pred_mean @ BETA, theirs.se_mean["ec1"] ** 2, 1e-3)
    paths = by_hand.simulate(6, anchor="end", repetitions=20_000, rng=0).to_numpy()
    spread = to_levels(paths.reshape(6, 2, -1)).std(axis=2)
    assert_allclose(ahead.se_mean, spread, rtol=0.04)


@pytest.mark.parametrize("name", ["long_run.shock2.{}", "impact.shock1.{}"])
def test_restrictions_mean_the_same(results, by_hand, name):
    value = results.test_restrictions({name.format("a"): 0}).details["estimates"]
    value = 0.9 * value[name.format("a")]
    for method, options in (("wald", {}), ("lr", {"n_starts": 1})):
        ours, theirs = (
            each.test_restrictions({name.format(variable): value}, method, **options)
            for each, variable in ((results, "a"), (by_hand, "D.a"))
        )
        assert_allclose(ours.statistic, theirs.statistic, rtol=5e-3)
        assert ours.df == 1
    assert ours.details["restricted"].bootstrap(3, 0).n_failed == 0


def test_permanent_effects_have_the_right_derivatives():
    spec = papers_model(three_series(), order=(2, 1), coint_rank=2).spec
    for each in (spec, spec.stationary):
        theta = 0.3 * np.random.default_rng(0).standard_normal(each.k_params)
        entries = Entries(each, each.k_params + np.arange(9))
        expected = numerical_gradient(lambda at, f=entries: f(at)[0], theta)
        assert_allclose(entries(theta)[1], expected, rtol=1e-5, atol=1e-6)


def test_new_rows_keep_the_vectors_unless_refitted():
    model = papers_model(LEVELS[:350], coint_rank=1, **OPTIONS)
    old = model.fit(n_starts=4, regime_by="likelihood")
    whole, later = old.append(LEVELS[350:]), old.extend(LEVELS[350:])
    assert_array_equal(whole.coint_vectors, old.coint_vectors)
    assert_allclose(later.forecast(3), whole.forecast(3))
    assert_allclose(old.apply(LEVELS).forecast(3), whole.forecast(3))
    again = old.append(LEVELS[350:], refit=True)
    fresh = papers_model(LEVELS, coint_rank=1, **OPTIONS).fit(
        n_starts=4, regime_by="likelihood"
    )
    assert_allclose(again.coint_vectors, fresh.coint_vectors)
    assert_allclose(again.llf, fresh.llf)
    assert_allclose(fresh.coint_vectors["ec1"], BETA, atol=0.01)
    assert_allclose(
        fresh.model.fit(start_params=old, regime_by="likelihood").llf, fresh.llf
    )


def test_saving(results):
    file = io.BytesIO()
    results.save(file, remove_data=True)
    file.seek(0)
    bare = type(results).load(file)
    for other in (pickle.loads(pickle.dumps(results)), bare, bare.apply(LEVELS)):
        assert_array_equal(other.irf(4).stderr(), results.irf(4).stderr())
        assert_array_equal(other.coint_vectors, results.coint_vectors)
        assert "Cointegrating" in str(other.summary())
    assert_allclose(results.model.smooth(results.params).bse, results.bse, rtol=1e-3)


@pytest.mark.parametrize(
    ("options", "method"),
    [
        ({"order": (0, 1), "dist": "t"}, "ml"),
        ({"order": (0, 0), "dist": "normal"}, "ml"),
        ({"order": (1, 0), "dist": ["normal", "t"], "trend": "ct"}, "ml"),
        ({"order": (1, 0), "dist": "t", "common_dist": True}, "ml"),
        ({"order": (1, 0), "dist": "t", "volatility": Breaks(["1950Q1"])}, "ml"),
        ({"order": (1, 1), "dist": "t", "likelihood": "whf", "n_inside": 1}, "ml"),
        ({}, "gmm"),
    ],
)
def test_other_models_and_methods(options, method):
    model = papers_model(LEVELS, coint_vectors={"b": -0.5, "a": 1}, **options)
    found = model.fit(method, n_starts=2, regime_by="likelihood").relabel([1, 0])
    assert_allclose(BETA @ found.irf(500).irfs[-1], 0, atol=1e-8)
    assert np.isfinite(found.irf(3).stderr()).all()
    assert found.bootstrap(3, 0).n_failed == 0
    assert "not stable" not in str(found.summary())
    if method == "ml":
        assert_allclose(found.model.loglike(found.params), found.llf)


def test_units_and_means_do_not_matter():
    fits = [
        papers_model(y, order=(1, 0), dist="t", coint_rank=1).fit(
            regime_by="likelihood"
        )
        for y in (LEVELS, (LEVELS + 1e4) * [1e-5, 1e5])
    ]
    expected = fits[0].irf(8).irfs * [[1e-5], [1e5]]
    assert_allclose(fits[1].irf(8).irfs, expected, rtol=1e-3)


def test_a_series_outside_the_relations_is_differenced():
    ones = np.ones(3)
    start = Cointegration.of(np.array([[1], [-0.9], [0.01]]), ones)
    assert start.solved == [0]
    assert start.minimizing(lambda each: -each.solved[0], ones).solved == [1]
    pair = np.array([[1.0, 0], [0, 1], [0, -0.9]])
    assert Cointegration.of(pair, ones).differenced == (2,)


@pytest.mark.parametrize("vectors", [None, {"a": 1, "b": -0.5}])
def test_the_data_say_which_series_is_differenced(vectors):
    w = SVARMAProcess([[[0.7, 0.1], [0.4, 0.3]]], [np.eye(2)]).simulate(1000, 0)
    y = pd.DataFrame(to_levels(w), columns=["a", "b"])
    for each in (y, y[["b", "a"]]):
        options = {"order": (1, 0), "coint_rank": 1, "coint_vectors": vectors}
        model = papers_model(each, **options)
        assert model.stationary_endog.columns.tolist() == ["D.a", "ec1"]


@pytest.mark.parametrize("rank", [1, 2])
@pytest.mark.parametrize("order", [(0, 0), (1, 0), (2, 0), (0, 1)])
def test_the_order_of_the_columns_does_not_matter(rank, order):
    y = pd.DataFrame(three_series(), columns=["a", "b", "c"])
    models = [
        SVARMANonGaussian(y[list(names)], order=order, dist="normal", coint_rank=rank)
        for names in permutations("abc")
    ]
    differenced = {frozenset(each.stationary_endog.columns) for each in models}
    assert len(differenced) == 1
    one, other = (
        models[0].fit(regime_by="likelihood"),
        models[-1].fit(regime_by="likelihood"),
    )
    assert_allclose(other.llf, one.llf, atol=1e-3)
    assert_allclose(other.forecast(8)[y.columns], one.forecast(8), atol=1e-2)


def test_the_default_fit_ignores_the_columns_order_and_units():
    y, units = LEVELS[:120], pd.Series({"b": 1e12, "a": 1e-9})
    one, other = (
        SVARMANonGaussian(each, coint_rank=1, volatility="constant", **OPTIONS).fit()
        for each in (y, y[["b", "a"]] * units)
    )
    assert other.llf + other.nobs * np.log(1e3) == pytest.approx(one.llf, abs=1e-2)
    first, second = (each.get_forecast(4).se_mean for each in (one, other))
    assert_allclose((second / units)[y.columns], first, rtol=0.05)
    first, second = (np.sort(each.irf(4).stderr()) for each in (one, other))
    second = (second / units.to_numpy()[:, None])[:, ::-1]
    assert_allclose(second[0], first[0], rtol=1e-6)
    assert_allclose(second, first, rtol=0.05)  # the vector's errors are drawn anew


def test_params_may_come_from_data_that_differenced_another_series(results):
    swapped = pd.DataFrame({"a": LEVELS["b"] / 2, "b": 2 * LEVELS["a"]})
    model = papers_model(swapped, coint_vectors=BETA, **OPTIONS)
    assert model.stationary_endog.columns[0] == "D.b"
    given = model.smooth(results.params, cov_type="none")
    assert_allclose(given.params, results.params)
    assert_allclose(given.forecast(3), results.apply(swapped).forecast(3))


def test_the_posterior_is_in_levels(results):
    model = papers_model(
        LEVELS[:200], coint_vectors=BETA, volatility="constant", **OPTIONS
    )
    fitted = model.fit(n_starts=6, regime_by="likelihood")
    posterior = pickle.loads(pickle.dumps(fitted.posterior()))
    draws = posterior.irf(400).draws
    assert_allclose(np.median(BETA @ draws[:, -1], axis=0), 0, atol=1e-8)
    assert_allclose(posterior.permanent_effects, np.median(draws[:, -1], 0), atol=1e-3)
    assert_allclose(posterior.coint_vectors, fitted.coint_vectors)
    errors = fitted.irf(8).stderr()
    assert (np.abs(posterior.irf(8).irfs - fitted.irf(8).irfs) < 1.5 * errors).all()
    ahead = fitted.get_forecast(4)
    gaps = (posterior.forecast(4) - ahead.predicted_mean) / ahead.se_mean
    assert np.abs(gaps.to_numpy()).max() < 0.6
    assert_array_equal(posterior.historical_decomposition().actual, LEVELS[2:200])
    assert posterior.representative().df_model == results.df_model
    assert not any("explode" in note for note in posterior.notes)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"coint_rank": 0}, "above 0"),
        ({"coint_rank": 2}, "below the number"),
        ({"coint_rank": 1.5}, "integer"),
        ({"coint_vectors": [1, 2, 3]}, "a row for each"),
        ({"coint_vectors": [0, 0]}, "zero or linearly dependent"),
        ({"coint_vectors": [1, np.nan]}, "NaN"),
        ({"coint_rank": 1, "trend": "t"}, "lower powers"),
        ({"coint_vectors": {"a": 1, "c": 1}}, "the series are"),
        ({"coint_vectors": [{"a": 1}, {"c": 1}]}, "the series are"),
        ({"coint_vectors": [{"a": 1, "b": np.nan}]}, "NaN"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        papers_model(LEVELS, **options)


def test_refusals(results):
    model = results.model
    with pytest.raises(ValueError, match="Too few observations"):
        papers_model(LEVELS[:8], coint_rank=1)
    with pytest.raises(ValueError, match="tied to each other"):
        model.fit_constrained({"L1.a.a": 0}, regime_by="likelihood")
    with pytest.raises(ValueError, match="not independent"):
        model.fit_constrained(
            {"long_run.shock1.a": 0, "long_run.shock1.b": 0}, regime_by="likelihood"
        )
    with pytest.raises(ValueError, match="not those of levels"):
        model.smooth(0.99 * results.params)
    for call in (model.first_stage, lambda: results.test_causality("a")):
        with pytest.raises(ValueError, match="stationary_endog"):
            call()


def test_a_refit_with_new_vectors_keeps_the_labels_of_normal_shocks():
    model = SVARMANonGaussian(LEVELS[:350], order=(1, 0), dist="normal", coint_rank=1)
    old = model.fit(regime_by="likelihood").relabel([1, 0], [-1, 1])
    new = old.append(LEVELS[350:], refit=True)
    assert_array_equal(np.sign(new.impact), np.sign(old.impact))
    assert_array_equal(new.bse.isna(), old.bse.isna())


def test_several_relations_by_name():
    y = pd.DataFrame(three_series(), columns=["a", "b", "c"])
    named = [{"b": -0.5, "a": 1}, pd.Series({"c": 1, "a": 1})]
    model = papers_model(y, coint_vectors=named)
    assert model.coint_vectors == [[1, 1], [-0.5, 0], [0, 1]]


def test_estimating_the_vectors_needs_memory_linear_in_the_rows():
    y = three_series(4000)
    tracemalloc.start()
    try:
        papers_model(y, coint_rank=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 100 * y.nbytes


@pytest.mark.parametrize("rank", [1, 2])
def test_standard_errors_survive_extreme_units(rank):
    y, units = three_series(), np.array([1e-9, 1e12, 1.0])
    plain, scaled = (
        SVARMANonGaussian(each, order=(2, 0), dist="normal", coint_rank=rank).fit()
        for each in (y, y * units)
    )
    ratios = np.tile(units[:, None] / units, 3).ravel()
    assert_allclose(scaled.bse[3:30] / ratios, plain.bse[3:30], rtol=1e-4)
    rows = units[:, None]
    errors = scaled.irf(8).stderr() / rows, scaled.permanent_effects_bse / rows
    assert_allclose(errors[0], plain.irf(8).stderr(), rtol=1e-4, atol=1e-10)
    assert_allclose(errors[1], plain.permanent_effects_bse, rtol=1e-4)


TRENDING = LEVELS + np.arange(401)[:, None] * [0.0, 0.05]


@pytest.mark.parametrize("vectors", [None, BETA])
@pytest.mark.parametrize("order", [(0, 1), (2, 0)])
@pytest.mark.parametrize(("trend", "degree"), [("c", 1), ("ct", 1), ("ctt", 2)])
def test_the_levels_trend_has_the_degree_asked_for(trend, degree, order, vectors):
    options = {"coint_rank": 1, "coint_vectors": vectors, "dist": "normal"}
    model = papers_model(TRENDING, order=order, trend=trend, **options)
    found = model.fit(regime_by="likelihood")
    far = found.forecast(3000).to_numpy()[2000::100]
    assert np.abs(np.diff(far, degree, axis=0)).min() > 1e-3
    assert_allclose(np.diff(far, degree + 1, axis=0), 0, atol=1e-5)
    assert_allclose(model.loglike(found.params), found.llf)
    assert_allclose(model.smooth(found.params, "none").params, found.params, atol=1e-9)


def test_a_time_trend_is_that_of_the_relations():
    model = papers_model(TRENDING, trend="ct", coint_vectors=BETA, **OPTIONS)
    time, gap = np.arange(1, 402), TRENDING @ BETA
    detrended = gap - np.polyfit(time, gap, 1)[0] * time
    assert_allclose(model.stationary_endog["ec1"], detrended[1:], atol=1e-9)
    ours = model.fit(n_starts=6, regime_by="likelihood")
    theirs = papers_model(model.stationary_endog, **OPTIONS).fit(
        n_starts=6, regime_by="likelihood"
    )
    assert ours.df_model == theirs.df_model
    assert_allclose(ours.llf, theirs.llf + theirs.nobs * np.log(0.5))
    assert_allclose(
        ours.forecast(5)["a"].diff()[1:], theirs.forecast(5)["D.a"][1:], 1e-3
    )
    assert_allclose(ours.bse["intercept.a"], theirs.bse["intercept.D.a"], rtol=0.05)
    assert "drift" in str(ours.summary()).partition("Cointegrating vectors")[2]
    assert ours.bootstrap(3, 0).n_failed == 0
    again = pickle.loads(pickle.dumps(ours)).append(ours.forecast(2))
    assert_allclose(again.params, ours.params)
    with pytest.raises(ValueError, match="time trend's terms"):
        model.fit_constrained({"drift.a": 0}, regime_by="likelihood")
    posterior = model.posterior(50, effort=0.25)
    draw = posterior.representative().forecast(3000).to_numpy()[2000::100]
    assert_allclose(np.diff(draw, 2, axis=0), 0, atol=1e-5)
    model.trend = "c"
    assert_allclose(model.stationary_endog["ec1"], gap[1:])
