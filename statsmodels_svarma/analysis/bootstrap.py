"""Refit a model to samples rebuilt from its resampled shocks."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from statsmodels.tools.sm_exceptions import ModelWarning

from .._typing import FloatArray, Seed
from ..estimators.dispatch import refit
from ..estimators.estimate import Estimate
from ..estimators.normalize import match_shocks
from ..estimators.restrictions import Restrictions
from ..parallel import run_tasks, spawn_seeds
from ..polynomials.mirror import triangular_rotation
from ..specification import Sample
from .resampling import resampled_sample, shock_pool
from .responses import Dynamics, responses

# Local fits take milliseconds, less than it costs to send one to a worker.
_LOCAL_FITS_PER_TASK = 20


class Draw(NamedTuple):
    """One refit, with its shocks in the order and signs of the estimate."""

    dynamics: Dynamics
    n_inside: int
    on_circle: bool


class Aligner:
    """Gives a draw's shocks the order and signs that are closest to an estimate's."""

    def __init__(self, estimate: Estimate) -> None:
        spec, parts, n = estimate.spec, estimate.parts, estimate.spec.k_endog
        self._target = responses(Dynamics(parts.ar, parts.ma), spec.p + spec.q)
        self._turn, self._signed = np.eye(n), np.zeros(n, dtype=bool)
        pinned = np.array(spec.families) == "normal"
        if pinned.sum() < 2:
            pinned[:] = False
        if held := Restrictions.of(estimate):
            # The refit keeps these in place, and moving them would break their zeros.
            pinned, self._signed = pinned | held.named(spec), held.signed(spec)
        elif pinned.any():
            # Normal shocks come back recursive, so only the user's labels are restored.
            block = np.ix_(pinned, pinned)
            self._turn[block] = triangular_rotation(parts.ma[0][block]).T
            self._signed = pinned
        self._groups = [j if pinned[j] else -1 for j in range(n)]

    def __call__(self, draw: Dynamics) -> Dynamics:
        ma = draw.ma @ self._turn
        own = responses(Dynamics(draw.ar, ma), len(self._target) - 1)
        order, signs = match_shocks(own, self._target, self._groups)
        return Dynamics(draw.ar, ma[:, :, order] * np.where(self._signed, 1.0, signs))


@dataclass(frozen=True)
class _Refitter:
    """What a worker needs to turn seeds into draws."""

    sample: Sample
    estimate: Estimate
    align: Aligner
    pool: FloatArray
    regime: int | None
    n_starts: int | None
    burn: int

    def __call__(self, seeds: Sequence[np.random.SeedSequence]) -> list[Draw | str]:
        with warnings.catch_warnings():
            # Advice on one artificial sample is of no use; failures are returned.
            warnings.simplefilter("ignore", ModelWarning)
            return [self._draw(np.random.default_rng(seed)) for seed in seeds]

    def _draw(self, rng: np.random.Generator) -> Draw | str:
        estimate = self.estimate
        sample = resampled_sample(
            self.sample, estimate.parts, self.pool, rng, self.burn
        )
        # A search that started at the true value would favour its regime.
        start = None if self.regime is None else estimate.theta
        try:
            fit = refit(
                sample,
                estimate,
                n_inside=self.regime,
                start=start,
                n_starts=self.n_starts,
                rng=rng,
            )
        except (ValueError, ArithmeticError) as error:
            return f"{type(error).__name__}: {error}"
        best = fit.best
        parts = best.parts
        if not (np.isfinite(parts.ar).all() and np.isfinite(parts.ma).all()):
            return "The estimates are not finite."
        if not best.info.get("converged", True):
            return "The optimiser did not converge."
        dynamics = self.align(Dynamics(parts.ar, parts.ma))
        return Draw(dynamics, fit.best_regime, bool(best.info.get("on_circle", False)))


def draw_estimates(
    sample: Sample,
    estimate: Estimate,
    shocks: FloatArray,
    *,
    regime: int | None,
    repl: int,
    rng: Seed,
    n_starts: int | None = None,
    burn: int = 0,
    n_jobs: int = 1,
    disp: bool | None = None,
) -> list[Draw | str]:
    """
    Return `repl` refits, or the reason for each that failed.

    In a given `regime` each is a local fit from the estimate, and with None a search of
    all regimes. Each has its own seed, so neither `n_jobs` nor `repl` changes it.
    """
    pool = shock_pool(shocks, rescale=estimate.method != "ml")
    refitter = _Refitter(
        sample,
        replace(estimate, cov=None),
        Aligner(estimate),
        pool,
        regime,
        n_starts,
        burn,
    )
    seeds = spawn_seeds(rng, repl)
    size = 1 if regime is None else _LOCAL_FITS_PER_TASK
    chunks = run_tasks(
        refitter,
        [seeds[first : first + size] for first in range(0, repl, size)],
        n_jobs=n_jobs,
        disp=disp,
        description="Bootstrap" if size == 1 else f"Bootstrap, {size} draws a step",
    )
    return [draw for chunk in chunks for draw in chunk]
