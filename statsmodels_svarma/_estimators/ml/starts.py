"""Starting values: linear regressions, moves between regimes and rotations."""

import math
from functools import cached_property

import numpy as np
from scipy.linalg import lapack
from statsmodels.tsa.tsatools import lagmat

from ..._base.typing import FloatArray
from ..._core.likelihood._smoothed import Smoother
from ...polynomials.algebra import ar_polynomial, multiply
from ...polynomials.regimes import move_to_regime
from ...volatility.base import INDEPENDENT
from ._rotation import separate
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

    def point(self, a: FloatArray, b: FloatArray) -> FloatArray:
        """Return the coordinates, without shapes, of polynomials of lower degree."""
        problem, n = self.problem, b.shape[1]
        x = np.zeros(problem.ma_slice.stop)
        ar = -a[1:].transpose(1, 0, 2).reshape(n, -1)
        slopes = ar @ problem.ar_inverse_map[: ar.shape[1]] - self._base
        problem.coefficients(x)[:, problem.k_fixed :] = slopes
        problem.ma(x)[: len(b)] = b
        return x

    def plain(self) -> list[FloatArray]:
        """Return the estimate of the whole model, and the least-squares VAR."""
        spec = self.problem.spec
        var = np.zeros(self.problem.ma_slice.stop)
        self.problem.ma(var)[0] = np.eye(spec.k_endog)
        return [var, self.point(*self.polynomials(spec.p, spec.q))] if spec.q else [var]

    def with_notch(self, rng: np.random.Generator) -> FloatArray:
        """
        Return a smaller model, with roots that cut a narrow notch in its spectrum.

        MA roots pile up on the circle, most of all at persistent data's slow cycles.
        """
        spec, n = self.problem.spec, self.problem.spec.k_endog
        plane = rng.standard_normal((n, 2))
        angle = np.pi / self.problem.rows ** rng.random()
        rest, modulus = rng.uniform(-0.9, 0.9), rng.uniform(0.88, 0.98)
        back = np.linalg.solve(plane.T @ plane + 1e-9 * np.eye(2), plane.T)
        cos, sin = math.cos(angle), math.sin(angle)
        rotation = plane @ np.array([[cos, sin], [-sin, cos]]) @ back
        others = rest * (np.eye(n) - plane @ back)
        a, b = self.polynomials(spec.p - 1, spec.q - 1)
        left, right = (
            np.array([np.eye(n), others - each * rotation]) for each in (modulus, 0.99)
        )
        return self.point(multiply(left, a), multiply(right, b))

    def with_common_factor(self, rng: np.random.Generator) -> FloatArray:
        """Return a smaller model, times a random factor on both sides."""
        spec, n = self.problem.spec, self.problem.spec.k_endog
        a, b = self.polynomials(spec.p - 1, spec.q - 1)
        slope = rng.standard_normal((n, n))
        radius = max(map(math.hypot, *lapack.dgeev(slope, 0, 0)[:2]))
        factor = np.array([np.eye(n), slope * rng.uniform(0.5, 0.97) / radius])
        return self.point(multiply(factor, a), multiply(factor, b))


class StartMaker:
    """Turns points into starts for one regime, or None for any."""

    def __init__(
        self, problem: Problem, regime: int | None, rng: np.random.Generator
    ) -> None:
        self.problem, self.regime, self.rng = problem, regime, rng
        spec = problem.spec
        self._identity = np.eye(spec.k_endog)
        self._smoother = Smoother(problem.rows, spec.k_endog, spec.q, 1e-6)
        self._points, self._tables = prototypes(spec.families)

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
        shocks = self.shocks(point, ma)
        spec, matrix = problem.spec, self._identity.copy()
        if spec.path != INDEPENDENT:
            factors = spec.path.rough_factors(shocks[spec.q :])
            shocks = shocks[spec.q :] / factors[:, None]
            if factors.max() > 1:  # outliers have set the shocks' scales and angles
                root = np.linalg.cholesky(shocks.T @ shocks / len(shocks))
                shocks, ma = shocks @ np.linalg.inv(root).T, ma @ root
        # The search for independence is local beyond two shocks, and has nothing to go
        # by with normal densities, so it then sets out from a random rotation.
        at_random = n > 2 or (spec.path.separates and set(spec.families) == {"normal"})
        sweeps = 0
        if rotate and n > 1:
            sweeps = 1 if n == 2 else 3
            if at_random:
                matrix = self.rng.standard_normal((n, n))
        scores = separate(shocks, matrix, self._tables, BIN_WIDTH, sweeps)
        chosen = (scores + self.rng.gumbel(size=scores.shape)).argmax(axis=1)
        shapes = [points[k] for points, k in zip(self._points, chosen, strict=True)]
        if spec.path != INDEPENDENT:
            own = spec.path.start(shocks.dot(matrix.T), factors, self.rng)
            rows = bounds_table(spec.families, spec.path)[:, spec.path_slice]
            shapes.append(to_free(rows, own))
        head = point[: problem.ma_slice.start]
        return np.concatenate([head, ma.dot(matrix.T).ravel(), *shapes])

    def shocks(self, point: FloatArray, ma: FloatArray) -> FloatArray:
        """Return the shocks, with a point's coefficients; or raise LinAlgError."""
        value, shocks = self._smoother.smooth(self.problem.residuals(point), ma)
        if not math.isfinite(value):
            raise np.linalg.LinAlgError("The starting polynomial is singular.")
        return shocks

    def perturb(
        self, x: FloatArray, axes: tuple[FloatArray, FloatArray], size: float
    ) -> FloatArray:
        """Return a point `size` standard errors away along each of the given axes."""
        errors, vectors = axes
        spread = np.minimum(size * errors, 0.7)
        moved = x + vectors @ (spread * self.rng.standard_normal(len(x)))
        shapes = self.problem.free_shapes(moved)
        shapes[:] = inside_bounds(self.problem.spec, shapes)
        return moved
