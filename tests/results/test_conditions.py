"""Conditional forecasts and fan charts, against dense Gaussian conditioning."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma.volatility import Breaks

from ..papers import papers_model
from .test_forecasts import AR, DATA, MA, PROCESS, X, at_values, given

STEPS, NAN = 6, np.nan
DATES = pd.period_range("2010Q1", periods=STEPS, freq="Q")
NORMAL = SVARMAProcess(AR, MA, None, PROCESS.intercept)
PATHS = {
    "variable": {"a": [3.0, NAN, 1.0]},
    "late": {"b": [NAN] * 5 + [0.0]},
    "shock": {"shock2": [1.0, 0.0, -2.0]},
    "both": {"a": [2.0, 2.5], "b": [NAN, -1.0, NAN, -3.0], "shock1": [NAN, NAN, 0.5]},
    "one shock does it": {"a": [2.0, 2.5, 3.0], "shock2": [0.0] * 3},
    "none": {"a": [NAN]},
}


@pytest.fixture(scope="module")
def results():
    return given(process=NORMAL)


def dense(process, y, paths, scales=1.0):
    """Condition the joint normal distribution of all rows and shocks."""
    (p, q), n = process.order, process.k_endog
    rows = len(y) - p + STEPS
    k = sum(
        np.kron(np.eye(rows, rows + q, q - j), b)
        for j, b in enumerate(process.structural_ma)
    )
    left = np.eye(n * (p + rows)) - sum(
        np.kron(np.eye(p + rows, k=-i), a) for i, a in enumerate(process.ar, 1)
    )
    start = np.tile(process.intercept, rows) - left[n * p :, : n * p] @ y[:p].ravel()
    inverse = np.linalg.inv(left[n * p :, n * p :])
    loadings = np.vstack([inverse @ k, np.eye(k.shape[1])[-n * STEPS :]])
    mean = np.r_[inverse @ start, np.zeros(n * STEPS)]
    future = pd.DataFrame({name: pd.Series(path) for name, path in paths.items()})
    future = future.reindex(range(STEPS), columns=["a", "b", "shock1", "shock2"])
    values = np.vstack([y[p:], future.iloc[:, :2], future.iloc[:, 2:]]).ravel()
    data = np.arange(len(values)) < y[p:].size
    loadings = loadings * scales
    for known in data, ~data & ~np.isnan(values):
        gain = loadings @ np.linalg.pinv(loadings[known])
        mean = mean + gain @ (values - mean)[known]
        loadings = loadings - gain @ loadings[known]
    cov = loadings @ loadings.T
    own = slice(-2 * n * STEPS, -n * STEPS)
    blocks = np.einsum("tatb->tab", cov[own, own].reshape(STEPS, n, STEPS, n))
    return mean[own].reshape(-1, n), blocks, mean[-n * STEPS :].reshape(-1, n)


def check(found, expected):
    own = found.predicted_mean, found.var_pred_mean, found.shocks
    for ours, theirs in zip(own, expected, strict=True):
        assert_allclose(ours, theirs, rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("paths", PATHS.values(), ids=PATHS)
def test_every_regime_against_dense_conditioning(paths):
    others = [
        SVARMAProcess(AR, MA[:1]),
        SVARMAProcess(None, [*MA, 3 * np.eye(2)]),
    ]
    for process in [*NORMAL.basic_representations(), *others]:
        found = given(DATA[:25], process).get_forecast(STEPS, conditions=paths)
        check(found, dense(process, DATA[:25].to_numpy(), paths))
        assert np.isfinite(found.conf_int()).all(axis=None)


def test_volatility_sets_how_the_shocks_share_a_move():
    model = papers_model(
        DATA, order=(2, 1), dist="normal", volatility=Breaks(["2005Q1"]), n_inside=1
    )
    params = pd.Series(model.start_params, model.param_names)
    params.iloc[-4:] = 1.0, 1.0, 0.3, 2.0
    results = model.smooth(params, "none")
    scales = np.pad(results.volatility, ((1, STEPS), (0, 0)), "edge").ravel()
    assert scales[-1] > 5 * scales[-2]
    expected = dense(results.process, DATA.to_numpy(), PATHS["both"], scales)
    check(results.get_forecast(STEPS, conditions=PATHS["both"]), expected)


def test_given_values_have_no_error_and_their_plausibility_is_a_p_value(results):
    free, found = (
        results.get_forecast(3),
        results.get_forecast(3, conditions={"a": [9]}),
    )
    assert found.summary_frame("a").iloc[0].tolist() == [9, 0, 9, 9]
    z = (9 - free.predicted_mean.iloc[0, 0]) / free.se_mean.iloc[0, 0]
    assert_allclose(found.plausibility, 2 * stats.norm.sf(abs(z)))
    assert "far from what the model expects" in found.notes[0]
    mild = results.get_forecast(3, conditions=free.predicted_mean)
    assert_allclose(mild.shocks, 0, atol=1e-10)
    assert mild.notes == free.notes
    assert_array_equal(pickle.loads(pickle.dumps(found)).shocks, found.shocks)


def test_a_named_shock_adds_its_response_with_regressors():
    results = at_values(papers_model(DATA, X, (2, 1), "ct", n_inside=1))
    results, exog = results.relabel(names=["news", "noise"]), np.ones((4, 2))
    moved = results.forecast(4, exog=exog, conditions={"noise": [2.0]})
    gap = moved - results.forecast(4, exog=exog)
    assert_allclose(gap, 2 * results.irf(3).irfs[:, :, 1], atol=1e-12)


def test_conditions_that_fix_too_much():
    results = given(process=PROCESS.fundamental())
    paths = {"shock1": [0.0], "shock2": [0.0], "a": [9.0]}
    with pytest.raises(ValueError, match="No shocks can meet"):
        results.get_forecast(2, conditions=paths)
    paths["a"] = results.forecast()["a"]  # redundant, but true
    assert_allclose(results.forecast(2, conditions=paths), results.forecast(2))
    # Here the data leave the last shocks open, and those can do it.
    assert given().forecast(conditions=paths | {"a": [9.0]}).iloc[0, 0] == 9


FRAME = pd.DataFrame({"a": [3.0, NAN, 1.0]}, DATES[:3])
SPELLINGS = {
    "frame": FRAME,
    "series": FRAME["a"],
    "sparse and reversed": FRAME.dropna()[::-1],
    "empty rows outside": FRAME.reindex(pd.period_range("2008Q1", "2014Q1", freq="Q")),
    "timestamps": FRAME.to_timestamp(),
    "quarter ends": FRAME.to_timestamp(how="end"),
    "text": FRAME.set_axis(["2010Q1", "2010Q2", "2010Q3"]),
    "date column": FRAME.rename_axis("date").reset_index(),
    "numbered": FRAME.reset_index(drop=True),
    "nullable": FRAME.astype("Float64"),
    "by date": {"a": {"2010-Q3": 1, "2010-01-15": 3}},
    "by position": {"a": {80: 3, 82: 1}},
    "none is free": {"a": [3, None, 1]},
    "array": np.array([[3, NAN], [NAN, NAN], [1, NAN]]),
}


@pytest.mark.parametrize("conditions", SPELLINGS.values(), ids=SPELLINGS)
def test_spellings(results, conditions):
    expected = results.forecast(STEPS, conditions=PATHS["variable"])
    pd.testing.assert_frame_equal(
        results.forecast("2011Q2", conditions=conditions), expected
    )
    assert expected.index.equals(DATES)


def test_arrays_and_other_labels(results):
    expected = results.forecast(3, conditions=FRAME).to_numpy()
    found = given(DATA.to_numpy(), NORMAL).forecast(3, conditions={"y1": [3, NAN, 1]})
    assert_allclose(found, expected)
    paths = {"a": {"x": 3, "z": 1}}
    assert_allclose(results.forecast(3, index=list("xyz"), conditions=paths), expected)


@pytest.mark.parametrize(
    "conditions, message",
    [
        ({"c": [1]}, "neither a variable"),
        ({"a": 1.0}, "must be a path"),
        ({"a": [np.inf]}, "infinite"),
        ({"a": ["high"]}, "high"),
        ({"a": [1] * 5}, "step 5, but only 4"),
        ({"a": {"2009Q4": 1}}, "within the sample"),
        ({"a": {"2011Q1": 1}}, "Raise steps"),
        ({"a": {"2010": 1}}, "covers several rows"),
        ({"a": {"2010-01": 1, "2010-02": 2}}, "two values"),
        ({"a": {"soon": 1}}, "Cannot read"),
        ([1.0, 2.0], "a column for each"),
    ],
)
def test_bad_conditions(results, conditions, message):
    with pytest.raises(ValueError, match=message):
        results.get_forecast(4, conditions=conditions)


def test_a_shock_named_like_a_variable(results):
    with pytest.raises(ValueError, match="both a variable and a shock"):
        results.relabel(names=["a", "other"]).get_forecast(conditions={"a": [1]})


@pytest.mark.parametrize("conditions", [None, FRAME])
def test_the_fan_shows_the_data_and_the_intervals(results, conditions):
    found, (figure, axis) = (
        results.get_forecast(4, conditions=conditions),
        plt.subplots(),
    )
    assert found.plot(response="b", ax=axis) is figure
    assert_array_equal(axis.lines[0].get_ydata(), DATA["b"][-20:])
    assert_allclose(axis.lines[1].get_ydata()[1:], found.predicted_mean["b"])
    for band, alpha in zip(axis.collections, (0.32, 0.1), strict=True):
        limits = np.append(found.conf_int(alpha).iloc[:, 1::2], DATA["b"].iloc[-1])
        assert_allclose(np.unique(band.get_paths()[0].vertices[:, 1]), np.sort(limits))


def test_fans_of_other_predictions(results):
    others = [
        results.get_prediction(0),
        results.get_prediction("2005Q1", "2012Q1"),
        results.get_forecast(2, index=["x", "y"]),
        given(DATA.to_numpy(), NORMAL).get_forecast(),
    ]
    for found in others:
        median = found.plot().axes[1].lines[-1].get_ydata()
        mean = np.asarray(found.predicted_mean)[:, 1]
        assert_allclose(median[-len(mean) :], mean)
