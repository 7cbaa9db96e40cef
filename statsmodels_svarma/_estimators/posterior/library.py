"""
Propose MA factors near those that earlier runs found.

With several series, a draw from the prior almost never hits a factor that the data
want.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import gammaln

from ..._base.typing import FloatArray
from .density import LENGTH_POWER
from .particles import Particles, new_factors
from .problem import Problem

_CENTRES = 32  # for each series
_NEAR = 0.7  # the share of the proposals that are not from the prior
_LENGTH_SPREAD = 0.75  # about that of a range's length, under the prior


@dataclass(frozen=True, eq=False)
class Library:
    """
    A mixture of the prior and of normal laws around each of `centres`, and its
    negative.

    A centre's length, and its last part's component along the range, mean nothing. In
    those two directions the normal laws are as wide as the prior.
    """

    n: int
    centres: FloatArray
    spreads: FloatArray  # of the root, the range and what is across it

    @classmethod
    def of(cls, problem: Problem, particles: Particles | None = None) -> Self:
        n, places = problem.spec.k_endog, problem.places
        found = np.zeros((0, 1 + 2 * n))
        if particles is not None:
            active = particles.points[:, places.active].ravel() > 0
            found = particles.points[:, places.factors].reshape(-1, 1 + 2 * n)[active]
            found = found[:: len(found) // (_CENTRES * n) + 1]
        ranges, across = found[:, 1 : 1 + n], found[:, 1 + n :]
        ranges /= np.linalg.norm(ranges, axis=1, keepdims=True)
        across -= ranges * (ranges * across).sum(axis=1, keepdims=True)
        ranges *= np.sqrt(n + LENGTH_POWER - 1)
        centres = np.vstack([found, found * np.repeat([1, -1], [1, 2 * n])])
        spreads = np.array([2.5, 7.0, 2.5 * n**0.5]) / np.sqrt(problem.rows)
        # The more directions a range has, the further apart are its centres.
        return cls(n, centres, np.minimum(spreads, 0.7) * [1, np.clip(n - 1, 1, 3), 1])

    @cached_property
    def _units(self) -> FloatArray:
        return self.centres[:, 1 : 1 + self.n] / np.sqrt(self.n + LENGTH_POWER - 1)

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        n, factors = self.n, new_factors(count, self.n, rng)
        if not len(self.centres):
            return factors
        chosen = rng.integers(len(self.centres), size=count)
        noise, units = rng.standard_normal(factors.shape), self._units[chosen]
        near = self.centres[chosen] + noise * self.spreads.repeat([1, n, n])
        for first, wider in self._wider():
            along = (noise[:, first : first + n] * units).sum(axis=1, keepdims=True)
            near[:, first : first + n] += along * units * (wider[1] - wider[0])
        return np.where(rng.random((count, 1)) < _NEAR, near, factors)

    def _wider(self) -> list[tuple[int, tuple[float, float]]]:
        return [
            (1, (self.spreads[1], _LENGTH_SPREAD)),
            (1 + self.n, (self.spreads[2], 1)),
        ]

    @cached_property
    def _coefficients(self) -> FloatArray:
        """Each normal law's log ratio to N(0, I), as [feature, centre]."""
        n, count, units = self.n, len(self.centres), self._units
        rates = self.spreads.repeat([1, n, n]) ** -2.0
        linear, blocks = self.centres * rates, []
        constant = np.log(rates).sum() / 2
        for first, (narrow, wide) in self._wider():
            precision = units[:, :, None] * units[:, None] * (wide**-2 - narrow**-2)
            precision += np.eye(n) * narrow**-2
            own = slice(first, first + n)
            linear[:, own] = np.einsum("cij,cj->ci", precision, self.centres[:, own])
            blocks.append((np.eye(n) - precision).reshape(count, -1) / 2)
            constant += np.log(narrow / wide)
        constants = constant - (linear * self.centres).sum(axis=1) / 2
        root = np.full(count, (1 - rates[0]) / 2)
        return np.column_stack([linear, root, *blocks, constants, np.ones(count)]).T

    def log_ratio(self, factors: FloatArray) -> FloatArray:
        """Return the log density of `draw`, less that of the prior."""
        n, count, half = self.n, len(factors), LENGTH_POWER / 2
        if not len(self.centres):
            return np.zeros(count)
        parts = factors[:, 1:].reshape(count, 2, n)
        products = np.einsum("cki,ckj->ckij", parts, parts).reshape(count, 2 * n * n)
        lengths = half * np.log(np.einsum("ci,ci->c", parts[:, 0], parts[:, 0]) / 2)
        lengths += gammaln(n / 2) - gammaln(n / 2 + half)
        features = [factors, factors[:, 0] ** 2, products, np.ones(count), -lengths]
        logs = np.column_stack(features) @ self._coefficients
        # Far centres would make slow subnormal numbers.
        near = np.exp(np.maximum(logs, -50, out=logs), out=logs).mean(axis=1)
        return np.log(1 - _NEAR + _NEAR * near)
