"""Dated plots on axes where pandas draws too."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma.deconvolution import DynamicDeconvolution
from statsmodels_svarma.distributions import StudentT

from ..papers import papers_model

# Pandas causes these itself: by its business days, and on any axis that has dates.
pytestmark = [
    pytest.mark.filterwarnings("ignore:.*(Period with BDay|PeriodDtype.B)"),
    pytest.mark.filterwarnings("ignore:This axis already has a converter"),
]

PROCESS, ROWS = SVARMAProcess([0.7], [1.0], StudentT(5)), 60
VALUES = PROCESS.simulate(ROWS, rng=0).ravel()
INDEXES = {
    "quarters": pd.period_range("1965Q1", periods=ROWS, freq="Q"),
    "quarter starts": pd.date_range("1990-01-01", periods=ROWS, freq="QS"),
    "month ends": pd.date_range("1990-01-31", periods=ROWS, freq="ME"),
    "weeks": pd.date_range("1990-01-05", periods=ROWS, freq="W-FRI"),
    "business days": pd.bdate_range("1969-12-01", periods=ROWS),
    "holidays": pd.bdate_range("2020-01-01", periods=ROWS + 1).delete(12),
    "hours": pd.date_range("2020-01-01", periods=ROWS, freq="h", tz="Asia/Tokyo"),
}


def at_truth(series):
    return papers_model(series, order=(1, 0), dist="t").smooth(PROCESS, "none")


def places(line):
    return line.get_xydata()[:, 0]


@pytest.mark.parametrize("pandas_first", [True, False])
@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_a_forecast_continues_the_line_of_the_data(index, pandas_first):
    series, (figure, axis) = pd.Series(VALUES, index), plt.subplots()
    steps = [
        lambda: series.plot(ax=axis, label="pandas"),
        lambda: at_truth(series).get_prediction(50, 65).plot(ax=axis),
    ]
    for draw in steps if pandas_first else steps[::-1]:
        draw()
    figure.canvas.draw()
    lines = {line.get_label(): places(line) for line in axis.lines}
    assert_allclose(lines["data"], lines["pandas"][2:50], rtol=0, atol=1e-6)
    assert_allclose(lines["median"][:11], lines["pandas"][49:], rtol=0, atol=1e-6)
    left, right = axis.get_xlim()
    assert left <= lines["pandas"][0] and lines["median"][-1] <= right
    assert right - left < 1.2 * (lines["median"][-1] - lines["pandas"][0])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_every_dated_plot_joins_pandas():
    series = pd.Series(VALUES, INDEXES["quarters"])
    results, split = at_truth(series), DynamicDeconvolution(series, 1).fit()
    for plot, count in [
        (results.historical_decomposition().plot, 1),
        (results.counterfactual(0).plot, 1),
        (results.plot_volatility, 1),
        (results.plot_diagnostics, 4),
        (split.plot_sources, 1),
        (split.plot_diagnostics, 4),
    ]:
        axes = plt.subplots(count, squeeze=False)[1].ravel()
        series.plot(ax=axes[0])
        plot(axes=axes).canvas.draw()
        theirs, ours = map(places, axes[0].lines[:2])
        assert_allclose(ours, theirs[-len(ours) :])
        assert "1970" in [label.get_text() for label in axes[0].get_xticklabels()]


def test_months_on_a_twin_of_axes_that_count_quarters():
    months = pd.period_range("1970-01", periods=ROWS, freq="M")
    axis = pd.Series(VALUES, INDEXES["quarters"]).plot(ax=plt.subplots()[1]).twinx()
    at_truth(pd.Series(VALUES, months)).get_forecast(20).plot(ax=axis)
    assert_allclose(places(axis.lines[0]), np.arange(ROWS) / 3, atol=0.03)
