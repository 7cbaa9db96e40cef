"""Read labels as dates, in the spellings that offices and programs write."""

import datetime as dt
import re
from collections.abc import Hashable, Iterator
from contextlib import suppress

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from .._base.typing import FloatArray
from .._base.warn import warn

TIME_INDEXES = (pd.DatetimeIndex, pd.PeriodIndex, pd.TimedeltaIndex)
YEARS = pd.PeriodDtype("Y")
FINER = {"hour", "hr", "minute", "time", "session", "season"}  # parts of a date
_HOW_TO_PARSE = (
    "Convert such dates first, with pandas.to_datetime(dates, format=...) or "
    "pandas.PeriodIndex(dates, freq=...)."
)
# What a name says, in lower case and without separators: a letter is a date's field.
_NAMES = {
    "date": r"dates?|datum|fecha|datetime|datadate|caldt",
    "Y": r"years?|yr|yyyy|f(iscal)?year|jahr|ann[ée]e|a[ñn]o|anno",
    "S": r"half(year)?|semester",
    "Q": r"quarter|qtr|quartal|trimestre",
    "M": r"month|mon|mm|monat|mois|mes",
    "W": r"week|wk",
    "D": r"day|dd|tag|jour",
    "time": r"time(stamp|period)?|period|[qmy]date|yyyy(q|qq|mm|mmdd)|y[qm]|ymd"
    r"|year(quarter|qtr|month|mon)",
}
_PER_YEAR = {"Y": 1, "S": 2, "Q": 4, "M": 12}
_NUMERALS = {"I": 1, "II": 2, "III": 3, "IV": 4}
_YEAR, _PART = r"(?P<year>\d{4})", r"(?P<part>\d\d?)"
# Each spelling of a period, and its unit. With "?" the text does not say which.
_PERIODS = [
    (rf"{_YEAR}( \[YR\d+\])?", "Y"),
    (rf"{_YEAR}[-: ]?[QqT]{_PART}", "Q"),
    (rf"[QT]{_PART}[-/ ]{_YEAR}", "Q"),
    (rf"{_PART}Q{_YEAR}", "Q"),
    (rf"{_YEAR}[-: ](?P<part>I|II|III|IV)", "Q"),
    (rf"{_YEAR}[- ]?[Mm]{_PART}", "M"),
    (rf"{_YEAR}[- ]?[SsHh]{_PART}", "S"),
    (rf"{_YEAR}[- ]?W{_PART}", "W"),
    (rf"{_YEAR}w{_PART}", "w"),
    (rf"{_YEAR}[-/]{_PART}", "M"),
    (rf"{_PART}[-/.]{_YEAR}", "M"),
    (rf"{_YEAR}[:.]{_PART}", "?"),
]
# Formats in which a space stands for any separator but the dot, which leads with days.
_MONTHS = ("%b %Y", "%B %Y", "%Y %b", "%Y %B")
_DAYS = ("%m %d %Y", "%d %m %Y", "%d.%m.%Y", "%d%b%Y", "%d %b %Y", "%d %B %Y")
_DAYS_IN_WORDS = ("%b %d %Y", "%B %d %Y", "%Y %b %d", "%YM%mD%d")
_SHORT_YEAR = re.compile(
    r"(\dQ|(?:Q\d|\d\d?[-/. ]\d\d?|(?:\d\d?[- ])?[A-Za-z]{3,9})[-/. ])(\d\d)(?=$| \d+:)"
)
_DATELIKE = re.compile(
    r"(?<!\d)(1[6-9]|2[01])\d\d(?!\d)|\d[-/.]\d\d?[-/.]\d|[^\W\d]{3}\.?-\d\d$|\dQ\d|Q\d\W"
)
_EXCEL_ORIGIN = pd.Timestamp("1899-12-30").as_unit("us")


def label_text(label: object) -> str:
    """Write a row label, leaving out a time of midnight."""
    if isinstance(label, pd.Timestamp) and label.time() == dt.time():
        return str(label.date())
    if isinstance(label, tuple):
        return f"({', '.join(map(label_text, label))})"
    return str(label)


def name_kind(name: Hashable) -> str:
    """Return "date", a field's letter, "time" for a vaguer name, or ""."""
    words = re.findall(r"[^\W_]+", name.lower()) if isinstance(name, str) else []
    whole = "date" if words[-1:] == ["date"] else "".join(words)
    return next((k for k, names in _NAMES.items() if re.fullmatch(names, whole)), "")


def as_time_index(index: pd.Index) -> pd.Index:
    """Return Python's and Arrow's dates as those of pandas, and others as they are."""
    if isinstance(index, (*TIME_INDEXES, pd.MultiIndex)) or index.dtype.kind in "biufc":
        return index
    objects = index.astype(object)
    kind = pd.api.types.infer_dtype(objects.dropna())
    labels = list(objects.where(objects.notna(), None))
    if kind in ("date", "datetime", "datetime64"):
        zones = {str(getattr(label, "tzinfo", None)) for label in objects.dropna()}
        return pd.to_datetime(labels, utc=len(zones) > 1).rename(index.name)
    boxed = kind in ("period", "timedelta")
    return pd.Index(labels, name=index.name) if boxed else index


def _uneven_share(values: pd.Index) -> float:
    """Return the share of the steps that are far from the usual one."""
    known = values.dropna()
    steps = np.diff(known.asi8 if isinstance(known, TIME_INDEXES) else known)
    if not steps.size:
        return 0.0
    usual = np.median(steps)
    return float(np.mean(np.abs(steps - usual) >= 0.15 * abs(usual)))


def is_regular(values: pd.Index) -> bool:
    """Say whether most steps are about the same, forwards or backwards."""
    return _uneven_share(values) <= 0.3


def _periods(year: FloatArray, part: FloatArray, unit: str) -> pd.Index:
    """Return the periods with these numbers in their years; NaT where there is none."""
    valid = (year >= 1000) & (year < 3000) & (part >= 1)
    valid &= part <= _PER_YEAR.get(unit, 53)
    year, part = (np.where(valid, each, 1).astype(np.int64) for each in (year, part))
    year = np.where(valid, year - 1970, 0)
    if unit in "Ww":
        january = pd.PeriodIndex.from_ordinals(year, freq="Y").asfreq("D", "start")
        if unit == "w":  # Stata counts its weeks from 1 January
            return (january + 7 * (part - 1)).to_timestamp().where(valid)
        return ((january + 3).asfreq("W") + (part - 1)).where(valid)
    ordinals = year * _PER_YEAR[unit] + part - 1
    if unit == "S":
        ordinals, unit = 2 * ordinals, "2Q"
    return pd.PeriodIndex.from_ordinals(ordinals, freq=unit).where(valid)


def _from_numbers(numbers: pd.Index, kind: str, units: str) -> Iterator[pd.Index]:
    """Read years, 1990.25, 1990.1, 19901, 199001, 19900131 and Excel's serial days."""
    x = numbers.to_numpy(dtype=float, na_value=np.nan)
    x = np.where(np.isfinite(x), x, np.nan)
    if np.isnan(x).mean() > 0.5:
        return
    middle, year = np.nanmedian(x), np.floor(x)
    whole = np.nanmax(x - year) == 0
    recent = np.nanmin(x) >= 1600 and 1900 <= np.nanmax(x) <= 2100
    # Beside quarters or months, 1990.0 is the first of them.
    if whole and 1000 <= middle < 3000 and ("Y" in units or numbers.dtype.kind != "f"):
        if kind or recent:
            yield _periods(x, np.ones(len(x)), "Y")
    elif 1600 <= middle < 2200:
        for unit in units:
            decimal = (x - year) * _PER_YEAR[unit] + 1
            counted = (x - year) * (100 if unit == "M" else 10)
            # Two decimals of a year miss a month by 0.04; single precision less.
            for part, slack in (decimal, 0.045), (counted, 0.02):
                near = np.abs(part - part.round()) < slack
                yield _periods(year, np.where(near, part.round(), 0), unit)
    elif whole and 160001 <= middle <= 220012:
        for unit in units[:2]:
            yield _periods(x // 100, x % 100, unit)
    elif whole and 16000101 <= middle <= 22001231:
        yield pd.to_datetime([f"{n:.0f}" for n in x], format="%Y%m%d", errors="coerce")
    elif np.nanmin(x) > 60 and 10000 <= np.nanmax(x) < 80000:
        if whole and units[0] == "Q" and 16001 <= middle <= 22004:
            yield _periods(x // 10, x % 10, "Q")
        days = _EXCEL_ORIGIN + pd.to_timedelta(np.round(x * 86400), "s").as_unit("us")
        on_edges = (days.is_month_start | days.is_month_end | days.isna()).all()
        if kind == "date" or on_edges or (kind and is_regular(days)):
            yield days


def _from_iso(texts: pd.Index) -> pd.Index:
    """Read year-month-day. Offsets from UTC matter only if the time of day varies."""
    bare = texts.str.replace(r"(:\d\d(\.\d+)?) ?(Z|[-+]\d\d:?\d\d)$", r"\1", regex=True)
    local = pd.to_datetime(bare, format="ISO8601", errors="coerce")
    if bare.equals(texts) or (local - local.normalize()).nunique() == 1 < len(local):
        return local
    return pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True)


def _with_centuries(texts: pd.Index, latest: int) -> pd.Index:
    """Complete two-digit years so that none jumps, and none is after `latest`."""
    found = [_SHORT_YEAR.match(text) for text in texts]
    if not any(found):
        return texts
    years = np.unwrap([int(each[2]) for each in found if each], period=100)
    full = iter(years + 100 * ((latest - years.max()) // 100))
    return pd.Index(
        f"{each[1]}{next(full)}{text[each.end() :]}" if each else text
        for each, text in zip(found, texts, strict=True)
    )


def _from_text(texts: pd.Index, units: str, latest: int) -> Iterator[pd.Index]:
    """Yield a reading for each spelling that the middle label has."""
    middle = len(texts) // 2
    if re.match(r"\d{4}([-/.])\d\d?\1\d\d?\b|\d{4}-\d\d-\d\dT", texts[middle]):
        yield _from_iso(texts)
        return
    texts = _with_centuries(texts, latest)
    fiscal = [(rf"{_YEAR}[-/](\d\d)?(?P<next>\d\d)", "Y")] if "Y" in units else []
    for pattern, unit in _PERIODS + fiscal:
        if not re.fullmatch(pattern, texts[middle]):
            continue
        fields = texts.str.extract(f"^{pattern}$").astype(object)
        year, part = fields["year"].to_numpy(float), np.ones(len(texts))
        if "part" in fields:
            part = np.array([_NUMERALS.get(n, n) for n in fields["part"]], dtype=float)
        elif "next" in fields:
            part = 1.0 * ((year + 1) % 100 == fields["next"].to_numpy(float))
        for each in units.strip("Y") if unit == "?" else unit:
            yield _periods(year, part, each)
    texts = texts.str.replace(r"[-/, ]+", " ", regex=True)
    clock = ("", " %H:%M", " %H:%M:%S")[min(texts[middle].count(":"), 2)]
    for form in (*_MONTHS, *(day + clock for day in _DAYS + _DAYS_IN_WORDS)):
        with suppress(ValueError):
            dt.datetime.strptime(texts[middle], form)
            days = pd.to_datetime(texts, format=form, errors="coerce")
            yield days.to_period("M") if form in _MONTHS else days


def _joined_fields(index: pd.MultiIndex) -> pd.Index | None:
    """Write levels that are a year and its parts as one text."""
    fields: dict[str, pd.Index] = {}
    for i, name in enumerate(index.names):
        kind = name_kind(name) or {"q": "Q", "m": "M"}.get(str(name).lower())
        if name is None:
            kind = ("Y", "time", "D")[min(i, 2)]
        text = index.get_level_values(i).map(str).astype(str).str.strip()
        fields.setdefault(kind or "", text.str.replace(r"\.0$", "", regex=True))
    unit = next((u for u in ("W", "M", "Q", "S", "time") if u in fields), None)
    if "Y" not in fields or unit is None:
        return None
    part = fields[unit]
    if "D" in fields:
        return fields["Y"] + "-" + part + "-" + fields["D"]
    marked = not part[len(part) // 2].isdigit()  # such as "Q1", "M01" or "Jan"
    return fields["Y"] + (" " if marked else unit.replace("time", ":")) + part


def _candidates(labels: pd.Index, units: str, latest: int) -> Iterator[pd.Index]:
    if isinstance(labels, pd.MultiIndex):
        levels = [labels.get_level_values(i) for i in range(labels.nlevels)]
        levels.sort(key=lambda level: level.dtype.kind in "iuf")  # a year comes last
        if (joined := _joined_fields(labels)) is not None:
            levels.insert(0, joined)
        found = [readings(level, units, latest) for level in levels]
        best = max(found, key=lambda each: each[0].nunique() if each else 0)
        finer = {str(name).lower() for name in labels.names} & FINER
        yield from (dates for dates in best if dates.is_unique or not finer)
        return
    known, numbers, kind = ~labels.isna(), labels, name_kind(labels.name)
    if labels.dtype.kind not in "iuf":
        texts = pd.Index([str(label).strip() for label in labels[known]], dtype=object)
        for dates in _from_text(texts, units, latest):
            yield dates[known.cumsum() - 1].where(known)
        numbers = pd.to_numeric(labels.astype(str), errors="coerce")
    for dates in _from_numbers(numbers, kind, units):
        # Numbers are also plain labels and data, unless named or evenly spaced.
        if kind in ("date", "Y") or dates.dtype.kind == "M" or is_regular(dates):
            yield dates


def readings(labels: pd.Index, units: str = "QMSY", last: int = 2059) -> list[pd.Index]:
    """
    Return the dates that labels stand for, with NaT for a few that are unlike the rest.

    The list is empty if they are no dates. It has the readings that space the labels
    most evenly, so two only if both days and months could come first. A spelling such
    as 1990:1 has the first of the `units` that suits it. A year in two digits is at
    most the `last`.
    """
    labels = as_time_index(labels)
    if isinstance(labels, TIME_INDEXES):
        return [labels]
    if labels.dropna().empty or labels.dtype.kind in "bc":
        return []
    found = [d for d in _candidates(labels, units, last) if d.isna().mean() <= 0.25]
    flaws = [(dates.isna().sum(), _uneven_share(dates)) for dates in found]
    best: list[pd.Index] = []
    for dates, flaw in zip(found, flaws, strict=True):
        rival = all(dates.dtype == b.dtype and not dates.equals(b) for b in best)
        if flaw == min(flaws) and rival:
            best.append(dates.rename(labels.name))
    return best


def looks_like_dates(labels: pd.Index) -> bool:
    """Say whether text seems meant as dates, whether or not it can be read."""
    texts = labels.dropna().astype(object)
    if texts.inferred_type != "string" or texts.empty:
        return False
    share = np.mean([bool(_DATELIKE.search(text)) for text in texts])
    return name_kind(labels.name) == "date" or bool(share > 0.9)


def read_dates(labels: pd.Index, found: list[pd.Index]) -> pd.Index | None:
    """Return the first of the labels' readings, if any. Refuse what cannot be read."""
    if not found:
        for level in map(labels.get_level_values, range(labels.nlevels)):
            if looks_like_dates(level) and not readings(level):
                label = level[len(level) // 2]
                raise ValueError(f"Cannot read dates like {label!r}. {_HOW_TO_PARSE}")
        return None
    dates, absent = found[0], found[0].isna()
    if absent.any():
        row, model = absent.argmax(), label_text(labels[absent.argmin()])
        fault = f"is labelled {label_text(labels[row])!r}, which is not a date like"
        if pd.isna(labels[row]) is True:
            fault = "has no date (NaT), unlike"
        raise ValueError(
            f"Row {row} {fault} the others, such as {model!r}. Correct that, or drop "
            "the row if it holds totals or notes."
        )
    for other in found[1:2]:
        row = np.argmax(other != dates)
        warn(
            f"Day and month are ambiguous in the dates: {labels[row]!r} is read as "
            f"{label_text(dates[row])}, but may be {label_text(other[row])}. "
            f"{_HOW_TO_PARSE}",
            ValueWarning,
        )
    return dates
