"""Calendars that pandas does not infer: their gaps, and the dates that follow."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pandas import offsets
from pandas.tseries.holiday import USFederalHolidayCalendar
from statsmodels.tools.sm_exceptions import ValueWarning

from statsmodels_svarma._inputs.data import clean_data

from .samples import at_values, given, on, reopened

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

HOLIDAYS = USFederalHolidayCalendar()


def every(freq, start="2015-01-01", count=90, **options):
    return pd.DatetimeIndex(list(pd.date_range(start, None, count, freq, **options)))


def moved(dates, row, days):
    return dates.delete(row).insert(row, dates[row] + pd.Timedelta(days=days))


def in_santiago(start):
    """Midnight is skipped on 11 September 2022."""
    return every("D", start).tz_localize(
        "America/Santiago", nonexistent="shift_forward"
    )


TRADING = every(offsets.CustomBusinessDay(calendar=HOLIDAYS), "2020-11-02", 300)
RULES = {
    "third Fridays": every("WOM-3FRI"),
    "a Good Friday": moved(every("WOM-3FRI"), 51, -1),
    "quarterly third Fridays": every("WOM-3FRI", count=270)[2::3],
    "last Tuesdays": every(offsets.LastWeekOfMonth(weekday=1)),
    "the 15th": every(pd.DateOffset(months=1), "2015-01-15"),
    "the 30th": every("MS") + pd.DateOffset(day=30),
    "mid-quarter": every(pd.DateOffset(months=3), "2000-02-15"),
    "twice a month": every("SMS"),
    "middle and end": every("SME"),
    "Fridays, one a holiday": moved(every("W-FRI"), 86, -1),
    "every 13 weeks": every("13W"),
    "month ends in a zone": every("ME", tz="America/New_York"),
    "a skipped midnight": in_santiago("2022-08-01"),
    "a skipped midnight ahead": in_santiago("2022-06-15"),
    "hours as the clocks go back": every("h", "2021-10-27 12:00", tz="Europe/Oslo"),
}
SESSIONS = {
    "trading days": TRADING[:130],
    "closing times in a zone": (TRADING[:130] + pd.Timedelta(hours=16)).tz_localize(
        "EST5EDT"
    ),
    "Sunday to Thursday": every(offsets.CDay(weekmask="Sun Mon Tue Wed Thu")).delete(7),
    "three days a week": every(offsets.CDay(weekmask="Mon Wed Fri")),
}
CALENDARS = RULES | SESSIONS


@pytest.mark.parametrize("name", CALENDARS)
def test_forecasts_and_new_rows_keep_the_calendar(name):
    data = on(CALENDARS[name])
    results = reopened(given(data[:-3]))
    assert list(results.forecast(3).index) == list(data.index[-3:])
    assert list(results.append(data[-3:]).resid.index) == list(data.index[1:])
    later = reopened(results.extend(data[-3:-2])).extend(data[-2:-1].to_numpy())
    assert later.forecast(1).index[0] == data.index[-1]


@pytest.mark.parametrize("name", RULES)
def test_one_missing_date_is_a_gap(name):
    data = on(RULES[name])
    with pytest.raises(ValueError, match="gap"):
        clean_data(data.drop(data.index[40]))
    with pytest.raises(ValueError, match="without a gap"):
        given(data[:-3]).append(data[-2:])


@pytest.mark.parametrize(
    "dates",
    [
        every("QS", "1990", 40).append(every("MS", "2000", 90)),
        every("MS", "1990", 40).append(every("W", "1993-05", 40)),
        every("MS").append(pd.DatetimeIndex(["2022-06-09"])),
        every("W-FRI").insert(9, pd.Timestamp("2015-03-02")),
    ],
)
def test_a_change_of_frequency_is_refused(dates):
    with pytest.raises(ValueError, match=r"gap|unevenly spaced"):
        clean_data(on(dates))


@pytest.mark.parametrize(
    "dates",
    [
        every(offsets.CustomBusinessMonthBegin(calendar=HOLIDAYS)),
        every("MS", tz="Europe/London").tz_convert("UTC"),
        every("B", count=300, tz="Europe/London").tz_convert("UTC"),
        every("MS")
        + pd.to_timedelta(np.random.default_rng(0).integers(0, 28, 90), "D"),
        pd.Timestamp("2000")
        + pd.to_timedelta(np.cumsum([42, 49, 42, 56, 35] * 12), "D"),
        TRADING.insert(5, pd.Timestamp("2020-11-07")),
    ],
)
def test_loose_calendars_are_no_gaps(dates):
    assert list(clean_data(on(dates)).index) == list(dates)


def test_a_holiday_after_the_sample_is_no_gap_but_a_week_is():
    data = on(TRADING, "abx")["2021-03-01":"2021-06-30"]
    y, x = data[["a", "b"]], data[["x"]]
    results = given(y[:"2021-05-28"], x[:"2021-05-28"])
    assert results.model.clean.index.freq == "B"
    assert results.append(y["2021-06-01":], x).resid.index.equals(y.index[1:])
    found = results.forecast(3, exog=x)
    assert list(found.index.day) == [1, 2, 3]
    expected = results.forecast(3, exog=x["2021-06-01":][:3].to_numpy())
    np.testing.assert_array_equal(found, expected)
    with pytest.raises(ValueError, match="expected 2021-05-31, got 2021-06-08"):
        results.append(y["2021-06-08":], x)


def test_a_stated_calendar_has_no_other_holidays():
    days = pd.date_range("2021", periods=70, freq=offsets.CDay(calendar=HOLIDAYS))
    with pytest.raises(ValueError, match="without a gap"):
        given(on(days)[:60]).append(on(days)[61:])


def test_gaps_are_found_among_any_days_of_the_month_and_among_hours():
    days = pd.to_timedelta(np.random.default_rng(0).integers(0, 28, 90), "D")
    for dates, absent in (every("MS") + days, [40]), (every("h"), [30, 54]):
        clean_data(on(dates))
        with pytest.raises(ValueError, match="gap"):
            clean_data(on(dates.delete(absent)))


def test_trading_days_as_periods_become_timestamps():
    assert list(clean_data(on(TRADING.to_period("D"))).index) == list(TRADING)


def test_new_rows_keep_their_dates_where_no_rule_gives_them():
    hours = every(offsets.BusinessHour(start="09:30", end="15:30"))
    working_day = every("MS") + pd.Timedelta(days=13) + offsets.BDay()
    for data in on(hours), on(working_day):
        longer = given(data[:-9]).append(data[-9:])
        assert list(longer.resid.index) == list(data.index[1:])


def test_a_long_closure_is_said():
    with pytest.warns(ValueWarning, match="Unless they were holidays"):
        clean_data(on(TRADING.delete(range(100, 108))))


def test_dates_go_on_beyond_nanoseconds():
    results = given(on(every("YS", "1900").as_unit("ns")))
    assert results.predict(89, 400).index[-1].year == 2300


@pytest.mark.parametrize(
    "labels",
    [
        [f"{1990 + i // 4}:{i % 4 + 1}" for i in rows]
        for rows in (range(59, -1, -1), [*range(20), *range(28, 68)])
    ],
)
def test_saved_labels_that_are_now_refused_still_open(labels):
    model = given(on(range(60))).model
    data = replace(model.clean, index=pd.Index(labels), step=None)
    old = at_values(model._of(replace(model._definition, data=data)))
    results = reopened(old)
    assert list(results.resid.index) == labels[1:]
    assert list(results.forecast(2).index) == [60, 61]
    assert len(results.predict(labels[3], labels[5])) == 3
    assert results.append([[1.0, 2.0]]).nobs == 60
