"""One independent run: from twins, through their mirror images, to the posterior."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..._base.typing import FloatArray, IntArray
from ._chain import Chain
from .base import Base
from .gaussian import Reference, sample_twins
from .prior import PAIR, Mirrors, reciprocals
from .problem import Problem
from .tempering import (
    Effort,
    Particles,
    SamplingError,
    Schedule,
    boosts,
    resample,
    temper,
)

# The base's power is (1 - beta) to this, so it vanishes while the regimes still mix.
_BASE_DECAY = 1.5


class Run(NamedTuple):
    """What one run found. Its log integrals lack `Problem.log_constant`."""

    size: int  # the particles at each temperature
    log_evidence: float
    probability: FloatArray  # of each regime
    stages: int
    points: FloatArray
    xi: FloatArray
    regimes: IntArray


def _rotations(count: int, n: int, rng: np.random.Generator) -> FloatArray:
    """Return uniformly distributed orthogonal matrices."""
    left, _, right = np.linalg.svd(rng.standard_normal((count, n, n)))
    return left @ right


def _mirror_images(
    problem: Problem,
    chain: Chain,
    twins: FloatArray,
    mirrors: Mirrors,
    weights: FloatArray,
    rng: np.random.Generator,
) -> Particles:
    """Draw mirror images by [twin, regime] weights, and all else from its prior."""
    count, kernel = len(twins), problem.ma_prior.kernel()
    which, regimes = np.divmod(resample(weights.ravel(), count, rng), weights.shape[1])
    points = twins[which]
    ma = problem.ma(points).copy()
    roots, chosen = mirrors.roots[which], mirrors.choose(which, regimes, rng)
    for i in np.flatnonzero(regimes):
        if not kernel.flip(ma[i], roots[i][chosen[i]].tolist()):
            ma[i] = np.nan  # a pair within rounding of the real line gets no weight
    ma = ma @ _rotations(count, problem.spec.k_endog, rng)[:, None]
    points[:, problem.at_ma : problem.at_shapes] = ma.reshape(count, -1)
    shapes = points[:, problem.at_shapes :]
    shapes[:] = rng.standard_normal(shapes.shape)
    return Particles.at(chain, points, rng.standard_normal((count, chain.length)))


def _capped(rows: FloatArray) -> FloatArray:
    """Shorten the few huge gradients, which come from near a zero of the prior."""
    lengths = np.sqrt((rows * rows).sum(axis=1))
    middle = np.sort(lengths)[len(rows) // 2]
    return rows / np.maximum(lengths / (3 * middle), 1.0)[:, None]


def _gram(rows: FloatArray) -> FloatArray:
    return rows.T @ rows / len(rows)


def _kron(a: FloatArray, b: FloatArray) -> FloatArray:
    """The Kronecker product, without the overhead of NumPy's at these sizes."""
    return (a[:, None, :, None] * b[:, None]).reshape(len(a) * len(b), -1)


def _inverse_root(information: FloatArray) -> FloatArray:
    """Call LAPACK directly, since NumPy's checks would cost more than the work."""
    root, failed = lapack.dpotrf(information)
    if failed:
        raise SamplingError(
            "The particles have collapsed to a few points. Raise `effort`, or lower "
            "the order."
        )
    return lapack.dtrtri(root)[0]


def metric(problem: Problem, particles: Particles) -> FloatArray:
    """
    Return a square root of the inverse of the gradients' covariance, in blocks.

    Unlike the points' covariance it measures a mode's width, not the modes' distance.
    The block of the B_j is the same for every shock, since their labels vary.
    """
    n, at_ma, at_shapes = problem.spec.k_endog, problem.at_ma, problem.at_shapes
    gradients = particles.gradients[np.isfinite(particles.new)]
    count, blocks = len(gradients), []
    if at_ma:
        own = _capped(gradients[:, :at_ma])
        each = own.reshape(count, n, -1)
        right = _gram(each.reshape(count * n, -1))
        right += np.diag(problem.tightness)
        left = _gram((each @ _inverse_root(right)).swapaxes(1, 2).reshape(-1, n))
        product = _kron(left + 1e-3 * np.eye(n), right)
        weight = 4 * at_ma  # in particles
        blocks.append(
            _inverse_root((own.T @ own + weight * product) / (count + weight))
        )
    each = _capped(gradients[:, at_ma:at_shapes]).reshape(count, -1, n)
    left = _gram(each.swapaxes(1, 2).reshape(count * n, -1))
    left += 1e-3 * np.diag(np.diag(left))
    blocks.append(_kron(_inverse_root(left), np.eye(n)))
    if problem.size > at_shapes:
        squares = np.mean(_capped(gradients[:, at_shapes:]) ** 2, axis=0)
        blocks.append(np.diag(np.maximum(squares, 1.0) ** -0.5))
        # The weight of a shared scale needs shorter steps: the density is steep where
        # it is near a half, and few particles are there to show it.
        if problem.spec.path.sharing:
            blocks[-1][-1] /= 2
    result, at = np.zeros((problem.size,) * 2), 0
    for block in blocks:
        result[at : at + len(block), at : at + len(block)] = block
        at += len(block)
    return result


def _twins(
    problem: Problem,
    chain: Chain,
    reference: Reference,
    effort: Effort,
    rng: np.random.Generator,
) -> tuple[FloatArray, Mirrors, float]:
    """Return twins from the chain's base, their images, and the base's log integral."""
    brief = effort._replace(last=effort.sweeps)
    twins, total, _ = sample_twins(problem, chain, reference, brief, rng)
    ma = problem.ma(twins)
    return twins, Mirrors(reciprocals(np.linalg.solve(ma[:, :1], ma[:, 1:]))), total


def run_gaussian(
    task: tuple[Problem, Reference, Effort, np.random.Generator],
) -> FloatArray:
    """Return each regime's log integral for normal shocks of constant volatility."""
    problem = task[0]
    chain = problem.chain(Base(*problem.data), single=True)
    _, mirrors, total = _twins(problem, chain, *task[1:])
    with np.errstate(divide="ignore"):
        return total + np.log(mirrors.by_regime.mean(axis=0) * problem.regime_weights)


def run(task: tuple[Problem, Reference, Effort, int, np.random.Generator]) -> Run:
    """Sample the posterior, and keep a given number of the last particles."""
    problem, reference, effort, keep, rng = task
    chain = problem.chain(single=True)
    twins, mirrors, total = _twins(problem, chain, reference, effort, rng)
    weights = mirrors.by_regime * problem.regime_weights
    masses = weights.mean(axis=0)
    if not masses.any():
        raise SamplingError(
            f"The data leave almost no room for n_inside={problem.n_inside}: "
            "the MA roots are complex pairs, of which one root cannot be mirrored "
            "alone. Choose an even n_inside, or leave it free."
        )
    with np.errstate(divide="ignore"):
        odds, factors = np.log(problem.regime_weights), boosts(masses)

    def set_powers(alpha: float, beta: float, log_boosts: FloatArray) -> None:
        chain.from_gaussian(alpha, beta, odds + log_boosts, np.log(PAIR))

    set_powers(1.0, 0.0, np.log(factors))
    particles = _mirror_images(problem, chain, twins, mirrors, weights * factors, rng)
    particles, rest, stages = temper(
        chain,
        particles,
        Schedule(set_powers, _BASE_DECAY),
        partial(metric, problem),
        effort,
        rng,
        factors,
    )
    count = len(particles.points)
    kept = resample(np.ones(count), min(keep, count), rng)
    return Run(
        effort.chains * effort.sweeps,
        total + np.log(masses @ factors) + rest,
        np.bincount(particles.regimes, minlength=len(masses)) / count,
        stages,
        particles.points[kept],
        particles.xi[kept],
        particles.regimes[kept],
    )
