"""A fitted model on more data, or on other data."""

import io
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.api import VARMAX

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma.distributions import SkewT

from ..papers import PAPERS, papers_model

MA = [[[1.0, 0.3], [-0.4, 0.8]], [[1.6, 0.2], [0.1, 0.4]]]
PROCESS = SVARMAProcess([0.5 * np.eye(2)], MA, [SkewT(0.6, 5), SkewT(-0.5, 6)])
DATES = pd.date_range("1990", periods=240, freq="MS")
DATA = pd.DataFrame(PROCESS.simulate(240, rng=1), DATES, ["a", "b"])
X = pd.DataFrame({"u": np.random.default_rng(2).uniform(1, 3, 240)}, DATES)
OPTIONS = {"trend": "ct", "dist": "skewt"}


@pytest.fixture(scope="module")
def old():
    return papers_model(DATA[:200], X[:200], **OPTIONS).fit(
        n_starts=4, regime_by="likelihood"
    )


@pytest.fixture(scope="module")
def whole(old):
    return papers_model(DATA, X, **OPTIONS).smooth(old.params)


def test_append_and_apply_keep_the_estimates_and_take_the_new_likelihood(old, whole):
    for new in (
        old.append(DATA[200:], X[200:]),
        old.append(DATA[200:][["b", "a"]], X[200:]),
        old.append(DATA[200:].to_numpy(), X[200:].to_numpy()),
        old.append(DATA.iloc[200], X.iloc[200]).append(DATA[201:], X[201:]),
        old.apply(DATA, X),
    ):
        assert_array_equal(new.params, old.params)
        assert_array_equal(new.cov_params(), old.cov_params())
        assert_allclose([new.llf, new.bic, new.nobs], [whole.llf, whole.bic, 239])
        assert new.regimes["llf"].tolist() == [new.llf]
        pd.testing.assert_frame_equal(new.shocks, whole.shocks)
        assert sum("another sample" in note for note in new.notes) == 1
    assert old.nobs == 199


def test_extended_results_at_known_values_have_the_whole_samples_intervals(old):
    known = old.model.smooth(old.params, "none")
    whole = papers_model(DATA, X, **OPTIONS).smooth(old.params, "none")
    by_steps = known.extend(DATA[200:239], X[200:239]).extend(DATA[239:], X[239:])
    expected = whole.get_forecast(3, exog=[1, 2, 3]).conf_int()
    for new in known.extend(DATA[200:], X[200:]), by_steps:
        found = new.get_forecast(3, exog=[1, 2, 3]).conf_int()
        pd.testing.assert_frame_equal(found, expected)


def test_extend_goes_on_from_the_earlier_rows(old, whole):
    at_once = old.extend(DATA[200:], X[200:])
    by_steps = old.extend(DATA[200:201], X[200:201]).extend(DATA[201:239], X[201:239])
    by_steps = pickle.loads(pickle.dumps(by_steps))
    last = by_steps.extend(DATA[239:], X[239:])
    for new, rows in (
        (at_once, 40),
        (by_steps.append(DATA[239:], X[239:]), 39),
        (last, 1),
    ):
        assert new.nobs == rows
        assert_allclose(new.llf_obs[1:], whole.llf_obs[-rows:][1:])
        before = whole.apply(DATA[:-rows], X[:-rows])
        assert_allclose(new.llf, whole.llf - before.llf)
        for name in ("shocks", "resid", "fittedvalues"):
            pd.testing.assert_frame_equal(
                getattr(new, name), getattr(whole, name)[-rows:]
            )
        found, expected = (
            each.get_prediction(DATES[-rows], "2010-03", exog=[1, 2, 3])
            for each in (new, whole)
        )
        pd.testing.assert_frame_equal(found.predicted_mean, expected.predicted_mean)
        pd.testing.assert_frame_equal(found.se_mean, expected.se_mean)
        # Beyond the sample they depend on the covariance, which `whole` has anew.
        pd.testing.assert_frame_equal(
            found.conf_int()[:rows], expected.conf_int()[:rows]
        )
        history = new.historical_decomposition()
        assert_allclose(history.shocks, new.shocks)
        assert_allclose(
            history.contributions.sum(axis=2) + history.baseline, DATA[-rows:]
        )
    assert "another sample" in " ".join(str(at_once.summary()).split())


def test_extend_gives_varmax():
    y = DATA[:30]
    process = SVARMAProcess(None, MA)
    ours = papers_model(y[:25], order=(0, 1), trend="n").smooth(process)
    lower = np.linalg.cholesky(process.impact @ process.impact.T)[np.tril_indices(2)]
    model = VARMAX(y[:25], order=(0, 1), trend="n", enforce_invertibility=False)
    theirs = model.smooth(np.r_[ours.params.iloc[:4], lower], cov_type="none")
    found, expected = ours.extend(y[25:]), theirs.extend(y[25:])
    assert_allclose(found.llf, expected.llf)
    assert_allclose(found.predict(0, 7), expected.predict(0, 7), atol=1e-8)


def test_remove_data_removes_the_earlier_rows_and_apply_restores_data(old, whole):
    file = io.BytesIO()
    old.extend(DATA[200:], X[200:]).save(file, remove_data=True)
    file.seek(0)
    bare = type(old).load(file)
    assert bare._state.estimate.earlier is None
    with pytest.raises(ValueError, match="remove_data"):
        bare.forecast(exog=1)
    assert_allclose(bare.apply(DATA, X, trend_offset=1).llf, whole.llf)


def test_apply_takes_other_names_arrays_and_offsets(old, whole):
    renamed = old.apply(DATA.set_axis(["c", "d"], axis=1), X)
    assert renamed.params.index[0] == "intercept.c"
    assert_allclose(renamed.llf, whole.llf)
    later = old.apply(DATA[100:].to_numpy(), X[100:].to_numpy(), trend_offset=101)
    assert_allclose(later.forecast(exog=2), whole.forecast(exog=2))


def test_refit_searches_again_and_keeps_the_labels(old):
    named = old.relabel([1, 0], [-1, 1], ["demand", "supply"])
    new = named.append(DATA[200:], X[200:], refit=True)
    fresh = (
        papers_model(DATA, X, **OPTIONS)
        .fit(regime_by="likelihood")
        .relabel([1, 0], [-1, 1])
    )
    assert new.shock_names == ["demand", "supply"]
    assert_allclose(new.params, fresh.params, rtol=1e-4, atol=1e-5)
    assert_allclose(new.bse, fresh.bse, rtol=1e-2)
    keywords = {"start_params": named.params, "cov_type": "robust"}
    local = named.apply(DATA, X, refit=True, fit_kwargs=keywords)
    assert (local.cov_type, len(local.regimes)) == ("robust", 1)
    assert_allclose(local.params, fresh.params, rtol=1e-4, atol=1e-5)


def test_refit_stays_in_a_chosen_regime(old):
    assert old.n_inside == 1
    new = old.regime(2).append(DATA[200:], X[200:], True, {"n_starts": 2})
    assert new.n_inside == 2


@pytest.mark.parametrize("method", ["gmm", "cumulant", "smd"])
def test_moment_estimators(method):
    y = SVARMAProcess([0.5], [1.0, 2.0], SkewT(0.7, 8)).simulate(300, rng=3)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        first = papers_model(y[:280], n_inside=1).fit(method, regime_by="likelihood")
        fresh = papers_model(y, n_inside=1).fit(
            method, regime_by="likelihood", **first._state.estimate.settings
        )
        again = first.append(y[280:], refit=True)
    assert_allclose(again.params, fresh.params)
    new = first.append(y[280:, 0])
    assert_array_equal(new.bse, first.bse)
    assert_allclose(first.extend(y[280:]).forecast(2), new.forecast(2))
    assert_allclose(first.extend(y[280:]).shocks, new.shocks[-20:])
    assert np.isfinite(new.simulate(2, anchor="end", rng=0)).all()
    assert "another sample" in " ".join(str(new.summary()).split())
    with pytest.raises(ValueError, match="no J test"):
        new.test_overidentification()


def test_new_rows_go_through_the_formula():
    frame = DATA.join(X)
    model = SVARMANonGaussian.from_formula(
        "a + I(2 * b) ~ np.log(u)", frame[:200], **PAPERS
    )
    first = model.smooth(model.start_params)
    plain = papers_model(DATA * [1, 2], np.log(X))
    for new in (first.append(frame[200:], frame[200:]), first.apply(frame, frame)):
        assert_allclose(new.llf, plain.loglike(model.start_params))


def test_labels_without_a_frequency_are_joined():
    y = DATA.set_axis([f"row{i}" for i in range(240)])
    new = papers_model(y[:200]).smooth(PROCESS).append(y[200:])
    assert new.shocks.index.equals(y.index[1:])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda r: r.append(DATA[201:], X[201:]),
            "expected 2006-09-01, got 2006-10-01",
        ),
        (lambda r: r.extend(DATA[190:], X[190:]), "without a gap"),
        (lambda r: r.append(DATA[200:]), r"expected shape \(40, 1\)"),
        (lambda r: r.append(DATA[200:][["a"]], X[200:]), "has the columns"),
        (lambda r: r.append(np.ones((2, 3)), [1, 2]), "a column for each"),
        (lambda r: r.append(DATA[200:] * np.nan, X[200:]), "missing value"),
        (lambda r: r.apply(DATA), "exog must give"),
        (lambda r: r.apply(DATA.set_axis(["b", "c"], axis=1), X), "has the columns"),
        (lambda r: r.apply(DATA[:1], X[:1]), "more than p = 1 rows"),
        (lambda r: r.apply(DATA[:8], X[:8], refit=True), "Too few observations"),
        (lambda r: r.apply(DATA, X, fit_kwargs={"rng": 1}), "without refit"),
        (lambda r: r.apply(DATA, X, True, {"nstarts": 1}), "n_starts"),
        (lambda r: r.apply(DATA, X, refit="yes"), "True or False"),
    ],
)
def test_bad_input(old, call, message):
    with pytest.raises(ValueError, match=message):
        call(old)


@pytest.mark.parametrize("volatility", [None, "garch"])
def test_extend_gives_the_conditional_likelihood(volatility):
    process = SVARMAProcess(None, [1.0, 2.0], SkewT(0.5, 5), volatility=volatility)
    y = process.simulate(208, rng=0)
    old, whole = (
        papers_model(rows, order=(0, 1), trend="n").smooth(process, "none")
        for rows in (y[:200], y)
    )
    new = old.extend(y[200:])
    assert new.llf == pytest.approx(whole.llf - old.llf)
    assert new.llf == pytest.approx(new.llf_obs.sum())
    assert new.llf_exact == pytest.approx(whole.llf_exact - old.llf_exact)
    first = old.extend(y[200:203])
    assert first.llf + first.extend(y[203:]).llf == pytest.approx(new.llf)
