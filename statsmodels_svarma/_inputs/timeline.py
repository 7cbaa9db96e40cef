"""The labels of the rows as a stretch of time: checked, and continued after its end."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from .._base.typing import IntArray
from .._base.warn import warn
from . import calendars
from .calendars import DAY, Calendar, Sessions, Steps
from .date_fields import Dates
from .dates import TIME_INDEXES, as_time_index, flaws, label_text, readings, ticks
from .encoding import with_frequency

_CONSECUTIVE = (
    "If the rows really are consecutive, leave the dates out, as with "
    "data.reset_index(drop=True)."
)
_SUMMARIES = {"total", "totals", "grand total", "sum", "mean", "average"}
_LONG_CLOSURE = 7  # working days, more than the longest regular holidays
FINER = {"hour", "hr", "minute", "time", "session", "season", "period", "week", "day"}


def wall_times(values: pd.Index, how: str = "start") -> IntArray:
    """Return microseconds on the wall clock; a period gives its start or its end."""
    if isinstance(values, pd.PeriodIndex):
        return values.asfreq("us", how=how).asi8
    if isinstance(values, pd.DatetimeIndex):
        values = values.tz_localize(None)
    return values.as_unit("us").asi8


def join(first: pd.Index, second: pd.Index) -> pd.Index:
    """Return two runs of labels as one, with the first's name and frequency."""
    if isinstance(first, pd.DatetimeIndex) and isinstance(second, pd.DatetimeIndex):
        try:
            if (same := second.as_unit(first.unit)).equals(second):
                second = same
        except ValueError:  # nanoseconds end in 2262
            first = first.as_unit(second.unit)
    whole = first.append(second).set_names(first.names)
    if isinstance(whole, pd.DatetimeIndex | pd.TimedeltaIndex):
        return with_frequency(whole, getattr(first, "freq", None))
    return whole


class Timeline:
    """
    What an index says about time.

    Reading never fails, so that every saved file opens; `check` finds the faults.
    """

    def __init__(self, labels: pd.Index) -> None:
        self.labels = labels
        self.readings = readings(labels)
        self.dates: Dates | None = self.readings[0] if self.readings else None
        self.values = labels if self.dates is None else self.dates.values
        dated = isinstance(self.values, pd.DatetimeIndex | pd.TimedeltaIndex)
        self.freq = self.values.freq if dated else None

    @property
    def is_dated(self) -> bool:
        """Whether the rows have a place in the calendar, rather than a number."""
        return self.dates is not None and not self.dates.is_counter

    @cached_property
    def _is_increasing(self) -> bool:
        values = self.values
        if self.dates is None and not pd.api.types.is_integer_dtype(values):
            return False
        if values.empty or values.hasnans:
            return False
        return bool(values.is_monotonic_increasing and values.is_unique)

    # The calendar

    @cached_property
    def _rule(self) -> tuple[Calendar | None, bool]:
        """The calendar that most dates follow, and whether it is on the wall clock."""
        values = self.values
        if not self._is_increasing:
            return None, False
        own = self.times(values, wall=False)
        if isinstance(values, pd.PeriodIndex):
            if len(own) < 3:
                return Steps(own[-1], values.freq.n, exact=True), False
            if (
                values.freqstr.lstrip("0123456789")[0] in "YQMW"
                or not np.diff(own, 2).any()
            ):
                # Mere year numbers may also be those of elections or of censuses.
                plain = values.freqstr[0] == "Y" and self.labels is not values
                return calendars.fixed_step(own, True, 0.5 * plain), False
        elif len(own) < 2:
            return (None if self.is_dated else Steps(own[-1], 1, exact=True)), False
        elif not isinstance(values, pd.DatetimeIndex):
            exact = bool((own == np.round(own)).all()) and not self.is_dated
            return calendars.fixed_step(own, exact), False
        wall = wall_times(values)
        if np.median(np.diff(wall)) == 0:  # steps below a microsecond
            return calendars.fixed_step(own, exact=False), False
        found = calendars.wall_calendar(wall)
        # Days follow the wall clock, and shorter steps the elapsed time.
        if isinstance(found, Steps) and found.step < DAY:
            return calendars.fixed_step(own, exact=False), False
        return found, found is not None

    def times(self, values: pd.Index, wall: bool | None = None) -> IntArray:
        """Return dates of the same type as the numbers that the calendar works on."""
        if self._rule[1] if wall is None else wall:
            return wall_times(values)
        if isinstance(values, pd.PeriodIndex):
            return values.asi8
        if isinstance(values, TIME_INDEXES):
            return values.as_unit(self.values.unit).asi8
        return values.to_numpy(dtype=np.int64 if values.dtype.kind in "iu" else float)

    def _from_times(self, times: IntArray) -> pd.Index:
        own, wall = self.values, self._rule[1]
        if isinstance(own, pd.PeriodIndex):
            found = pd.PeriodIndex.from_ordinals(times, freq="us" if wall else own.freq)
            return found.asfreq(own.freq) if wall else found
        if isinstance(own, pd.TimedeltaIndex):
            return pd.Index(times.astype(f"m8[{own.unit}]"))
        if not isinstance(own, pd.DatetimeIndex):
            return pd.Index(times)
        found = pd.DatetimeIndex(times.astype(f"M8[{'us' if wall else own.unit}]"))
        with suppress(ValueError):  # nanoseconds end in 2262
            found = found.as_unit(own.unit)
        if own.tz is None:
            return found
        if not wall:
            return found.tz_localize("UTC").tz_convert(own.tz)
        summer = np.ones(len(found), dtype=bool)
        return found.tz_localize(own.tz, ambiguous=summer, nonexistent="shift_forward")

    @cached_property
    def _break(self) -> int | None:
        """The row after which increasing dates skip a period or change their pace."""
        calendar = self._rule[0]
        if self.freq is not None or not self._is_increasing or len(self.values) < 2:
            return None
        times = self.times(self.values)
        if calendar is not None:
            flags = calendar.breaks(times)
        else:
            flags = calendars.change_of_pace(times)
            if self.is_dated and not flags.any():
                steps = np.diff(wall_times(self.values))
                if np.median(steps) <= DAY or calendars.looks_swapped(self.values):
                    flags = steps > calendars.LONGEST_HOLIDAY
        return int(flags.argmax()) if flags.any() else None

    @property
    def calendar(self) -> Calendar | None:
        """The rule that all the dates follow, if there is one."""
        return self._rule[0] if self._break is None else None

    @property
    def continues(self) -> bool:
        """Whether the labels go on after the last row, rather than positions."""
        return self.freq is not None or self.calendar is not None

    # Later and earlier rows

    def values_after(self, count: int) -> pd.Index:
        """Return the dates of the rows after the last, for labels that continue."""
        own, calendar = self.values, None
        if self.freq is not None:
            dated = isinstance(own, pd.DatetimeIndex)
            make = pd.date_range if dated else pd.timedelta_range
            for unit in (own.unit, "us"):  # nanoseconds end in 2262
                # It also fails where a change of the clocks skips or repeats a date.
                with suppress(Exception):
                    start = own[-1].as_unit(unit)
                    return make(start, None, count + 1, self.freq, unit=unit)[1:]
        if (calendar := self.calendar) is None:
            raise ValueError(
                f"The dates cannot be continued for {count} rows after "
                f"{label_text(self.labels[-1])}. Ask for fewer, or leave the dates out."
            )
        return self._from_times(calendar.after(self.times(own[-1:]), count))

    def values_between(self, first: int, stop: int) -> pd.Index:
        """Return the dates of rows, which may lie outside if the labels continue."""
        own, total = self.values, len(self.values)
        found = own[max(first, 0) : max(stop, 0)]
        if stop > total:
            later = self.values_after(stop - total)[max(first - total, 0) :]
            found = join(found, later) if len(found) else later
        if first < 0 and self.calendar is not None:
            start = round(self.calendar.slots(self.times(own[:1]))[0])
            slots = start + np.arange(first, min(stop, 0))
            found = join(self._from_times(self.calendar.times(slots)), found)
        return found

    def write(self, values: pd.Index) -> pd.Index:
        """Return dates as labels like the index's own."""
        labels = values if self.dates is None else self.dates.write(values)
        if pd.api.types.is_integer_dtype(labels) and len(labels):
            steps = np.unique(
                np.diff(labels, prepend=self.labels[-1])[len(labels) > 1 :]
            )
            if len(steps) == 1 and steps[0] > 0:
                labels = pd.RangeIndex(labels[0], labels[-1] + steps[0], steps[0])
        return labels.set_names(self.labels.names)

    def window(self, first: int, stop: int) -> pd.Index:
        """Return the labels of some rows; beyond the sample, positions if need be."""
        total = len(self.labels)
        if stop <= total or first == stop:
            return self.labels[first:stop]
        if not self.continues:
            return pd.RangeIndex(first, stop)
        later = self.write(self.values_between(max(first, total), stop))
        return later if first >= total else join(self.labels[first:], later)

    # Faults

    def _text(self, row: int) -> str:
        return label_text(self.labels[row])

    def check(self) -> None:
        """Refuse rows that are not one period after another."""
        if self.dates is None:
            self._check_undated()
            return
        if self._is_coarse():
            self.check_order()
            return
        self._check_known()
        self.check_repeats()
        self.check_order()
        self._check_day_and_month()
        if self._break is not None:
            message = self._break_message(self._break)
            if self.dates.sure:
                raise ValueError(message)
            warn(message, ValueWarning)
        elif self.freq is None and isinstance(self.calendar, Sessions):
            closed = self.calendar.closures(self.times(self.values))
            if closed.max() >= _LONG_CLOSURE:
                self._warn_of_gap(int(closed.argmax()), "Unless they were holidays")

    def _warn_of_gap(self, row: int, condition: str) -> None:
        warn(
            f"The index has a gap between {self._text(row)} and {self._text(row + 1)}, "
            f"and the rows are treated as adjacent periods. {condition}, restore the "
            f"missing ones. {_CONSECUTIVE}",
            ValueWarning,
        )

    def _check_undated(self) -> None:
        labels = self.labels
        last = labels[-1][0] if isinstance(labels, pd.MultiIndex) else labels[-1]
        if isinstance(last, str) and last.strip().lower() in _SUMMARIES:
            raise ValueError(
                f"The last row is labelled {last!r}, so it sums up the others and is "
                "no period. Drop it, as with data.iloc[:-1]."
            )
        # Integers need not be dates, so this is no error.
        if len(labels) > 2 and self._is_increasing:
            steps = np.diff(self.times(labels, wall=False))
            long = np.flatnonzero(steps != steps.min())
            rare = 0 < long.size <= max(1, 0.05 * steps.size)
            if rare and not (steps % steps.min()).any():
                self._warn_of_gap(int(long[0]), "If rows were removed")

    def _is_coarse(self) -> bool:
        """Say whether dates label several rows on purpose, as years do quarters."""
        values, labels = self.values, self.labels
        if values.hasnans or values.nunique() > 0.6 * len(values):
            return False
        if isinstance(labels, pd.MultiIndex):
            others = {str(name).lower() for name in labels.names} & FINER
            if others and labels.is_unique:
                return True
            if any(level.dtype.kind not in "iuf" for level in labels.levels):
                return False
        if isinstance(labels, TIME_INDEXES) or not isinstance(values, pd.PeriodIndex):
            return False
        starts = np.flatnonzero(np.diff(values.asi8, prepend=values.asi8[0] - 1))
        longest = np.diff(starts, append=len(values)).max()
        several = (4, 12) if values.freqstr[0] == "Y" else ()
        return bool(longest in several or longest >= (48 if several else 18))

    def _check_known(self) -> None:
        absent = self.values.isna()
        if not absent.any():
            return
        row, model = int(absent.argmax()), self._text(int(absent.argmin()))
        label = self.labels[row]
        if not isinstance(label, tuple) and pd.isna(label):
            raise ValueError(
                f"The date of row {row} is missing (NaT). Give it its date, or drop it "
                "if it holds totals or notes."
            )
        raise ValueError(
            f"The label {label_text(label)!r} of row {row} is not a date like the "
            f"others, such as {model!r}, so the rows are not evenly spaced periods. "
            "Drop it if it holds totals or notes, or else correct the label."
        )

    def check_repeats(self) -> None:
        """Refuse a date that labels two rows."""
        repeated = self.values.duplicated() & ~self.values.isna()
        if not repeated.any():
            return
        remedy = "Keep one row per date."
        if repeated.mean() > 0.25:
            remedy = (
                "If this is a panel, with several countries or firms stacked, select "
                "one of them, or give each its own columns with pivot() or unstack()."
            )
        raise ValueError(
            f"The rows have duplicate dates, first {self._text(int(repeated.argmax()))}"
            f". {remedy}"
        )

    def check_order(self) -> None:
        """Refuse dates that ever go back."""
        values = self.values
        if values.is_monotonic_increasing:
            return
        row = int(np.argmax(values[1:] < values[:-1]))
        remedy = "Sort the data by date, or select one unit if it is a stacked panel."
        if values.is_monotonic_decreasing:
            remedy = "The newest row comes first; reverse them with data[::-1]."
        elif isinstance(self.labels, TIME_INDEXES):
            remedy = "Sort the data with sort_index()."
        elif self.labels.inferred_type == "string":
            remedy = "Sort the data by date; sorting such text goes by the alphabet."
        raise ValueError(
            f"The dates are not sorted in increasing order: {self._text(row + 1)} "
            f"follows {self._text(row)}. {remedy}"
        )

    def _rivals(self) -> Iterator[Dates]:
        """Yield readings as regular as the first, with the day elsewhere."""
        best, *others = self.readings
        for other in others:
            differs = "D" in other.order and not other.values.equals(best.values)
            if differs and flaws(other) == flaws(best):
                yield other

    def _check_day_and_month(self) -> None:
        for other in self._rivals():
            row = int(np.argmax(other.values != self.values))
            warn(
                f"Day and month are ambiguous in the dates: {self._text(row)!r} is "
                f"read as {label_text(self.values[row])}, but may be "
                f"{label_text(other.values[row])}. To settle it, convert them with "
                "pandas.to_datetime(dates, format=...).",
                ValueWarning,
            )
            return

    def _break_message(self, row: int) -> str:
        pair = f"between {self._text(row)} and {self._text(row + 1)}"
        if calendars.looks_swapped(self.values):
            return (
                f"The dates have a gap {pair}, and all lie in one month, so day and "
                "month seem to be swapped. Read them again with dayfirst=True or with "
                f"a format. {_CONSECUTIVE}"
            )
        steps = np.diff(ticks(self.values))
        if steps[row] < np.median(steps):
            return (
                f"The dates are unevenly spaced: the step {pair} is shorter than the "
                f"others. Bring all rows to one frequency. {_CONSECUTIVE}"
            )
        return (
            f"The dates have a gap {pair}, so lags would join periods that are not "
            "adjacent. Fill in the missing periods, or use the rows on one side of "
            f"the gap. {_CONSECUTIVE}"
        )


def clean_index(index: pd.Index) -> pd.Index:
    """Return a private copy of a valid index, with its frequency where it has one."""
    index = as_time_index(index.copy(deep=True))
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        freq = index.freq
        if freq is None and len(index) > 2 and not index.hasnans:
            freq = type(index)(index.copy(deep=True), freq="infer").freq
        index = with_frequency(index, freq)
        if not (index.is_monotonic_increasing and index.is_unique):
            index = with_frequency(index, None)
    Timeline(index).check()
    return index
