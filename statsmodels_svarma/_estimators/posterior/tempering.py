"""
Waste-free sequential Monte Carlo (Dau and Chopin, 2022).

At each temperature a few particles are resampled, each starts a Markov chain, and all
the states of all the chains are the next particles.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ..._base.typing import FloatArray, IntArray
from ._chain import CHAINS, Chain

_KEPT = 0.5  # the effective share of the particles that one step in temperature leaves
_ACCEPTANCE = 0.78  # the target; it is lower where the steps are already short
_REACH = 2.6  # a trajectory's length, in the metric's standard deviations
_MOST_STEPS = 20
_MOST_STAGES, _LEAST_STEP = 400, 1e-14
_RAREST = 1e-3  # the relative mass below which a regime's boost grows no further
# The largest mean weight of a shared scale, and the largest tilt that holds it there.
_MOST_SHARED, _STEEPEST = 0.25, 8.0
_ROUNDING = 0.05  # the largest error in a log density that single precision may make


class SamplingError(ValueError):
    """The sampler could not reach the posterior."""


class Particles(NamedTuple):
    """Equally weighted states, as `Chain.run` returns them."""

    points: FloatArray
    xi: FloatArray
    gradients: FloatArray
    old: FloatArray  # the log density that is tempered away
    new: FloatArray  # the one that replaces it; minus infinity where there is none
    regimes: IntArray

    @classmethod
    def at(cls, chain: Chain, points: FloatArray, xi: FloatArray) -> "Particles":
        return cls(*chain.run(points, xi)[:-1])


class Effort(NamedTuple):
    """The chains at each temperature and their length; `last` is that at the end."""

    chains: int
    sweeps: int
    last: int


def resample(weights: FloatArray, count: int, rng: np.random.Generator) -> IntArray:
    """Return `count` places, systematically."""
    totals = np.cumsum(weights)
    targets = (rng.random() + np.arange(count)) / count * totals[-1]
    return np.searchsorted(totals, targets, side="right")


class Schedule(NamedTuple):
    """
    The densities between two: ``old`` to the power (1 - beta)^decay, ``new`` to beta.

    `set_powers` passes those powers and each regime's log boost to the chain.
    """

    set_powers: Callable[[float, float, FloatArray], None]
    decay: float = 1.0

    def powers(self, beta: float) -> tuple[float, float]:
        return (1 - beta) ** self.decay, beta

    def log_weights(
        self, particles: Particles, start: float, stop: float
    ) -> FloatArray:
        """Return the log weights that carry particles from one beta to another."""
        change = self.powers(stop)[0] - self.powers(start)[0]
        return change * particles.old + (stop - start) * particles.new


def boosts(masses: FloatArray) -> FloatArray:
    """Return factors that keep particles in rare regimes, which may gain later."""
    return np.maximum(masses / masses.max(), _RAREST) ** -0.5


def _tilt(sharing: FloatArray, weights: FloatArray) -> float:
    """
    Return the tilt that keeps a shared scale from taking most of the weight.

    With a shared scale the shocks are nearly normal and fit any rotation. So it fits
    best at first, and no particle with independent shocks would last to the end.
    """

    def excess(tilt: float) -> float:
        return (weights * np.exp(tilt * sharing)) @ (sharing - _MOST_SHARED)

    if excess(0.0) <= 0:
        return 0.0
    if excess(-_STEEPEST) >= 0:
        return -_STEEPEST
    return brentq(excess, -_STEEPEST, 0.0, xtol=0.02)


def _next_beta(schedule: Schedule, particles: Particles, beta: float) -> float:
    """Return the temperature that leaves `_KEPT` of the possible particles."""
    possible = np.count_nonzero(np.isfinite(particles.new))
    if not possible:
        raise SamplingError(
            "No particle has a positive density, so the posterior cannot be reached. "
            "Try a lower order or another `dist`."
        )

    @cache  # the root finder asks for both ends again
    def excess(log_step: float) -> float:
        logs = schedule.log_weights(particles, beta, min(beta + np.exp(log_step), 1.0))
        weights = np.exp(logs - logs.max())
        # Under normal log weights this is a straight line, so few steps find its root.
        loss = np.log(possible * (weights @ weights) / weights.sum() ** 2)
        return np.log(-np.log(_KEPT) / max(loss, 1e-300))

    low, high = np.log(_LEAST_STEP), np.log(1 - beta)
    if high <= low or excess(high) >= 0:
        return 1.0
    step = low if excess(low) <= 0 else brentq(excess, low, high, xtol=0.02)
    return min(beta + np.exp(step), 1.0)


def _is_precise(chain: Chain, particles: Particles) -> bool:
    """Return whether double precision confirms the densities of some particles."""
    if not chain.single:
        return True
    some = np.arange(1, 9) * len(particles.new) // 8 - 1
    chain.use(single=False)
    exact = Particles.at(chain, particles.points[some], particles.xi[some])
    chain.use(single=True)
    possible = np.isfinite(exact.new)
    if (possible != np.isfinite(particles.new[some])).any():
        return False
    both = np.array([particles.old[some], particles.new[some]])[:, possible]
    errors = np.abs(both - [exact.old[possible], exact.new[possible]])
    # A particle far below the best has no weight, whatever its rounding.
    below = both[1].max(initial=-np.inf) - both[1]
    return bool((errors <= _ROUNDING + below / 1000).all())


def _in_double(
    chain: Chain, particles: Particles, schedule: Schedule, beta: float
) -> tuple[Particles, FloatArray]:
    """Give up single precision; return the particles and the log weights for that."""
    chain.use(single=False)
    exact = Particles.at(chain, particles.points, particles.xi)
    logs = np.zeros(len(exact.new))
    if beta:  # the first particles were drawn without the kernel
        moved = np.isfinite(particles.new)
        gaps = exact.old - particles.old, exact.new - np.where(moved, particles.new, 0)
        logs = np.where(moved, np.dot(schedule.powers(beta), gaps), -np.inf)
    return exact, logs


def temper(
    chain: Chain,
    particles: Particles,
    schedule: Schedule,
    metric: Callable[[Particles], FloatArray],
    effort: Effort,
    rng: np.random.Generator,
    boosted: FloatArray | None = None,
) -> tuple[Particles, float, int]:
    """
    Carry particles from beta = 0 to 1; `boosted` are the factors on their regimes.

    With those, the chain is also tilted against a shared scale until the last stage.
    Return the particles, the log of the ratio of the two normalising constants, and the
    number of stages.
    """
    beta, log_ratio, step = 0.0, 0.0, 0.0
    for stage in range(_MOST_STAGES + 1):
        logs = np.zeros(len(particles.new))
        if (beta == 1 or stage % 3 == 0) and not _is_precise(chain, particles):
            particles, logs = _in_double(chain, particles, schedule, beta)
        elif beta == 1:
            return particles, log_ratio, stage
        if beta < 1:
            before, beta = beta, _next_beta(schedule, particles, beta)
            logs += schedule.log_weights(particles, before, beta)
        weights, factors = np.exp(logs - logs.max()), np.ones(1)
        sharing = chain.sharing(particles.points)
        if boosted is not None:
            weights *= np.exp(-chain.tilt * sharing)
            chain.tilt = _tilt(sharing, weights) if beta < 1 else 0.0
            weights *= np.exp(chain.tilt * sharing)
            masses = np.bincount(particles.regimes, weights, len(boosted)) / boosted
            factors = boosts(masses) if beta < 1 else np.ones(len(masses))
            weights *= (factors / boosted)[particles.regimes]
            boosted = factors
        log_ratio += logs.max() + np.log(weights.mean())
        schedule.set_powers(*schedule.powers(beta), np.log(factors))
        root = metric(particles)
        step = step or 0.9 * root.shape[1] ** -0.25
        # Systematic resampling keeps the share of whatever the particles are sorted by.
        order = np.lexsort((particles.new, sharing > 0.5, particles.regimes))
        chosen = rng.permutation(order[resample(weights[order], effort.chains, rng)])
        sweeps = effort.sweeps if beta < 1 else effort.last
        parts, size = [], CHAINS * -(-effort.chains // (4 * CHAINS))
        # Chains in a batch tune the step for the later ones, never for themselves.
        for first in range(0, len(chosen), size):
            batch = chosen[first : first + size]
            steps = min(int(np.ceil(_REACH / step)), _MOST_STEPS)
            points, xi = particles.points[batch], particles.xi[batch]
            *part, accepted = chain.run(points, xi, sweeps, root, step, steps, rng)
            goal = min(_ACCEPTANCE, 0.5 + 0.7 * step)
            step = min(step * np.exp(accepted - goal), 1.2)
            parts.append(part)
        joined = map(np.concatenate, zip(*parts, strict=True))
        particles = Particles(*(joined if parts[1:] else parts[0]))
    raise SamplingError(
        f"The sampler did not reach the posterior in {_MOST_STAGES} stages. Look for "
        "errors or huge outliers in the data, or try a lower order."
    )
