"""Show that long work is going on, on one line of standard error."""

import sys
import threading
from collections.abc import Collection, Iterator
from contextvars import ContextVar
from numbers import Integral
from typing import Any, Self, TypeVar

import numpy as np
from tqdm import tqdm

T = TypeVar("T")

_QUIET_SECONDS = 3.0
_TICK_SECONDS = 1.0
_UNCOUNTED = "{desc} [{elapsed}]"
# The clock runs from the start of the whole work, so it cannot time a part's end.
_PART = "{l_bar}{bar}| {n_fmt}/{total_fmt} [{elapsed}]"

_ENCLOSING: ContextVar["Progress | None"] = ContextVar("progress", default=None)


def check_disp(disp: Any) -> bool | None:
    """Return True, False or None; 0 and 1 count, as in statsmodels."""
    if disp is None:
        return None
    if not isinstance(disp, Integral | np.bool_) or disp not in (0, 1):
        raise ValueError(
            "disp must be True, False or None (a progress bar on long work only), "
            f"not {disp!r}."
        )
    return bool(disp)


class _Line:
    """A bar whose clock can go on even while no task finishes."""

    def __init__(self, owner: "Progress", delay: float) -> None:
        self.owner = owner
        self._bar = tqdm(
            total=owner.total,
            desc=owner.description,
            bar_format=None if owner.total else _UNCOUNTED,
            delay=delay,
            miniters=0,
            smoothing=0,
        )
        self._lock, self._closed = threading.Lock(), threading.Event()

    def start_clock(self) -> None:
        threading.Thread(target=self._tick, daemon=True).start()

    def _tick(self) -> None:
        while not self._closed.wait(_TICK_SECONDS):
            with self._lock:
                self._bar.update(0)

    def show(self, work: "Progress") -> None:
        counted = None if work is self.owner else _PART
        with self._lock:
            self._bar.bar_format = counted if work.total else _UNCOUNTED
            self._bar.desc, self._bar.total = work.description, work.total
            self._bar.update(work.done - self._bar.n)

    def close(self) -> None:
        self._closed.set()
        with self._lock:
            self._bar.close()


class Progress:
    """
    A progress bar, which several `run_tasks` calls can share as their `disp`.

    Inside its ``with`` block, other work reports on the same line. Inside that of
    ``Progress(False)``, work shows nothing unless it is given ``disp=True``.

    Parameters
    ----------
    disp : bool or None
        Whether to show the bar. None shows it once the work has taken 3 seconds.
    description : str
        What is being done.
    total : int, optional
        The number of tasks. Without it, each call adds its own tasks to the count.
    """

    def __init__(
        self, disp: bool | None = None, description: str = "", total: int | None = None
    ) -> None:
        disp = check_disp(disp)
        self.description, self.total, self.done = description, total or 0, 0
        self._grows, self._enclosing = total is None, _ENCLOSING.get()
        self._line: _Line | None
        if disp is False or sys.stderr is None:  # as under pythonw.exe
            self._line = None
        elif self._enclosing is not None and (self._enclosing._line or not disp):
            self._line = self._enclosing._line
        else:
            self._line = _Line(self, 0 if disp else _QUIET_SECONDS)

    def expect(self, count: int) -> None:
        """Announce more tasks."""
        if self._grows:
            self.total += count

    def update(self, count: int = 1) -> None:
        """Count finished tasks."""
        self.done += count
        if self._line is not None:
            self._line.show(self)

    def close(self) -> None:
        """Finish the bar, or give its line back to the enclosing work."""
        if self._line is None:
            return
        if self._line.owner is self:
            self._line.close()
        elif self._enclosing is not None:
            self._enclosing.update(0)

    def __enter__(self) -> Self:
        # Only a `with` block is sure to stop the clock again, even after Ctrl-C.
        if self._line is not None and self._line.owner is self:
            self._line.start_clock()
        self.update(0)
        self._token = _ENCLOSING.set(self)
        return self

    def __exit__(self, *exception: object) -> None:
        _ENCLOSING.reset(self._token)
        self.close()


def with_progress(items: Collection[T], description: str = "Draws") -> Iterator[T]:
    """Yield the items, and show a bar if working through them takes long."""
    progress = Progress(None if len(items) > 1 else False, description, len(items))
    try:
        for item in items:
            yield item
            progress.update()
    finally:
        progress.close()
