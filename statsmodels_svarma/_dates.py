"""The row index: order, gaps, frequency and future labels."""

import re
import warnings

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ._typing import IntArray

_DAY = np.timedelta64(1, "D")
_LONGEST_HOLIDAY = 15 * _DAY
_CONSECUTIVE = (
    "If the rows really are consecutive, pass data.reset_index(drop=True) instead."
)


def label_text(label: object) -> str:
    """Write a row label, leaving out a time of midnight."""
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return str(label.date())
    return str(label)


def _as_dates(index: pd.Index) -> pd.Index | None:
    """Return the dates that an index holds, or None if it holds something else."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        return index
    if index.inferred_type in ("date", "datetime"):
        aware = getattr(index[0], "tzinfo", None) is not None
        return pd.to_datetime(index, utc=aware)
    if index.inferred_type == "string":
        for pattern, freq in [
            (r"\d{4}-?Q[1-4]", "Q"),
            (r"\d{4}-(0[1-9]|1[0-2])", "M"),
        ]:
            if all(re.fullmatch(pattern, str(label)) for label in index):
                return pd.PeriodIndex(index, freq=freq)
        if all(re.fullmatch(r"\d{4}-\d\d-\d\d", str(label)) for label in index):
            dates = pd.to_datetime(index, format="%Y-%m-%d", errors="coerce")
            return None if dates.hasnans else dates
    return None


def _first_skip(steps: IntArray, share: float) -> int | None:
    """Find the first long step, if the others mostly equal the shortest."""
    unit = steps.min()
    long = np.flatnonzero(steps != unit)
    if long.size == 0 or (steps % unit).any():
        return None
    return int(long[0]) if long.size <= max(1, share * steps.size) else None


def _calendar_gap(dates: pd.DatetimeIndex) -> int | None:
    """Return the row after which a regular calendar skips a period."""
    local = dates.tz_localize(None)
    months = np.diff(local.year * 12 + local.month)
    if months.min() > 0:
        # Four days of slack cover the first or last trading day of a month.
        day = local.day.to_numpy()
        anchored = np.ptp(day) <= 4 or (local.days_in_month - day).max() <= 4
        if anchored or np.unique(np.diff(local.to_numpy())).size > 4:
            return _first_skip(months, 0.5 if anchored else 0.1)

    # Days follow the wall clock, and shorter steps the elapsed time.
    steps = np.diff(local.to_numpy())
    span = steps.sum()
    if steps.min() < _DAY:
        steps = (dates[1:] - dates[:-1]).to_numpy()
    unit = steps.min()
    closed_days = span >= 7 * _DAY and local.day_of_week.nunique() < 7
    closed_hours = span >= 2 * _DAY and local.hour.nunique() < 24
    if unit <= _DAY and (closed_days or (unit < _DAY and closed_hours)):
        # A trading calendar skips nights, weekends and holidays, but not weeks.
        long = np.flatnonzero(steps > _LONGEST_HOLIDAY)
        return int(long[0]) if long.size and np.median(steps) <= _DAY else None
    return _first_skip(steps.astype(np.int64), 0.2)


def _gap(dates: pd.Index) -> int | None:
    if len(dates) < 2:
        return None
    if isinstance(dates, pd.PeriodIndex):
        steps = np.diff(dates.asi8)
        if len(steps) > 1 and (steps == steps[0]).all():
            return None
        if dates.freqstr[0] not in "YQMW" and len(steps) > 1:
            return _calendar_gap(pd.DatetimeIndex(dates.to_timestamp(), freq=None))
        long = np.flatnonzero(steps > max(steps.min() * (len(steps) > 1), dates.freq.n))
        return int(long[0]) if long.size else None
    if dates.freq is not None:
        return None
    if isinstance(dates, pd.TimedeltaIndex):
        return _first_skip(np.diff(dates.asi8), 0.2)
    return _calendar_gap(dates)


def _check_order(dates: pd.Index) -> None:
    if dates.hasnans:
        row = int(np.argmax(dates.isna()))
        raise ValueError(f"The date of row {row} is missing (NaT); give it its date.")
    if dates.has_duplicates:
        raise ValueError(
            f"The index has duplicate dates, first "
            f"{label_text(dates[dates.duplicated()][0])}. Keep one row per date."
        )
    if not dates.is_monotonic_increasing:
        row = int(np.argmax(dates[1:] < dates[:-1]))
        raise ValueError(
            f"The dates are not sorted in increasing order: "
            f"{label_text(dates[row + 1])} follows {label_text(dates[row])}. "
            "Sort the data with sort_index()."
        )


def _with_frequency(dates: pd.Index) -> pd.Index:
    freq = type(dates)(dates.copy(deep=True), freq="infer").freq
    try:
        # Inference is lenient, whereas setting a frequency checks every date.
        return type(dates)(dates, freq=freq)
    except ValueError:
        return dates


def clean_index(index: pd.Index) -> pd.Index:
    """Return a private copy of a valid index, with its frequency where it has one."""
    index = index.copy(deep=True)
    dates = _as_dates(index)
    if dates is None:
        if pd.api.types.is_integer_dtype(index) and len(index) > 2:
            _warn_if_rows_were_removed(index)
        return index
    _check_order(dates)
    if not isinstance(dates, pd.PeriodIndex) and dates.freq is None:
        dates = _with_frequency(dates)
    row = _gap(dates)
    if row is not None:
        raise ValueError(
            f"The dates have a gap between {label_text(dates[row])} and "
            f"{label_text(dates[row + 1])}, so lags would join periods that are not "
            "adjacent. Fill in the missing periods, or use the rows on one side of "
            f"the gap. {_CONSECUTIVE}"
        )
    return index if index.inferred_type == "string" else dates


def _warn_if_rows_were_removed(index: pd.Index) -> None:
    # Integers need not be dates, so this is no error.
    if not (index.is_monotonic_increasing and index.is_unique):
        return
    steps = np.diff(index.to_numpy(dtype=np.int64))
    row = _first_skip(steps, 0.05)
    if row is not None:
        warnings.warn(
            f"The index has a gap between {index[row]} and {index[row + 1]}, and the "
            "rows are treated as adjacent periods. If rows were removed, restore "
            f"them. {_CONSECUTIVE}",
            ValueWarning,
            stacklevel=5,
        )


def _constant_step(values: IntArray, default: int) -> int | None:
    steps = np.unique(np.diff(values))
    if steps.size == 0:
        return default
    return int(steps[0]) if steps.size == 1 and steps[0] > 0 else None


def extend_index(index: pd.Index, steps: int) -> pd.Index:
    """Return the labels of the `steps` rows that follow an index (the new ones only).

    Dates with a frequency and evenly spaced integers continue. Any other index
    falls back to row positions, ``len(index)`` onwards.
    """
    ahead = np.arange(1, steps + 1)
    if isinstance(index, pd.PeriodIndex):
        step = _constant_step(index.asi8, index.freq.n)
        if step is not None:
            ordinals = index.asi8[-1] + step * ahead
            future = pd.PeriodIndex.from_ordinals(ordinals, freq=index.freq)
            return future.rename(index.name)
    elif isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        if index.freq is not None:
            dated = isinstance(index, pd.DatetimeIndex)
            make = pd.date_range if dated else pd.timedelta_range
            return make(
                index[-1],
                periods=steps + 1,
                freq=index.freq,
                name=index.name,
                unit=index.unit,
            )[1:]
    elif pd.api.types.is_integer_dtype(index) and not index.hasnans:
        step = _constant_step(index.to_numpy(dtype=np.int64), 1)
        if step is not None:
            first = int(index[-1]) + step
            return pd.RangeIndex(first, first + step * steps, step, name=index.name)
    return pd.RangeIndex(len(index), len(index) + steps)
