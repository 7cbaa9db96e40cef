import numpy as np
import pandas as pd
import pytest
from hypothesis import given as for_all
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma.distributions import SkewT

from ...papers import papers_model
from .designs import PROCESS, assert_explained, given, random_process


@for_all(st.integers(1, 3), st.integers(0, 2), st.integers(0, 3), st.integers(0, 999))
def test_shares_sum_to_one_and_contributions_to_the_data(n, p, q, seed):
    results = given(random_process(n, p, q, seed))
    decomp = results.fevd(4).decomp
    assert decomp.shape == (n, 4, n)
    assert_allclose(decomp.sum(axis=2), 1)
    for options in ({}, {"rotation": "blanchard-quah", "fundamental": True}):
        assert_explained(results, results.historical_decomposition(**options))


@pytest.mark.parametrize("likelihood", ["smoothed", "schur", "whf"])
def test_decomposition_with_trend_and_regressors_in_every_regime(data, likelihood):
    exog = pd.Series(np.cos(np.arange(len(data))), data.index, name="oil")
    model = SVARMANonGaussian(data, exog, (1, 1), "ct", "normal", None, likelihood)
    spec = model.spec
    trend, beta = np.array([[1.0, 0.01], [-2, 0.02]]), np.array([[0.5], [3]])
    processes = PROCESS.basic_representations()
    assert {process.n_inside for process in processes} == {0, 1, 2}
    for process in processes:
        pieces = trend, process.ar, process.structural_ma, beta
        theta = np.concatenate([piece.ravel() for piece in pieces])
        results = model.smooth(spec.to_public(theta))
        parts = results.historical_decomposition()
        assert_explained(results, parts)
        assert_allclose(parts.shocks[60:-60], results.shocks[60:-60], atol=1e-8)
        # The baseline hides no shock, at the last date least of all.
        errors = parts.baseline[1:] - parts.baseline[:-1] @ process.ar[0].T
        expected = model.sample.trend @ trend.T + np.outer(exog, beta)
        assert_allclose(errors, expected[2:], atol=1e-10)


@pytest.mark.parametrize(
    "ma", [[1.0, -1.0], [1.0, -2.0, 1.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0001]]
)
def test_decomposition_with_roots_on_the_circle_at_zero_and_at_infinity(ma):
    results = given(SVARMAProcess([0.9], ma), nobs=2000)
    assert_explained(results, results.historical_decomposition())


def test_contributions_are_responses_times_past_shocks(fitted, data):
    parts, shocks = fitted.historical_decomposition(), fitted.shocks.to_numpy()
    irfs = fitted.irf(len(shocks)).irfs
    for date in (0, 1, 17, len(shocks) - 1):
        expected = (irfs[: date + 1] * shocks[date::-1, None]).sum(axis=0)
        assert_allclose(parts.contributions[date], expected, atol=1e-10)
    frame = parts.to_frame()
    assert frame["unemp"].columns.tolist() == ["supply", "demand", "baseline"]
    pd.testing.assert_series_equal(
        frame["unemp"].sum(axis=1), data.unemp[1:], check_names=False
    )


def test_counterfactuals(fitted, data):
    parts = fitted.historical_decomposition()
    without = fitted.counterfactual("demand")
    assert_allclose(without.values, parts.baseline + parts.contributions[:, :, 0])
    assert_allclose(fitted.counterfactual([0, 1]).values, parts.baseline, atol=1e-10)
    gap = data[1:] - fitted.counterfactual(1, "1960Q1", "1960Q1").to_frame()
    assert_array_equal(gap[:"1959Q4"], 0)
    size = fitted.shocks.demand["1960Q1"]
    assert_allclose(gap["1960Q1":][:6], size * fitted.irf(5).irfs[:, :, 1], atol=1e-12)
    by_row = fitted.counterfactual(1, 40, 43)
    assert_array_equal(fitted.counterfactual(1, "1960", "1960").values, by_row.values)


def test_counterfactual_of_arrays_counts_rows_of_the_data():
    path = given(PROCESS).counterfactual("shock1", start=10)
    changed = (path.values != path.actual).any(axis=1)
    assert path.index[changed][0] == 10


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((None,), "must name some"),
        (([],), "is empty"),
        (("oil",), "without must be one of"),
        ((0, "1950Q1"), "before the first date, 1950Q2"),
        ((0, "2025Q1"), "not among the dates.*1950Q2 to 2024Q4"),
        ((0, "soon"), "Cannot read start=.*such as '2024Q4'"),
        ((0, "1970", "1960"), "after end"),
    ],
)
def test_bad_counterfactuals_are_named(fitted, arguments, message):
    with pytest.raises(ValueError, match=message):
        fitted.counterfactual(*arguments)


def test_shares_of_a_level_tend_to_those_of_the_long_run(fitted):
    fevd = fitted.fevd(3000, cumulative="growth")
    squares = fitted.irf().lr_effects[0] ** 2
    assert_allclose(fevd.decomp[0, -1], squares / squares.sum(), atol=2e-3)
    assert_array_equal(fevd.to_frame()["unemp"], fitted.fevd(3000).decomp[1])
    text = str(fitted.fevd(2, cumulative="growth").summary())
    assert "growth (cumulated)" in text
    assert f"{fevd.decomp[0, 1, 1]:.4f}" in text


def test_bands_of_a_history_allow_for_the_shocks_that_the_data_leave_open():
    # Data up to t leave 1 - 1/4 of the variance of the shock at t of this process.
    process = SVARMAProcess(None, [1.0, 2.0], SkewT(0.5, 6))
    data = process.simulate(2000, 0)
    results = papers_model(data, order=(0, 1), dist="skewt").fit(
        n_starts=2, regime_by="likelihood"
    )
    last = results.historical_decomposition(start=1999)
    expected = np.abs(results.impact) * np.sqrt(1 - results.invertibility())
    assert_allclose(last.bands().stderr[0], expected, rtol=0.02)
    assert_allclose(
        last.bands("bootstrap", 0.2, repl=100).stderr[0], expected, rtol=0.2
    )


def test_delta_and_bootstrap_bands_of_a_history_agree(fitted, draws):
    history = fitted.historical_decomposition(start="1990", cumulative="growth")
    delta, refits = history.bands(), history.bands(draws)
    assert_array_equal(delta.estimate, history.contributions)
    assert np.abs(np.log(refits.stderr / delta.stderr)).mean() < 0.15
