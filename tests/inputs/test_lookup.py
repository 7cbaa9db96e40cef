"""A date in any argument is read at the data's frequency."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from statsmodels_svarma._inputs.data import clean_data
from statsmodels_svarma.naming.outside import outside_series
from statsmodels_svarma.volatility import Breaks, Outliers

from .samples import by_formula, given, on


def datings(periods):
    """Return the ways in which files date the same periods."""
    starts = periods.to_timestamp()
    ends = periods.to_timestamp(how="end").normalize()
    return {
        "periods": periods,
        "text": periods.astype(str),
        "first days": starts,
        "first days, no frequency": pd.DatetimeIndex(list(starts)),
        "first days as text": starts.strftime("%m/%d/%Y"),
        "first days in a zone": starts.tz_localize("Asia/Tokyo"),
        "last days": ends,
        "last working days": ends.map(pd.offsets.BDay().rollback),
        "the 15th": ends.map(lambda day: day.replace(day=15)),
    }


MONTHS = pd.period_range("2003-03", periods=90, freq="M")
QUARTERS = pd.period_range("1993Q2", periods=70, freq="Q")
MONTHLY, QUARTERLY = datings(MONTHS), datings(QUARTERS)
ways = pytest.mark.parametrize("way", MONTHLY)


def rows_of(index, key):
    return clean_data(on(index)).timeline.rows(key, "start")


@ways
def test_every_month_is_one_row(way):
    line = clean_data(on(MONTHLY[way])).timeline
    for row, month in enumerate(pd.period_range("2003-03", "2012-01", freq="M")):
        if month.month == month.year % 100 + 1:  # as a fiscal year is written
            for form in "%Y-%m", "%Y/%m", "%Y:%m", "%Ym%m", "%b-%y", "%Y-%m-20":
                assert line.rows(month.strftime(form), "start") == range(row, row + 1)
    assert line.rows(200809, "start") == range(66, 67)
    assert line.rows("2008Q3", "start") == range(64, 67)
    assert line.rows("2003", "start") == range(10)
    assert line.rows("2010", "start") == range(82, 94)


@ways
def test_a_quarter_is_found_in_any_spelling(way):
    line = clean_data(on(QUARTERLY[way])).timeline
    texts = "2007Q4", "2007q4", "Q4 2007", "2007:4", "2007-11", "2007-12-31", "Oct 2007"
    others = (
        pd.Period("2007Q4"),
        pd.Timestamp("2007-10-01"),
        (2007, 4),
        2007.75,
        58,
        -12,
    )
    for key in *texts, *others:
        assert line.rows(key, "start") == range(58, 59), key
    assert line.rows("2012", "end") == range(75, 79)
    with pytest.raises(KeyError, match="before the first date"):
        line.rows("1980Q1", "start")
    for key in "soon", "2007Q5", "2007-13", [3], None, pd.NaT, True:
        with pytest.raises(ValueError, match="Cannot read start="):
            line.rows(key, "start")


@ways
def test_a_window_is_that_of_the_periods(way):
    results, plain = (given(on(each)) for each in (QUARTERLY[way], range(70)))
    found = results.historical_decomposition(start="2007Q4", end="2009Q3")
    expected = plain.historical_decomposition(start=58, end=65)
    assert_allclose(found.baseline, expected.baseline)
    assert_allclose(found.actual, on(QUARTERS)["2007Q4":"2009Q3"])
    assert_allclose(
        results.counterfactual(0, start="2008", end="2008-06").values,
        plain.counterfactual(0, start=59, end=60).values,
    )
    assert_allclose(results.resid.loc["2008"], plain.resid.loc[59:62])
    assert_allclose(results.forecast("2012Q2").loc["2011"], plain.forecast(5)[1:])


@ways
def test_volatility_and_scenarios_take_the_same_dates(way):
    data = on(MONTHLY[way])
    volatility = [Breaks("2008-09"), Outliers(["2005-06", "2009Q4"])]
    path = given(data, volatility=volatility)._state.definition.path
    assert (path.breaks, path.dated) == ((66,), (27, 79, 80, 81))
    results = given(data[:80])
    found = results.forecast("2010-11", conditions={"a": {"2010-11": 5.0}})
    assert len(found) == 13
    assert found["a"].iloc[-1] == pytest.approx(5.0)


@ways
def test_dates_that_are_printed_are_taken_back(way):
    data = on(MONTHLY[way])
    data.iloc[66, 0] += 40
    advice = re.search(r'Outliers\(\["(.*?)"', " ".join(given(data).notes))
    assert rows_of(data.index, advice[1]) == range(66, 67)


def test_results_of_quarter_starts_are_sliced_as_the_data_are():
    data = on(QUARTERLY["first days, no frequency"])
    assert given(data).resid.index.freq is None  # with one, pandas is a year early
    results = by_formula("a ~ b", data.rename_axis("date").reset_index())
    assert list(results.resid.loc["2008"].index) == list(data.loc["2008"].index)


def test_text_names_fiscal_periods_as_in_pandas():
    for freq, key in ("Q-MAR", "2001Q1"), ("Y-JUN", "2001"):
        index = pd.period_range("1995", periods=40, freq=freq)
        assert list(rows_of(index, key)) == [index.get_loc(key)]
    fiscal = [f"{year}/{(year + 1) % 100:02}" for year in range(1980, 2020)]
    assert list(rows_of(fiscal, "1999/00")) == [19]
    assert list(rows_of(fiscal, "2008-09")) == [28]
    with pytest.raises(ValueError, match="falls between"):
        rows_of(pd.date_range("1980-07", periods=40, freq="YS-JUL"), "2009-03")


def test_days_and_hours():
    hours = pd.date_range("2021-10-30", periods=90, freq="h", tz="Europe/Oslo")
    assert rows_of(hours, "2021-10-31") == range(24, 49)
    assert [rows_of(hours, hour.tz_convert("UTC"))[0] for hour in hours[25:29]] == [
        *range(25, 29)
    ]
    closes = pd.bdate_range("2021", periods=60) + pd.Timedelta(hours=16)
    assert rows_of(closes, pd.Timestamp("2021-01-05")) == range(2, 3)
    assert rows_of(closes, "2021-02") == range(21, 41)
    with pytest.raises(ValueError, match="between the dates 2021-01-01"):
        rows_of(closes, "2021-01-02")


def test_a_year_is_no_position():
    results = given(on(pd.Index(range(1955, 2021), name="year")))
    assert list(results.predict(2019, "2022").index) == [2019, 2020, 2021, 2022]
    assert list(results.predict(64, 66).index) == [2019, 2020, 2021]
    history = results.historical_decomposition(start=2008, end="2009")
    assert list(history.index) == [2008, 2009]
    assert results.forecast(1950).index[-1] == 3970
    assert rows_of(range(66), 2019) == range(2019, 2020)


@ways
def test_an_instrument_is_matched_by_its_dates(way):
    data, values = clean_data(on(MONTHLY[way])), np.arange(1.0, 61)
    months = MONTHS[40:].append(MONTHS[-10:] + 10)
    for series in (
        pd.Series(values, months.to_timestamp(how="end")),
        pd.DataFrame({"year": months.year, "month": months.month, "z": values}),
        pd.DataFrame({"date": months.strftime("%Y%m").astype(int), "z": values}),
        pd.DataFrame({"z": values, "when": months.strftime("%b-%y")}),
    ):
        found, _ = outside_series(series, data, 1, "instrument")
        assert_array_equal(found, np.r_[np.full(40, np.nan), values[:50]])


def test_an_instrument_loses_no_values_between_the_rows():
    weeks = clean_data(on(pd.date_range("2020", periods=40, freq="W-FRI")))
    daily = pd.Series(1.0, pd.bdate_range("2020", periods=200))
    with pytest.raises(ValueError, match="'2020-01-06' falls between two rows"):
        outside_series(daily, weeks, 1, "instrument")
