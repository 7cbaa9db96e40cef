"""Draw a statistic from samples in which a fitted model holds exactly."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from statsmodels.tools.sm_exceptions import ModelWarning

from .._typing import FloatArray, Seed
from ..likelihood.smoothed import smooth
from ..parallel import run_tasks, spawn_seeds
from ..specification import Parameters, Sample
from .resampling import rebuild

Statistic = Callable[[Sample, np.random.Generator], float]


def smoothed_shocks(sample: Sample, parts: Parameters) -> FloatArray:
    """Return the N + q shocks that rebuild the sample."""
    return smooth(sample.residuals(parts), parts.ma).shocks


@dataclass(frozen=True)
class _Drawer:
    """What a worker needs to turn seeds into draws."""

    statistic: Statistic
    sample: Sample
    parts: Parameters
    shocks: FloatArray

    def __call__(self, seeds: Sequence[np.random.SeedSequence]) -> list[float | str]:
        with warnings.catch_warnings():
            # Advice on one artificial sample is of no use; failures are returned.
            warnings.simplefilter("ignore", ModelWarning)
            return [self._draw(np.random.default_rng(seed)) for seed in seeds]

    def _draw(self, rng: np.random.Generator) -> float | str:
        # The first q shocks are shrunk towards zero, so they stay where they are.
        q, shocks = len(self.parts.ma) - 1, self.shocks.copy()
        shocks[q:] = rng.permuted(shocks[q:], axis=0)
        try:
            value = self.statistic(rebuild(self.sample, self.parts, shocks), rng)
        except (ValueError, ArithmeticError) as error:
            return f"{type(error).__name__}: {error}"
        return value if np.isfinite(value) else "The statistic is not finite."


def null_draws(
    statistic: Statistic,
    sample: Sample,
    parts: Parameters,
    *,
    repl: int,
    rng: Seed,
    per_task: int,
    n_jobs: int,
    disp: bool | None,
) -> list[float | str]:
    """
    Return `repl` draws of a statistic, or the reason for each that failed.

    Each shock is shuffled on its own, which makes the shocks independent. Drawing with
    replacement would add sampling error to their distributions for a second time, so
    that nearly normal shocks would identify the model better than in the data.
    """
    seeds = spawn_seeds(rng, repl)
    chunks = run_tasks(
        _Drawer(statistic, sample, parts, smoothed_shocks(sample, parts)),
        [seeds[first : first + per_task] for first in range(0, repl, per_task)],
        n_jobs=n_jobs,
        disp=disp,
        description="Bootstrap" + f", {per_task} draws a step" * (per_task > 1),
    )
    return [draw for chunk in chunks for draw in chunk]
