"""Find the rows that a date refers to, within the sample or after it."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from .._base.typing import IntArray
from . import calendars
from .calendars import DAY, MONTH, Step, in_zone, is_increasing, join
from .dates import YEARS, label_text, name_kind, read_dates, readings

_FURTHEST = 2**20  # rows after the sample that a date may lie
_NEW_HOLIDAY = 7 * DAY  # the longest that new rows may skip, unless the sample's was


class UnknownRow(KeyError, ValueError):
    """A date that is not in the index; statsmodels raises KeyError for it."""

    __str__ = ValueError.__str__  # KeyError would put quotes around the message


def is_position(key: Any) -> bool:
    """Say whether a key counts rows."""
    return isinstance(key, Integral) and not isinstance(key, bool)


@dataclass(frozen=True, eq=False)
class Timeline:
    """The labels of the rows, and the step by which they go on."""

    index: pd.Index
    step: Step

    @classmethod
    def of(cls, index: pd.Index) -> "Timeline":
        """Return the timeline of an index that has been read."""
        return cls(index, calendars.infer_step(index))

    @cached_property
    def dates(self) -> pd.Index | None:
        """The index, with integer years as periods; None if it holds no dates."""
        index = self.index
        if index.dtype.kind in "iu":
            index = next((d for d in readings(index) if d.dtype == YEARS), index)
        dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
        return index if dated and is_increasing(index) else None

    @cached_property
    def unit(self) -> str:
        """The period that a row stands for: a quarter, if rows are 3 months apart."""
        dates = self.dates
        if dates is None or isinstance(dates, pd.PeriodIndex):
            return "" if dates is None else dates.freqstr.lstrip("0123456789")
        if self.step is None or (months := calendars.length(self.step) / MONTH) < 0.97:
            shortest = np.diff(dates.as_unit("us").asi8).min(initial=DAY)
            hourly = self.step is not None and calendars.length(self.step) < DAY
            return "us" if hourly or shortest < 0.9 * DAY else "D"
        # A year dated in July may begin or end there, so it stands for July alone.
        if round(months) == 12 and dates[-1].month in (1, 12):
            return "Y-DEC"
        return "Q-DEC" if round(months) == 3 else "M"

    def labels(self, first: int, stop: int) -> pd.Index:
        """Return the labels of some rows; beyond the sample, positions if need be."""
        total = len(self.index)
        if stop <= total or first == stop:
            return self.index[first:stop]
        if self.step is None:
            return pd.RangeIndex(first, stop)
        later = calendars.following(self.index, self.step, stop - total)
        return join(self.index[min(first, total - 1) :], later)[first - stop :]

    def _periods(self, dates: pd.Index, how: str) -> IntArray:
        """Return the number of the period in which each date starts or ends."""
        zone = getattr(self.dates, "tz", None)
        if self.unit == "us" and zone:  # the local clock may repeat an hour
            if isinstance(dates, pd.PeriodIndex):
                dates = dates.to_timestamp(how=how)
            return (dates if dates.tz else in_zone(dates, zone)).as_unit("us").asi8
        if isinstance(dates, pd.DatetimeIndex):
            dates = in_zone(dates, zone).tz_localize(None).to_period("us")
        return dates.asfreq(self.unit, how).asi8

    def spans(self, dates: pd.Index, stop: int = 0) -> tuple[IntArray, IntArray]:
        """
        Return the first row of each date, and the row after its last.

        Every lookup ends here. Rows after the sample count too, up to `stop`.
        """
        own: Any = self.dates
        if self.step is not None and stop > len(own):
            own = join(own, calendars.following(own, self.step, stop - len(own)))
        first = self._periods(own, "end").searchsorted(self._periods(dates, "start"))
        ends = self._periods(dates, "end")
        return first, self._periods(own, "start").searchsorted(ends, "right")

    def places(self, dates: pd.Index, stop: int = 0) -> IntArray:
        """Return the one row of each date; -1 if it has none, and -2 for several."""
        first, after = self.spans(dates, stop and stop + 1)
        return np.select([after <= first, after > first + 1], [-1, -2], first)

    def _readings(self, labels: pd.Index) -> list[pd.Index]:
        """Return the dates that labels may stand for, at the data's frequency."""
        if (own := self.dates) is None:
            return []
        units = {"Y": "QMY", "Q": "QM"}.get(self.unit[0], "MQ")
        units = "SQM" if own.dtype == pd.PeriodDtype("2Q") else units
        found = readings(labels, units, max(own[0].year + 99, own[-1].year + 1))
        if self.unit[0] in "YQ" and labels.inferred_type != "period":
            # Among fiscal quarters or years, text names those, as it does in pandas.
            for k, dates in enumerate(found):
                if dates.dtype == pd.PeriodDtype(self.unit[0]):
                    found[k] = pd.PeriodIndex.from_ordinals(dates.asi8, freq=self.unit)
        return [dates for dates in found if dates.dtype.kind != "m"]

    def _rows_of(self, date: pd.Index) -> range:
        stop = total = len(self.index)
        while True:
            (first,), (after,) = self.spans(date, stop)
            if after < stop or self.step is None or stop >= total + _FURTHEST:
                return range(first, after)
            stop = total + max(16 * (stop - total), 1)

    def _key_readings(self, key: Any) -> list[pd.Index]:
        if not isinstance(key, tuple) and (np.ndim(key) or isinstance(key, bool)):
            return []
        label = pd.Index([key], name=None if isinstance(key, tuple) else "date")
        found = [date for date in self._readings(label) if not date.hasnans]
        if label.nlevels > 1 and not self.unit.startswith("Y"):  # never its year alone
            found = [date for date in found if date.dtype != YEARS]
        # Of day first and month first, one may be just the date of a row.
        found = [date for date in found if date[0] in self.index] or found
        if found and found[0].dtype.kind == "M" and isinstance(key, str):
            return found if ":" in key else [day.to_period("D") for day in found]
        return found

    def rows(self, key: Any, name: str) -> range:
        """
        Return the rows that an argument stands for, which may lie after the sample.

        A date is read at the data's frequency, and has as many rows as lie in it. An
        integer is a position, from the end if negative, unless it is beyond the rows
        and a date: a year of annual data, or a number such as 200809.
        """
        index, total = self.index, len(self.index)
        found = self._key_readings(key)
        if is_position(key):
            dated = key > 160_000 or (self.unit.startswith("Y") and key < 3000)
            if key < -total:
                raise UnknownRow(f"{name}={key} is before the first of {total} rows.")
            if key < total or not (found and dated):
                row = int(key + total if key < 0 else key)
                return range(row, row + 1)
        if self.dates is None:
            same = np.flatnonzero([label_text(x) == label_text(key) for x in index])
            if same.size and index.dtype.kind not in "iu":
                return range(same[0], same[-1] + 1)
            raise UnknownRow(
                f"{name}={key!r:.60} is not a row's label, and the index holds no "
                "dates. Give a position as an integer, or fit data that have dates."
            )
        if not found:
            raise UnknownRow(
                f"Cannot read {name}={key!r:.60}. Give a position as an integer, or a "
                f"date such as {label_text(self.dates[-1])!r}."
            )
        rows, *others = sorted(map(self._rows_of, found), key=lambda each: not each)
        if others and others[0] and others[0] != rows:
            fault = f"is ambiguous: it may be {found[0][0]} or {found[1][0]}"
        elif rows.stop >= total + _FURTHEST:
            fault = "is too far ahead"
        elif rows:
            return rows
        elif rows.stop == 0:
            fault = f"is before the first date, {label_text(index[0])}"
        elif rows.stop == total and self.step is None:
            fault = "is after the sample, whose dates have no frequency to continue by"
        else:
            pair = map(label_text, self.labels(rows.stop - 1, rows.stop + 1))
            fault = f"falls between the dates {' and '.join(pair)}"
        raise UnknownRow(f"{name}={key!r} {fault}. Give another date, or a position.")

    def read(self, labels: pd.Index) -> pd.Index | None:
        """Return another table's labels as dates; None if it or the sample has none."""
        counted = labels.dtype.kind in "iu" and not name_kind(labels.name)
        counted = counted and not self.unit.startswith("Y") and labels.max() < 3000
        if self.dates is None or counted:
            return None
        found, total = self._readings(labels), len(self.index)
        if len(found) > 1:  # day or month first: whichever gives later rows, and more
            places = [self.places(dates, total + len(labels)) for dates in found]
            fits = [(np.sum(p >= total), len(set(p[p >= 0]))) for p in places]
            found = [found[fits.index(max(fits))]]
        return read_dates(labels, found)

    def _next(self, dates: pd.Index) -> pd.Index | None:
        """Return dates as labels like the index's, if they are the next rows'."""
        own, total, stop = self.index, len(self.index), len(self.index) + len(dates)
        in_turn = self.step and (self.places(dates, stop) == range(total, stop)).all()
        due = self.labels(total, stop) if in_turn else None
        stated = getattr(self.step, "holidays", None)
        if own.dtype.kind != "M" or dates.dtype.kind != "M" or stated:
            return due
        # A holiday may move a date or leave it out, but no month is left out.
        joint = join(own[-1:], in_zone(dates, own.tz))
        if not is_increasing(joint) or not (in_turn or self.unit in ("D", "us")):
            return due
        broken = self.step and calendars.breaks(joint, self.step).any()
        if isinstance(self.step, pd.offsets.BusinessDay):
            old, new = (np.diff(each.as_unit("us").asi8) for each in (own, joint))
            broken = new[0] > old.max(initial=_NEW_HOLIDAY) or broken
        return due if broken else joint[1:]

    def continued(self, labels: pd.Index | None, count: int) -> "Timeline":
        """Return the timeline with new rows, whose labels, if any, must follow on."""
        total, stop = len(self.index), len(self.index) + count
        due, counts = self.labels(total, stop), pd.RangeIndex(total, stop)
        counted = counts if self.dates is not None else due
        if labels is None or labels.equals(due) or labels.equals(counted):
            whole = self.labels(0, stop)
            return Timeline(whole, self.step) if self.step else Timeline.of(whole)
        dates = self.read(labels)
        if dates is not None and (later := self._next(dates)) is not None:
            return Timeline(join(self.index, later), self.step)
        if self.step is None and self.index.inferred_type == labels.inferred_type:
            return Timeline.of(calendars.read_index(join(self.index, labels)))
        row = 0 if dates is None else np.argmax(self.places(dates, stop) != counts)
        raise ValueError(
            "The index of the new rows must continue the sample's without a gap: "
            f"expected {label_text(due[row])}, got {label_text(labels[row])}. Pass the "
            f"rows from {label_text(due[0])} on, oldest first, or an array, or use "
            "apply()."
        )

    def select(self, labels: pd.Index, wanted: range, what: str) -> tuple[Any, Any]:
        """
        Return the rows of `exog` for some positions, by date or else by label.

        The index comes back too, with exog's later dates, which may tell of holidays.
        """
        line, total = self, len(self.index)
        if (dates := self.read(labels)) is None:
            own = self.labels(wanted.start, wanted.stop)
            alike = self.dates is None and labels.nlevels == own.nlevels
            if alike and labels.is_unique and own.isin(labels).all():
                return labels.get_indexer(own), self.index
            return slice(None), self.index
        coming = dates[self.spans(dates)[0] >= total].sort_values()
        coming = coming[: max(wanted.stop - total, 0)]
        if len(coming) and (later := self._next(coming)) is not None:
            line = Timeline(join(self.index, later), self.step)
        rows = pd.Series(range(len(dates)), line.places(dates, wanted.stop))
        rows = rows[~rows.index.duplicated(keep=False)].reindex(wanted)
        if not rows.hasnans:
            return rows.to_numpy(int), line.index
        row = int(rows.isna().idxmax())
        raise ValueError(
            f"exog is dated from {label_text(labels[0])} to {label_text(labels[-1])}, "
            f"and has no single row for {label_text(line.labels(row, row + 1)[0])}; it "
            f"needs one for each of {what}. Give it those dates, or pass "
            "exog.to_numpy() to match the rows by position."
        )
