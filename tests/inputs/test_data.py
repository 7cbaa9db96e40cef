import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_index_equal
from pandas.tseries.holiday import USFederalHolidayCalendar
from statsmodels.datasets import macrodata
from statsmodels.tools.sm_exceptions import ValueWarning

from statsmodels_svarma._inputs.data import clean_data, finite_rows
from statsmodels_svarma._inputs.matching import Timeline
from statsmodels_svarma._inputs.rank import check_regressors
from statsmodels_svarma.datasets import load_us_macro

VALUES = np.random.default_rng(0).normal(size=(400, 3))
WHOLE = np.round(10 * VALUES[:30, :2])
FREQUENCIES = ["YS", "YE", "QS", "QE", "BQE", "MS", "ME", "BME", "2MS", "W-FRI", "2W"]
FREQUENCIES += ["D", "h", "5min"]


def on(index):
    return pd.DataFrame(VALUES[: len(index), :2], index=index, columns=["a", "b"])


def extend_index(index, steps):
    return Timeline.of(index).labels(len(index), len(index) + steps)


def bare(index):
    return pd.DatetimeIndex(list(index))


@pytest.mark.parametrize(
    "convert",
    [
        lambda x: x.astype(int),
        lambda x: x.astype(np.float32),
        lambda x: x.astype(">f8"),
        lambda x: x.astype(object),
        lambda x: x.tolist(),
        lambda x: np.asfortranarray(x),
        lambda x: np.repeat(x, 2, axis=0)[::2],
        lambda x: np.ma.masked_array(x),
        lambda x: np.rec.fromarrays(x.T, names="a,b"),
        lambda x: {"a": x[:, 0], "b": x[:, 1]},
        lambda x: pd.DataFrame(x).astype({0: "Int64", 1: "Float32"}),
        lambda x: pd.DataFrame(x).map(Decimal),
        lambda x: pd.DataFrame(x).astype(pd.SparseDtype(float, 0.0)),
    ],
)
def test_containers_and_dtypes_give_the_same_array(convert):
    endog = clean_data(convert(WHOLE)).endog
    assert_array_equal(endog, WHOLE)
    assert endog.dtype == np.float64
    assert endog.flags.c_contiguous


@pytest.mark.parametrize("wrap", [np.asarray, lambda x: pd.DataFrame(x, copy=False)])
def test_the_data_are_copied(wrap):
    y, x = VALUES[:, :2].copy(), VALUES[:, 2:].copy()
    data = clean_data(wrap(y), wrap(x))
    assert not np.shares_memory(data.endog, y)
    assert not np.shares_memory(data.exog, x)


def test_names():
    assert clean_data(VALUES[:, 0]).endog_names == ["y"]
    assert clean_data(pd.Series(VALUES[:, 0], name=("a", 1))).endog_labels == [("a", 1)]
    data = clean_data(VALUES[:, :2], VALUES[:, 2])
    assert (data.endog_names, data.exog_names) == (["y1", "y2"], ["x1"])
    data = clean_data(pd.DataFrame(VALUES[:, :2], columns=[7, 9]))
    assert (data.endog_labels, data.endog_names) == ([7, 9], ["7", "9"])
    assert data.exog.shape == (400, 0)


def test_masked_values_are_missing_and_positions_survive_trimming():
    y = np.ma.masked_array(WHOLE.astype(int))
    y[0, 1] = np.ma.masked
    with pytest.raises(ValueError, match=r"'y2'.*NaN.*row 0"):
        clean_data(y)
    assert_index_equal(clean_data(y, missing="drop").index, pd.RangeIndex(1, 30))


@given(st.integers(-150, 150), st.integers(-150, 150), st.sampled_from([0, 1e4, 1e11]))
def test_rank_checks_ignore_units_and_level(first, second, shift):
    scales = 10.0 ** np.array([first, second, 0])
    clean_data((VALUES + shift) * scales)
    dependent = VALUES.copy()
    dependent[:, 2] = 0.3 * VALUES[:, 0] - 5
    with pytest.raises(ValueError, match="columns 'y1', 'y3' are collinear"):
        clean_data((dependent + shift) * scales)


def test_single_precision_sums_are_collinear_but_close_series_are_not():
    y = VALUES.astype(np.float32)
    y[:, 2] = y[:, 0] + y[:, 1]
    with pytest.raises(ValueError, match="collinear"):
        clean_data(y)
    clean_data(np.column_stack([VALUES[:, 0], VALUES[:, 0] + 1e-4 * VALUES[:, 1]]))


def test_regressors():
    x, ones, time = VALUES[:, 0], np.ones(400), np.arange(400.0)
    check_regressors(np.column_stack([ones, time, time**2, time**3, x + 1e9]), "abcde")
    # Without a constant, a shifted copy is a new regressor.
    check_regressors(np.column_stack([x, x + 5]), "ab")
    check_regressors(VALUES + 1e9, "abc")
    for columns, message in [
        ([ones, x, x + 5], "'b', 'c' are collinear"),
        ([x + 1e9, time, 3 * (x + 1e9)], "'a', 'c' are collinear"),
        ([ones, x > 0, x <= 0], "'b', 'c' are collinear"),
        ([ones, x, 2 * ones], "'a', 'c' are each constant"),
        ([ones, x, 0 * x], "'c' is constant at zero"),
    ]:
        with pytest.raises(ValueError, match=message):
            check_regressors(np.column_stack(columns), "abc")


def test_short_samples():
    row = on(pd.period_range("2000Q1", periods=1, freq="Q"))
    assert clean_data(row, check_rank=False).endog.shape == (1, 2)
    assert finite_rows(None, exog=pd.DataFrame([[1, 1], [1, 1]]))[0].shape == (2, 2)
    with pytest.raises(ValueError, match="NaN"):
        finite_rows(None, exog=pd.DataFrame([1.0, np.nan]))
    with pytest.raises(ValueError, match="infinite"):
        finite_rows(None, exog=pd.DataFrame([1.0, np.inf]))


@pytest.mark.parametrize("tz", [None, "Europe/Paris"])
@pytest.mark.parametrize("freq", [*FREQUENCIES, "B"])
def test_frequency_is_inferred_and_continued(freq, tz):
    dates = pd.date_range("2001-03-24", periods=43, freq=freq, tz=tz)
    frame = on(bare(dates[:40]))
    assert list(extend_index(clean_data(frame).index, 3)) == list(dates[40:])
    assert frame.index.freq is None


@pytest.mark.parametrize("row", [1, 17, 38])
@pytest.mark.parametrize("freq", FREQUENCIES)
def test_a_missing_period_is_a_gap(freq, row):
    dates = pd.date_range("2001-03-24", periods=40, freq=freq, tz="Europe/Paris")
    with pytest.raises(ValueError, match=f"gap between {dates[row - 1].date()}"):
        clean_data(on(dates.delete(row)))


@pytest.mark.parametrize(
    "index",
    [
        *(pd.period_range("2001", periods=40, freq=f) for f in ("Y", "Q", "2M", "D")),
        pd.timedelta_range("0s", periods=40, freq="s"),
        pd.date_range("2001-01-15", periods=40, freq=pd.DateOffset(months=1)),
        pd.Index(pd.date_range("2001", periods=40, freq="QS").date),
        pd.period_range("2001", periods=40, freq="Q").astype(str),
        pd.date_range("2001", periods=40, freq="MS").astype(str),
    ],
)
def test_every_kind_of_date_is_checked(index):
    assert list(clean_data(on(index)).index.astype(str)) == list(index.astype(str))
    for bad, message in [
        (index.delete([5, 6, 20]), "gap"),
        (index[::-1], "not sorted"),
        (index.insert(5, index[5]), "duplicate"),
    ]:
        with pytest.raises(ValueError, match=message):
            clean_data(on(bad))


def trading_days():
    days = pd.offsets.CustomBusinessDay(calendar=USFederalHolidayCalendar())
    return bare(pd.date_range("2001", periods=300, freq=days))


def random_dates(mean_step):
    steps = np.random.default_rng(1).geometric(1 / mean_step, 60)
    return pd.Timestamp("2001") + pd.to_timedelta(steps.cumsum(), unit="D")


@pytest.mark.parametrize(
    "make",
    [
        lambda: random_dates(2),
        lambda: random_dates(45),
        lambda: pd.Index([f"row {i}" for i in range(30)]),
        lambda: pd.MultiIndex.from_product([range(10), range(1, 5)]),
    ],
)
def test_irregular_labels_are_kept_and_continue_by_position(make):
    index = make()
    kept = clean_data(on(index)).index
    assert_index_equal(kept, index)
    assert list(extend_index(kept, 2)) == [len(index), len(index) + 1]


def test_trading_days_may_not_skip_a_month():
    with pytest.raises(ValueError, match="gap"):
        clean_data(on(trading_days().delete(range(50, 72))))


def test_periods_and_integers_continue():
    years = pd.Index(np.arange(1950, 2000, 2), name="year")
    assert list(extend_index(years, 2)) == [2000, 2002]
    for months in (
        pd.period_range("2001-01", periods=12, freq="3M"),
        pd.period_range("2001-01", periods=36, freq="M")[::3],
    ):
        kept = clean_data(on(months[:10])).index
        assert_index_equal(extend_index(kept, 2), months[10:])
    with pytest.raises(ValueError, match="gap between 1958 and 1962"):
        clean_data(on(years.delete(5)))
    with pytest.warns(ValueWarning, match="gap between 1958 and 1962"):
        clean_data(on(years.delete(5).rename(None)))


def test_python_dates_become_a_datetime_index():
    index = pd.Index([dt.date(year, 1, 1) for year in range(1990, 2010)])
    assert extend_index(clean_data(on(index)).index, 1)[0] == pd.Timestamp("2010")


def test_us_macro():
    data, raw = load_us_macro(), macrodata.load_pandas().data
    assert list(data) == ["growth", "unemp"]
    assert list(data.index) == list(pd.period_range("1959Q2", "2009Q3", freq="Q"))
    growth = 100 * np.log(raw.realgdp.iloc[-1] / raw.realgdp.iloc[0])
    assert_allclose(data.growth.sum(), growth)
    assert data.unemp.idxmax() == pd.Period("1982Q4")
