"""
Dates written as text.

A label is cut into numbers and words. Their sequence, its shape, says which fields they
may be; the separators do not matter. The last label is the pattern for later ones.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta, timezone
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._base.typing import FloatArray
from .date_fields import Dates, Splitter, from_fields, units_of

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_ROMAN = ("i", "ii", "iii", "iv")
# Each word's letter in a shape, and its value. N is a number, B a month, R a numeral.
WORDS: dict[str, tuple[str, int]] = {
    **{name[:k]: ("B", i + 1) for i, name in enumerate(_MONTHS) for k in (3, 9)},
    "sept": ("B", 9),
    **{name: ("R", i + 1) for i, name in enumerate(_ROMAN)},
    **dict.fromkeys(("q", "qtr", "quarter", "t", "k"), ("q", 0)),
    **dict.fromkeys(("s", "h"), ("s", 0)),
    **dict.fromkeys(("y", "yr", "fy", "a"), ("y", 0)),
    **{letter: (letter, 0) for letter in "mwd"},
    **{sign: (letter, 0) for sign, letter in zip("年月日", "ymd", strict=True)},
}
# The fields that a shape's numbers may be. P is an unmarked part of the year, F the
# following year as in 1990/91.
_SHAPES = {
    "NN": ("YF", "YP", "PY"),
    "NNN": ("YMD", "MDY", "DMY"),
    "NBN": ("DMY", "YMD"),
    "BNN": ("MDY",),
    "NmNdN": ("YMD",),
    "NyNmNd": ("YMD",),
    "NyNm": ("YM",),
    "BN": ("MY",),
    "NB": ("YM",),
    "NR": ("YQ",),
    "RN": ("QY",),
    "NqR": ("YQ",),
    "NyN": ("YY",),
    "yN": ("Y",),
    "Ny": ("Y",),
    **{f"N{u.lower()}N": (f"Y{u}", f"{u}Y") for u in "SQMW"},
    **{f"{u.lower()}NN": (f"{u}Y",) for u in "SQMW"},
    **{f"NN{u.lower()}": (f"Y{u}",) for u in "SQ"},
}
_TOKEN = re.compile(r"([0-9]+|[^\W\d_]+)")
_FLAG = re.compile(r"(?<=[\d\s])\s*(\([pre]\)|[pre]|\*+)$")  # provisional, revised
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[,.\s]+", re.IGNORECASE)
_TIME = re.compile(
    r"(?<=\d)(T|,?\s+)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([AaPp][Mm])?"
    r"(\s*(?:Z|UTC|([+-]\d\d):?(\d\d)))?$"
)


class _Label(NamedTuple):
    pieces: list[str]  # separators and tokens in turn
    places: list[int]  # of the pieces that are fields
    time: re.Match[str] | None


def _cut(text: str) -> tuple[str, _Label]:
    """Return a label's shape and its parts."""
    text = _FLAG.sub("", _WEEKDAY.sub("", text.strip()))
    time = _TIME.search(text)
    pieces = _TOKEN.split(text[: time.start()] if time else text)
    letters = [
        "N" if token[0] in "0123456789" else WORDS.get(token.lower(), "?")[0]
        for token in pieces[1::2]
    ]
    places = [2 * i + 1 for i, letter in enumerate(letters) if letter in "NBR"]
    return "".join(letters), _Label(pieces, places, time)


def _value(token: str) -> float:
    return float(token) if token[0].isdigit() else WORDS[token.lower()][1]


def _full_years(short: FloatArray) -> FloatArray:
    """Give two-digit years their centuries, so that none jumps; the last is by 2059."""
    years = np.unwrap(short, period=100)
    return years - 100 * ((years.max() - 1960) // 100)


@dataclass(frozen=True)
class _Pattern:
    """How to write other dates like some label."""

    pieces: list[str]
    places: list[int]
    roles: str
    widths: list[int]  # the fewest digits of a number; the most letters of a word
    time: tuple[str, bool, str] | None  # a separator, seconds or not, and the zone
    suffix: str  # a time of day that never changes

    def _token(self, field: int, fields: dict[str, int]) -> str:
        role, width = self.roles[field], self.widths[field]
        model = self.pieces[self.places[field]]
        value = fields["Y"] + 1 if role == "F" else fields[role]
        if model.isdigit():
            return f"{value % 100 if width == 2 else value:0{width}d}"
        word = (_MONTHS if role == "M" else _ROMAN)[value - 1]
        word = word if width > 4 else word[:3]
        if model.isupper():
            return word.upper()
        return word if model.islower() else word.title()

    def __call__(self, split: Splitter, values: pd.Index) -> pd.Index:
        columns, labels = split(values), []
        for row in range(len(values)):
            fields = {name: int(column[row]) for name, column in columns.items()}
            pieces = list(self.pieces)
            for field, place in enumerate(self.places):
                pieces[place] = self._token(field, fields)
            labels.append("".join(pieces) + self.suffix)
        if self.time is not None:
            before, seconds, zone = self.time
            clock = values.strftime("%H:%M:%S" if seconds else "%H:%M")
            labels = [
                f"{a}{before}{b}{zone}" for a, b in zip(labels, clock, strict=True)
            ]
        return pd.Index(labels)


def _clock(time: re.Match[str] | None) -> tuple[float, float]:
    """Return the seconds since midnight, and those ahead of UTC."""
    if time is None:
        return 0.0, 0.0
    hour = int(time[2])
    if time[5]:
        hour = hour % 12 + 12 * (time[5].lower() == "pm")
    ahead = 3600 * int(time[7]) + 60 * int(time[7][0] + time[8]) if time[7] else 0
    return 3600 * hour + 60 * int(time[3]) + float(time[4] or 0), ahead


def _timed(
    days: pd.Index, labels: Sequence[_Label], pattern: _Pattern
) -> tuple[pd.Index, _Pattern]:
    """Add the times of day."""
    last = labels[-1].time
    if last is None or not isinstance(days, pd.DatetimeIndex):
        return days, pattern
    seconds, ahead = np.array([_clock(label.time) for label in labels]).T
    if np.ptp(seconds) == 0:  # days follow the wall clock, whatever their zone does
        pattern = replace(pattern, suffix=last[0])
        ahead[:] = ahead[-1]
    else:
        pattern = replace(pattern, time=(last[1], bool(last[4]), last[6] or ""))
    moments = days + np.round(1e6 * (seconds - ahead + ahead[-1])).astype("m8[us]")
    zone = timezone(timedelta(seconds=ahead[-1])) if np.ptp(ahead) else None
    return moments.tz_localize(zone), pattern


def _read_shape(shape: str, labels: Sequence[_Label]) -> Iterator[Dates]:
    """Yield the readings of labels that have one shape."""
    tokens = [[label.pieces[place] for place in label.places] for label in labels]
    numbers = np.array([[_value(token) for token in row] for row in tokens])
    lengths = np.array([[len(token) for token in row] for row in tokens])
    widths = [
        int(lengths[:, j].min() if token.isdigit() else lengths[:, j].max())
        for j, token in enumerate(tokens[-1])
    ]
    for roles in _SHAPES[shape]:
        fields = dict(zip(roles, numbers.T, strict=True))
        digits = lengths[:, roles.index("Y")]
        short = bool((digits == 2).all()) and shape not in ("NN", "NR", "RN", "NyN")
        if not short and (digits == 4).mean() < 0.5:
            continue
        if short:
            if set(roles) == {"M", "Y"} and len(labels) > 20:
                months = fields["M"]
                if np.ptp(months) and np.mean(np.diff(months) == 0) > 0.5:
                    continue  # "Jan-15" is a day without a year
            fields["Y"] = _full_years(fields["Y"])
        if "F" in fields and ((fields.pop("F") - fields["Y"] - 1) % 100).any():
            continue
        units = "P"
        if "P" in fields:
            units = units_of(fields["P"], widths[roles.index("P")] == 2)
        for unit in units:
            named = {name.replace("P", unit): each for name, each in fields.items()}
            order, last = roles.replace("P", unit), labels[-1]
            plain = _Pattern(last.pieces, last.places, order, widths, None, "")
            for days, split in from_fields(named):
                values, pattern = _timed(days, labels, plain)
                if values.isna().mean() <= 0.25:
                    yield Dates(values, partial(pattern, split), order=order)


def text_readings(texts: Sequence[str]) -> Iterator[Dates]:
    """Yield the dates that labels may stand for, if most have a date's shape."""
    if not any(_cut(text)[0] in _SHAPES for text in texts[:: len(texts) // 50 + 1]):
        return
    # By shape, and by whether a full year leads: a spreadsheet may mix two spellings.
    groups: dict[tuple[str, bool], dict[int, _Label]] = defaultdict(dict)
    for row, text in enumerate(texts):
        shape, label = _cut(text)
        if shape in _SHAPES:
            year_leads = label.pieces[1].isdigit() and len(label.pieces[1]) == 4
            groups[shape, year_leads][row] = label
    if 2 * sum(map(len, groups.values())) <= len(texts):
        return
    main, *others = sorted(groups, key=lambda shape: -len(groups[shape]))
    found = {
        shape: list(_read_shape(shape[0], list(rows.values())))
        for shape, rows in groups.items()
    }
    for dates in found[main]:
        values, rows = dates.values, list(groups[main])
        for other in others:
            alike = [each for each in found[other] if each.values.dtype == values.dtype]
            alike.sort(key=lambda each: each.order != dates.order)
            if alike:
                values, rows = values.append(alike[0].values), [*rows, *groups[other]]
        column = pd.Series(values, rows).reindex(range(len(texts)))
        yield replace(dates, values=pd.Index(column))
