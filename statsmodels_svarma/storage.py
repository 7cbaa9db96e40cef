"""Saved state: versioned dictionaries of builtins and NumPy arrays.

No class of this package or of pandas enters a file, so that neither a refactoring
nor an upgrade can strand it.
"""

import datetime as dt
import os
import pickle
import uuid
from collections.abc import Callable, Hashable, Iterable, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

FORMAT = 1
# Maps a format to the function that turns its state into that of the next format.
_MIGRATIONS: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {}
_SCALARS = (type(None), bool, int, float, complex, str, bytes)
_PROTOCOL = 4
_CUSTOM_CALENDARS = (
    "CustomBusinessDay",
    "CustomBusinessMonthBegin",
    "CustomBusinessMonthEnd",
)

File = str | os.PathLike[str] | IO[bytes]


def _plain(value: Any, where: str) -> Any:
    """Return a deep copy in builtins and arrays, or say what prevents it."""
    if isinstance(value, np.number | np.bool_ | np.str_):
        value = value.item()
    kind = type(value)
    if kind in _SCALARS:
        return value
    if kind is np.ndarray and not value.dtype.hasobject:
        return value.copy()
    if kind in (list, tuple):
        return kind(_plain(item, f"{where}[{i}]") for i, item in enumerate(value))
    if kind is dict:
        return {
            _plain(key, f"a key of {where}"): _plain(item, f"{where}[{key!r}]")
            for key, item in value.items()
        }
    raise TypeError(
        f"Cannot save {where}, a {kind.__name__}: saved state holds only builtins "
        "and NumPy arrays without objects."
    )


def pack(kind: str, content: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy of `content` marked with the format and its kind."""
    if "format" in content or "kind" in content:
        raise ValueError("The keys 'format' and 'kind' are reserved.")
    return {"format": FORMAT, "kind": kind, **_plain(dict(content), kind)}


def unpack(state: Any, kind: str) -> dict[str, Any]:
    """Return the content of a packed state, brought up to the current format."""
    version = state.get("format") if isinstance(state, dict) else None
    if type(version) is not int or version < 1 or "kind" not in state:
        raise ValueError(
            f"This {type(state).__name__} was not saved by statsmodels_svarma: it has "
            "no format number. Load a file written by save()."
        )
    if version > FORMAT:
        raise ValueError(
            f"This was saved in format {version}, by a newer statsmodels_svarma; this "
            f"version reads up to format {FORMAT}. Upgrade the package."
        )
    for old in range(version, FORMAT):
        state = _MIGRATIONS[old](state)
    if state["kind"] != kind:
        raise ValueError(
            f"The saved object is of kind {state['kind']!r}, not {kind!r}. Load it "
            "with the class that saved it."
        )
    return {key: item for key, item in state.items() if key not in ("format", "kind")}


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file so that a crash leaves the old content or the new, never a part."""
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("wb") as handle:
            handle.write(content)
            handle.flush()
            os.fsync(handle.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def save(state: Mapping[str, Any], fname: File) -> None:
    """Pickle a packed state to a path or an open binary file."""
    content = pickle.dumps(_plain(state, "state"), protocol=_PROTOCOL)
    if isinstance(fname, str | os.PathLike):
        Path(fname).write_bytes(content)
    else:
        fname.write(content)


def load(fname: File) -> Any:
    """Read what `save` wrote. As with any pickle, open only files you trust."""
    try:
        if isinstance(fname, str | os.PathLike):
            with open(fname, "rb") as handle:
                return pickle.load(handle)
        return pickle.load(fname)
    except (pickle.UnpicklingError, EOFError) as error:
        raise ValueError(
            f"Cannot read {fname}: it is damaged or was not written by save() "
            f"({error})."
        ) from error


def _encode_zone(zone: Any) -> str | float | None:
    if zone is None:
        return None
    if hasattr(zone, "_filename"):
        return "dateutil/" + zone._filename.rpartition("zoneinfo/")[2]
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    if name:
        return str(name)
    offset = zone.utcoffset(None)
    # A zone with neither a name nor a fixed offset keeps its instants, in UTC.
    return offset.total_seconds() if offset else "UTC"


def _decode_zone(zone: str | float) -> Any:
    return zone if isinstance(zone, str) else dt.timezone(dt.timedelta(seconds=zone))


def _encode_freq(freq: Any) -> Any:
    if freq is None:
        return None
    if type(freq) is pd.DateOffset:
        if all(type(value) is int for value in freq.kwds.values()):
            return {"class": "DateOffset", "n": freq.n, **freq.kwds}
        return None
    if type(freq).__name__ in _CUSTOM_CALENDARS:
        return {
            "class": type(freq).__name__,
            "n": freq.n,
            "weekmask": freq.weekmask,
            "holidays": [str(day) for day in freq.holidays],
        }
    return freq.freqstr if to_offset(freq.freqstr) == freq else None


def _decode_freq(freq: Any) -> Any:
    if not isinstance(freq, dict):
        return freq
    options = dict(freq)
    return getattr(pd.offsets, options.pop("class"))(**options)


def _encode_label(label: Any) -> Any:
    if isinstance(label, np.number | np.bool_ | np.str_):
        label = label.item()
    if type(label) in _SCALARS:
        return label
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
            "freq": _encode_freq(index.freq),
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
        index = type(index)(index, freq=_decode_freq(state["freq"]))
    index.name = _decode_label(state["name"])
    return index
