"""Fit a grid of orders on one sample, each starting from its smaller neighbours."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._base.typing import FloatArray
from ..._core.specification import Sample, Specification
from ..estimate import Estimate
from .fitting import global_fit, local_fit, regimes_to_search, with_exact
from .problem import Problem

Order = tuple[int, int]

# Neighbours supply the best starts, so a smaller search of one's own suffices.
_EFFORT = 0.35
_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Task:
    """One order: its rows, its settings and the fits of its neighbours."""

    sample: Sample
    spec: Specification
    likelihood: str
    penalty: float
    n_starts: int | None
    seed: np.random.SeedSequence
    neighbours: Sequence[Estimate]


def waves(orders: Sequence[Order]) -> list[list[Order]]:
    """Group the orders by p + q, costliest first; a group needs only the one before."""
    totals = sorted({p + q for p, q in orders})
    return [
        sorted(order for order in orders if sum(order) == total) for total in totals
    ]


def _embeddings(smaller: Estimate, spec: Specification) -> Iterator[FloatArray]:
    """Yield a fit with one lag fewer as structural vectors of the larger order."""
    parts, n = smaller.parts, spec.k_endog
    zero = np.zeros((1, n, n))
    if smaller.spec.p < spec.p:
        yield spec.join(parts._replace(ar=np.concatenate([parts.ar, zero])))
        return
    # Delaying a shock by one date only renames it, and adds a root at zero.
    padded = np.concatenate([parts.ma, zero])
    delayed = [range(count) for count in range(n + 1)]
    if n > 1:
        delayed.append(range(n - 1, n))
    for shocks in delayed:
        ma = padded.copy()
        ma[:, :, shocks] = np.roll(padded[:, :, shocks], 1, axis=0)
        yield spec.join(parts._replace(ma=ma))


def fit_order(task: Task) -> dict[int, Estimate]:
    """Return the best estimate in each regime, to the accuracy that criteria need."""
    problem = Problem(task.sample, task.spec, task.likelihood, task.penalty)
    hints = [
        theta for each in task.neighbours for theta in _embeddings(each, task.spec)
    ]
    small = task.spec.p <= 1 and task.spec.q <= 1
    fit = global_fit(
        problem,
        regimes_to_search(problem, None),
        np.random.default_rng(task.seed),
        n_starts=task.n_starts,
        hints=hints,
        effort=1.0 if small or not hints else _EFFORT,
        tolerance=_TOLERANCE,
    )
    return fit.regimes


def finish(sample: Sample, estimate: Estimate) -> Estimate:
    """Return an estimate of the grid at full accuracy, with its covariance."""
    problem = Problem(sample, estimate.spec, **estimate.settings)
    local = local_fit(problem, estimate.theta, estimate.n_inside, "hessian")
    # Rounded kinks can cost a little.
    if problem.is_kinked and local.objective < estimate.objective:
        return replace(estimate, cov=local.cov, cov_type=local.cov_type)
    search = replace(
        estimate.search,
        converged=local.search.converged,
        iterations=local.search.iterations,
    )
    return with_exact(problem, replace(local, search=search))
