import operator
import os
import signal
import subprocess
import sys
import threading
import time
import traceback
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import joblib
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from statsmodels_svarma import DynamicDeconvolution, SVARMAProcess
from statsmodels_svarma._base import levenberg_marquardt, parallel, progress
from statsmodels_svarma._base.interrupt import check_interrupt
from statsmodels_svarma._base.parallel import (
    Checkpoint,
    Progress,
    long_work,
    one_blas_thread,
    run_tasks,
    spawn_seeds,
)
from statsmodels_svarma.distributions import SkewT

from ..papers import papers_model


def blas_threads():
    return {p["num_threads"] for p in threadpool_info() if p["user_api"] == "blas"}


@pytest.mark.parametrize("options", [{}, {"n_jobs": 2}, {"n_jobs": 2, "threads": True}])
def test_order_seeds_and_blas_threads_do_not_depend_on_n_jobs(options):
    def draw(task):
        position, seed = task
        time.sleep(0.05 * (position == 0))
        pools = [p for p in threadpool_info() if p["user_api"] == "blas"]
        return np.random.default_rng(seed).random(), {p["num_threads"] for p in pools}

    expected = [np.random.default_rng(seed).random() for seed in spawn_seeds(1, 6)]
    assert len(set(expected)) == 6
    with threadpool_limits(2):
        before = blas_threads()
        results = run_tasks(draw, enumerate(spawn_seeds(1, 6)), **options)
        assert blas_threads() == before
    assert [value for value, _ in results] == expected
    assert all(threads <= {1} for _, threads in results)


@pytest.mark.parametrize("main_enters_first", [True, False])
@pytest.mark.parametrize("main_leaves_first", [True, False])
def test_overlapping_threads_leave_blas_as_it_was(main_enters_first, main_leaves_first):
    enter, leave = (
        one_blas_thread.__enter__,
        lambda: one_blas_thread.__exit__(*[None] * 3),
    )
    with threadpool_limits(2), ThreadPoolExecutor(1) as other:
        before = blas_threads()
        for step, main_first in (enter, main_enters_first), (leave, main_leaves_first):
            for in_main in main_first, not main_first:
                step() if in_main else other.submit(step).result()
        assert blas_threads() == before


def test_another_thread_can_set_the_limit_afterwards():
    def seen_at(count):
        with threadpool_limits(count):
            return blas_threads()

    expected = seen_at(3)
    with threadpool_limits(2):
        run_tasks(abs, [1])
    run_tasks(abs, [1])
    with ThreadPoolExecutor(1) as other:
        assert other.submit(seen_at, 3).result() == expected


def test_a_generator_advances_and_a_seed_sequence_does_not():
    def first(rng):
        return spawn_seeds(rng, 1)[0].entropy

    generator, sequence = np.random.default_rng(0), np.random.SeedSequence(0)
    assert first(generator) != first(generator)
    assert first(sequence) == first(sequence)


@pytest.mark.parametrize(
    "options",
    [{"n_jobs": 0}, {"n_jobs": 1.5}, {"n_jobs": "2"}, {"disp": "yes"}, {"keys": "aa"}],
)
def test_bad_options(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        run_tasks(abs, [1, 2], **options)


def test_an_error_in_a_task_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        run_tasks(lambda x: 1 / x, [1, 0, 2], n_jobs=2, threads=True)


def test_a_backend_that_returns_only_lists():
    class Lists(joblib.parallel.ThreadingBackend):
        supports_return_generator = False

    with joblib.parallel_config(backend=Lists()):
        assert run_tasks(operator.neg, range(9), n_jobs=2) == [-i for i in range(9)]


def test_progress(capsys):
    run_tasks(abs, [1, 2])
    assert capsys.readouterr() == ("", "")
    run_tasks(abs, [1, 2], disp=True, description="fits")
    assert "fits: 100%" in capsys.readouterr().err
    with Progress(True) as bar:
        run_tasks(abs, [1, 2], disp=bar)
        run_tasks(abs, [3], disp=bar)
    shown = capsys.readouterr().err
    assert "3/3" in shown
    assert shown.count("\n") == 1


@pytest.fixture
def wait_for(capsys, monkeypatch):
    """Bars appear at once, and the result waits until some text has been shown."""
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 1e-9)
    monkeypatch.setattr(progress, "_TICK_SECONDS", 0.01)

    def wait(text):
        shown, deadline = "", time.monotonic() + 120
        while text not in shown:
            assert time.monotonic() < deadline, shown
            time.sleep(0.01)
            shown += capsys.readouterr().err
        return shown

    return wait


def test_a_bar_appears_before_any_task_has_finished(wait_for):
    run_tasks(wait_for, ["slow:   0%"], description="slow")


def test_the_parts_of_some_work_share_its_line(wait_for, capsys):
    with long_work("Whole"):
        shown = wait_for("Whole [")
        shown += run_tasks(wait_for, ["Part:   0%"], description="Part")[0]
        shown += wait_for("Whole [")
        assert "\n" not in shown
    assert capsys.readouterr().err.count("\n") == 1


def test_nothing_shows_inside_silent_work_or_a_task(wait_for, capsys):
    with Progress(False):
        run_tasks(time.sleep, [0.15])
    run_tasks(lambda _: run_tasks(time.sleep, [0.15]), [0], disp=False)
    assert capsys.readouterr() == ("", "")


def test_a_loop_over_draws_shows_progress_and_leaves_nothing_running(wait_for, capsys):
    before = threading.enumerate()
    draws = progress.with_progress(range(3))
    for _ in range(2):
        next(draws)
        time.sleep(0.15)  # a bar is drawn at most ten times a second
    assert "1/3" in capsys.readouterr().err
    # As after Ctrl-C at a prompt, whose traceback keeps the loop from being closed.
    assert not [
        t for t in threading.enumerate() if t not in before and "tick" in t.name
    ]


def test_progress_needs_no_standard_error(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert run_tasks(abs, [-2, 3], disp=True) == [2, 3]


# The first task never ends, so results must be stored out of order.
SCRIPT = """
import signal, sys, time
from statsmodels_svarma.parallel import Checkpoint, run_tasks
signal.signal(signal.SIGINT, signal.default_int_handler)
run_tasks(
    lambda i: time.sleep(600 * (i not in (1, 2, 3))) or "old", range(8), n_jobs=2,
    threads=sys.argv[2] == "True", checkpoint=Checkpoint(sys.argv[1], "test"),
    keys=list("abcdefgh"),
)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs signals and process groups")
@pytest.mark.parametrize(("name", "threads"), [("SIGKILL", True), ("SIGINT", False)])
def test_a_stopped_run_ends_at_once_and_resumes(tmp_path, name, threads):
    process = subprocess.Popen(
        [sys.executable, "-c", SCRIPT, tmp_path, str(threads)],
        cwd=Path(parallel.__file__).parents[1],
        stderr=subprocess.PIPE,
        start_new_session=True,
    )
    try:
        deadline = time.monotonic() + 120
        while len(list(tmp_path.glob("*.result"))) < 3:
            assert process.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.05)
        process.send_signal(getattr(signal, name))
        # The pipe closes only once the workers have gone too.
        errors = process.communicate(timeout=60)[1].decode()
    except BaseException:
        os.killpg(process.pid, signal.SIGKILL)
        raise
    assert ("KeyboardInterrupt" in errors) == (name == "SIGINT")
    results = run_tasks(
        lambda _: "new",
        range(8),
        checkpoint=Checkpoint(tmp_path, "test"),
        keys=list("abcdefgh"),
    )
    assert results == ["new"] + 3 * ["old"] + 4 * ["new"]


def test_dask_cluster(tmp_path):
    distributed = pytest.importorskip("distributed")

    def where(task):
        # Raises outside a worker; the inner call must stay on the same one.
        inner = run_tasks(lambda _: distributed.get_worker().address, range(3))
        assert set(inner) == {distributed.get_worker().address}
        return -task

    with (
        distributed.LocalCluster(
            n_workers=1,  # the case that joblib alone would run locally
            threads_per_worker=1,
            processes=False,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        ) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        store = Checkpoint(tmp_path, "test")
        results = run_tasks(where, range(6), checkpoint=store, keys=list("abcdef"))
        assert run_tasks(where, [7]) == [-7]
    assert results == [0, -1, -2, -3, -4, -5]
    assert store.read("f") == -5


@pytest.mark.parametrize("method", ["ml", "gmm", "cumulant", "deconvolution"])
def test_every_fit_shows_progress_only_as_asked(method, wait_for, capsys):
    y = SVARMAProcess([0.6], [1.0], SkewT(0.6, 6)).simulate(200, 0)
    fit = partial(
        papers_model(y, order=(0, 1), dist="t").fit,
        method=method,
        regime_by="likelihood",
    )
    if method == "deconvolution":
        fit = DynamicDeconvolution(y, 1).fit
    with warnings.catch_warnings(action="ignore"):
        fit(n_starts=1, disp=False)
        assert capsys.readouterr().err == ""
        fit(n_starts=1, disp=True)
    shown = capsys.readouterr().err
    assert "Fitting" in shown
    assert shown.count("\n") == 1


def test_threads_stop_when_their_caller_gives_up():
    """Also those of a pool inside a task, which has no way to see the error."""
    started, stopped = threading.Barrier(3, timeout=120), threading.Semaphore(0)

    def endless(_):
        started.wait()
        deadline = time.monotonic() + 120
        with pytest.raises(KeyboardInterrupt):
            while time.monotonic() < deadline:
                check_interrupt()
                time.sleep(0.01)
        stopped.release()

    def task(is_interrupted):
        if is_interrupted:
            started.wait()
            raise KeyboardInterrupt
        run_tasks(endless, [0, 1], n_jobs=2, threads=True)

    with pytest.raises(KeyboardInterrupt):
        run_tasks(task, [False, True], n_jobs=2, threads=True)
    assert stopped.acquire(timeout=120)
    assert stopped.acquire(timeout=120)
    assert run_tasks(abs, [-1, -2], n_jobs=2, threads=True) == [1, 2]


@pytest.mark.parametrize(
    ("call", "loop"),
    [
        (lambda model: model.fit(regime_by="likelihood"), "BatchOptimizer.run"),
        (
            lambda model: model.fit(
                start_params=[0, 0.6, 0.5, 2, 6], regime_by="likelihood"
            ),
            "Function.",
        ),
        (lambda model: model.fit(method="gmm"), "minimize"),
        (lambda model: model.fit(method="cumulant"), "minimize_batch"),
        (lambda model: model.posterior(), "Kernel.report"),
    ],
)
def test_the_inner_loops_look_for_an_interrupt(call, loop, monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    y = SVARMAProcess([0.6], [1.0, 2.0], SkewT(0.6, 6)).simulate(200, 0)
    model = papers_model(y, dist="t", volatility="constant")
    monkeypatch.setattr("statsmodels_svarma._base.interrupt.check_interrupt", interrupt)
    if loop.startswith("minimize"):
        monkeypatch.setattr(levenberg_marquardt, "check_interrupt", interrupt)
    with pytest.raises(KeyboardInterrupt) as caught:
        call(model)
    assert any(loop in frame.name for frame in traceback.extract_tb(caught.tb))


def test_the_samplers_trajectories_look_for_an_interrupt(monkeypatch):
    def interrupt():
        if Path(traceback.extract_stack()[-2].filename).name == "moves.py":
            raise KeyboardInterrupt

    y = SVARMAProcess([0.6], [1.0, 2.0], SkewT(0.6, 6)).simulate(200, 0)
    monkeypatch.setattr("statsmodels_svarma._base.interrupt.check_interrupt", interrupt)
    with pytest.raises(KeyboardInterrupt) as caught:
        papers_model(y, dist="t").posterior(n_jobs=1)
    assert any("Kernel.move" in frame.name for frame in traceback.extract_tb(caught.tb))
