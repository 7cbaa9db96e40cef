"""Starting values: linear regressions, moves between regimes and rotations."""

import math
from functools import cached_property

import numpy as np
from scipy.linalg import lapack
from statsmodels.tsa.tsatools import lagmat

from ..._base.typing import FloatArray
from ...polynomials.algebra import ar_polynomial, spectral_radius
from ...polynomials.regimes import move_to_regime
from ...volatility.base import INDEPENDENT
from ._starts import Assembler, Coordinates
from .problem import Problem
from .shapes import BIN_WIDTH, bounds_table, inside_bounds, prototypes, to_free


def _ridge(target: FloatArray, columns: FloatArray) -> FloatArray:
    """Regress, with a small ridge, since too high an order is nearly collinear."""
    gram = columns.T @ columns + np.eye(columns.shape[1])
    return np.linalg.solve(gram, columns.T @ target).T


class Regressions:
    """Hannan and Rissanen's (1982) estimates, at the model's orders and below."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        first = problem.k_fixed
        self._lags = problem.regressors[:, first:]
        self._base = problem.least_squares[:, first:]
        self._target = problem.endog + self._lags @ self._base.T
        self._identity = np.eye(problem.spec.k_endog)
        self._coordinates = Coordinates(
            first, problem.spec.q, problem.ar_inverse_map, self._base
        )
        self._fits: dict[tuple[int, int], tuple[FloatArray, FloatArray]] = {}

    @cached_property
    def _errors(self) -> FloatArray:
        """The residuals of a long VAR."""
        problem, spec = self.problem, self.problem.spec
        room = (problem.rows // 3 - spec.k_regressors) // spec.k_endog
        extra = max(1, min(spec.q + int(np.log(problem.rows)), room))
        columns = np.hstack([problem.regressors, lagmat(problem.endog, extra)])
        return problem.endog - columns @ _ridge(problem.endog, columns).T

    def polynomials(self, p: int, q: int) -> tuple[FloatArray, FloatArray]:
        """Return A(z) and B(z) of these orders, for the whitened data."""
        if (p, q) not in self._fits:
            n = self.problem.spec.k_endog
            past = lagmat(self._errors, q) if q else self._lags[:, :0]
            columns = np.hstack([self._lags[:, : n * p], past])
            slopes = _ridge(self._target, columns)
            rest = self._target - columns @ slopes.T
            impact = np.linalg.cholesky(rest.T @ rest / len(rest) + 1e-4 * np.eye(n))
            ar = slopes[:, : n * p] @ self.problem.ar_map[: n * p, : n * p]
            vma = slopes[:, n * p :].reshape(n, q, n).transpose(1, 0, 2)
            self._fits[p, q] = (
                ar_polynomial(ar.reshape(n, p, n).transpose(1, 0, 2)),
                np.concatenate([impact[None], vma @ impact]),
            )
        return self._fits[p, q]

    def plain(self) -> list[FloatArray]:
        """Return the least-squares VAR and the whole model's estimate, less shapes."""
        spec = self.problem.spec
        var = np.zeros(self.problem.ma_slice.stop)
        self.problem.ma(var)[0] = self._identity
        if not spec.q:
            return [var]
        a, b = self.polynomials(spec.p, spec.q)
        none = np.zeros_like(self._identity)
        return [var, self._coordinates.of(a, b, none, none)]

    def with_notch(self, rng: np.random.Generator) -> FloatArray:
        """
        Return a smaller model, with roots that cut a narrow notch in its spectrum.

        MA roots pile up on the circle, most of all at persistent data's slow cycles.
        """
        spec, n = self.problem.spec, self.problem.spec.k_endog
        plane = rng.standard_normal((n, 2))
        angle = np.pi / self.problem.rows ** rng.random()
        rest, modulus = rng.uniform(-0.9, 0.9), rng.uniform(0.88, 0.98)
        gram = plane.T.dot(plane)
        gram.flat[::3] += 1e-9
        back = lapack.dposv(gram, plane.T)[1]
        cos, sin = math.cos(angle), math.sin(angle)
        rotation = plane.dot([[cos, sin], [-sin, cos]]).dot(back)
        others = rest * (self._identity - plane.dot(back))
        a, b = self.polynomials(spec.p - 1, spec.q - 1)
        left, right = others - modulus * rotation, others - 0.99 * rotation
        return self._coordinates.of(a, b, left, right)

    def with_common_factor(self, rng: np.random.Generator) -> FloatArray:
        """Return a smaller model, times a random factor on both sides."""
        spec, n = self.problem.spec, self.problem.spec.k_endog
        a, b = self.polynomials(spec.p - 1, spec.q - 1)
        slope = rng.standard_normal((n, n))
        slope *= rng.uniform(0.5, 0.97) / spectral_radius(slope)
        return self._coordinates.of(a, b, slope, slope)


class StartMaker:
    """Turns points into starts for one regime, or None for any."""

    def __init__(
        self, problem: Problem, regime: int | None, rng: np.random.Generator
    ) -> None:
        self.problem, self.regime, self.rng = problem, regime, rng
        spec, n = problem.spec, problem.spec.k_endog
        points, tables = prototypes(spec.families)
        self._assembler = Assembler(
            problem.endog, problem.regressors, spec.q, points, tables, BIN_WIDTH
        )
        self._identity, self._candidates = np.eye(n), (n, tables.shape[2])
        self._has_path = spec.path != INDEPENDENT
        # The search for independence is local beyond two shocks, and has nothing to go
        # by with normal densities, so it then sets out from a random rotation.
        all_normal = set(spec.families) == {"normal"}
        self._at_random = n > 2 or (spec.path.separates and all_normal)

    def start(
        self, point: FloatArray, swaps: int = 0, rotate: bool = True
    ) -> FloatArray:
        """
        Mirror roots into the regime, rotate the shocks and choose shapes for them.

        The rotation makes the shocks as independent as it can. Raises LinAlgError for
        the rare point whose roots cannot be separated.
        """
        problem, n = self.problem, self.problem.spec.k_endog
        ma = problem.ma(point)
        if self.regime is not None:
            ma = move_to_regime(ma, self.regime, self.rng, swaps)
        shocks = self._assembler.shocks(point, ma)
        spec, matrix = problem.spec, self._identity.copy()
        if self._has_path:
            factors = spec.path.rough_factors(shocks[spec.q :])
            shocks = shocks[spec.q :] / factors[:, None]
            if factors.max() > 1:  # outliers have set the shocks' scales and angles
                root = np.linalg.cholesky(shocks.T @ shocks / len(shocks))
                shocks, ma = shocks @ np.linalg.inv(root).T, ma @ root
        sweeps = 0
        if rotate and n > 1:
            sweeps = 1 if n == 2 else 3
            if self._at_random:
                matrix = self.rng.standard_normal((n, n))
        noise = self.rng.gumbel(size=self._candidates)
        x = self._assembler.start(point, ma, shocks, matrix, sweeps, noise)
        if not self._has_path:
            return x
        own = spec.path.start(shocks.dot(matrix.T), factors, self.rng)
        rows = bounds_table(spec.families, spec.path)[:, spec.path_slice]
        return np.append(x, to_free(rows, own))

    def perturb(
        self, x: FloatArray, axes: tuple[FloatArray, FloatArray], size: float
    ) -> FloatArray:
        """Return a point `size` standard errors away along each of the given axes."""
        errors, vectors = axes
        spread = np.minimum(size * errors, 0.7)
        moved = x + vectors.dot(spread * self.rng.standard_normal(len(x)))
        shapes = self.problem.free_shapes(moved)
        shapes[:] = inside_bounds(self.problem.spec, shapes)
        return moved
