"""Run independent tasks: in a loop, on local cores or on a Dask cluster."""

import multiprocessing
import os
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import cache
from numbers import Integral
from typing import Any, TypeVar

import joblib
import numpy as np
import scipy.linalg  # noqa: F401  (its BLAS must be loaded before it can be limited)
from joblib.parallel import get_active_backend
from threadpoolctl import ThreadpoolController

from .checkpoint import Checkpoint, for_call
from .interrupt import CANCELLED, check_interrupt
from .progress import Progress
from .typing import Seed
from .validation import check_rng, repeatable_rng

Task = TypeVar("Task")
Result = TypeVar("Result")

_IN_TASK = ContextVar("in_task", default=False)


def check_n_jobs(n_jobs: Any) -> int:
    """Return a number of workers: positive, or -1 for all cores, -2 for all but one."""
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise ValueError(
            f"n_jobs must be a positive integer, or -1 for all cores, not {n_jobs!r}."
        )
    return int(n_jobs)


def free_jobs() -> int:
    """Return -1 for all cores, or 1 inside work that is parallel already."""
    is_nested = (
        _IN_TASK.get()
        or get_active_backend()[0].nesting_level
        or threading.current_thread() is not threading.main_thread()
        or multiprocessing.parent_process() is not None
    )
    return 1 if is_nested else -1


def generator(rng: Seed) -> np.random.Generator:
    """Return the source of a search's starts; None gives the same one every time."""
    source = repeatable_rng(rng)
    # Unlike some that users pass, a generator of our own can always spawn.
    return np.random.default_rng(source.integers(2**32, size=4))


def spawn_seeds(rng: Seed, count: int) -> list[np.random.SeedSequence]:
    """
    Return independent seeds, one for each task.

    Parameters
    ----------
    rng : int, SeedSequence, Generator or None
        An integer or a ``SeedSequence`` gives the same seeds every time. A generator
        advances, and None gives new seeds.
    count : int
        How many.

    Returns
    -------
    list of numpy.random.SeedSequence
        The seeds.
    """
    entropy = check_rng(rng).integers(2**32, size=4)
    return np.random.SeedSequence(entropy.tolist()).spawn(count)


class _BlasLimit(threading.local):
    """
    One BLAS thread inside the context, and afterwards as many as before.

    Some libraries have a limit for each Python thread. Others have one for the process,
    which threadpoolctl lets only the thread that set it lift. So each thread limits the
    libraries that it finds unlimited, and restores only those.
    """

    _lock = threading.Lock()

    def __init__(self) -> None:
        self._limits: list[Any] = []

    def __enter__(self) -> None:
        with self._lock:
            blas = _blas()
            paths = [
                lib.filepath for lib in blas.lib_controllers if lib.num_threads != 1
            ]
            limit = (
                blas.select(filepath=paths).limit(limits=1) if paths else nullcontext()
            )
            self._limits.append(limit)

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._limits.pop().__exit__(*exception)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


one_blas_thread = _BlasLimit()


@contextmanager
def long_work(description: str, disp: bool | None = None) -> Iterator[Progress]:
    """Work with one BLAS thread, and show a bar if it takes long."""
    with one_blas_thread, Progress(disp, description) as progress:
        yield progress


def _call(
    function: Callable[[Any], Any],
    position: int,
    task: Any,
    cancelled: tuple[threading.Event, ...],
) -> tuple[int, Any]:
    with ExitStack() as stack:
        stack.callback(_IN_TASK.reset, _IN_TASK.set(True))
        stack.callback(CANCELLED.reset, CANCELLED.set(cancelled))
        stack.enter_context(long_work("", disp=False))  # the task list has the bar
        check_interrupt()
        return position, function(task)


def _always_remote(backend: Any) -> Any:
    """Return a copy of the Dask backend that also uses a cluster of one core.

    joblib would run the tasks locally, which may be on a login node.
    """

    def effective_n_jobs(self: Any, n_jobs: int) -> int:
        return max(backend.effective_n_jobs(n_jobs), 2)

    remote = type("Cluster", (type(backend),), {"effective_n_jobs": effective_n_jobs})
    return remote(client=backend.client, **backend.submit_kwargs)


def is_on_cluster() -> bool:
    """Return whether joblib's active backend is Dask."""
    return type(get_active_backend()[0]).__name__ == "DaskDistributedBackend"


def _finished(
    function: Callable[[Any], Any],
    tasks: list[tuple[int, Any]],
    n_jobs: int,
    threads: bool,
) -> Generator[tuple[int, Any], None, None]:
    """Yield (position, result) as soon as each task is done."""
    backend, _ = get_active_backend()
    # Tasks inside a task stay where they are, rather than flood the cluster.
    nested = _IN_TASK.get() and not threads
    on_cluster = is_on_cluster() and not (threads or nested)
    local = n_jobs == 1 or len(tasks) == 1 or nested
    if not tasks or (local and not on_cluster):
        for position, task in tasks:
            yield _call(function, position, task, CANCELLED.get())
        return

    # joblib ends its processes when the caller leaves, but a thread has to be told.
    given_up = threading.Event()
    in_threads = threads or getattr(backend, "uses_threads", False)
    cancelled = (*CANCELLED.get(), given_up) if in_threads else ()
    calls = [joblib.delayed(_call)(function, *task, cancelled) for task in tasks]
    options: dict[str, Any] = {
        "n_jobs": -1 if on_cluster else n_jobs,
        "batch_size": 1,  # a batch would hold finished results back
        "max_nbytes": None,  # memory-mapped arguments would be read-only
    }
    if threads:
        options["backend"] = "threading"
    elif on_cluster:
        options["backend"] = _always_remote(backend)
    if threads or backend.supports_return_generator:
        results = joblib.Parallel(return_as="generator_unordered", **options)(calls)
        try:
            for result in results:  # noqa: UP028  (`yield from` would close it first)
                yield result
        except BaseException:
            given_up.set()
            # joblib warns of the tasks that are dropped, which is intended here.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*adjusting the input task iterator")
                results.close()
            raise
        return
    # Other backends return only whole lists, so keep the lists short.
    with joblib.Parallel(**options) as pool:
        size = 2 * max(joblib.effective_n_jobs(options["n_jobs"]), 1)
        for first in range(0, len(calls), size):
            yield from pool(calls[first : first + size])


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    *,
    n_jobs: int = 1,
    disp: bool | Progress | None = None,
    description: str = "",
    checkpoint: Checkpoint | str | os.PathLike[str] | None = None,
    keys: Sequence[str] | None = None,
    threads: bool = False,
) -> list[Result]:
    """
    Call a function on each task, with one BLAS thread, so `n_jobs` changes no result.

    Parameters
    ----------
    function : callable
        It takes one task.
    tasks : iterable
        The arguments.
    n_jobs : int
        The number of workers; -1 is all cores. Inside
        ``joblib.parallel_config(backend="dask")`` the cluster does the work.
    disp : bool or Progress, optional
        Whether to show a bar, or one to share. By default it appears after 3 seconds.
    description : str
        The bar's label.
    checkpoint : Checkpoint or path, optional
        Where each result is stored as it arrives; stored ones are not computed again.
        A path is tied to these tasks, and to the function's text and what it reads.
    keys : sequence of str, optional
        The name of each task's result in the checkpoint.
    threads : bool
        Whether the workers are threads, which suits work that releases the GIL.

    Returns
    -------
    list
        The results, in the order of the tasks.
    """
    n_jobs = check_n_jobs(n_jobs)
    tasks = list(tasks)
    names = [str(i) for i in range(len(tasks))] if keys is None else list(keys)
    if len(names) != len(tasks) or len(set(names)) != len(tasks):
        raise ValueError("keys must hold one distinct string per task.")
    if isinstance(checkpoint, Checkpoint) and keys is None:
        raise ValueError("A Checkpoint needs keys, one string per task.")
    if checkpoint is not None and not isinstance(checkpoint, Checkpoint):
        checkpoint = for_call(checkpoint, function, tasks)

    results: dict[int, Result] = {}
    if checkpoint is not None:
        for position, name in enumerate(names):
            with suppress(KeyError):
                results[position] = checkpoint.read(name)
    pending = [(i, task) for i, task in enumerate(tasks) if i not in results]

    with ExitStack() as stack:
        if isinstance(disp, Progress):
            progress = disp
        else:
            progress = stack.enter_context(Progress(disp, description, len(tasks)))
        progress.expect(len(tasks))
        progress.update(len(results))
        stack.enter_context(one_blas_thread)
        finished = _finished(function, pending, n_jobs, threads)
        for position, result in stack.enter_context(closing(finished)):
            if checkpoint is not None:
                checkpoint.write(names[position], result)
            results[position] = result
            progress.update()
    return [results[position] for position in range(len(tasks))]
