"""A folder of finished results, from which interrupted work resumes."""

import hashlib
import inspect
import os
import pickle
from collections.abc import Callable
from functools import partial
from importlib import import_module
from numbers import Real
from pathlib import Path
from types import CodeType
from typing import Any

import joblib
import numpy as np
from statsmodels.tools.sm_exceptions import ValueWarning

from .storage import write_atomically
from .warn import warn

_UNPICKLABLE = (pickle.PicklingError, TypeError, AttributeError)
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class Checkpoint:
    """
    A folder of finished results, tied to the data and options that gave them.

    A file that is damaged, or that another version of the package wrote, counts as
    absent, with a warning.

    Parameters
    ----------
    folder : str or path
        Where to keep the results. It must hold none of another `fingerprint`.
    fingerprint : object
        All that determines the results, such as a dictionary of arrays and options.
    """

    def __init__(self, folder: str | os.PathLike[str], fingerprint: Any) -> None:
        if not isinstance(folder, str | os.PathLike):
            raise ValueError(
                f"checkpoint must be the path of a folder, not {folder!r}."
            )
        self.folder = Path(folder)
        if self.folder.exists() and not self.folder.is_dir():
            raise ValueError(f"checkpoint must be a folder, but {folder} is a file.")
        self._prefix = f"{_digest(fingerprint)}-"
        self._version = import_module(__name__.partition(".")[0]).__version__
        self.folder.mkdir(parents=True, exist_ok=True)
        stored = self.folder.glob("*-*.result")
        if any(not path.name.startswith(self._prefix) for path in stored):
            raise ValueError(
                f"The checkpoint folder {folder} holds results for other data or "
                "options. Repeat the original call, choose another folder, or delete "
                "this one to start afresh."
            )

    def _path(self, key: str) -> Path:
        return self.folder / f"{self._prefix}{_digest(key)}.result"

    def _checksum(self, path: Path, content: bytes) -> bytes:
        origin = f"{self._version} {path.name}\n".encode()
        return hashlib.sha256(origin + content).digest()

    def read(self, key: str) -> Any:
        """Return a stored result, or raise KeyError."""
        path = self._path(key)
        try:
            stored = path.read_bytes()
            checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if checksum != self._checksum(path, content):
                raise ValueError("it is damaged, or from other code or options")
            return pickle.loads(content)
        except FileNotFoundError:
            raise KeyError(key) from None
        except Exception as error:  # pickle can raise anything
            warn(
                f"Cannot use the checkpoint file {path} ({error}), so its task runs "
                "again. Nothing needs to be done.",
                ValueWarning,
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
        path = self._path(key)
        write_atomically(path, self._checksum(path, content) + content)


def _digest(value: Any) -> str:
    try:
        return str(joblib.hash(_canonical(value), "sha1"))[:24]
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


def for_call(
    folder: str | os.PathLike[str], function: Callable[[Any], Any], tasks: list[Any]
) -> Checkpoint:
    """Return a checkpoint for these tasks, whose results lapse with the function."""
    store = Checkpoint(folder, tasks)
    store._version += _digest(_definition(function, ()))
    return store


def _names(code: CodeType) -> set[str]:
    inner = [_names(each) for each in code.co_consts if inspect.iscode(each)]
    return set(code.co_names).union(*inner)


def _definition(value: Any, callers: tuple[Any, ...]) -> Any:
    """Return a function's text and the values that it reads; of those, their hash."""
    if isinstance(value, partial):
        value = [value.func, value.args, value.keywords]
    if isinstance(value, dict):
        value = list(value.items())
    if isinstance(value, list | tuple):
        return [_definition(each, callers) for each in value]
    if not inspect.isfunction(value):
        try:
            return _digest(value)
        except ValueError:  # a module, a lock or the like, which holds no options
            return type(value).__name__
    if value in callers or (callers and value.__module__ != callers[0].__module__):
        return value.__qualname__
    names, script = _names(value.__code__), value.__globals__
    try:
        text = inspect.getsource(value)
    except OSError:  # typed at a prompt, which keeps no text
        numbers = [x for x in value.__code__.co_consts if isinstance(x, Real | str)]
        text = repr([value.__qualname__, sorted(names), numbers])
    read = [script[name] for name in sorted(names & script.keys())]
    enclosed = list(inspect.getclosurevars(value).nonlocals.values())
    if "append" in names:  # an enclosed list is then taken for the function's log
        enclosed = [each for each in enclosed if not isinstance(each, list)]
    read += [*enclosed, value.__defaults__, value.__kwdefaults__]
    return [text, _definition(read, (*callers, value))]
