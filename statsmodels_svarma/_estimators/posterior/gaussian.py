"""The posterior of the fundamental twin under normal shocks, where each run starts."""

from typing import NamedTuple, Self

import numpy as np

from ..._base.typing import FloatArray
from ._chain import CHAINS, Chain
from .base import Base, lagged, ridge
from .prior import reciprocals
from .problem import Problem
from .tempering import Effort, Particles, Schedule, temper

_PILOTS = 3
_WIDER = 1.25  # the first reference's spread, over the regressions' standard errors


class Reference(NamedTuple):
    """A normal approximation of the twin's posterior, where its tempering starts."""

    mean: FloatArray
    root: FloatArray

    @classmethod
    def of(cls, draws: FloatArray, earlier: "Reference | None" = None) -> Self:
        """Fit it to draws, shrunk towards an `earlier` one since the draws are few."""
        count, size = draws.shape
        cov = np.atleast_2d(np.cov(draws.T))
        if earlier is not None:
            share = size / (size + count)
            cov = (1 - share) * cov + share * earlier.root @ earlier.root.T
        return cls(draws.mean(axis=0), np.linalg.cholesky(cov * (1 + 0.5 / size**0.5)))


def _by_regressions(
    problem: Problem, base: Base, rng: np.random.Generator
) -> Reference:
    """Return a first reference, from Hannan and Rissanen's two regressions."""
    y, x, power, own = base.y, base.x, base.power, problem.tightness
    n, q, m, rows = y.shape[1], problem.spec.q, len(own), len(y)
    rough = y - x @ ridge(y, x, own)
    unit = np.mean(rough**2)  # near 1, unless other data gave the whitening
    long = np.hstack([x, lagged(rough, 2 * q + 2)])
    long_tightness = np.append(own * unit, np.full(long.shape[1] - m, 10 * unit))
    past = lagged(y - long @ ridge(y, long, long_tightness), q)
    both = np.hstack([x, past])
    ma = np.repeat(np.arange(1, q + 1) ** 2 * n / problem.prior.ma**2, n)
    tightness = unit * np.append(own, ma)
    mean = ridge(y, both, tightness)

    def matrices(slopes: FloatArray) -> FloatArray:
        return slopes[:, m:].reshape(len(slopes), q, n, n).swapaxes(2, 3)

    def radius(slopes: FloatArray) -> FloatArray:
        return np.abs(reciprocals(matrices(slopes))).max(axis=1, initial=0.0)

    while radius(mean[None])[0] > 0.9:
        mean[m:] *= 0.9
    mean[:m] = ridge(y - past @ mean[m:], x, tightness[:m])
    errors = y - both @ mean
    impact = np.linalg.cholesky((errors.T @ errors + unit * np.eye(n)) / rows)
    left = np.linalg.cholesky(np.linalg.inv(both.T @ both + np.diag(tightness)))
    count = 20 * problem.at_shapes + 200
    wider = _WIDER / np.sqrt(power)
    noise = wider * left @ rng.standard_normal((count, *mean.shape)) @ impact.T
    while np.mean(radius((mean + noise)[:200]) < 1) < 0.3:
        noise *= 0.8
    slopes = mean + noise
    impact_noise = wider * np.tril(rng.standard_normal((count, n, n))) / np.sqrt(rows)
    impacts = impact + impact @ impact_noise
    pieces = slopes[:, :m].swapaxes(1, 2), impacts, matrices(slopes) @ impacts[:, None]
    points = np.hstack([each.reshape(count, each[0].size) for each in pieces])
    return Reference.of(points[:, problem.twin_places])


def sample_twins(
    problem: Problem,
    chain: Chain,
    reference: Reference,
    effort: Effort,
    rng: np.random.Generator,
) -> tuple[FloatArray, float, int]:
    """Return twins, the log integral of the kernel's density, and the stages taken."""
    places, size = problem.twin_places, problem.size
    centre, metric = np.zeros(size), np.zeros((size, len(places)))
    centre[places], metric[places] = reference
    inverse = np.zeros((len(places), size))
    inverse[:, places] = np.linalg.inv(reference.root)
    precision = inverse.T @ inverse

    schedule = Schedule(
        lambda old, new, _: chain.from_reference(old, new, centre, precision)
    )
    chain.from_reference(0.0, 1.0, centre, precision)
    count = 2 * effort.chains * effort.sweeps
    points = centre + rng.standard_normal((count, len(places))) @ metric.T
    particles = Particles.at(chain, points, np.empty((count, 0)))
    particles, total, stages = temper(
        chain, particles, schedule, lambda _: metric, effort, rng
    )
    total += np.log(np.sqrt(2 * np.pi) * np.diag(reference.root)).sum()
    return particles.points, total, stages


def fit_reference(problem: Problem, base: Base, rng: np.random.Generator) -> Reference:
    """Refit the reference to pilot runs, while that brings it much nearer."""
    reference = _by_regressions(problem, base, rng)
    chain = problem.chain(base, single=True)
    size = len(reference.mean)
    effort, before = Effort(CHAINS * max(2, round(size / CHAINS)), 3, 6), np.inf
    for _ in range(_PILOTS):
        twins, _, stages = sample_twins(problem, chain, reference, effort, rng)
        reference = Reference.of(twins[:, problem.twin_places], reference)
        if stages <= 4 or stages > 0.7 * before:
            break
        before = stages
    return reference
