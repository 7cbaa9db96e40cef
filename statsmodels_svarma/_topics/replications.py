"""Run a statistic or a refit on many artificial samples."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from .._base.limits import check_draws
from .._base.parallel import check_n_jobs, run_tasks, spawn_seeds
from .._base.progress import check_disp
from .._base.typing import FloatArray, Seed
from .._base.validation import repeatable_rng
from .._base.warn import quiet
from .._core.smoothing import smoothed_shocks
from .._core.specification import Parameters, Sample
from .._estimators.estimate import Estimate
from .resampling import rebuild

T = TypeVar("T")
Statistic = Callable[[Sample, np.random.Generator], float]
# Makes new shocks from the old ones and their scales.
Scheme = Callable[[FloatArray, FloatArray, np.random.Generator], FloatArray]


def _attempts(
    draw: Callable[[np.random.Generator], T], seeds: Sequence[np.random.SeedSequence]
) -> list[T | str]:
    outcomes: list[T | str] = []
    with quiet():  # advice on an artificial sample is of no use; failures are returned
        for seed in seeds:
            try:
                outcomes.append(draw(np.random.default_rng(seed)))
            except (ValueError, ArithmeticError) as error:
                outcomes.append(f"{type(error).__name__}: {error}")
    return outcomes


def replicate(
    draw: Callable[[np.random.Generator], T],
    *,
    repl: int,
    rng: Seed,
    per_task: int,
    n_jobs: int,
    disp: bool | None,
) -> list[T | str]:
    """
    Return `repl` draws, or the reason for each that failed.

    Each has its own seed, so neither `n_jobs` nor `repl` changes it.
    """
    seeds = spawn_seeds(rng, repl)
    chunks = run_tasks(
        partial(_attempts, draw),
        [seeds[first : first + per_task] for first in range(0, repl, per_task)],
        n_jobs=n_jobs,
        disp=disp,
        description="Bootstrap"
        if per_task == 1
        else f"Bootstrap, {per_task} draws a step",
    )
    return [each for chunk in chunks for each in chunk]


def shocks_and_scales(
    sample: Sample, estimate: Estimate
) -> tuple[FloatArray, FloatArray]:
    """Return the N + q shocks that rebuild the sample, and their scales."""
    spec, parts = estimate.spec, estimate.parts
    if (
        estimate.earlier is not None
    ):  # the volatility's rows count from the first of those
        spec = replace(spec, path=spec.path.shifted(-len(estimate.earlier)))
    shocks, scales = smoothed_shocks(spec, parts, sample.residuals(parts))
    return shocks, scales.total


def shuffled(
    shocks: FloatArray, scales: FloatArray, rng: np.random.Generator
) -> FloatArray:
    """
    Shuffle each standardised shock on its own, and give it the scale of its new date.

    Drawing with replacement would add sampling error to their distributions for a
    second time, so that nearly normal shocks would identify the model better than in
    the data.
    """
    return scales * rng.permuted(shocks / scales, axis=0)


def _null_draw(
    statistic: Statistic,
    sample: Sample,
    parts: Parameters,
    shocks: FloatArray,
    redraw: Callable[[np.random.Generator], FloatArray],
    rng: np.random.Generator,
) -> float | str:
    # The first q shocks are shrunk towards zero, so they stay as they are.
    shocks = np.concatenate([shocks[: len(parts.ma) - 1], redraw(rng)])
    value = statistic(rebuild(sample, parts, shocks), rng)
    return value if np.isfinite(value) else "The statistic is not finite."


def null_draws(
    statistic: Statistic,
    sample: Sample,
    estimate: Estimate,
    scheme: Scheme = shuffled,
    **options: Any,
) -> list[float | str]:
    """`replicate` a statistic in samples where a fitted model holds exactly."""
    parts, q = estimate.parts, estimate.spec.q
    shocks, scales = shocks_and_scales(sample, estimate)
    redraw = partial(scheme, shocks[q:], scales[q:])
    draw = partial(_null_draw, statistic, sample, parts, shocks, redraw)
    return replicate(draw, **options)


def checked_options(
    repl: int, rng: Seed, n_jobs: int, disp: bool | None
) -> dict[str, Any]:
    """Return the user's options for `replicate`, checked before any long work."""
    return {
        "repl": check_draws(repl, "repl"),
        "rng": repeatable_rng(rng),
        "n_jobs": check_n_jobs(n_jobs),
        "disp": check_disp(disp),
    }
