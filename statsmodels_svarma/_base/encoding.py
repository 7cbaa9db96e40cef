"""Labels and indexes as builtins and arrays, for saved files."""

import datetime as dt
from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from .storage import SCALARS


def _encode_zone(zone: Any) -> str | float | None:
    if zone is None:
        return None
    if hasattr(zone, "_filename"):
        name = zone._filename.rpartition("zoneinfo/")[2]
        name = f"dateutil/{name}" if Path(zone._filename).name != "localtime" else None
    else:
        name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    if name:
        return str(name)
    offset = zone.utcoffset(None)
    # A zone with neither a name nor a fixed offset keeps its instants, in UTC.
    return offset.total_seconds() if offset else "UTC"


def _decode_zone(zone: str | float) -> Any:
    if not isinstance(zone, str):
        return dt.timezone(dt.timedelta(seconds=zone))
    try:
        return pd.Timestamp(0, tz=zone).tz or "UTC"
    except (KeyError, ValueError):  # a zone unknown here; the instants are the same
        return "UTC"


def _offset_options(freq: Any) -> dict[str, Any]:
    options = {"n": freq.n, "normalize": freq.normalize, **freq.kwds}
    if "holidays" in options:
        options["holidays"] = [str(day) for day in options["holidays"]]
    if "weekmask" in options and not isinstance(options["weekmask"], str):
        options["weekmask"] = [int(flag) for flag in options["weekmask"]]
    if (calendar := options.get("calendar")) is not None:  # it overrules those two
        days = [str(day) for day in calendar.holidays]
        options["calendar"] = [calendar.weekmask.tolist(), days]
    for end in ("start", "end"):
        if end in options:
            options[end] = [time.strftime("%H:%M") for time in options[end]]
    if "offset" in options:
        options["offset"] = options["offset"].total_seconds()
    return options


def encode_step(freq: Any) -> Any:
    """Return a frequency's name or its options; None if neither describes it."""
    if freq is None or isinstance(freq, int):
        return freq
    name = type(freq).__name__
    if not name.startswith("Custom"):
        with suppress(ValueError):
            if to_offset(freq.freqstr) == freq:
                return freq.freqstr
    options = _offset_options(freq)
    plain = all(type(value) in (*SCALARS, list) for value in options.values())
    known = getattr(pd.offsets, name, None) is type(freq)
    return {"class": name, **options} if plain and known else None


def decode_step(freq: Any) -> Any:
    """Undo `encode_step`."""
    if not isinstance(freq, dict):
        return to_offset(freq) if isinstance(freq, str) else freq
    options = dict(freq)
    if options.get("calendar"):
        options["calendar"] = np.busdaycalendar(*options["calendar"])
        options["holidays"] = tuple(np.array(options["holidays"], "M8[D]"))
    if "offset" in options:
        options["offset"] = dt.timedelta(seconds=options["offset"])
    return getattr(pd.offsets, options.pop("class"))(**options)


def with_frequency(dates: pd.Index, freq: Any) -> pd.Index:
    """Return dates with a frequency, or with none if some date does not fit it."""
    bare = type(dates)(dates, freq=None)
    if freq is None or bare.empty:
        return type(dates)(bare, freq=freq)
    make = pd.date_range if isinstance(dates, pd.DatetimeIndex) else pd.timedelta_range
    # pandas takes a frequency that it would infer unchecked, and inference is lenient.
    try:
        made = make(bare[0], None, len(bare), freq, name=bare.name, unit=bare.unit)
    except Exception:  # pytz's errors at a change of the clocks are no ValueError
        return bare
    return made if made.equals(bare) else bare


def _encode_label(label: Any) -> Any:
    if isinstance(label, np.number | np.bool_ | np.str_):
        label = label.item()
    if type(label) in SCALARS:
        return label
    if label is pd.NA or label is pd.NaT:
        return None
    if isinstance(label, tuple):
        return tuple(_encode_label(part) for part in label)
    if isinstance(label, dt.datetime | dt.timedelta | pd.Period):
        return {"type": "time", "value": encode_index(pd.Index([label]))}
    if isinstance(label, dt.date):
        return {"type": "date", "value": label.isoformat()}
    if isinstance(label, pd.Interval):
        ends = encode_labels([label.left, label.right])
        return {"type": "interval", "value": ends, "closed": label.closed}
    return str(label)


def _decode_label(label: Any) -> Hashable:
    if isinstance(label, tuple):
        return tuple(_decode_label(part) for part in label)
    if not isinstance(label, dict):
        return label
    if label["type"] == "time":
        return decode_index(label["value"])[0]
    if label["type"] == "date":
        return dt.date.fromisoformat(label["value"])
    return pd.Interval(*decode_labels(label["value"]), closed=label["closed"])


def encode_labels(labels: Iterable[Hashable]) -> list[Any]:
    """Return labels in plain form; an object of an unknown class becomes its text."""
    return [_encode_label(label) for label in labels]


def decode_labels(labels: Iterable[Any]) -> list[Hashable]:
    """Undo `encode_labels`."""
    return [_decode_label(label) for label in labels]


def encode_index(index: pd.Index) -> dict[str, Any]:
    """Return an index in plain form."""
    state: dict[str, Any]
    if isinstance(index, pd.MultiIndex):
        levels = [encode_index(index.get_level_values(i)) for i in range(index.nlevels)]
        return {"type": "multi", "levels": levels}
    if isinstance(index, pd.RangeIndex):
        state = {"type": "range", "range": (index.start, index.stop, index.step)}
    elif isinstance(index, pd.PeriodIndex):
        state = {"type": "period", "values": index.asi8.copy(), "freq": index.freqstr}
    elif isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        zone = getattr(index, "tz", None)
        naive = index if zone is None else index.tz_convert(None)
        state = {
            "type": "time",
            "values": naive.to_numpy(copy=True),
            "tz": _encode_zone(zone),
            "freq": encode_step(index.freq),
        }
    elif isinstance(index.dtype, np.dtype) and index.dtype.kind in "biuf":
        state = {"type": "array", "values": index.to_numpy(copy=True)}
    else:
        state = {"type": "labels", "values": encode_labels(index)}
    return {**state, "name": _encode_label(index.name)}


def decode_index(state: Mapping[str, Any]) -> pd.Index:
    """Undo `encode_index`."""
    kind = state["type"]
    if kind == "multi":
        levels = [decode_index(level) for level in state["levels"]]
        return pd.MultiIndex.from_arrays(levels)
    if kind == "range":
        index = pd.RangeIndex(*state["range"])
    elif kind == "period":
        index = pd.PeriodIndex.from_ordinals(state["values"].copy(), freq=state["freq"])
    elif kind == "labels":
        index = pd.Index(decode_labels(state["values"]), tupleize_cols=False)
    else:
        index = pd.Index(state["values"].copy())
    if kind == "time":
        if state["tz"] is not None:
            index = index.tz_localize("UTC").tz_convert(_decode_zone(state["tz"]))
        index = with_frequency(index, decode_step(state["freq"]))
    index.name = _decode_label(state["name"])
    return index


def encode_columns(frame: pd.DataFrame) -> dict[str, Any]:
    """Return a frame's columns in plain form, without its index."""
    columns = []
    for name, column in frame.items():
        entry: dict[str, Any] = {"name": encode_labels([name])}
        if isinstance(column.dtype, pd.CategoricalDtype):
            entry["categories"] = encode_labels(column.cat.categories)
            entry["ordered"] = bool(column.cat.ordered)
            column = column.cat.codes
        if column.dtype.kind in "mM" or isinstance(column.dtype, pd.PeriodDtype):
            entry["values"] = encode_index(pd.Index(column))
        elif isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
            entry["values"] = column.to_numpy()
        else:
            entry["values"] = encode_labels(column)
        columns.append(entry)
    return {"columns": columns, "rows": len(frame)}


def decode_columns(state: Mapping[str, Any]) -> pd.DataFrame:
    """Undo `encode_columns`."""
    columns = {}
    for entry in state["columns"]:
        values = entry["values"]
        if "categories" in entry:
            categories = decode_labels(entry["categories"])
            values = pd.Categorical.from_codes(values, categories, entry.get("ordered"))
        elif isinstance(values, dict):
            values = decode_index(values)
        elif isinstance(values, list):
            values = pd.Index(decode_labels(values), tupleize_cols=False)
        columns[decode_labels(entry["name"])[0]] = values
    return pd.DataFrame(columns, pd.RangeIndex(state["rows"]))
