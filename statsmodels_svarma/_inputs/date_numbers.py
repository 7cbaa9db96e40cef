"""
Dates written as numbers: years, decimal years, yyyymm and spreadsheets' serial days.

Numbers are also ordinary row labels and ordinary data. They count as dates if their
name says so, or if they follow a calendar too closely for chance.
"""

import re
from collections.abc import Callable, Hashable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._base.typing import FloatArray
from .date_fields import Dates, Splitter, from_fields, units_of

# The names of a date's fields, in lower case and without separators.
FIELD_NAMES = {
    name: field
    for field, names in {
        "Y": "year years yr yyyy fiscalyear fyear jahr année annee año ano anno",
        "S": "half halfyear semester",
        "Q": "quarter qtr quartal trimestre",
        "M": "month mon mm monat mois mes",
        "W": "week wk",
        "D": "day dd tag jour",
    }.items()
    for name in names.split()
}
_DATE_NAMES = {"date", "dates", "datum", "fecha", "datetime", "datadate", "caldt"}
_TIME_NAMES = re.compile(
    r"time(stamp|period)?|period|obs|[qmy]date|yyyy(q|qq|mm|mmdd)|y[qm]|ymd"
    r"|year(quarter|qtr|month|mon)"
)
_EXCEL = np.datetime64("1899-12-30", "us")
_DAY = np.timedelta64(1, "D")


def name_kind(name: Hashable) -> str:
    """Return "date", a field's letter, "time" for a vaguer name, or ""."""
    if not isinstance(name, str):
        return ""
    words = re.findall(r"[^\W_]+", name.lower())
    whole = "".join(words)
    if whole in _DATE_NAMES or words[-1:] == ["date"]:
        return "date"
    return FIELD_NAMES.get(whole) or ("time" if _TIME_NAMES.fullmatch(whole) else "")


def is_orderly(values: FloatArray) -> bool:
    """Say whether most steps are about the same, forwards or backwards, and not 0."""
    steps = np.diff(values[~np.isnan(values)])
    if steps.size == 0:
        return False
    usual = np.median(steps)
    return bool(usual != 0 and np.mean(np.abs(steps / usual - 1) < 0.15) >= 0.7)


def _between(values: FloatArray, low: float, high: float) -> bool:
    return bool(low <= np.nanmin(values) and np.nanmax(values) <= high)


def _packed(split: Splitter, weights: dict[str, float], values: pd.Index) -> FloatArray:
    fields = split(values)
    return np.round(sum(fields[name] * size for name, size in weights.items()), 2)


def _unpacked(x: FloatArray, weights: dict[str, float]) -> Iterator[Dates]:
    """Read numbers that are a weighted sum of fields, as 100 years + 1 months."""
    smallest = min(weights.values())
    rest, fields = np.round(x / smallest, 4), {}
    for name, size in weights.items():
        fields[name], rest = np.divmod(rest, round(size / smallest))
    if np.nanmax(rest) == 0:
        for values, split in from_fields(fields):
            yield Dates(values, partial(_packed, split, weights))


def _as_decimal_years(
    count: int, shift: float, digits: int, at: pd.Index
) -> FloatArray:
    parts = at.asi8 // 2 if count == 2 else at.asi8
    return np.round(1970 + (parts + shift) / count, digits)


def _decimal_years(x: FloatArray) -> Iterator[Dates]:
    """Read years with a fraction for the start or the middle of a quarter or month."""
    known = x[~np.isnan(x)]
    digits = next((d for d in range(1, 9) if (np.round(known, d) == known).all()), 15)
    for unit, count in (("S", 2), ("Q", 4), ("M", 12)):
        for shift in (0.0, 0.5):
            exact = x * count - shift
            if np.nanmax(np.abs(exact - np.round(exact))) < 0.0051 * count:
                year, part = np.divmod(np.round(exact), count)
                values, _ = next(from_fields({"Y": year, unit: part + 1}))
                places = max(digits, 2)
                yield Dates(values, partial(_as_decimal_years, count, shift, places))
                return


def _as_serial_days(values: pd.Index) -> FloatArray:
    return (values.as_unit("us").to_numpy() - _EXCEL) / _DAY


def _serial_days(x: FloatArray) -> Dates:
    seconds = pd.to_timedelta(np.round(x * 86400), unit="s").as_unit("us")
    return Dates(pd.DatetimeIndex(_EXCEL + seconds.to_numpy()), _as_serial_days)


def _calendar_readings(x: FloatArray, kind: str) -> Iterator[Dates]:
    known = x[~np.isnan(x)]
    whole, orderly = (known == np.floor(known)).all(), is_orderly(x)
    certain = kind == "date"
    if whole and _between(x, 1000, 2500):
        plausible = _between(x, 1600, 2100) and known.max() >= 1900
        if kind == "Y" or certain or (orderly and (kind or plausible)):
            for dates in _unpacked(x, {"Y": 1}):
                yield Dates(dates.values, dates.write, sure=bool(kind))
    elif _between(x, 1600, 2200) and (certain or kind == "Y" or orderly):
        yield from _decimal_years(x)
        yield from _unpacked(x, {"Y": 1, "Q": 0.1})
        yield from _unpacked(x, {"Y": 1, "M": 0.01})
    elif whole and _between(x, 16000101, 22001231):
        if kind or np.ptp(known // 100) > 0:
            yield from _unpacked(x, {"Y": 10000, "M": 100, "D": 1})
    elif whole and _between(x, 160001, 220053):
        if kind or np.ptp(known // 100) > 0:
            for unit in kind if kind in ("W", "Q") else units_of(known % 100, True):
                yield from _unpacked(x, {"Y": 100, unit: 1})
    elif _between(x, 61, 80000):
        last = known % 10
        quarters = whole and _between(x, 16001, 22004) and _between(last, 1, 4)
        if quarters and (kind or len(known) > 8):
            yield from _unpacked(x, {"Y": 10, "Q": 1})
        serial = _serial_days(x)
        days = serial.values.dropna()
        on_edges = (days.day == 1).all() or (days.day == days.days_in_month).all()
        # Small numbers more likely count rows, months or quarters.
        named = known.max() >= 10000 and (certain or (kind and orderly))
        if named or (on_edges and len(days) > 5):
            yield serial


def _like(dtype: Any, write: Callable[[pd.Index], Any], values: pd.Index) -> pd.Index:
    numbers = np.asarray(write(values))
    whole = dtype.kind in "iu" and (numbers == np.round(numbers)).all()
    return pd.Index(numbers.astype(np.int64 if whole else float))


def number_readings(index: pd.Index) -> Iterator[Dates]:
    """Yield the dates that a numeric index may stand for, the likeliest first."""
    x = index.to_numpy(dtype=float, na_value=np.nan)
    x = np.where(np.isfinite(x), x, np.nan)
    if np.isnan(x).mean() > 0.5:
        return
    if getattr(index.dtype, "itemsize", 8) == 4 and index.dtype.kind == "f":
        x = x.astype(np.float32).astype(str).astype(float)  # 1990.1, not 1990.09998
    kind, found = name_kind(index.name), False
    for dates in _calendar_readings(x, kind):
        if dates.values.isna().mean() <= 0.25:
            found = True
            write = partial(_like, index.dtype, dates.write)
            yield Dates(dates.values, write, dates.sure)
    known = x[~np.isnan(x)]
    whole = (known == np.floor(known)).all()
    # Fractions of years tell the time by themselves, whole numbers by their name.
    counts = kind and index.name != "obs" if whole else _between(x, 1600, 2200)
    # A month or a quarter that starts again each year counts nothing.
    cyclic = kind in ("S", "Q", "M", "W", "D") and _between(x, 0, 366)
    cyclic = cyclic and len(np.unique(known)) < len(known)
    if not found and counts and is_orderly(x) and not cyclic:
        yield Dates(pd.Index(x), partial(_like, index.dtype, np.asarray), sure=False)
