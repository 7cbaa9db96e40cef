"""A folder of finished results, from which interrupted work resumes."""

import hashlib
import os
import pickle
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import numpy as np
import pandas as pd
from joblib.hashing import NumpyHasher
from statsmodels.tools.sm_exceptions import ValueWarning

from .storage import write_atomically

_MARKER = "fingerprint.txt"
_UNPICKLABLE = (pickle.PicklingError, TypeError, AttributeError)
_SEAL_LENGTH = 64
# What a script's global may be for its value to count as a setting of the function.
_SETTINGS = (int, float, str, tuple, list, dict, np.ndarray, pd.DataFrame, pd.Series)


class Checkpoint:
    """A folder of finished results, tied to the data and options that gave them.

    `fingerprint` is anything that determines the results, such as a dictionary of
    arrays and options. A file that is damaged, or that another call or version of the
    package wrote, counts as absent, with a warning.
    """

    def __init__(self, folder: str | os.PathLike[str], fingerprint: Any) -> None:
        if not isinstance(folder, str | os.PathLike):
            raise ValueError(
                f"checkpoint must be the path of a folder, not {folder!r}."
            )
        self.folder = Path(folder)
        if self.folder.exists() and not self.folder.is_dir():
            raise ValueError(f"checkpoint must be a folder, but {folder} is a file.")
        digest = _digest(fingerprint)
        self.folder.mkdir(parents=True, exist_ok=True)
        marker = self.folder / _MARKER
        found = marker.read_bytes() if marker.exists() else b""
        # Release 0.1.0 wrote the digest alone, and results without a seal.
        self._unsealed = re.fullmatch(rb"[0-9a-f]{40}", found) is not None
        if not (self._unsealed or found == _marker(found[:40])):
            write_atomically(marker, _marker(digest))  # the seals vouch for any results
        elif found[:40] != digest:
            raise ValueError(
                f"The checkpoint folder {folder} holds results for other data or "
                "options. Repeat the original call, choose another folder, or delete "
                "this one to start afresh."
            )
        version = import_module(__name__.partition(".")[0]).__version__
        self._origin = digest + version.encode()

    def _path(self, key: str) -> Path:
        return self.folder / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.result"

    def _seal(self, key: str, content: bytes) -> bytes:
        whole = b"\n".join([self._origin, key.encode(), content])
        return hashlib.sha256(whole).hexdigest().encode()

    def _open(self, key: str, stored: bytes) -> Any:
        if self._unsealed and stored.startswith(pickle.PROTO):
            return pickle.loads(stored)
        seal, content = stored[:_SEAL_LENGTH], stored[_SEAL_LENGTH:]
        if seal != self._seal(key, content):
            raise ValueError("it is damaged, or from other code, data or options")
        return pickle.loads(content)

    def read(self, key: str) -> Any:
        """Return a stored result, or raise KeyError."""
        path = self._path(key)
        try:
            return self._open(key, path.read_bytes())
        except FileNotFoundError:
            raise KeyError(key) from None
        except Exception as error:  # damage can make pickle raise anything
            warnings.warn(
                f"Cannot use the checkpoint file {path} ({error}), so its task runs "
                "again. Nothing needs to be done.",
                ValueWarning,
                stacklevel=2,
            )
            raise KeyError(key) from error

    def write(self, key: str, result: Any) -> None:
        """Store a result."""
        try:
            content = pickle.dumps(result)
        except _UNPICKLABLE as error:
            raise ValueError(
                f"The result of task {key!r} cannot be pickled ({error}), so no "
                "checkpoint can hold it. Return numbers, arrays or frames."
            ) from error
        write_atomically(self._path(key), self._seal(key, content) + content)


def for_call(
    folder: str | os.PathLike[str], function: Callable[[Any], Any], tasks: list[Any]
) -> Checkpoint:
    """Return a checkpoint for these tasks, whose results lapse if the code changes."""
    name: Any = function
    try:
        pickle.dumps(function)
    except _UNPICKLABLE:  # a lambda or a local function
        name = getattr(function, "__qualname__", type(function).__name__)
    store = Checkpoint(folder, [name, tasks])
    store._origin += _digest(_described(function, set()))
    return store


def _marker(digest: bytes) -> bytes:
    return digest + b"\n" + hashlib.sha256(digest).hexdigest()[:8].encode()


class _Hasher(NumpyHasher):
    """joblib pickles dtypes by the default protocol, which Python 3.14 raised."""

    def save(self, obj: Any) -> None:
        if isinstance(obj, np.dtype):
            self._hash.update(b"_HASHED_DTYPE" + pickle.dumps(obj, protocol=4))
        else:
            super().save(obj)


def _digest(value: Any) -> bytes:
    try:
        return str(_Hasher("sha1").hash(_canonical(value))).encode()
    except _UNPICKLABLE as error:
        raise ValueError(
            "A checkpoint is tied to its tasks and data by pickling them, and some "
            "cannot be pickled. Pass checkpoint=Checkpoint(folder, fingerprint) and "
            "keys, with a fingerprint of plain values such as numbers and arrays."
        ) from error


def _canonical(value: Any) -> Any:
    """Rebuild containers, so that the hash ignores memory layout and sharing."""
    if isinstance(value, np.ndarray):
        return np.array(value, order="C")
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, dict):
        return {key: _canonical(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_canonical(item) for item in value]
    return value


def _bodies(code: CodeType) -> list[CodeType]:
    """Return a function's code and that of the functions within it."""
    inner = [each for each in code.co_consts if isinstance(each, CodeType)]
    return [code, *(body for each in inner for body in _bodies(each))]


def _read_values(function: FunctionType, names: set[str]) -> list[Any]:
    """Return the enclosed values and the script's settings that a function reads."""
    values = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not yet assigned
            values.append(cell.cell_contents)
    for name in sorted(names & function.__globals__.keys()):
        value = function.__globals__[name]
        own = getattr(value, "__module__", None) == function.__module__
        if isinstance(value, _SETTINGS) or (own and isinstance(value, FunctionType)):
            values.append(value)
    # A list that the function appends to is its log, not its input.
    return [v for v in values if not (isinstance(v, list) and "append" in names)]


def _described(value: Any, seen: set[int]) -> Any:
    """Return what determines a function's results, in a form that can be hashed."""
    if isinstance(value, partial):
        parts = [value.func, *value.args, *value.keywords, *value.keywords.values()]
        return [_described(each, seen) for each in parts]
    if isinstance(value, CodeType):
        constants = [_described(each, seen) for each in value.co_consts]
        return [value.co_code.hex(), " ".join(value.co_names), constants]
    if isinstance(value, frozenset):  # whose order changes from run to run
        return sorted(map(repr, value))
    if not isinstance(value, FunctionType):
        try:
            return _digest(value)
        except ValueError:  # a module, a lock or the like, which holds no settings
            return type(value).__name__
    if id(value) in seen:
        return value.__qualname__
    seen.add(id(value))
    names = {name for body in _bodies(value.__code__) for name in body.co_names}
    defaults = [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
    parts = [value.__code__, *defaults, *_read_values(value, names)]
    return [_described(each, seen) for each in parts]
