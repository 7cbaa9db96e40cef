"""What the observed values say about the cells and the shocks, at known parameters."""

from functools import cached_property

import numpy as np

from ..._base.typing import FloatArray
from ...volatility.base import Scales
from .likelihood import PARTICLES, IncompleteEvaluator
from .sampler import Chains, tempered

_SWEEPS = 4  # each of which leaves a draw of every particle
_FOR_SCALES = 128  # draws
_TRAJECTORIES = 10  # that carry a draw over to a longer sample


class Completion:
    """
    Draws of the points of `paths`, with their mean and a root of their covariance.

    For normal shocks of constant volatility those two are exact.
    """

    def __init__(self, evaluator: IncompleteEvaluator, theta: FloatArray) -> None:
        self._evaluator, self._theta, self._spec = evaluator, theta, evaluator.spec
        self.paths = paths = evaluator.paths(theta)
        rng, size = np.random.default_rng(0), len(paths.basis)
        if self._spec.is_gaussian:
            half = rng.standard_normal((_SWEEPS * PARTICLES // 2, size))
            self._places = np.stack([half, -half], axis=1).reshape(-1, size)
            self.mean, self.root = paths.centre, paths.basis
            return
        shapes, kernel = self._spec.split(theta).shapes, evaluator.likelihood.kernel
        chains, kept = tempered(paths, kernel, shapes, PARTICLES)[1], []
        chains.move()
        for _ in range(_SWEEPS):
            chains.move()
            chains.move()
            kept.append(chains.places)
        self._places = rng.permutation(np.vstack(kept))
        mean = self._places.mean(axis=0)
        root = np.linalg.qr(self._places - mean, mode="r") / len(self._places) ** 0.5
        self.mean, self.root = paths.centre + mean @ paths.basis, root @ paths.basis

    def points(self, count: int) -> FloatArray:
        """Return some draws; a large `count` repeats them."""
        places = self._places[np.arange(count) % len(self._places)]
        return self.paths.centre + places @ self.paths.basis

    @property
    def shocks(self) -> FloatArray:
        """The means of the N + q shocks."""
        return self.paths.shocks(self.mean)

    @property
    def values(self) -> FloatArray:
        """The cells' means."""
        return self.paths.values(self.mean)

    @property
    def errors(self) -> FloatArray:
        """The cells' standard deviations."""
        moves = self.root[:, self.paths.length :]
        return np.linalg.norm(self.paths.cells.distances(moves), axis=0)

    @cached_property
    def scales(self) -> Scales:
        """The means of the shocks' scales, which the mean shocks would understate."""
        shapes = self._spec.split(self._theta).shapes
        drawn = self.paths.shocks(self.points(_FOR_SCALES))
        each = [self._spec.scales(shocks, shapes) for shocks in drawn]
        return Scales(*(np.mean(own, axis=0) for own in zip(*each, strict=True)))

    def moved(
        self, thetas: FloatArray, points: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return the shocks and cells nearest to each point, at other parameters."""
        found = np.array(points)
        for theta, point in zip(thetas, found, strict=True):
            if not np.array_equal(theta, self._theta):
                point[:] = self._evaluator.paths(theta).nearest(point[None])[0][0]
        return self.paths.shocks(found), self.paths.values(found)


def continued(
    evaluator: IncompleteEvaluator,
    theta: FloatArray,
    shocks: FloatArray,
    values: FloatArray,
    rng: np.random.Generator,
) -> tuple[FloatArray, FloatArray]:
    """
    Turn draws of the shocks and cells of a sample's first rows into draws for all.

    With normal shocks, the nearest point to a draw with random new shocks is one.
    A Markov chain then adapts it to the real densities.
    """
    paths, spec, count = evaluator.paths(theta), evaluator.spec, len(shocks)
    points = rng.standard_normal((count, len(paths.origin)))
    points[:, : shocks[0].size] = shocks.reshape(count, -1)
    points[:, paths.length :][:, : values.shape[1]] = paths.cells.moves(values)
    points = paths.nearest(points)[0]
    if not spec.is_gaussian:
        places = paths.places(points)
        kernel, shapes = evaluator.likelihood.kernel, spec.split(theta).shapes
        chains = Chains(paths, kernel, shapes, places, rng)
        for _ in range(_TRAJECTORIES):
            chains.move()
        points = chains.points
    return paths.shocks(points), paths.values(points)
