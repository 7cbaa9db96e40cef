"""
Draw the cells and the shocks given the data and the parameters, and integrate them out.

For normal shocks the coordinates of `Paths.basis` are standard normal. Sequential Monte
Carlo tempers from there to the shocks' own density, with Hamiltonian moves.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from ..._base.typing import FloatArray
from ..likelihood import Inadmissible
from ..likelihood._batch import path_batch
from .paths import Paths

_LOG_2PI = np.log(2 * np.pi)
_LEAPS, _ACCEPTANCE = 4, 0.75
_EFFECTIVE = 0.7  # the share of the particles that a stage's weights leave
_STAGES = 100  # after these, the steps of temperature grow whatever the weights


def log_density(
    paths: Paths, kernel: Any, shapes: FloatArray, points: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return each point's log density, and its slopes in the point and the shapes."""
    batch, shocks = path_batch(paths.rows, paths.q, kernel), points[:, : paths.length]
    logs, d_x, d_shapes = batch.log_densities(shocks.copy(), shapes, True)
    early = paths.cells.early
    gaps = (points[:, paths.length :] - paths.cells.centres) * early
    logs -= ((gaps**2).sum(axis=1) + early.sum() * _LOG_2PI) / 2
    return logs, np.hstack([d_x, -gaps]), d_shapes


def normal_loglike(paths: Paths) -> float:
    """Return the log-likelihood for normal shocks of constant volatility."""
    seen = paths.w.size - np.count_nonzero(~paths.cells.early)
    squares = (paths.centre - paths.origin) ** 2 @ paths.counted
    return float(paths.log_volume - (squares + seen * _LOG_2PI) / 2)


class _Particles(NamedTuple):
    """Coordinates, with the log of their density over the normal one and its slopes."""

    places: FloatArray
    logs: FloatArray
    slopes: FloatArray


class Chains:
    """Markov chains in the coordinates of some paths, which start at `places`."""

    def __init__(
        self,
        paths: Paths,
        kernel: Any,
        shapes: FloatArray,
        places: FloatArray,
        rng: np.random.Generator,
    ) -> None:
        self.paths, self._kernel, self._shapes, self._rng = paths, kernel, shapes, rng
        self._now, self._step = self._at(places), 0.8 * places.shape[1] ** -0.25

    @property
    def places(self) -> FloatArray:
        return self._now.places

    @property
    def points(self) -> FloatArray:
        return self.paths.centre + self.places @ self.paths.basis

    def _at(self, places: FloatArray) -> _Particles:
        paths = self.paths
        points = paths.centre + places @ paths.basis
        logs, slopes, _ = log_density(paths, self._kernel, self._shapes, points)
        logs += ((places**2).sum(axis=1) + places.shape[1] * _LOG_2PI) / 2
        slopes = np.nan_to_num(
            slopes @ paths.basis.T + places, nan=0, posinf=0, neginf=0
        )
        return _Particles(places, np.where(np.isnan(logs), -np.inf, logs), slopes)

    def move(self, beta: float = 1.0) -> None:
        """Make one trajectory, in which the normal part is an exact rotation."""
        rng, new = self._rng, self._now
        count = len(new.places)
        steps = self._step * np.exp(rng.uniform(-0.7, 0.5, (count, 1)))
        cos, sin = np.cos(steps), np.sin(steps)
        speed = rng.standard_normal(new.places.shape)
        with np.errstate(invalid="ignore", over="ignore"):
            gain = (speed**2 + new.places**2).sum(axis=1) / 2 - beta * new.logs
            for _ in range(_LEAPS):
                speed, places = speed + beta * steps / 2 * new.slopes, new.places
                new = self._at(cos * places + sin * speed)
                speed = cos * speed - sin * places + beta * steps / 2 * new.slopes
            gain += beta * new.logs - (speed**2 + new.places**2).sum(axis=1) / 2
        taken = -rng.standard_exponential(count) < gain
        self._now = _Particles(*(each.copy() for each in self._now))
        for own, other in zip(self._now, new, strict=True):
            own[taken] = other[taken]
        change = (taken.sum() - _ACCEPTANCE * count) / (count + 4)
        self._step = min(self._step * np.exp(change), 0.45)

    def temper(self) -> float:
        """Turn standard normal places into draws, some alike; return the llf."""
        total, left, count = self.paths.log_volume, 1.0, len(self.places)
        if not np.isfinite(self._now.logs).any():
            raise Inadmissible(
                "No shocks with this density can produce the data at these parameters."
            )
        stage = 0
        while left:
            logs, step, stage = self._now.logs, left, stage + 1
            enough = _EFFECTIVE * np.isfinite(logs).sum() * min(_STAGES / stage, 1) ** 4
            while 1 / (softmax(step * logs) ** 2).sum() < enough:
                step *= 0.7
            total, left = total + logsumexp(step * logs) - np.log(count), left - step
            totals = np.cumsum(softmax(step * logs))
            targets = (self._rng.random() + np.arange(count)) / count * totals[-1]
            chosen = np.searchsorted(totals, targets, side="right")
            self._now = _Particles(*(each[chosen] for each in self._now))
            for _ in range(2 if left else 0):
                self.move(1 - left)
        return float(total)


def tempered(
    paths: Paths, kernel: Any, shapes: FloatArray, count: int
) -> tuple[float, Chains]:
    """Return the log-likelihood and `count` chains; the same at every call."""
    rng = np.random.default_rng(0)
    half = rng.standard_normal((count // 2, len(paths.basis)))
    chains = Chains(paths, kernel, shapes, np.vstack([half, -half]), rng)
    return chains.temper(), chains
