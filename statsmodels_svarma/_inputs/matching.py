"""Find the rows of a timeline that a date, or another table's dates, refer to."""

import datetime
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from .._base.typing import IntArray
from .._base.warn import warn
from .calendars import DAY, Months, Sessions, Steps
from .date_fields import Dates
from .dates import TIME_INDEXES, label_text, readings
from .timeline import Timeline, join, wall_times

_FURTHEST = 2**22  # rows after the sample that a date may lie
_LONGEST_NEW_HOLIDAY = 4  # working days, in a calendar that had no holiday before


class UnknownRow(KeyError, ValueError):
    """A date that is not in the index; statsmodels raises KeyError for it."""

    __str__ = ValueError.__str__  # KeyError would put quotes around the message


def is_position(key: Any) -> bool:
    """Say whether a key counts rows."""
    return isinstance(key, Integral) and not isinstance(key, bool)


# Other labels, as dates


def _spelling(index: pd.Index) -> Any:
    """Return what labels that are written alike have in common."""
    if index.empty or isinstance(index, TIME_INDEXES):
        return None
    if isinstance(index, pd.MultiIndex):
        return index.nlevels
    if isinstance(index[-1], str):
        return "text", re.sub(r"[^\W_]", "", index[-1].strip())
    return "number" if index.dtype.kind in "iuf" else None


def read_like(line: Timeline, other: pd.Index) -> list[Dates]:
    """Return the readings of labels; a few are read in the light of the sample's."""
    spelling, total = _spelling(other), len(line.labels)
    alike = spelling is not None and spelling == _spelling(line.labels)
    if spelling == "number" and alike:  # unless they merely number the rows
        alike = bool(other.min() > line.labels.min() / 2)
    if alike and line.dates is not None:
        for dates in readings(line.labels.append(other).set_names(line.labels.names)):
            own, found = dates.values[:total], dates.values[total:]
            if own.equals(line.values) and not found.isna().all():
                return [replace(dates, values=found, sure=line.dates.sure)]
    found = [each for each in readings(other) if each.is_counter != line.is_dated]
    # "2020-01" is a quarter only if its own neighbours say so.
    return found[:1] + [each for each in found[1:] if not set(each.order) & set("QS")]


def _converted(line: Timeline, values: pd.Index) -> pd.Index | None:
    """Return dates in the type and the zone of the timeline's; None if impossible."""
    own = line.values
    if not (isinstance(own, TIME_INDEXES) and isinstance(values, TIME_INDEXES)):
        return (
            values if own.dtype.kind in "iuf" and values.dtype.kind in "iuf" else None
        )
    if isinstance(own, pd.TimedeltaIndex) or isinstance(values, pd.TimedeltaIndex):
        return values if type(own) is type(values) else None
    if isinstance(own, pd.PeriodIndex):
        if values.dtype == own.dtype:
            return values
        middle = (wall_times(values) + wall_times(values, "end")) // 2
        return pd.PeriodIndex.from_ordinals(middle, freq="us").asfreq(own.freq)
    if own.tz is not None and getattr(values, "tz", None) is not None:
        moved = values.tz_convert(own.tz)
        # Midnight in another zone names a day, not an instant.
        if (wall_times(values) % DAY).any() or not (wall_times(moved) % DAY).any():
            return moved
        if np.median(np.diff(wall_times(own[-9:]), prepend=0)) < 0.9 * DAY:
            return moved
    naive = pd.DatetimeIndex(wall_times(values).astype("M8[us]"))
    summer = np.ones(len(naive), dtype=bool)
    return naive.tz_localize(own.tz, ambiguous=summer, nonexistent="shift_forward")


def _slots(line: Timeline, values: pd.Index) -> IntArray:
    """Return numbers that two dates share if they stand for the same period."""
    calendar = line.calendar
    if not isinstance(values, pd.DatetimeIndex):
        return line.times(values, wall=False)
    times = wall_times(values)
    if isinstance(calendar, Months):
        months = times.astype("M8[us]").astype("M8[M]").astype(np.int64)
        return months // (calendar.step if 12 % calendar.step == 0 else 1)
    if isinstance(calendar, Steps) and calendar.step == 7 * DAY:
        return np.round(calendar.slots(times)).astype(np.int64)
    daily = np.diff(wall_times(line.values)).min(initial=DAY) >= 0.9 * DAY
    return times // DAY if daily else values.as_unit("us").asi8


def _rows_with(line: Timeline, given: pd.Index, wanted: pd.Index) -> IntArray:
    """Return the one row of `given` that has each wanted date, or -1."""
    known = np.flatnonzero(~given.isna())
    values = _converted(line, given[known])
    if values is None or values.empty:
        return np.full(len(wanted), -1)
    slots = pd.Series(known, _slots(line, values))
    slots = slots[~slots.index.duplicated(keep=False)]
    return slots.reindex(_slots(line, wanted), fill_value=-1).to_numpy()


def same_dates(own: pd.Index, other: pd.Index) -> bool:
    """Say whether two indexes name the same periods, row by row."""
    line = Timeline(own)
    if not line.is_dated or line.values.hasnans:
        return False
    found = (_rows_with(line, d.values, line.values) for d in read_like(line, other))
    return any((rows == np.arange(len(own))).all() for rows in found)


def _is_open(line: Timeline) -> bool:
    """Say whether the next date is uncertain, for holidays or for lack of a rule."""
    return isinstance(line.calendar, Sessions) or not line.continues


def _follows(line: Timeline, values: pd.Index) -> bool:
    """Say whether dates may be those of the next rows, in an open calendar."""
    joint = join(line.values[-1:], values)
    if joint.hasnans or not (joint.is_monotonic_increasing and joint.is_unique):
        return False
    calendar = line.calendar
    if not isinstance(calendar, Sessions):
        return True
    times = line.times(joint)
    if line.freq is None:
        return not calendar.breaks(times).any()
    listed = getattr(line.freq, "holidays", None) or ()
    if len(listed) and np.datetime64(int(times[-1]), "us") <= max(listed):
        return False  # the calendar knows its holidays, and this is not one
    closed = calendar.closures(times)
    whole_days = (closed >= 0) & (closed == np.round(closed))
    return bool((whole_days & (closed <= _LONGEST_NEW_HOLIDAY)).all())


def _labels_for(line: Timeline, labels: pd.Index, values: pd.Index) -> pd.Index:
    """Return the user's labels if they are spelt like the sample's, else such ones."""
    alike = _spelling(labels) is not None and _spelling(labels) == _spelling(
        line.labels
    )
    return labels if alike else line.write(values)


def _not_continued(expected: pd.Index, got: pd.Index, row: int) -> ValueError:
    return ValueError(
        f"The index of the new rows must continue the sample's without a gap: "
        f"expected {label_text(expected[row])}, got {label_text(got[row])}. Pass the "
        f"rows from {label_text(expected[0])} on, oldest first, or an array, or use "
        "apply()."
    )


def continued(line: Timeline, new: pd.Index) -> pd.Index:
    """Return the labels of all rows, if the new ones follow the timeline's."""
    old, total, count = line.labels, len(line.labels), len(new)
    expected = line.window(total, total + count)
    by_position = line.is_dated or not line.continues
    if new.equals(expected) or (
        by_position and new.equals(pd.RangeIndex(total, total + count))
    ):
        return line.window(0, total + count)
    wrong = np.array([a != b for a, b in zip(new, expected, strict=True)])
    candidates = [] if line.dates is None else read_like(line, new)
    for dates in candidates:
        values = None if dates.values.hasnans else _converted(line, dates.values)
        if values is not None and line.continues:
            due = line.values_after(count)
            wrong = _rows_with(line, dates.values, due) != np.arange(count)
            if isinstance(dates.values, pd.DatetimeIndex) and line.freq is not None:
                # A holiday moves a date by a few days at most.
                wrong |= np.abs(wall_times(values) - wall_times(due)) > 4 * DAY
            if not wrong.any():
                kept = values if isinstance(dates.values, type(due)) else due
                return join(old, _labels_for(line, new, kept))
        if values is not None and _is_open(line) and _follows(line, values):
            return join(old, _labels_for(line, new, values))
    if line.continues:
        raise _not_continued(expected, new, int(wrong.argmax()))
    if old.inferred_type != new.inferred_type:
        raise ValueError(
            f"The new rows' labels, such as {new[0]!r}, are not of the kind of the "
            f"sample's, such as {old[-1]!r}. Give them such labels, or pass an array."
        )
    whole = join(old, new)
    Timeline(whole).check()
    return whole


def check_if_dated(labels: pd.Index) -> None:
    """Check the order of dates that the sample has nothing to compare with."""
    line = Timeline(labels)
    if line.dates is not None and line.dates.sure:
        line.check()


def rows_for(
    line: Timeline, given: pd.Index, first: int, stop: int, what: str
) -> tuple[IntArray | None, pd.Index | None]:
    """
    Return the rows of a table with the labels `given` that belong to some positions.

    They are None if its labels are no dates, so that rows go by position. Where only
    the table can tell the dates after the sample, they are returned too, as labels.
    """
    total = len(line.labels)
    if not (line.continues or stop <= total or line.is_dated):
        check_if_dated(given)
        return None, None
    candidates = [] if line.dates is None else read_like(line, given)
    sure = [each for each in candidates if each.sure and line.dates and line.dates.sure]
    rows = np.array([-1])
    for dates in candidates:
        if line.continues or stop <= total:
            rows = _rows_with(line, dates.values, line.values_between(first, stop))
            if (rows >= 0).all():
                return rows, None
        values = _converted(line, dates.values.dropna())
        if values is not None and stop > total and _is_open(line):
            later = values[values > line.values[-1]].sort_values()[: stop - total]
            if len(later) == stop - total and _follows(line, later):
                wanted = join(line.values, later)[first:]
                found = _rows_with(line, dates.values, wanted)
                if (found >= 0).all():
                    return found, line.write(later) if line.continues else None
    if sure:
        known = line.continues or stop <= total
        due = line.window(first, stop)[int(rows.argmin())] if known else None
        lacks = (
            f"no single row for {label_text(due)}" if known else "too few later rows"
        )
        raise ValueError(
            f"exog is dated from {label_text(given[0])} to {label_text(given[-1])}, "
            f"and has {lacks}; it needs one for each of {what}. Give it those "
            "dates, or pass exog.to_numpy() to match the rows by position."
        )
    if not line.is_dated and given.is_unique:
        check_if_dated(given)
        wanted = line.window(first, stop)
        if wanted.nlevels == given.nlevels and wanted.isin(given).all():
            return given.get_indexer(wanted), None
    return None, None


def position_of(line: Timeline, other: pd.Index) -> int | None:
    """Return the position at which other labels begin, if they are on the line."""
    start = other[:3]
    candidates = [Dates(start)] if line.dates is None else read_like(line, other)
    for dates in candidates:
        values = _converted(line, dates.values[:3])
        if values is None:
            continue
        places = _rows_with(line, line.values, values)
        if places[0] >= 0 and (_is_open(line) or (np.diff(places) == 1).all()):
            return int(places[0])
        if (calendar := line.calendar) is None:
            continue
        # From the nearer end, since holidays in between count as working days.
        end = 0 if values[0] < line.values[0] else len(line.values) - 1
        slots = calendar.slots(line.times(join(line.values[[end]], values[:1])))
        guess = end + round(slots[1] - slots[0])
        if _is_open(line):
            return guess
        for first in (guess, guess - 1, guess + 1):
            due = line.values_between(first, first + len(values))
            if (_rows_with(line, values, due) == np.arange(len(values))).all():
                return first
    return None


def places_on(line: Timeline, other: pd.Index) -> IntArray | None:
    """Return the row that each of some dates falls in, or -1; None without dates."""
    found = None
    for dates in read_like(line, other) if line.is_dated else ():
        given = dates.values
        if given.hasnans:
            raise ValueError(
                f"The label {label_text(other[given.isna().argmax()])!r} is not a date "
                "like the others. Correct it, or drop its row."
            )
        if (values := _converted(line, given)) is None:
            continue
        if isinstance(given, pd.PeriodIndex):
            span = np.median(wall_times(given, "end") - wall_times(given))
            if span > 1.5 * np.median(np.diff(wall_times(line.values))):
                raise ValueError(
                    f"A date such as {label_text(other[0])!r} covers several rows of "
                    "the data. Bring both to one frequency."
                )
        if ((found := _rows_with(line, line.values, values)) >= 0).any():
            break
    return found


# One date


def _key_dates(line: Timeline, key: Any) -> Iterator[Any]:
    """Yield the periods or moments that a key may stand for, the likeliest first."""
    own = line.values
    if isinstance(own, pd.TimedeltaIndex):
        yield pd.Timedelta(key)
        return
    if isinstance(key, pd.Period | datetime.date | np.datetime64):
        yield key if isinstance(key, pd.Period) else pd.Timestamp(key)
        return
    if not isinstance(key, str | tuple | Real) or isinstance(key, bool):
        raise ValueError("It is neither an integer nor a date")
    label = pd.Index([key])
    if isinstance(key, str):
        label = label.rename("date")
    elif _spelling(label) != _spelling(line.labels):
        raise ValueError("It is neither an integer nor a date")
    timed = isinstance(key, str) and re.search(r"\d[T ]\s*\d\d?:\d\d", key)
    found = [] if timed else read_like(line, label)
    if not found and isinstance(key, Integral):
        found = readings(label.rename("year"))
    months_apart = np.median(np.diff(wall_times(own[-9:]), prepend=0)) > 80 * DAY
    if len(found) > 1 and "Q" in found[0].order and not months_apart:
        found = found[1:]  # "1990:1" is a month, unless the rows are quarters
    for dates in sorted(found, key=lambda each: each.order != "MDY"):
        value = dates.values[0]
        if isinstance(value, pd.Timestamp):
            yield pd.Period(ordinal=wall_times(dates.values)[0] // DAY, freq="D")
        elif isinstance(value, pd.Period):
            fiscal = isinstance(own, pd.PeriodIndex) and own.freqstr[0] in "YQ"
            same = fiscal and value.freqstr[0] == own.freqstr[0]
            yield pd.Period(ordinal=value.ordinal, freq=own.freq) if same else value
    if not found and isinstance(key, str):
        moment = pd.Timestamp(key)
        yield pd.Period(key) if moment.tz is None else moment


def _covered(line: Timeline, date: Any) -> IntArray | str:
    """Return the rows, in or after the sample, that a date covers, or why none."""
    zone = getattr(line.values, "tz", None)
    if getattr(date, "tz", None) is not None and zone is not None:
        date = date.tz_convert(zone)
    low, high = (wall_times(pd.Index([date]), how)[0] for how in ("start", "end"))
    known, total, ahead = line.values, len(line.values), 1
    while (
        wall_times(known[-1:], "end")[0] < high and line.continues and ahead < _FURTHEST
    ):
        known, ahead = line.values_between(0, total + ahead), 2 * ahead
    starts, ends = wall_times(known), wall_times(known, "end")
    rows = np.flatnonzero((ends >= low) & (starts <= high))
    if rows.size:
        return rows
    if high < starts[0]:
        return f"is before the first date, {label_text(line.labels[0])}"
    if low <= ends[-1]:
        after = int(np.argmax(starts > high))
        pair = " and ".join(map(label_text, line.window(after - 1, after + 1)))
        return f"falls between the dates {pair}"
    if line.continues:
        return "is too far ahead"
    return "is after the sample, whose dates have no frequency to continue by"


def _dated_rows(line: Timeline, key: Any, name: str) -> IntArray:
    try:
        dates = [date for date in _key_dates(line, key) if date is not pd.NaT]
        if not dates:
            raise ValueError("It is no date")
    except (TypeError, ValueError, AttributeError) as error:
        raise UnknownRow(
            f"Cannot read {name}={key!r:.60}: {error}. Give a position, or a date "
            f"such as {label_text(line.labels[-1])!r}."
        ) from error
    outcomes = {date: _covered(line, date) for date in dates}
    found = {date: rows for date, rows in outcomes.items() if not isinstance(rows, str)}
    if not found:
        raise UnknownRow(
            f"{name}={key!r} {outcomes[dates[0]]}. Give another date, or a position."
        )
    (date, rows), *others = found.items()
    for other, its_rows in others[:1]:
        if other.freqstr == date.freqstr == "D" and its_rows[0] != rows[0]:
            warn(
                f"Day and month are ambiguous in {name}={key!r}: it is read as {date}, "
                f"but may be {other}. Write it as year-month-day.",
                ValueWarning,
            )
    return rows


def _is_date_number(line: Timeline, key: int) -> bool:
    """Say whether an integer is a date like the labels, such as a year."""
    if key < max(len(line.labels), 1000) or _spelling(line.labels) != "number":
        return False
    return line.is_dated and line.labels.min() / 2 < key


def locate_in(line: Timeline, key: Any, name: str, last: bool, earlier: int = 0) -> int:
    """Do as `locate`, where the first `earlier` labels are before position 0."""
    index = line.labels
    if is_position(key) and not _is_date_number(line, key):
        count = len(index) - earlier
        if key < -count:
            raise UnknownRow(f"{name}={key} is before the first of the {count} rows.")
        return int(key + count if key < 0 else key)
    rows = np.array([], dtype=int)
    if isinstance(key, str | tuple) and not isinstance(index, TIME_INDEXES):
        with suppress(TypeError):  # a missing label is neither equal nor unequal
            rows = np.flatnonzero([label == key for label in index])
    if not rows.size and line.is_dated and not line.values.hasnans:
        rows = _dated_rows(line, key, name)
    if not rows.size:
        raise UnknownRow(
            f"{name}={key!r:.60} is not a row's label, and the index holds no dates to "
            "continue. Give a position as an integer, or fit data that have dates."
        )
    if rows[-1] < earlier:
        raise UnknownRow(
            f"{name}={key!r} is before the first date, {label_text(index[earlier])}. "
            "Give another date, or a position."
        )
    return max(int(rows[-1 if last else 0]) - earlier, 0)


def locate(index: pd.Index, key: Any, name: str, last: bool = False) -> int:
    """
    Return the position of a row, which may lie after the sample.

    An integer is a position, counted from the end if negative, unless it is beyond the
    rows and a date like their labels, such as a year. A date such as "2019" that covers
    several rows gives the first of them, or the `last`.
    """
    return locate_in(Timeline(index), key, name, last)
