"""Saved state: versioned dictionaries of builtins and NumPy arrays.

A file names the public class of its object, so that any unpickler returns that object.
No other class of this package or of pandas enters it, so that it still opens after a
refactoring or an upgrade.
"""

import io
import os
import pickle
import shutil
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np

from .migrations import MIGRATIONS

FORMAT = 3

SCALARS = (type(None), bool, int, float, complex, str, bytes)
_PROTOCOL = 4

T = TypeVar("T")
File = str | os.PathLike[str] | IO[bytes]


class NewerFormatError(ValueError):
    """The file is sound, but this version of the package cannot read it."""


def _plain(value: Any, where: str) -> Any:
    """Return a deep copy in builtins and arrays, or say what prevents it."""
    if isinstance(value, np.number | np.bool_ | np.str_):
        value = value.item()
    kind = type(value)
    if kind in SCALARS:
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
        raise NewerFormatError(
            f"This was saved in format {version}, by a newer statsmodels_svarma; this "
            f"version reads up to format {FORMAT}. Upgrade the package."
        )
    for old in range(version, FORMAT):
        state = MIGRATIONS[old](state)
    if state["kind"] != kind:
        raise ValueError(
            f"The saved object is of kind {state['kind']!r}, not {kind!r}. Load it "
            "with the class that saved it."
        )
    return {key: item for key, item in state.items() if key not in ("format", "kind")}


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file so that a crash leaves the old content or the new, never a part."""
    if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
        # A pipe or a device cannot be replaced, and a read-only file must raise.
        path.write_bytes(content)
        return
    target = path.resolve()  # so that a link stays a link
    temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        handle = temporary.open("wb")
    except (PermissionError, FileNotFoundError, NotADirectoryError):
        # The folder takes no new file. Write in place, so an error names the real path.
        path.write_bytes(content)
        return
    try:
        with handle:
            handle.write(content)
            handle.flush()
            os.fsync(handle.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def _check_file(fname: Any, method: str) -> None:
    if isinstance(fname, io.TextIOBase) or not hasattr(fname, method):
        raise ValueError(
            f'fname must be a path, or a file opened in binary mode ("{method[0]}b"), '
            f"not {fname!r:.80}."
        )


def load_as(cls: type[T], fname: File) -> T:
    """Return the object of this class that was saved, or pickled plainly."""
    found = load(fname)
    if isinstance(found, cls):
        return found
    if isinstance(found, dict):  # up to format 2, `save` wrote the state alone
        restored: Any = object.__new__(cls)
        restored.__setstate__(found)
        return restored
    raise ValueError(
        f"The file holds a {type(found).__name__}, which was not saved by "
        f"{cls.__name__}. Load it with its own class, or with pickle."
    )


def save(value: object, fname: File) -> None:
    """Pickle an object whose state is packed, to a path or an open binary file."""
    content = pickle.dumps(value, protocol=_PROTOCOL)
    if isinstance(fname, str | os.PathLike):
        write_atomically(Path(fname), content)
    else:
        _check_file(fname, "write")
        fname.write(content)


def load(fname: File) -> Any:
    """Read what `save` wrote. As with any pickle, open only files you trust."""
    if isinstance(fname, str | os.PathLike):
        with open(fname, "rb") as handle:
            return load(handle)
    _check_file(fname, "read")
    try:
        return pickle.load(fname)
    except NewerFormatError:
        raise
    except Exception as error:  # other bytes can make pickle raise anything
        raise ValueError(
            f"Cannot read {getattr(fname, 'name', 'the file')}: it is damaged or was "
            f"not written by save() ({type(error).__name__}: {error})."
        ) from error
