"""Independent runs of sequential Monte Carlo, in many small steps of temperature."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ..._base.typing import FloatArray, IntArray
from .density import Density
from .library import Library
from .moves import Moves
from .particles import (
    GAUSSIAN,
    Particles,
    draw_law,
    draw_twins,
    mirror,
)
from .prior import Mirrors
from .problem import Problem
from .schedule import LAST, Schedule, apart, boosts, padded, sharing_boosts

_MORE_TWINS = 8  # for each particle, if a rare regime is asked for
_UNEVEN = 1.4  # particles are resampled when this many count as one
_SMALL_CLASS = 1e-3  # the mass below which a class's particles get no lighter
_PILOT_STEP = 0.4  # the spread of the log weights of one of its steps
_TINY_STEP = 1e-9
_EASY = 16  # of its steps to a beta of 1, in a short sample


class SamplingError(ValueError):
    """The sampler could not reach the posterior."""


class Run(NamedTuple):
    """Weighted states of the posterior, and the masses on the way there."""

    particles: Particles
    weights: FloatArray
    log_evidence: float  # with `regime_weights` as factors on the prior
    log_masses: FloatArray
    gaussian: FloatArray  # the regimes' log masses under the Gaussian factor alone


def resample(weights: FloatArray, count: int, rng: np.random.Generator) -> IntArray:
    """Return `count` places, systematically."""
    totals = np.cumsum(weights)
    targets = (rng.random() + np.arange(count)) / count * totals[-1]
    return np.searchsorted(totals, targets, side="right")


class Population:
    """
    Weighted particles of one density after another, and that density's integral.

    Several runs share the arrays and the tuning, since a small model would otherwise
    spend its time in Python. `weights` is [run, particle].
    """

    def __init__(self, moves: Moves, runs: int, count: int) -> None:
        problem, rng, self.moves = moves.problem, moves.rng, moves
        more = count * (_MORE_TWINS if problem.n_inside else 1)
        twins, odds = draw_twins(problem, moves.kernel, runs * more, rng)
        odds *= problem.regime_weights * np.exp(
            moves.boosts[twins.ranks, :, twins.shares]
        )
        odds = odds.reshape(runs, more, -1).swapaxes(1, 2).reshape(runs, -1)
        if not odds.any(axis=1).all():
            raise SamplingError(
                f"The prior leaves almost no room for n_inside={problem.n_inside}. "
                "Choose a smaller one, or leave it free."
            )
        regimes, which = np.divmod([resample(own, count, rng) for own in odds], more)
        self.particles = twins.take((which + more * np.arange(runs)[:, None]).ravel())
        mirror(self.particles, regimes.ravel(), rng)
        self.log_integrals = np.log(odds.sum(axis=1) / more)
        self.weights = np.full((runs, count), 1 / count)
        self._evaluate()

    def _evaluate(self) -> None:
        """Find the density's parts, and drop the particles that have none."""
        self.moves.kernel.update(self.particles, self.moves.beta == 1)
        self.weights *= (
            np.isfinite(self.particles.logs).all(axis=1).reshape(self.weights.shape)
        )
        if not self.weights.any(axis=1).all():
            raise SamplingError(
                "No particle has a positive density, so the posterior cannot be "
                "reached. Try a lower order or another `dist`."
            )
        self._resample()

    def _classes(self) -> IntArray:
        """Return each particle's flat place among the classes of all runs."""
        runs, size = len(self.weights), self.moves.boosts.size
        own = self.moves.classes(self.particles).reshape(runs, -1)
        return (own + size * np.arange(runs)[:, None]).ravel()

    def _resample(self) -> None:
        (runs, count), classes = self.weights.shape, self._classes()
        # A small class gets more and lighter particles, so that chance does not end it.
        weights, shares = self.weights.ravel(), self.particles.shares
        halves = shares + 2 * np.arange(runs).repeat(count)
        masses, totals = (np.bincount(x, weights)[x] for x in (classes, halves))
        # Independent shocks keep their particles however far they trail.
        totals = np.where(shares, 1.0, totals + 1e-300)
        sizes = totals * np.sqrt(np.maximum(masses / totals, _SMALL_CLASS))
        # Systematic resampling keeps the share of whatever it is sorted by.
        order = np.lexsort((self.slopes(), classes)).reshape(runs, count)
        offspring = (self.weights.ravel() / sizes)[order]
        pairs = zip(order, offspring, strict=True)
        chosen = np.array([own[resample(x, count, self.moves.rng)] for own, x in pairs])
        self.particles = self.particles.take(chosen.ravel())
        self.weights = sizes[chosen] * offspring.mean(axis=1, keepdims=True)
        self._earlier = self.weights.copy()

    def slopes(self) -> FloatArray:
        """Return each log density's slope in beta."""
        change = self.moves.powers_at(self.moves.beta + _TINY_STEP) - self.moves.powers
        return self.particles.logs[:, GAUSSIAN:] @ (change / _TINY_STEP)

    def advance(self, beta: float, boosts: FloatArray) -> None:
        """Reweight the particles to the next density, and move them."""
        moves = self.moves
        change = moves.powers_at(beta) - moves.powers
        logs = self.particles.logs[:, GAUSSIAN:] @ change
        logs += (boosts - moves.boosts).ravel()[moves.classes(self.particles)]
        moves.beta, moves.boosts = beta, boosts
        logs = logs.reshape(self.weights.shape)
        tops = logs.max(axis=1)
        self.weights *= np.exp(logs - tops[:, None])
        totals = self.weights.sum(axis=1)
        self.log_integrals += tops + np.log(totals)
        self.weights /= totals[:, None]
        gains = self.weights / self._earlier
        if (
            np.mean((gains**2).mean(axis=1) / gains.mean(axis=1) ** 2) > _UNEVEN
            or beta == LAST
        ):
            self._resample()
        moves.sweep(self.particles)
        if beta == 1:
            draw_law(
                moves.problem, moves.density, moves.kernel, self.particles, moves.rng
            )
            self._evaluate()

    def log_masses(self) -> FloatArray:
        """Return each run's log integral of each class, without the boosts."""
        runs, boosts = len(self.weights), self.moves.boosts
        found = np.bincount(self._classes(), self.weights.ravel(), runs * boosts.size)
        with np.errstate(divide="ignore"):
            found = np.log(found.reshape(runs, *boosts.shape))
        return found - boosts + self.log_integrals[:, None, None, None]

    def log_expected_regimes(self) -> FloatArray:
        """
        Return each run's log integral of each regime, up to a beta of 1.

        So far a twin's mirror images have their prior odds, which beat counting them.
        """
        particles, moves = self.particles, self.moves
        odds = Mirrors(particles.roots).by_regime * moves.problem.regime_weights
        odds *= (moves.unboosting(particles) / odds.sum(axis=1))[:, None]
        found = self.weights[:, None] @ odds.reshape(*self.weights.shape, -1)
        with np.errstate(divide="ignore"):
            return np.log(found[:, 0]) + self.log_integrals[:, None]

    def spread(self) -> float:
        """Return the slopes' standard deviation, which the few worst cannot inflate."""
        slopes, weights = self.slopes(), self.weights.ravel() / self.weights.sum()
        low, middle = np.sort(slopes)[[len(slopes) // 6, len(slopes) // 2]]
        gaps = np.maximum(slopes - middle, 3 * (low - middle))
        return float(np.sqrt(weights @ (gaps - weights @ gaps) ** 2))


def _dips(problem: Problem, steps: int) -> bool:
    """
    Say whether the Gaussian factor, which took a pilot these `steps`, should dip.

    Otherwise a mode that normal shocks disfavour is rare until the last steps, and a
    run that holds it outweighs all others. But where that factor was hard to bring in,
    a dip favours the stragglers; and it did not help three series.
    """
    spec, is_easy = problem.spec, steps <= _EASY
    return is_easy and spec.k_endog == 2 and spec.q > 0 and not spec.is_gaussian


def pilot(
    problem: Problem, density: Density, count: int, rng: np.random.Generator
) -> tuple[Schedule, Particles]:
    """Find a schedule by a run that adapts it, and whose estimates are thus biased."""
    none = np.zeros((problem.spec.n_roots + 1,) * 2 + (2,))
    moves = Moves(problem, density, none, Library.of(problem), rng)
    population = Population(moves, 1, count)
    betas, masses = [0.0], [padded(population.log_masses()[0], none, count)]
    first = recent = apart(masses[0])[0]
    slow = none
    while moves.beta < LAST:
        if moves.beta == 1:
            moves.dips = _dips(problem, len(betas) - 1)
        # The last densities mix most slowly, and no data may hold the run up for long.
        paces = 1.1, 1.4, 0.65, 0.4 if moves.dips else 0.65
        step = _PILOT_STEP * np.interp(moves.beta, [0.99, 1.0, 1.7, LAST], paces)
        step *= max(len(betas) / problem.usual_stages, 1) ** 4
        step /= max(population.spread(), 1e-300)
        betas.append(min(moves.beta + step, 1.0 if moves.beta < 1 else LAST))
        now, logs = apart(masses[-1])
        recent = recent + 0.4 * (now - recent)
        slow = slow + 0.15 * (boosts(recent, first, none) - slow)
        population.advance(betas[-1], slow + sharing_boosts(logs))
        masses.append(padded(population.log_masses()[0], moves.boosts, count))
    schedule = Schedule.of(np.array(betas), np.array(masses), moves.dips)
    return schedule, population.particles


class Task(NamedTuple):
    """Some runs that follow a given schedule, which makes their evidence unbiased."""

    problem: Problem
    density: Density
    schedule: Schedule
    library: Library
    runs: int
    particles: int  # in each run
    last: int  # the sweeps at the last temperature
    kept: int  # how many of those leave their states
    rng: np.random.Generator


def run(task: Task) -> list[Run]:
    count, (betas, lifts, dips) = task.particles, task.schedule
    moves = Moves(task.problem, task.density, lifts[0], task.library, task.rng)
    moves.dips = dips
    population = Population(moves, task.runs, count)
    masses, kept = [population.log_masses()], []
    for beta, own in zip(betas[1:], lifts[1:], strict=True):
        population.advance(beta, own)
        masses.append(population.log_masses())
        if beta == 1:
            gaussian = population.log_expected_regimes()
    ends = []
    for left in reversed(range(task.last)):
        moves.sweep(population.particles)
        ends.append(population.log_masses())
        if left % (task.last // task.kept) == 0:
            kept.append(population.particles.take(np.arange(task.runs * count)))
    masses[-1] = logsumexp(ends, axis=0) - np.log(task.last)
    found = []
    for i, own in enumerate(np.swapaxes(masses, 0, 1)):
        rows = i * count + np.arange(count)
        particles = Particles.joined([each.take(rows) for each in kept])
        weights = moves.unboosting(particles)
        weights *= np.tile(population.weights[i], len(kept))
        weights /= weights.sum()
        found.append(Run(particles, weights, logsumexp(own[-1]), own, gaussian[i]))
    return found
