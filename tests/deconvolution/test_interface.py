import copy
import io
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from statsmodels_svarma.deconvolution import (
    DynamicDeconvolution,
    DynamicDeconvolutionResults,
    NormalMixture,
)

from .designs import SKEWED, at, draw, structure

DATES = pd.period_range("1950Q1", periods=300, freq="Q")
VALUES = draw([0.8], [[1], [-2]], 300, 0, noise_cov=np.eye(2))[0] + [10, 20]
FRAME = pd.DataFrame(VALUES, DATES, ["a", "b"])
FIXTURE = Path(__file__).parents[1] / "released" / "format1" / "deconvolution.saved"


@pytest.fixture(scope="module")
def res():
    return DynamicDeconvolution(FRAME, 1, noise=True).fit(n_components=2)


def everything(res):
    """The numbers from every public method."""
    last = res.endog_names[-1]
    forecast, irf, filtered = res.get_forecast(2), res.irf(2, 0.9), res.filter()
    values = [res.params, res.bse, res.pvalues, res.conf_int(), res.cov_params()]
    values += [res.llf_obs, res.aic, res.aicc, res.bic, res.hqic, res.mean, res.resid]
    values += [res.variance_shares, res.smoothed_sources, res.weak_arma(last).maparams]
    values += [filtered.sources, filtered.predicted, filtered.llf, res.forecast()]
    values += [forecast.conf_int(), irf.to_frame(), irf.stderr(), irf.cum_effects]
    values += [res.error_density(0, [0, 1]), res.error_density(0, 0.5, "kernel")]
    values += [res.predictability([1, 2]), res.simulate(3, rng=0)]
    if len(res.endog_names) > 1:
        values += [res.causality(0, nsimulations=100), res.treatment_effect(last, 0)]
    return np.concatenate([np.ravel(value) for value in values])


def test_pandas_in_and_out(res):
    names = ["rho.source1", "sigma2.source1", "mixing.source1.b"]
    names += ["noise.var.a", "noise.cov.a.b", "noise.var.b"]
    assert list(res.params.index) == list(res.cov_params().columns) == names
    for dated in (res.resid, res.llf_obs, res.smoothed_sources, res.filter().sources):
        assert dated.index.equals(DATES)
    assert_allclose(res.resid + res.fittedvalues, FRAME)
    assert_allclose(res.filter(method="kalman").predicted, res.fittedvalues)
    intervals = res.get_forecast(40).conf_int()
    assert intervals.index[0] == DATES[-1] + 1
    assert list(intervals) == ["lower a", "lower b", "upper a", "upper b"]
    assert_allclose(res.forecast(200).iloc[-1], FRAME.mean())
    assert res.filter(FRAME[5:7]).sources.index.equals(DATES[5:7])


def test_arrays_give_the_same_numbers_as_arrays(res):
    plain = DynamicDeconvolution(VALUES, 1, noise=True).fit(n_components=2)
    assert type(plain.params) is type(plain.forecast()) is np.ndarray
    assert_allclose(everything(plain), everything(res))


def test_one_series_without_a_mean_runs_everything():
    series = FRAME["a"] - 10
    res = DynamicDeconvolution(series, 1, True, trend="n").fit(n_components=2)
    assert np.isfinite(everything(res)).all()
    assert (res.df_model, res.mean["a"]) == (3, 0)
    assert res.error_density("noise", 0.3) == res.error_density("noise.a", 0.3)


def test_tests_of_restrictions(res):
    z = (res.params["mixing.source1.b"] + 2) / res.bse["mixing.source1.b"]
    assert_allclose(res.t_test("mixing.source1.b = -2").tvalue, z)
    assert_allclose(
        res.wald_test("mixing.source1.b = -2").pvalue, stats.chi2.sf(z * z, 1)
    )


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e6])
def test_the_wald_test_is_the_quadratic_form_in_any_units(res, unit):
    gaps = res.params.to_numpy()[:3] - [0.7, 0, -2]
    expected = gaps @ np.linalg.solve(res.cov_params().to_numpy()[:3, :3], gaps)
    scaled = DynamicDeconvolution(unit * FRAME, 1, noise=True).fit()
    test = scaled.wald_test((np.eye(3, 6), [0.7, 0, -2]))
    assert (test.statistic, test.df_denom) == (pytest.approx(expected, rel=1e-4), 3)


def test_saving_and_copying_keep_everything(res, tmp_path):
    expected = everything(res)
    res.save(tmp_path / "fit.pickle")
    loaded = DynamicDeconvolutionResults.load(tmp_path / "fit.pickle")
    assert np.array_equal(everything(loaded), expected)
    for other in (loaded, pickle.loads(pickle.dumps(res)), copy.deepcopy(res)):
        assert str(other.summary()) == str(res.summary())
        assert other.resid.index.equals(DATES)
    with pytest.raises(ValueError, match="not saved by"):
        DynamicDeconvolutionResults.load(io.BytesIO(pickle.dumps([1])))


def test_a_format_1_file_opens_whole():
    """It holds a fit of one source and noise to US output and consumption growth."""
    old = DynamicDeconvolutionResults.load(FIXTURE)
    assert np.isfinite(everything(old)).all()
    assert "1959Q2 - 2009Q3" in str(old.summary())
    assert_allclose(old.llf, old.mle_retvals["llf"])
    assert_allclose(old.params, old.model.fit().params, rtol=1e-3)
    saved = pickle.loads(FIXTURE.read_bytes())["errors"]["sources"][0]
    assert np.array_equal(old.error_distribution(0).weights, saved[:, 0])


@pytest.mark.parametrize(
    "labels", [["a <b> & 5%", "_é $x^{$ y.z"], [1, 0], [("real", "gdp"), ("real", 2)]]
)
def test_odd_names_come_out_as_text(labels):
    frame = FRAME.set_axis(pd.Index(labels, tupleize_cols=False), axis=1)
    res = DynamicDeconvolution(frame, 1, True).smooth(
        [0.8, 1, -2, 1, 0, 1], [SKEWED] * 3
    )
    assert list(res.resid.columns) == labels
    assert res.weak_arma(labels[1]).sigma2 > 2 * res.weak_arma().sigma2
    assert res.error_density(f"noise.{labels[1]}", 0) > 0
    summary = res.summary()
    assert all(str(label) in summary.as_text() for label in labels)
    if isinstance(labels[0], str):
        assert "a &lt;b&gt; &amp; 5%" in summary.as_html()
        assert r"\& 5\%" in summary.as_latex()
        assert r"\_é \$x" in summary.as_latex()
        figures = [res.plot_densities(), res.irf().plot(), res.plot_diagnostics(1)]
        swapped = at(frame.iloc[:, ::-1], structure())
        # Read as mathematics, the second name is a syntax error.
        for figure in [*figures, swapped.plot_sources()]:
            figure.draw_without_rendering()
        assert figures[1].axes[0].get_title() == f"source1 → {labels[0]}"


def test_missing_ends_are_trimmed_and_the_data_are_not_shared():
    frame = FRAME.copy()
    frame.iloc[0, 1] = np.nan
    with pytest.raises(ValueError, match="missing"):
        DynamicDeconvolution(frame, 2)
    model = DynamicDeconvolution(frame, 2, missing="drop")
    frame.iloc[1, 0] = model.endog[0, 0] = 0
    assert np.array_equal(model.endog, VALUES[1:])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((FRAME, 0), "k_sources must be at least 1"),
        ((FRAME, 2.0), "must be an integer"),
        ((FRAME, 13), "at most 12"),
        ((FRAME, 1), "fewer sources .* Pass noise=True"),
        ((FRAME, 2, "yes"), "True or False"),
        ((FRAME, 2, False, "ct"), "Unknown trend"),
        ((FRAME[:15], 2), "Too few observations"),
        ((FRAME.assign(b=1.0), 2), "constant"),
        ((FRAME[::-1], 2), "not sorted"),
        ((np.ones((500, 11)), 11), "11 series, and the limit is 10"),
        ((np.random.default_rng(0).random((30_000, 10)), 12, True), "too large"),
    ],
)
def test_bad_models_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        DynamicDeconvolution(*arguments)


GOOD = [0.8, 1, -2, 1, 0, 1]
BAD_CALLS = {
    "Unknown cov_type": lambda r: r.model.fit(cov_type="opg"),
    "n_starts must be at least 1": lambda r: r.model.fit(n_starts=0),
    "n_components must be at most": lambda r: r.model.fit(n_components=50),
    "the 6 values": lambda r: r.model.fit([0.5, 1]),
    "inside": lambda r: r.model.fit([1, *GOOD[1:]]),
    "sigma2 must be positive": lambda r: r.model.loglike([0.8, 0, *GOOD[2:]]),
    "semi-definite": lambda r: r.model.smooth([0.8, 1, -2, 1, 3, 1]),
    "without variance": lambda r: r.model.smooth([0.8, 1, -2, 0, 0, 0]),
    "must be labelled": lambda r: r.model.smooth(r.params.rename(str.upper)),
    "a list of 3": lambda r: r.model.smooth(GOOD, [SKEWED]),
    "no covariance": lambda r: r.model.smooth(GOOD, cov_type="none").conf_int(),
    "positions run from 0 to 0": lambda r: r.error_density(1, 0),
    "Unknown source 'noise'": lambda r: r.error_density("noise", 0),
    "x contains NaN": lambda r: r.error_density(0, np.nan),
    "applies only": lambda r: r.error_density(0, 0, bandwidth=2),
    "bandwidth must be": lambda r: r.error_density(0, 0, "kernel", -1),
    "that series only": lambda r: r.closed_form("noise.a", "b"),
    "up to three sources": lambda r: at(VALUES, structure()).closed_form(0),
    "no noise": lambda r: at(VALUES, structure(False)).error_density("noise", 0),
    "0, 1 or 2": lambda r: r.closed_form(0).cgf(0.1, derivative=3),
    "w must lie within": lambda r: r.closed_form(0).cgf(1e4),
    "Unknown series": lambda r: r.weak_arma("c"),
    "two different": lambda r: r.treatment_effect("a", 0),
    "own noise": lambda r: at(VALUES, structure(False)).treatment_effect(1, 0),
    "leads must be at least 1": lambda r: r.predictability([0, 1]),
    "quantile must lie": lambda r: r.irf(quantile=95),
    "fitted columns": lambda r: r.filter(FRAME[["b", "a"]]),
    "steps must be at most": lambda r: r.forecast(10**6),
    "step must be at most 2": lambda r: r.get_forecast(2).distribution("a", 3),
    "distinct series": lambda r: r.causality("a", ["a", "b"]),
    "Unknown criterion": lambda r: r.model.select_sources(FRAME, 2, criterion="fpe"),
    "sum to 1": lambda r: NormalMixture([0.5], [0], [1]),
}


@pytest.mark.parametrize("message", BAD_CALLS)
def test_bad_calls_name_their_cause(res, message):
    with pytest.raises(ValueError, match=message):
        BAD_CALLS[message](res)
