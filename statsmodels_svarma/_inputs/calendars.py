"""The step from one date to the next: where it is broken, and how it goes on."""

import re
from typing import Any

import numpy as np
import pandas as pd
from pandas import offsets
from statsmodels.tools.sm_exceptions import ValueWarning

from .._base.encoding import with_frequency
from .._base.typing import FloatArray, IntArray
from .._base.warn import warn
from .dates import YEARS, is_regular, label_text, name_kind, read_dates, readings

# An offset of pandas; a count for periods and integers; None if there is no rule.
Step = Any

DAY = 86_400_000_000  # in microseconds
MONTH = 30.44 * DAY
_LONGEST_HOLIDAY = 15 * DAY
_LONG_CLOSURE = 7  # working days, more than the longest regular holidays
_SUMMARIES = {"total", "totals", "grand total", "sum", "mean", "average"}
_CONSECUTIVE = "If the rows really are consecutive, use data.reset_index(drop=True)."


def _numbers(index: pd.Index) -> IntArray:
    """Return the elapsed microseconds of times, the ordinals of periods, or counts."""
    if index.dtype.kind in "mM":
        return index.as_unit("us").asi8
    return index.asi8 if isinstance(index, pd.PeriodIndex) else index.to_numpy(np.int64)


def is_increasing(index: pd.Index) -> bool:
    """Say whether there are labels, and each is after the one before it."""
    return len(index) > 0 and index.is_monotonic_increasing and index.is_unique


def _mode(values: Any) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def _month_steps(dates: pd.DatetimeIndex) -> IntArray:
    return np.diff(12 * dates.year + dates.month)


def _dated_step(dates: pd.DatetimeIndex) -> Step:
    """Return the rule that most of the latest dates follow, such as third Fridays."""
    steps = np.diff(_numbers(dates))
    if (usual := _mode(steps)) < 0.9 * DAY:
        # Trading hours skip the same time every night or weekend, and have no rule.
        opening = dates[1:][steps > max(usual, DAY / 8)].time
        closes = len(set(opening)) <= len(opening) / 2 and len(opening) > 0
        return offsets.Micro(usual) if is_regular(dates) and not closes else None
    days = dates[-40:].tz_localize(None).normalize()
    day, weekday = _mode(days.day), _mode(days.day_of_week)
    rules = [pd.DateOffset(days=round(usual / DAY)), offsets.BDay()]
    if usual % (7 * DAY) == 0:
        rules.insert(0, offsets.Week(usual // (7 * DAY), weekday=weekday))
    if n := round(np.median(steps) / MONTH - 0.3):
        rules[:0] = [
            *(offsets.MonthBegin(n), offsets.MonthEnd(n)),
            *(offsets.BMonthBegin(n), offsets.BMonthEnd(n)),
            pd.DateOffset(months=n, day=day),
            offsets.WeekOfMonth(n, week=min((day - 1) // 7, 3), weekday=weekday),
            offsets.LastWeekOfMonth(n, weekday=weekday),
        ]
    elif len(days) > 20:
        week = np.bincount(days.day_of_week, minlength=7) > 1
        rules += [offsets.SemiMonthBegin(), offsets.SemiMonthEnd()]
        rules += [offsets.CDay(weekmask=week.tolist())] if 2 < week.sum() < 7 else []
    shares = []
    for rule in rules:
        shares.append(np.mean([day + rule for day in days[:-1]] == days[1:]))
        if shares[-1] == 1:
            break
    if max(shares) >= 0.6 or days.is_month_start.all() or days.is_month_end.all():
        return rules[np.argmax(shares)]
    # Surveys and releases may have any day of their month.
    monthly = n and np.mean(_month_steps(dates) == n) >= 0.9
    return pd.DateOffset(months=n, day=day) if monthly else None


def infer_step(index: pd.Index) -> Step:
    """Return the step that most of the labels follow."""
    periods = isinstance(index, pd.PeriodIndex)
    if not (periods or index.dtype.kind in "iumM") or not is_increasing(index):
        return None
    if periods:
        return _mode(np.diff(index.asi8)) if len(index) > 2 else index.freq.n
    if len(index) < 2 or getattr(index, "freq", None) is not None:
        return getattr(index, "freq", 1)
    if index.dtype.kind == "M":
        return _dated_step(index)
    step = _mode(np.diff(_numbers(index))) if is_regular(index) else None
    return offsets.Micro(step) if step and index.dtype.kind == "m" else step


def length(step: Step) -> float:
    """Return the microseconds in an offset, on average."""
    start = pd.Timestamp("2001").as_unit("us") + step
    return (start + 12 * step - start) / pd.Timedelta(microseconds=12)


def join(first: pd.Index, second: pd.Index) -> pd.Index:
    """Return two runs of labels as one, with the first's name and frequency."""
    if first.dtype.kind not in "mM" or second.dtype.kind != first.dtype.kind:
        return first.append(second).set_names(first.names)
    # Nanoseconds end in 2262.
    far = first.dtype.kind == "M" and first.unit == "ns" and second[-1].year > 2261
    unit = "us" if far else first.unit
    old, new = (with_frequency(each, None).as_unit(unit) for each in (first, second))
    return with_frequency(old.append(new).rename(first.name), first.freq)


def in_zone(dates: pd.DatetimeIndex, zone: Any) -> pd.DatetimeIndex:
    """Return dates in a time zone. Midnight names a day, so it stays midnight."""
    if dates.tz and zone and not dates.is_normalized:
        return dates.tz_convert(zone)
    summer = np.ones(len(dates), dtype=bool)
    return dates.tz_localize(None).tz_localize(zone, summer, "shift_forward")


def following(index: pd.Index, step: Step, count: int) -> pd.Index:
    """Return the labels of the rows after the last."""
    if isinstance(step, int):
        last = _numbers(index)[-1]
        later = pd.RangeIndex(last + step, last + step * (count + 1), step)
        if isinstance(index, pd.PeriodIndex):
            return pd.PeriodIndex.from_ordinals(later, freq=index.freq)
        return later
    if index.dtype.kind == "m":
        return pd.timedelta_range(index[-1] + step, periods=count, freq=step)
    if length(step) < DAY:
        return pd.date_range(index[-1] + step, periods=count, freq=step)
    # Days follow the local clock. The last may be off the rule, as before a holiday.
    local = index[-3:].tz_localize(None).as_unit("us")
    last = local[-1].normalize() + pd.Timedelta(_mode(local.asi8 % DAY), "us")
    if length(step) >= 7 * DAY:
        last = min(last - step + step, last + step - step, key=lambda d: abs(d - last))
    later = pd.date_range(last + step, periods=count + 1, freq=step, unit="us")
    return in_zone(later[:-1], index.tz)  # pandas 2 cannot make one date of every rule


def breaks(index: pd.Index, step: Step) -> FloatArray:
    """Flag the steps of increasing labels that are not one period."""
    steps = np.diff(_numbers(index))
    if step is None or isinstance(step, offsets.BusinessDay | offsets.BusinessHour):
        daily = index.dtype.kind == "M" and (step or np.median(steps) <= DAY)
        return (steps > _LONGEST_HOLIDAY) & bool(daily)
    if isinstance(step, int):
        return steps != step
    # A holiday may move a date by a few days, and a month's date may be any in it.
    flags = np.abs(steps - length(step)) >= min(length(step) / 2, 20 * DAY)
    months = round(length(step) / MONTH - 0.45) if index.dtype.kind == "M" else 0
    return flags & (_month_steps(index) != months) if months else flags


def check_order(values: pd.Index, repeats: bool = False) -> None:
    """Refuse dates that ever go back, and unless allowed those that repeat."""
    if not repeats and (repeated := values.duplicated()).any():
        remedy = "Keep one row per date."
        if repeated.mean() > 0.25:
            remedy = (
                "If this is a panel, with several countries or firms stacked, select "
                "one of them, or give each its own columns with pivot() or unstack(). "
                "If the rows are parts of those dates, date each in full."
            )
        first = label_text(values[repeated.argmax()])
        raise ValueError(f"The rows have duplicate dates, first {first}. {remedy}")
    if not values.is_monotonic_increasing:
        row = int(np.argmax(values[1:] < values[:-1]))
        remedy = "Sort the data by date, or select one unit if it is a stacked panel."
        if values.is_monotonic_decreasing:
            remedy = "The newest row comes first; reverse them with data[::-1]."
        later, earlier = map(label_text, values[row : row + 2])
        raise ValueError(
            f"The dates are not sorted in increasing order: {earlier} follows {later}. "
            f"{remedy}"
        )


def check_gaps(index: pd.Index, step: Step, sure: bool = True) -> None:
    """Refuse a gap or a change of step; if not `sure` of the dates, warn of it."""
    flags = breaks(index, step)
    advice = (
        'Fill in the missing periods, which may be NaN with missing="estimate", or use '
        "the rows on one side of it."
    )
    if isinstance(step, offsets.BusinessDay) and not flags.any():
        days = index.tz_localize(None).to_numpy().astype("M8[D]")
        week = getattr(step, "weekmask", None) or "1111100"
        flags, sure = np.busday_count(days[:-1], days[1:], week) > _LONG_CLOSURE, False
        advice = "Unless they were holidays, restore the missing days."
    if not flags.any() or (not sure and flags.sum() > max(1, 0.05 * len(flags))):
        return
    if index.dtype.kind == "M" and index.month.nunique() == 1 < index.day.nunique():
        advice += " If day and month were swapped, read the dates with dayfirst=True."
    row = flags.argmin() if flags[:3].all() else flags.argmax()  # where it changes
    first, second = map(label_text, index[row : row + 2])
    message = (
        f"The dates have a gap between {first} and {second}, or are unevenly spaced "
        f"there, so lags would join periods that are not adjacent. {advice} "
        f"{_CONSECUTIVE}"
    )
    if sure:
        raise ValueError(message)
    warn(message, ValueWarning)


def _check_undated(labels: pd.Index) -> None:
    if str(labels[-1]).strip().lower() in _SUMMARIES:
        raise ValueError(
            f"The last row is labelled {labels[-1]!r}, so it sums up the others and is "
            "no period. Drop it, as with data.iloc[:-1]."
        )
    # Counts of periods, such as Stata's, and years with other parts have an order too.
    if labels.dtype.kind in "iuf" and is_regular(labels):
        kind, low = name_kind(labels.name), labels.min()
        years = labels.dtype.kind == "f" and 1600 < low < 2200
        if kind in ("date", "time") or (kind and low > 1600) or years:
            check_order(labels)
    if step := infer_step(labels):
        check_gaps(labels, step, sure=False)


def read_index(labels: pd.Index) -> pd.Index:
    """Return the rows' dates if they are one period after another, or plain labels."""
    if labels.empty:
        return labels
    labels = labels.copy(deep=True)
    if (dates := read_dates(labels, readings(labels))) is None:
        _check_undated(labels)
        return labels
    years = labels.dtype.kind in "iuf" and dates.dtype == YEARS
    coarse = years and _mode(dates.value_counts()) in (4, 12)  # quarters or months
    check_order(dates, repeats=coarse)
    if coarse:
        return labels
    if years:
        dates = labels.astype(np.int64)  # pandas slices these well by years
    elif dates.dtype == pd.PeriodDtype("D") and np.diff(dates.asi8, 2).any():
        dates = dates.to_timestamp()  # trading days
    if dates.dtype.kind in "mM" and dates.freq is not None:
        return with_frequency(dates, dates.freq)
    if dates.dtype.kind in "mM" and (freq := type(dates)(dates, freq="infer").freq):
        # With a frequency such as QS-OCT, pandas takes "2007Q4" for a fiscal quarter.
        fiscal = re.search(r"[QY]S-|[QY]E-(?!DEC)", freq.freqstr)
        dates = with_frequency(dates, None if fiscal else freq)
    if len(dates) > 1:
        sure = dates.dtype.kind != "i" or bool(name_kind(labels.name))
        check_gaps(dates, infer_step(dates), sure)
    return dates
