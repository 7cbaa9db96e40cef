"""The rule that a sequence of dates follows: where it is broken, and how it goes on."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._base.typing import FloatArray, IntArray

DAY = 86_400_000_000  # in microseconds, the unit of all times here
LONGEST_HOLIDAY = 15 * DAY
_MOST = 0.7  # the share of the dates that must follow a rule for it to be theirs


class Calendar(ABC):
    """Numbers the periods; times are microseconds, ordinals of periods, or counts."""

    @abstractmethod
    def slots(self, times: IntArray) -> FloatArray:
        """Return numbers that rise by 1 from one period to the next."""

    @abstractmethod
    def times(self, slots: IntArray) -> IntArray:
        """Undo `slots`."""

    def breaks(self, times: IntArray) -> FloatArray:
        """Flag the steps that are not one period; a holiday may move a date."""
        return np.abs(np.diff(self.slots(times)) - 1) > 0.6

    def after(self, last: IntArray, count: int) -> IntArray:
        """Return the times that follow the last."""
        return self.times(round(self.slots(last[-1:])[0]) + np.arange(1, count + 1))


@dataclass(frozen=True)
class Steps(Calendar):
    """A fixed step. If `exact`, no date may move."""

    origin: Any
    step: Any
    exact: bool = False

    def slots(self, times: IntArray) -> FloatArray:
        return (times - self.origin) / self.step

    def times(self, slots: IntArray) -> IntArray:
        return self.origin + slots * self.step

    def breaks(self, times: IntArray) -> FloatArray:
        if self.exact:
            return np.diff(times) != self.step
        flags = super().breaks(times)
        flags[1:] |= times[2:] - times[:-2] < 1.2 * self.step  # a date in between
        return flags


def _months(times: IntArray) -> IntArray:
    return times.astype("M8[us]").astype("M8[M]").astype(np.int64)


def _first_days(months: IntArray) -> IntArray:
    return months.astype("M8[M]").astype("M8[D]").astype(np.int64)


def _month_positions(times: IntArray) -> FloatArray:
    months = _months(times)
    first = _first_days(months)
    return months + (times / DAY - first) / (_first_days(months + 1) - first)


def _day_of_month(day: Any, roll: str, months: IntArray) -> IntArray:
    """Return a day of each month, or its last, maybe moved off the weekend."""
    days = np.minimum(_first_days(months) + day - 1, _first_days(months + 1) - 1)
    if not roll:
        return days
    return np.busday_offset(days.astype("M8[D]"), 0, roll).astype(np.int64)  # type: ignore[call-overload]


def _weekday_of_month(weekday: int, week: int, months: IntArray) -> IntArray:
    """Return a weekday of each month; week 0 is the first and -1 the last."""
    first = _first_days(months + (week < 0))
    return first + (weekday - first - 3) % 7 + 7 * week


@dataclass(frozen=True)
class Months(Calendar):
    """A date every `step` months, on the day that `rule` gives."""

    origin: int  # a month with a date
    step: int
    phase: float  # how far into a month its date usually is
    rule: Callable[[IntArray], IntArray]
    clock: int

    def slots(self, times: IntArray) -> FloatArray:
        # A date just over the month's edge still belongs to it.
        months = np.floor(_month_positions(times) - self.phase + 0.5)
        return (months - self.origin) / self.step

    def times(self, slots: IntArray) -> IntArray:
        return self.rule(self.origin + slots * self.step) * DAY + self.clock

    def breaks(self, times: IntArray) -> FloatArray:
        return np.abs(np.diff(self.slots(times)) - 1) > 0.5 / self.step


def _days_in_month(times: IntArray) -> IntArray:
    """Return the day of the month, with 31 for every last day."""
    days, months = times // DAY, _months(times)
    last = days + 1 == _first_days(months + 1)
    return np.where(last, 31, days - _first_days(months) + 1)


@dataclass(frozen=True, eq=False)
class MonthParts(Calendar):
    """The same few days of every month, such as the 1st and the 15th."""

    days: IntArray
    clock: int

    def slots(self, times: IntArray) -> FloatArray:
        part = np.abs(_days_in_month(times)[:, None] - self.days).argmin(axis=1)
        return _months(times) * len(self.days) + part

    def times(self, slots: IntArray) -> IntArray:
        months, part = np.divmod(slots, len(self.days))
        return _day_of_month(self.days[part], "", months) * DAY + self.clock


@dataclass(frozen=True, eq=False)
class Sessions(Calendar):
    """The same times on some days of the week. Holidays cannot be foreseen."""

    week: list[bool]
    clocks: IntArray

    def slots(self, times: IntArray) -> FloatArray:
        if len(self.clocks) == 1:  # to the nearest day, since clocks change
            times = (times - self.clocks[0] + DAY // 2) // DAY * DAY + self.clocks[0]
        days, clock = np.divmod(times, DAY)
        dates = days.astype("M8[D]")
        before = np.busday_count(np.datetime64(0, "D"), dates, self.week)
        passed = np.searchsorted(self.clocks, clock, "right")
        return before * len(self.clocks) + passed * np.is_busday(dates, self.week) - 1

    def times(self, slots: IntArray) -> IntArray:
        count, part = np.divmod(slots, len(self.clocks))
        days = np.busday_offset(np.datetime64(0, "D"), count, "forward", self.week)
        return days.astype(np.int64) * DAY + self.clocks[part]

    def breaks(self, times: IntArray) -> FloatArray:
        return np.diff(times) > LONGEST_HOLIDAY

    def closures(self, times: IntArray) -> FloatArray:
        """Return the working days skipped by each step."""
        return (np.diff(self.slots(times)) - 1) / len(self.clocks)


def _mode(values: IntArray) -> tuple[Any, float]:
    """Return the commonest value and its share."""
    distinct, counts = np.unique(values, return_counts=True)
    return distinct[counts.argmax()], counts.max() / len(values)


def _common(values: IntArray) -> IntArray:
    distinct, counts = np.unique(values, return_counts=True)
    return distinct[counts > 0.15 * counts.max()]


def _clock(times: IntArray) -> int:
    return int(_mode(times[-5:] % DAY)[0])


def _month_rules(times: IntArray) -> Iterator[Callable[[IntArray], IntArray]]:
    day = times // DAY - _first_days(_months(times)) + 1
    usual = _mode(_days_in_month(times))[0], _mode(day)[0]
    for roll in ("", "forward", "backward"):
        for each in (*usual, 1, 31):
            yield partial(_day_of_month, each, roll)
    weekday = _mode((times // DAY + 3) % 7)[0]
    for week in (_mode((day - 1) // 7)[0], -1):
        yield partial(_weekday_of_month, weekday, week)


def _monthly(times: IntArray, by_rule: bool) -> Calendar | None:
    months, days = _months(times), times // DAY
    rule = max(_month_rules(times), key=lambda rule: np.sum(rule(months) == days))
    if by_rule and np.mean(rule(months) == days) < _MOST:
        return None
    # The rule's own dates fix the phase, so that both mean the same month.
    phase = float(np.median(_month_positions(rule(months) * DAY) - months))
    offsets = (_month_positions(times) - phase + 0.5) % 1 - 0.5
    anchored = np.mean(np.abs(offsets) < 0.25) >= 0.9
    phase = phase if anchored else 0.5
    numbers = Months(0, 1, phase, rule, 0).slots(times).astype(np.int64)
    step, share = _mode(np.diff(numbers))
    if step == 0 or share < (0.5 if anchored else 0.9):
        return None
    return Months(int(numbers[-1]), int(step), phase, rule, _clock(times))


def _month_parts(times: IntArray) -> Calendar | None:
    days = _common(_days_in_month(times))
    if not 2 <= len(days) <= 4 or len(times) < 3 * len(days):
        return None
    fits = np.isin(_days_in_month(times), days).all()
    return MonthParts(days, _clock(times)) if fits else None


def _sessions(times: IntArray, usual: float) -> Calendar | None:
    clocks, days, span = np.array([_clock(times)]), times // DAY, np.ptp(times)
    if usual < 0.9 * DAY:
        clocks = _common(times % DAY)
    else:
        days = (times - clocks[0] + DAY // 2) // DAY
    weekdays = (days + 3) % 7
    week = np.isin(np.arange(7), _common(weekdays))
    if span < 14 * DAY and weekdays.max() < 5:
        week = np.arange(7) < 5
    elif span < 7 * DAY:
        week[:] = True
    closes = usual < 0.9 * DAY and span >= 2 * DAY and len(clocks) * usual < 0.99 * DAY
    skips = not week[(np.arange(days[0], days[-1]) + 3) % 7].all()
    if not (closes or skips):
        return None
    calendar = Sessions(week.tolist(), clocks)
    return calendar if np.mean(np.diff(calendar.slots(times)) == 1) >= _MOST else None


def fixed_step(times: IntArray, exact: bool, share: float = _MOST) -> Calendar | None:
    """Return the calendar of the commonest step, if enough steps are that one."""
    steps = np.diff(times)
    step, found = _mode(steps)
    if found < share:
        return None
    return Steps(times[1:][steps == step][-1], step, exact)


def wall_calendar(times: IntArray) -> Calendar | None:
    """Return the calendar of increasing times on the wall clock, if they have one."""
    steps = np.diff(times)
    usual = float(np.median(steps))
    if usual >= 27 * DAY:
        return (
            _monthly(times, by_rule=True)
            or fixed_step(times, exact=False)
            or _monthly(times, by_rule=False)
        )
    if np.ptp(steps) == 0:
        return fixed_step(times, exact=False)
    special = _month_parts(times) if usual > 5 * DAY else _sessions(times, usual)
    return special or fixed_step(times, exact=False)


def change_of_pace(times: IntArray) -> FloatArray:
    """Flag the steps that break an otherwise even pace, for dates with no calendar."""
    steps = np.diff(times).astype(float)
    changes = np.abs(np.diff(np.log(steps), prepend=np.log(steps[0])))
    calm = len(steps) > 5 and np.mean(changes < np.log(1.15)) >= 0.8
    return calm & (changes > np.log(1.85))


def looks_swapped(dates: pd.Index) -> bool:
    """Say whether months seem to have been read as days: 1 to 12 January each year."""
    if not isinstance(dates, pd.DatetimeIndex) or dates.year.nunique() < 2:
        return False
    return bool(
        dates.month.nunique() == 1 < dates.day.nunique() and dates.day.max() <= 12
    )
