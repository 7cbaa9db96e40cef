"""Recognise dates, however they are written. Nothing else in the package does."""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._base.typing import FloatArray
from .date_fields import Dates, Splitter, from_fields, units_of
from .date_numbers import name_kind, number_readings
from .date_text import WORDS, text_readings

TIME_INDEXES = (pd.DatetimeIndex, pd.PeriodIndex, pd.TimedeltaIndex)


def label_text(label: object) -> str:
    """Write a row label, leaving out a time of midnight."""
    if isinstance(label, pd.Timestamp) and label.time() == dt.time():
        return str(label.date())
    if isinstance(label, tuple):
        return f"({', '.join(map(label_text, label))})"
    return str(label)


def as_time_index(index: pd.Index) -> pd.Index:
    """Return Python's and Arrow's dates as those of pandas, and others as they are."""
    if isinstance(index, (*TIME_INDEXES, pd.MultiIndex)) or index.dtype.kind in "biufc":
        return index
    objects = index.astype(object)
    known = objects.dropna()
    if known.empty:
        return index
    labels = [
        None if absent else x for x, absent in zip(objects, objects.isna(), strict=True)
    ]
    if all(isinstance(x, dt.date | np.datetime64) for x in known):
        zones = {str(getattr(x, "tzinfo", None)) for x in known}
        moments = pd.to_datetime(labels, utc=len(zones) > 1)
        return moments.rename(index.name)
    if all(isinstance(x, dt.timedelta) for x in known):
        return pd.TimedeltaIndex(labels, name=index.name)
    if all(isinstance(x, pd.Period) and x.freq == known[0].freq for x in known):
        return pd.PeriodIndex(labels, freq=known[0].freq, name=index.name)
    return index


def ticks(values: pd.Index) -> FloatArray:
    """Return dates as numbers in the same order, from the first that is known."""
    if values.dtype.kind in "iuf":
        return values.to_numpy(dtype=float)
    known = ~values.isna()
    start = values.asi8[known][:1].sum()
    return np.where(known, np.where(known, values.asi8, start) - start, np.nan)


def flaws(dates: Dates) -> int:
    """Count the labels that are no dates, and the steps far from the usual one."""
    x = ticks(dates.values)
    steps = np.diff(x[~np.isnan(x)])
    usual = np.median(steps) if steps.size else 1.0
    ratios = steps / (usual or 1.0)
    # A weekend is no flaw, but a month or a year is when the other steps are days.
    longest = 5 if isinstance(dates.values, pd.DatetimeIndex) else 1
    return int(np.isnan(x).sum() + ((ratios < 0.5) | (ratios > longest)).sum())


def _as_text(digits: int, write: Callable[[pd.Index], Any], values: pd.Index) -> Any:
    return pd.Index([f"{number:.{digits}f}" for number in write(values)])


def _label_readings(index: pd.Index) -> Iterator[Dates]:
    """Read text, or objects of several kinds by their text."""
    texts = [
        (x.decode("latin-1") if isinstance(x, bytes) else str(x)).strip() for x in index
    ]
    yield from text_readings(texts)
    numbers = pd.to_numeric(pd.Index(texts, dtype=object), errors="coerce")
    for dates in number_readings(numbers.rename(index.name)):
        if isinstance(index[0], str):
            digits = max(len(text.partition(".")[2]) for text in texts)
            write = partial(_as_text, digits, dates.write)
            dates = Dates(dates.values, write, sure=not dates.is_counter)
        yield dates


def _part_numbers(level: pd.Index) -> tuple[FloatArray, str]:
    """Return a level such as 1, "Q1" or "Jan" as numbers, and the field it names."""
    codes, labels = pd.factorize(level)
    numbers, fields = [], set()
    for label in labels:
        text = str(label).strip().lower()
        word = text.strip("0123456789. ")
        letter, value = WORDS.get(word, ("?" if word else "", 0))
        fields.add({"B": "M", "R": "Q"}.get(letter, letter.upper()))
        numbers.append(value or pd.to_numeric(text.replace(word, ""), errors="coerce"))
    field = fields.pop() if len(fields) == 1 else "?"
    return np.array([*numbers, np.nan], dtype=float)[codes], field


def _carried(level: pd.Index, own: pd.Index, values: pd.Index) -> pd.Index:
    """Continue a level beside the dates: a field of theirs, or else its last label."""
    for field in ("year", "quarter", "month"):
        if hasattr(own, field) and level.equals(getattr(own, field)):
            return pd.Index(getattr(values, field))
    return level[-1:].repeat(len(values))


def _write_levels(
    index: pd.MultiIndex,
    own: pd.Index,
    roles: dict[int, str],
    split: Splitter,
    values: pd.Index,
) -> pd.Index:
    fields, levels = split(values), []
    for i in range(index.nlevels):
        level = index.get_level_values(i)
        if i not in roles:
            levels.append(_carried(level, own, values))
            continue
        numbers = fields[roles[i]].tolist()
        if level.dtype.kind not in "iuf":
            seen = dict(zip(_part_numbers(level)[0], level, strict=True))
            numbers = [seen.get(number, str(number)) for number in numbers]
        levels.append(pd.Index(numbers))
    return pd.MultiIndex.from_arrays(levels)


def _field_readings(index: pd.MultiIndex) -> Iterator[Dates]:
    """Read levels that are a year and its parts."""
    roles: dict[int, str] = {}
    numbers: dict[int, FloatArray] = {}
    for i, name in enumerate(index.names):
        kind = name_kind(name)
        if name is not None and not kind and str(name).lower() not in ("q", "m"):
            continue
        numbers[i], field = _part_numbers(index.get_level_values(i))
        known = numbers[i][~np.isnan(numbers[i])]
        if field == "?" or 2 * known.size <= len(index):
            continue
        if kind == "Y" or (known.min() >= 1600 and known.max() <= 2200):
            roles[i] = "Y"
        elif known.max() <= 53:
            role = field or (kind if len(kind) == 1 else "P")
            roles[i] = "D" if role == "P" and "P" in roles.values() else role
    if "M" in roles.values() or "W" in roles.values():  # which the quarter only repeats
        roles = {i: role for i, role in roles.items() if role not in "SQ"}
    found = "".join(sorted(roles.values()))
    if found not in ("SY", "QY", "MY", "WY", "PY", "DMY", "DPY"):
        return
    unmarked = [numbers[i] for i, role in roles.items() if role == "P"]
    units = units_of(unmarked[0], False) if found == "PY" else "M"
    for unit in units:
        named = {i: role.replace("P", unit) for i, role in roles.items()}
        for values, split in from_fields({r: numbers[i] for i, r in named.items()}):
            if values.isna().mean() <= 0.25:
                yield Dates(values, partial(_write_levels, index, values, named, split))


def _write_level(
    index: pd.MultiIndex, place: int, dates: Dates, values: pd.Index
) -> pd.Index:
    own = map(index.get_level_values, range(index.nlevels))
    levels = [_carried(level, dates.values, values) for level in own]
    levels[place] = dates.write(values)
    return pd.MultiIndex.from_arrays(levels)


def _level_readings(index: pd.MultiIndex) -> list[Dates]:
    """Read a year and its parts, or else the level with the most distinct dates."""
    choices = [list(_field_readings(index))]
    for i in range(index.nlevels):
        found = readings(index.get_level_values(i))
        choices.append(
            [replace(d, write=partial(_write_level, index, i, d)) for d in found]
        )
    return max(choices, key=lambda found: found[0].values.nunique() if found else 0)


def readings(index: pd.Index) -> list[Dates]:
    """
    Return the dates that an index may stand for, the most regular first.

    "01/04/1990" has two readings. The list is empty if the labels are no dates.
    """
    index = as_time_index(index)
    if isinstance(index, TIME_INDEXES):
        return [Dates(index)]
    if index.empty:
        return []
    if isinstance(index, pd.MultiIndex):
        found = _level_readings(index)
    elif index.dtype.kind in "iuf":
        found = list(number_readings(index))
    else:
        found = list(_label_readings(index))
    return sorted(found, key=flaws) if len(found) > 1 else found
