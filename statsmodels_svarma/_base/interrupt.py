"""
Let Ctrl-C reach kernels and worker threads.

Python raises KeyboardInterrupt only in the main thread, and only while that runs Python
code. So long loops call `check_interrupt`; a kernel does so through `_interrupt.pxd`.
"""

from contextvars import ContextVar
from threading import Event

# One for each pool of threads that encloses the running task, set when it is given up.
CANCELLED: ContextVar[tuple[Event, ...]] = ContextVar("cancelled", default=())


def check_interrupt() -> None:
    """Raise KeyboardInterrupt if Ctrl-C is pending, or nobody waits for this task."""
    for event in CANCELLED.get():
        if event.is_set():
            raise KeyboardInterrupt
