"""Markov moves that leave a tempered density as it is."""

import numpy as np
from scipy.special import logit

from ..._base.typing import BoolArray, FloatArray, IntArray
from .density import Density
from .library import Library
from .missing import more_leaps
from .particles import Particles, log_prior_of_factors, new_kernel
from .prior import rank_odds, rank_of
from .problem import Problem

_BIRTH, _DEATH = 0, 1  # otherwise a factor is drawn anew
_ACCEPTANCE = 0.78
_JITTER = -0.8, 0.35  # the range of the log factor on each particle's step
_QUARTER_TURN = 2.0  # a trajectory this long renews a normal coordinate
# A shock turns normal over a short stretch, which few of the particles' slopes see.
_NORMALITY_STEP = 0.35
# Mirroring a positive root reverses a shock on impact; one below this mostly delays it.
_REVERSING = 0.25
_LAST_SHARING = 1.6  # at a higher beta, no change in the sharing would be accepted
_KINDS, _RANKS = 4, 4  # that are tuned apart


def _pools(problem: Problem) -> IntArray:
    """Number the coordinates, alike where the particles' labels make them alike."""
    spec, places, n = problem.spec, problem.places, problem.spec.k_endog
    pools = np.arange(problem.size)
    pools[places.rotation] = places.rotation.start + np.arange(n).repeat(n)
    own = np.repeat([0, 1, 2], [1, n, n]) + 3 * np.arange(spec.q).repeat(n)[:, None]
    pools[places.factors] = places.factors.start + own.ravel()
    pools[places.ar] = np.tile(np.arange(spec.k_regressors), n)
    return pools


def _pick(allowed: BoolArray, rng: np.random.Generator) -> IntArray:
    """Return a random column among each row's allowed ones."""
    return (rng.random(allowed.shape) + allowed).argmax(axis=1)


class Moves:
    """
    One thread's kernel and tuning. `beta` and the log `boosts` define the density.

    Masses are learnt for each *kind* of particle: with or without a mirrored root, and
    a shared scale. Steps are learnt for each kind and rank.
    """

    def __init__(
        self,
        problem: Problem,
        density: Density,
        boosts: FloatArray,
        library: Library,
        rng: np.random.Generator,
    ) -> None:
        self.problem, self.density, self.rng = problem, density, rng
        self.kernel = new_kernel(problem, density)
        self.beta, self.boosts, self.library = 0.0, boosts, library
        self.dips = False
        with np.errstate(divide="ignore"):
            self._by_regime = np.log(problem.regime_weights)[:, None]
        self._pools = _pools(problem)
        self._masses = np.ones((_KINDS, problem.size))
        self._steps = np.full(_KINDS * _RANKS, 0.7 * problem.spec.k_endog**-0.4)

    def classes(self, particles: Particles) -> IntArray:
        """Return each particle's flat place in `boosts`."""
        rows = particles.ranks * len(self.boosts) + particles.regimes
        return 2 * rows + particles.shares

    def unboosting(self, particles: Particles) -> FloatArray:
        """Return the factor on each particle's weight that undoes its boost."""
        return np.exp(-self.boosts.ravel()[self.classes(particles)])

    def powers_at(self, beta: float) -> FloatArray:
        """Return those of the Gaussian factor and of the ratio."""
        late = max(beta - 1, 0)
        return np.array([min(beta, 1) - self.dips * late * (1 - late), late])

    @property
    def powers(self) -> FloatArray:
        return self.powers_at(self.beta)

    def _log_density(self, particles: Particles, classes: IntArray) -> FloatArray:
        """With zeros, even the prior of the rotation depends on the twin and flags."""
        own = (self.boosts + self._by_regime).ravel()[classes]
        return particles.logs @ [1, 1, *self.powers] + own

    def _decide(
        self, particles: Particles, which: IntArray, trials: Particles, gain: FloatArray
    ) -> BoolArray:
        old, new = self.classes(particles), self.classes(trials)
        with np.errstate(invalid="ignore", over="ignore"):
            gain = gain + self._log_density(trials, new)
            gain -= self._log_density(particles, old)[which]
            chances = np.where(np.isfinite(gain), np.exp(np.minimum(gain, 0)), 0)
        # Each trial has its own chance, but the number that pass from one class to
        # another is nearly fixed, as in systematic resampling.
        order = (old[which] * self.boosts.size + new).argsort(kind="stable")
        totals = np.floor(chances[order].cumsum() + self.rng.random())
        taken = np.empty(len(which), bool)
        taken[order] = np.diff(totals, prepend=0) > 0
        rows = np.flatnonzero(taken)
        particles.put(which[rows], trials.take(rows))
        return taken

    def _try(
        self, particles: Particles, which: IntArray, trials: Particles, gain: FloatArray
    ) -> None:
        # Lanes with few mirrored roots are quicker if they are together.
        order = trials.regimes.argsort(kind="stable")
        trials = trials.take(order)
        self.kernel.update(trials, self.beta > 1)
        self._decide(particles, which[order], trials, gain[order])

    def change_factor(self, particles: Particles) -> None:
        """Add a factor, remove one, or replace one."""
        problem, rng, count = self.problem, self.rng, len(particles.ranks)
        n, q, places = problem.spec.k_endog, problem.spec.q, problem.places
        # With more than two series, a new factor seldom fits as well as an old one.
        kinds = rng.integers(3 if n <= 2 else 2, size=count)
        lags = rng.integers(q, size=count)
        active = particles.points[:, places.active].reshape(count, q, n) > 0
        allowed = active[np.arange(count), lags] != (kinds == _BIRTH)[:, None]
        which = np.flatnonzero(allowed.any(axis=1))
        kinds, lags, rows = kinds[which], lags[which], np.arange(len(which))
        trials, slots = particles.take(which), _pick(allowed[which], rng) + n * lags
        own = places.factors.start + slots[:, None] * (1 + 2 * n) + np.arange(1 + 2 * n)
        old, new = trials.points[rows[:, None], own], self.library.draw(len(rows), rng)
        trials.points[rows[:, None], own] = new
        trials.points[rows, places.active.start + slots] = kinds != _DEATH
        flags = trials.points[:, places.active].reshape(len(rows), q, n)
        trials.ranks[:] = rank_of(flags)
        gain = np.log(rank_odds(q))[lags] * np.array([1, -1, 0])[kinds]
        gain += log_prior_of_factors(old) - log_prior_of_factors(new)
        gain[kinds != _BIRTH] += self.library.log_ratio(old[kinds != _BIRTH])
        gain[kinds != _DEATH] -= self.library.log_ratio(new[kinds != _DEATH])
        self._try(particles, which, trials, gain)

    def _turned(self, old: Particles, new: Particles) -> FloatArray:
        """Return the rotation's coordinates that keep the impact nearest the old."""
        n, nodes = self.problem.spec.k_endog, self.density.rotations[-1].impact
        found = self.kernel.report(Particles.joined([old, new]), nodes)[0]
        before, after = np.nan_to_num(found, posinf=0, neginf=0).reshape(2, -1, n, n)
        left, _, right = np.linalg.svd(before.swapaxes(1, 2) @ after)
        raw = old.points[:, self.problem.places.rotation].reshape(-1, n, n)
        return (raw @ left @ right).reshape(-1, n * n)

    def mirror(self, particles: Particles) -> None:
        """Mirror one root or pair, or two, or undo that."""
        which = np.flatnonzero(particles.ranks)
        trials, rows = particles.take(which), np.arange(len(which))
        allowed = np.arange(trials.roots.shape[1]) < trials.ranks[:, None]
        first, second = (trials.roots[rows, _pick(allowed, self.rng)] for _ in range(2))
        second = np.where(self.rng.random(len(rows)) < 0.3, second, first)
        flips = np.zeros_like(allowed)
        for chosen in first[:, None], second[:, None]:
            flips |= (trials.roots == chosen) | (trials.roots == chosen.conj())
        trials.mirrored[:] ^= flips & allowed
        rows = np.flatnonzero(np.maximum(first.real, second.real) > _REVERSING)
        if self.beta > 1 and len(rows):
            turned = self._turned(particles.take(which[rows]), trials.take(rows))
            trials.points[rows, self.problem.places.rotation] = turned
        self._try(particles, which, trials, np.zeros(len(which)))

    def share(self, particles: Particles) -> None:
        """Switch between a shared scale and independent shocks."""
        which = np.flatnonzero(self.rng.random(len(particles.ranks)) < 0.5)
        trials = particles.take(which)
        trials.points[:, -1] = 1 - trials.shares
        gain = logit(self.problem.spec.path.sharing) * (2 * trials.shares - 1)
        # Only the ratio depends on the sharing.
        (self._try if self.beta > 1 else self._decide)(particles, which, trials, gain)

    def trajectory(self, particles: Particles) -> None:
        """Make one Hamiltonian move in all that is continuous, and learn from it."""
        places, n, rng = self.problem.places, self.problem.spec.k_endog, self.rng
        which = particles.regimes.argsort(kind="stable")
        trials = particles.take(which)
        kinds = 2 * trials.shares + (trials.regimes > 0)
        groups = _RANKS * kinds + np.minimum(trials.ranks, _RANKS - 1)
        # The last densities have long ridges, the more so with many series.
        leaps = round(3 + (n > 3) + min(2.5 * n - 2, 12) * self.powers[1] ** 0.7)
        if self.beta <= 1 and self.problem.spec.q:  # so have the factors, and cheaply
            leaps = min(2 * n, 8)
        free = np.ones(trials.points.shape, bool)
        active = trials.points[:, places.active] > 0
        free[:, places.factors] = active.repeat(1 + 2 * n, axis=1)
        free[:, places.law.stop if self.beta > 1 else places.law.start :] = False
        steps = self._steps[groups] * np.exp(rng.uniform(*_JITTER, len(groups)))
        scale = (self._masses**-0.5)[kinds] * free
        scale[:, places.normality] *= _NORMALITY_STEP
        # The many AR coordinates would otherwise take most of the energy's error.
        scale[:, places.ar] *= np.minimum(_QUARTER_TURN / leaps / steps, 1)[:, None]
        scale *= steps[:, None]
        if self.problem.cells is not None:
            leaps += more_leaps(self.problem.cells, rng)
        momentum = rng.standard_normal(scale.shape)
        with np.errstate(invalid="ignore", over="ignore"):
            gain = np.einsum("ij,ij->i", momentum, momentum) / 2
            slopes = self.kernel.move(trials, momentum, scale, *self.powers, leaps)
            gain -= np.einsum("ij,ij->i", momentum, momentum) / 2
            self._learn_masses(kinds, slopes, free)
        self._learn_steps(groups, self._decide(particles, which, trials, gain))

    def _learn_masses(
        self, kinds: IntArray, slopes: FloatArray, free: BoolArray
    ) -> None:
        """The slopes' variance measures a mode's width, not the modes' distance."""
        members = 1.0 * (kinds == np.arange(_KINDS)[:, None])
        squares = members @ (np.fmin(slopes * slopes, 16 * self._masses[kinds]) * free)
        pools = (self._pools + self._pools.size * np.arange(_KINDS)[:, None]).ravel()
        totals, counts = (
            np.bincount(pools, x.ravel())[pools].reshape(squares.shape)
            for x in (squares, members @ free)
        )
        # A kind with few particles follows the others.
        overall = (totals.sum(axis=0) + self._masses[0]) / (counts.sum(axis=0) + 1)
        means = (totals + 2 * overall) / (counts + 2)
        self._masses += 0.35 * (np.maximum(means, 0.3) - self._masses)

    def _learn_steps(self, groups: IntArray, taken: BoolArray) -> None:
        counts = np.bincount(groups, minlength=self._steps.size)
        gaps = np.bincount(groups, taken - _ACCEPTANCE, self._steps.size)
        self._steps *= np.exp(0.6 * gaps / (counts + 10))
        np.minimum(self._steps, 1.0, out=self._steps)

    def sweep(self, particles: Particles) -> None:
        spec = self.problem.spec
        for _ in range(np.clip(spec.k_endog - 1, 1, 3) if spec.q else 0):
            self.change_factor(particles)
        if spec.q and self.problem.n_inside != 0:
            self.mirror(particles)
        if spec.path.sharing and self.beta < _LAST_SHARING:
            self.share(particles)
        self.trajectory(particles)
