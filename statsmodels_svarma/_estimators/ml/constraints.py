"""
Restrictions in the optimiser's coordinates, where they are nonlinear.

A growing penalty leads a start towards them. From there every trial point is projected
onto them, so that BFGS works on an unconstrained function and they hold throughout.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base.typing import FloatArray, IntArray
from ..._core.incomplete.likelihood import NearbyLikelihood
from ..._core.specification import Specification
from ...distributions.families import FAMILIES
from ..restrictions import Entries, Restrictions
from ._callback import Callback
from ._objective import Objective
from .problem import Problem

Function = Callable[[FloatArray], tuple[float, FloatArray]]

_SOLVED = 1e-8  # after a Newton step this short, the error is about its square
_STIFFNESS = 100.0  # of the barriers, for each row


def _whole_rows(spec: Specification, held: Restrictions) -> tuple[IntArray, FloatArray]:
    """
    Return the restrictions that fill a row of some M_j, and linear equations for them.

    Written as B_j[i] = M_j[i] B_0, they have no pole to stop the optimiser where B_0
    is singular.
    """
    n, where = spec.k_endog, spec.split(np.arange(spec.k_params)).ma
    rows, equations = [], []
    for i, lag in np.ndindex(n, spec.q):
        places = spec.blocks.ma.start + (i * spec.q + lag) * n + np.arange(n)
        if not np.isnan(values := held.values[places]).any():
            rows += np.searchsorted(held.places, places).tolist()
            for shock in range(n):
                equations.append(np.zeros(spec.k_params))
                equations[-1][where[lag + 1, i, shock]] = 1.0
                equations[-1][where[0, :, shock]] = -values
    return np.array(rows, dtype=int), np.array(equations)


def ties(spec: Specification, shapes: FloatArray) -> FloatArray:
    """
    Return linear equations that give every shock the first one's shapes.

    A shock's sign is free, so each is tied to them or to their mirror image, whichever
    is nearer. That holds for the free coordinates as for the shapes themselves.
    """
    first, *others = spec.shape_slices
    flip, unit = FAMILIES[spec.families[0]].flip, np.eye(len(shapes))
    rows = []
    for where in others:
        either = unit[where] - unit[first], unit[where] - flip @ unit[first]
        rows.append(min(either, key=lambda each: float(np.linalg.norm(each @ shapes))))
    return np.vstack(rows)


class Constraints:
    """The equations that a point must solve, and the barriers that keep its labels."""

    def __init__(self, problem: Problem, held: Restrictions) -> None:
        spec, places, held = problem.spec, held.places, held.padded(problem.spec)
        self.problem, self.held = problem, held
        self.entries = Entries(spec, places, held.n_inside)
        self._targets, self.count = held.values[places], len(places) + spec.k_tied
        self._row_places, self._row_equations = _whole_rows(spec, held)
        # Apart from the shapes, theta is affine in x.
        self._head = head = spec.blocks.shapes.start
        zero = np.zeros(spec.k_params)
        self._origin, self._slope = problem.to_theta(zero), problem.jacobian(zero)
        self._slope[head:] = 0.0
        self.shape_rows = np.flatnonzero((places >= head) & (places < spec.k_params))
        self._mapper = problem.objective(smoothed=True)
        # A mixture's shapes describe its lighter component, whose logit is negative.
        self.logits = [
            head + where.start
            for family, where in zip(spec.families, spec.shape_slices, strict=True)
            if family == "mixture"
            and not np.isnan(held.values[spec.blocks.shapes][where]).all()
        ]
        self.reference = np.zeros(1) if held.reference is None else held.reference
        self.matched = np.zeros(spec.k_endog, dtype=bool)
        if self.reference.any():
            self.matched = held.named(spec) & self.reference.any(axis=(0, 1))
        normal = spec.rotatable
        self._signed = self.matched & held.signed(spec)
        self._pairs = (self.matched | self.matched[:, None]) & ~np.outer(normal, normal)

    def __call__(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the equations' errors and their Jacobian in x."""
        theta, head = self._origin + self._slope.dot(x), self._head
        if self.shape_rows.size:
            theta[head:], slopes = self._mapper.shapes_at(x)
        values, in_theta = self.entries(theta)
        errors = values - self._targets
        if self._row_places.size:
            errors[self._row_places] = self._row_equations.dot(theta)
            in_theta[self._row_places] = self._row_equations
        jacobian = in_theta.dot(self._slope)
        if self.shape_rows.size:
            jacobian[:, head:] = in_theta[:, head:].dot(slopes)
        if self.count > len(errors):
            tied = np.zeros((self.count - len(errors), len(x)))
            tied[:, head:] = ties(self.problem.spec, x[head:])
            return np.append(errors, tied.dot(x)), np.vstack([jacobian, tied])
        return errors, jacobian

    def scaled(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the same, with each error measured as a distance in x."""
        errors, jacobian = self(x)
        lengths = np.linalg.norm(jacobian, axis=1)
        if not (lengths.all() and np.isfinite(lengths + errors).all()):
            raise np.linalg.LinAlgError("A restriction has no gradient here.")
        return errors / lengths, jacobian / lengths[:, None]

    def project(self, x: FloatArray, rows: Any = slice(None)) -> bool:
        """Move a point onto some or all of the equations; say whether it got there."""
        for _ in range(60):
            try:
                errors, jacobian = self.scaled(x)
            except np.linalg.LinAlgError:
                return False
            step = np.linalg.lstsq(jacobian[rows], errors[rows], rcond=None)[0]
            length = float(np.linalg.norm(step))
            x -= step * (0.4 / max(length, 0.4))
            if max(length, np.abs(errors[rows]).max(initial=0.0)) < _SOLVED:
                return True
        return False

    def likeness(self, x: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return how like reference shock i shock j is, the responses and the A_i."""
        parts = self.problem.spec.split(self._origin + self._slope.dot(x))
        n, responses = len(self.matched), np.zeros(self.reference.shape)
        responses[: len(parts.ma)] = parts.ma
        for h in range(1, len(responses) if len(parts.ar) else 0):
            past = responses[h - 1 :: -1][: len(parts.ar)]
            responses[h] += (parts.ar[: len(past)] @ past).sum(axis=0)
        table = self.reference.reshape(-1, n).T.dot(responses.reshape(-1, n))
        return table, responses, parts.ar

    def label_barrier(self, x: FloatArray) -> tuple[float, FloatArray | float]:
        """Penalise a restricted shock that trades places or changes its sign."""
        if not self.matched.any():
            return 0.0, 0.0
        table, responses, ar = self.likeness(x)
        squares, own = table**2, table.diagonal()
        leads = own**2 + own[:, None] ** 2 - squares - squares.T
        short = np.minimum(leads, 0) * self._pairs
        wrong = np.minimum(own, 0) * self._signed
        value = (short**2).sum() / 2 + wrong @ wrong
        if not value:
            return 0.0, 0.0
        d_table = np.diag(4 * own * short.sum(axis=1) + 2 * wrong) - 4 * short * table
        adjoint, d_ar = self.reference @ d_table, np.zeros(ar.shape)
        for h in range(len(responses) - 1, 0, -1):
            for lag in range(1, min(h, len(ar)) + 1):
                d_ar[lag - 1] += adjoint[h] @ responses[h - lag].T
                adjoint[h - lag] += ar[lag - 1].T @ adjoint[h]
        spec, gradient = self.problem.spec, np.zeros(len(x))
        slopes = spec.split(gradient)
        slopes.ar[:], slopes.ma[:] = d_ar, adjoint[: spec.q + 1]
        weight = _STIFFNESS * self.problem.rows
        return weight * value, weight * gradient.dot(self._slope)

    def with_barriers(self, objective: Function) -> Function:
        """Return the objective with the barriers added."""
        weight = _STIFFNESS * self.problem.rows

        def function(x: FloatArray) -> tuple[float, FloatArray]:
            value, gradient = objective(x)
            barrier, slope = self.label_barrier(x)
            for place in self.logits:
                # The barrier is soft, so it begins just before equal weights.
                excess = x[place] + 1e-3
                if excess > 0 and np.isnan(self.held.values[place]):
                    value += weight * excess**2
                    gradient[place] += 2 * weight * excess
            return value + barrier, gradient + slope

        return function

    def approach(
        self, objective: Function, x: FloatArray, inverse: FloatArray, bound: float
    ) -> bool:
        """Lead a point onto the equations, unless its value would pass `bound`."""
        with_barriers, size = self.with_barriers(objective), len(x)
        for strength in self.problem.rows * np.array([2.0, 30.0]):
            try:
                jacobian = self(x)[1]
                distances, normals = self.scaled(x)
            except np.linalg.LinAlgError:
                return False
            if np.abs(distances).max() < 1e-3 and not np.isfinite(bound):
                break
            weights = strength / (jacobian**2).sum(axis=1)

            def penalised(
                at: FloatArray, weights: FloatArray = weights
            ) -> tuple[float, FloatArray]:
                try:
                    errors, jacobian = self(at)
                except np.linalg.LinAlgError:
                    return np.inf, at
                value, gradient = with_barriers(at)
                pull = weights * errors
                return value + pull @ errors / 2, gradient + pull.dot(jacobian)

            inverse[:] = _stiffened(inverse, normals, 1 / strength)
            function, interval = Callback(size, penalised), 10 + size // 2
            value = function(x)[0]
            for _ in range(12):
                before = value
                value, steps, _ = function.minimize(x, inverse, interval, 3e-3)
                if not np.isfinite(value) or value - 3 * (before - value) - 1 > bound:
                    return False
                if steps < interval:
                    break
            if value - 1 > bound:
                return False
        return self.project(x)


def _stiffened(inverse: FloatArray, normals: FloatArray, slack: float) -> FloatArray:
    """Return the inverse Hessian after adding curvature 1 / `slack` along some rows."""
    whole = (inverse + inverse.T) / 2  # projections would amplify any rounding
    cross = normals @ whole
    middle = cross @ normals.T + slack * np.eye(len(normals))
    return whole - cross.T @ np.linalg.lstsq(middle, cross, rcond=None)[0]


class ConstrainedObjective:
    """An `Objective` whose `minimize` stays on the restrictions."""

    def __init__(self, free: Objective, constraints: Constraints) -> None:
        self.__dict__.update(free=free, constraints=constraints)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.free, name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self.free, name, value)

    def __call__(self, x: FloatArray) -> tuple[float, FloatArray]:
        return self.constraints.with_barriers(self.free)(x)

    def minimize(
        self, x: FloatArray, inverse: FloatArray, steps: int, tolerance: float
    ) -> tuple[float, int, float]:
        """Improve `x` and the inverse Hessian in place, like `Objective.minimize`."""
        constraints, size, total = self.constraints, len(x), 0
        if not constraints.project(x):
            return np.inf, 0, np.inf
        while True:
            # The tangent plane only describes the surface nearby, so it is renewed.
            normals = np.linalg.qr(constraints.scaled(x)[1].T)[0].T
            projected = _Projected(
                constraints, constraints.with_barriers(self.free), normals
            )
            if len(normals) == size:
                return projected(x)[0], 0, 0.0
            flat = np.eye(size) - normals.T @ normals
            inverse[:] = flat @ _stiffened(inverse, normals, 0.0) @ flat
            interval, before = min(steps - total, 20 + size), x.copy()
            function = Callback(size, projected)
            value, taken, expected = function.minimize(x, inverse, interval, tolerance)
            inverse += normals.T @ normals / constraints.problem.rows
            total += taken
            if not np.isfinite(value) or projected.best is None:
                return np.inf, total, np.inf
            x[:] = projected.best
            arrived = taken < interval and np.linalg.norm(x - before) < 0.05
            if arrived or total >= steps:
                return value, total, expected


class _Projected:
    """The objective at the point of the surface straight above or below a trial one."""

    def __init__(
        self, constraints: Constraints, objective: Function, normals: FloatArray
    ) -> None:
        self._constraints, self._objective = constraints, objective
        self._normals = normals
        self._height, self._least = np.zeros(len(normals)), np.inf
        self.best: FloatArray | None = None

    def __call__(self, x: FloatArray) -> tuple[float, FloatArray]:
        normals, height = self._normals, self._height.copy()
        for _ in range(12):
            try:
                errors, jacobian = self._constraints(x + height.dot(normals))
                inverse = np.linalg.inv(jacobian.dot(normals.T))
            except np.linalg.LinAlgError:
                return np.inf, x
            step = inverse.dot(errors)
            height -= step
            if not _SOLVED**2 < step.dot(step) < 1:
                break
        if not step.dot(step) <= _SOLVED**2:
            return np.inf, x
        point = x + height.dot(normals)
        value, gradient = self._objective(point)
        if value < self._least:
            self._least, self._height, self.best = value, height, point
        return value, gradient - normals.dot(gradient).dot(inverse).dot(jacobian)


class RestrictedProblem(Problem):
    """A problem whose objectives obey restrictions, so that `polish` does too."""

    def __init__(self, free: Problem, held: Restrictions) -> None:
        self.__dict__.update(free.__dict__)
        self._free, self.constraints = free, Constraints(free, held)

    @property
    def free(self) -> Problem:
        return self._free

    def exact(self) -> Problem:
        return RestrictedProblem(self.free.exact(), self.constraints.held)

    def provisional(self) -> Problem:
        if self.cells is None:
            return self
        return RestrictedProblem(self.free.provisional(), self.constraints.held)

    def integrating(self, nearby: NearbyLikelihood) -> Problem:
        return RestrictedProblem(self.free.integrating(nearby), self.constraints.held)

    def holding(self, shapes: dict[int, float]) -> Problem:
        return RestrictedProblem(self.free.holding(shapes), self.constraints.held)

    @property
    def restricted_shapes(self) -> FloatArray:
        return ~np.isnan(self.constraints.held.values[self.spec.blocks.shapes])

    def objective(
        self, regime: int | None = None, widths: ArrayLike = 0.0, smoothed: bool = False
    ) -> Any:
        """Return a function to minimise over the restricted points."""
        free = self.free.objective(regime, widths, smoothed)
        return ConstrainedObjective(free, self.constraints)
