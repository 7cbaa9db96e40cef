"""Dates from their fields, such as a year and a quarter, and back."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from .._base.typing import FloatArray, IntArray

# Fields by letter: Year, Semester, Quarter, Month, Week, Day. NaN is unknown.
Fields = Mapping[str, FloatArray]
Splitter = Callable[[pd.Index], dict[str, IntArray]]

_NAT = np.iinfo(np.int64).min
_PER_YEAR = {"S": 2, "Q": 4, "M": 12}


@dataclass(frozen=True, eq=False)
class Dates:
    """
    One reading of an index's labels.

    Attributes
    ----------
    values : Index
        Periods, timestamps, durations or numbers that count time. A label that is no
        date is missing here.
    write : callable
        Turns other such values into labels in the same spelling.
    sure : bool
        False for numbers that need not count periods, so that a gap is only a warning.
    order : str
        The order of a day's fields in text, such as "DMY".
    """

    values: pd.Index
    write: Callable[[pd.Index], pd.Index] = pd.Index
    sure: bool = True
    order: str = ""

    @property
    def is_counter(self) -> bool:
        """Whether the values are numbers, which say nothing of the calendar."""
        return self.values.dtype.kind in "iuf"


def _within(values: FloatArray, low: float, high: float) -> FloatArray:
    return (values >= low) & (values <= high) & (values == np.floor(values))


def _periods(ordinals: FloatArray, valid: FloatArray, freq: str) -> pd.Index:
    whole = np.where(valid, ordinals, 0).astype(np.int64)
    return pd.PeriodIndex.from_ordinals(np.where(valid, whole, _NAT), freq=freq)


def _days(year: FloatArray, month: FloatArray, day: FloatArray) -> pd.Index:
    valid = _within(year, 1, 9999) & _within(month, 1, 12) & _within(day, 1, 31)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype("M8[M]")
    days = months.astype("M8[D]") + np.where(valid, day - 1, 0).astype("m8[D]")
    days[~valid | (days.astype("M8[M]") != months)] = np.datetime64("NaT", "D")
    return pd.DatetimeIndex(days.astype("M8[us]"))


def _split(values: pd.Index) -> dict[str, IntArray]:
    month = np.asarray(values.month)
    return {
        "Y": np.asarray(values.year),
        "S": (month + 5) // 6,
        "Q": (month + 2) // 3,
        "M": month,
        "D": np.asarray(values.day),
    }


def _split_iso_weeks(values: pd.Index) -> dict[str, IntArray]:
    weeks = [day.isocalendar() for day in values.asfreq("D").map(_python_date)]
    return {
        "Y": np.array([each.year for each in weeks]),
        "W": np.array([each.week for each in weeks]),
    }


def _python_date(day: pd.Period) -> object:
    return np.datetime64(day.ordinal, "D").item()


def _split_counted_weeks(extra: int, values: pd.Index) -> dict[str, IntArray]:
    year, week = np.divmod(np.asarray(values, dtype=np.int64) - extra - 1, 52)
    return {"Y": year, "W": week + 1}


def _weeks(year: FloatArray, week: FloatArray) -> Iterator[tuple[pd.Index, Splitter]]:
    valid = _within(year, 1, 9999) & _within(week, 1, 53)
    ones = np.ones(len(year))
    first = (
        _days(year, ones, 4 * ones).to_period("W").asi8
    )  # ISO's week 1 has 4 January
    yield _periods(first + week - 1, valid, "W"), _split_iso_weeks
    # Other numberings, such as Stata's, have a 53rd week in other years or in none.
    long = np.unique(year[week == 53])
    counted = np.where(valid, 52 * year + week + np.searchsorted(long, year), np.nan)
    yield pd.Index(counted), partial(_split_counted_weeks, len(long))


def from_fields(fields: Fields) -> Iterator[tuple[pd.Index, Splitter]]:
    """Yield the dates that fields may stand for, and how to split others likewise."""
    year = fields["Y"]
    unit = next((unit for unit in _PER_YEAR if unit in fields), None)
    valid = _within(year, 1, 9999)
    if "D" in fields:
        yield _days(year, fields["M"], fields["D"]), _split
    elif "W" in fields:
        yield from _weeks(year, fields["W"])
    elif unit is None:
        yield _periods(year - 1970, valid, "Y"), _split
    else:
        valid &= _within(fields[unit], 1, _PER_YEAR[unit])
        count = (year - 1970) * _PER_YEAR[unit] + fields[unit] - 1
        if unit == "S":
            yield _periods(2 * count, valid, "2Q"), _split_halves
        else:
            yield _periods(count, valid, unit), _split


def _split_halves(values: pd.Index) -> dict[str, IntArray]:
    year, quarter = np.divmod(values.asi8, 4)
    return {"Y": year + 1970, "S": quarter // 2 + 1}


def units_of(parts: FloatArray, months_first: bool) -> str:
    """Return what an unmarked part of a year may be, the likeliest first."""
    if (parts > 4).mean() > 0.1:
        return "M"
    return ("MQ" if months_first else "QM") + "S" * bool(np.nanmax(parts) <= 2)
