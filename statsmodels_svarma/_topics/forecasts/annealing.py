"""
Sample several densities at once, and estimate their integrals.

This is sequential Monte Carlo. The particles begin as wide Student t draws, so that
they find every mode. They are weighted towards the target in stages, and after each
they move by Hamiltonian Monte Carlo. Every density keeps its own particles, which are
arrays of [density, particle, coordinate].
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from ..._base.progress import with_progress
from ..._base.typing import FloatArray

# Returns the log densities at some particles, and their slopes.
Target = Callable[[FloatArray], tuple[FloatArray, FloatArray]]

_KEPT = 0.7  # the share of the particles that stays effective in a stage
_DF = 3  # of the first draws; with thinner tails than the target's, one could take over
_MOST_STAGES = 40
_LEAPS, _ACCEPTED = 8, 0.6


class Annealing:
    """
    Particles that go from Student t draws with a scale `width` to a target.

    Attributes
    ----------
    log_integrals : ndarray
        Of each density, but for a constant that they all share.
    """

    def __init__(
        self,
        target: Target,
        shape: tuple[int, int, int],
        width: float,
        rng: np.random.Generator,
    ) -> None:
        self._target, self._width, self._rng = target, width, rng
        sizes = width * np.sqrt(_DF / rng.chisquare(_DF, (*shape[:2], 1)))
        self._u = sizes * rng.standard_normal(shape)
        self._logs, self._slopes = self._excess(self._u)
        self._power, self._step = 0.0, 0.7 * max(shape[2], 1) ** -0.25
        self.log_integrals = np.zeros(shape[0])
        for left in with_progress(range(_MOST_STAGES, 0, -1), "Stages"):
            rise = self._rise((1 - self._power) / left**2)
            self._resample(rise * self._logs)
            self._power += rise
            self._move()
            if self._power > 1 - 1e-12:
                break

    def particles(self, rounds: int) -> FloatArray:
        """Return the particles after each of some further moves, side by side."""
        self._move()
        return np.concatenate([self._move() for _ in range(rounds)], axis=1)

    def _first(self, u: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the log of the first density, and its slopes."""
        spread, exponent = _DF * self._width**2 + _dots(u, u), _DF + u.shape[2]
        return -exponent / 2 * np.log(spread), (-exponent / spread)[..., None] * u

    def _excess(self, u: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the log of the target over the first, and the target's slopes."""
        logs, slopes = self._target(u)
        # A finite floor keeps the weights defined where the target is zero.
        return np.fmax(logs - self._first(u)[0], -1e200), slopes

    def _rise(self, least: float) -> float:
        """Return about the largest rise of the power that keeps enough particles."""
        rise, shares = 1 - self._power, special.softmax(self.log_integrals)
        gaps = self._logs - self._logs.max(axis=1, keepdims=True)
        while rise > least:
            weights = np.exp(rise * gaps)
            if shares @ (weights.mean(axis=1) ** 2 / (weights**2).mean(axis=1)) > _KEPT:
                return rise
            rise *= 0.7
        return least

    def _resample(self, logs: FloatArray) -> None:
        (densities, count), top = logs.shape, logs.max(axis=1)
        totals = np.exp(logs - top[:, None]).cumsum(axis=1)
        self.log_integrals += top + np.log(totals[:, -1] / count)
        # Systematically: particle k is chosen for the marks between its two totals.
        marks = np.floor(
            count * (totals / totals[:, -1:]) + self._rng.random((densities, 1))
        )
        repeats = np.diff(np.minimum(marks, count), prepend=0, axis=1).astype(int)
        chosen = np.repeat(np.arange(logs.size), repeats.ravel()).reshape(logs.shape)
        self._u, self._logs, self._slopes = (
            each[chosen // count, chosen % count]
            for each in (self._u, self._logs, self._slopes)
        )

    def _move(self) -> FloatArray:
        """Make one move at the present power, and return the particles."""
        u, slopes, power, rng = self._u, self._slopes, self._power, self._rng
        # Steps of several lengths, since peaks and tails want different ones.
        size = self._step / np.sqrt(power + (1 - power) / self._width**2)
        step = size * np.exp(rng.uniform(-1.2, 1.2, (*self._logs.shape, 1)))
        speed = rng.standard_normal(u.shape)
        with np.errstate(over="ignore", invalid="ignore"):  # such a move is refused
            energy = self._energy(u, speed, self._logs)
            for leap in range(_LEAPS + 1):
                force = power * slopes + (1 - power) * self._first(u)[1]
                speed += (step if 0 < leap < _LEAPS else step / 2) * force
                if leap < _LEAPS:
                    u = u + step * speed
                    logs, slopes = self._excess(u)
            rise = self._energy(u, speed, logs) - energy
            taken = rise < rng.standard_exponential(logs.shape)
        self._u = np.where(taken[..., None], u, self._u)
        self._slopes = np.where(taken[..., None], slopes, self._slopes)
        self._logs = np.where(taken, logs, self._logs)
        rate = special.softmax(self.log_integrals) @ taken.mean(axis=1)
        self._step = min(self._step * np.exp(1.5 * (rate - _ACCEPTED)), 1.0)
        return self._u

    def _energy(self, u: FloatArray, speed: FloatArray, logs: FloatArray) -> FloatArray:
        return _dots(speed, speed) / 2 - self._first(u)[0] - self._power * logs


def _dots(a: FloatArray, b: FloatArray) -> FloatArray:
    return np.einsum("dmk,dmk->dm", a, b)
