"""Go from an optimum for provisional values to that of the observed values alone."""

import numpy as np

from ..._base import differences
from ..._base.typing import FloatArray
from ..._core.incomplete.likelihood import NearbyLikelihood, draws_for
from ._objective import Objective
from .covariance import kink_widths
from .polish import polish
from .problem import Problem
from .search import Point
from .shapes import at_bound, bounds_table, to_free
from .sizes import Optimum

# Gains in log-likelihood. The first is far below the simulation's error, but would let
# the last stage stop on a flat slope, where there are no standard errors.
_ROUGH, _TOLERANCE = 1e-2, 3e-4
_WIDTH = 0.01
_OFF_BOUND = 0.03  # as a share of half the range
_STEP, _FLATTEST = 1e-6, 0.5  # of the differences, and of the first curvatures


def _start(
    problem: Problem, optimum: Optimum, width: float, maxiter: int | None
) -> Point:
    """Return the rounded provisional optimum, with its true inverse Hessian."""
    # It costs less than one step with missing values, and saves most of those.
    old, objective = optimum[0], problem.provisional().renewed(optimum[1], width)
    point = Point(old.x.copy(), problem.default_inverse(), steps=old.steps)
    if width:
        point.descend(objective, maxiter or 10 * len(old.x), _TOLERANCE)
    hessian = differences.hessian(lambda x: objective(x)[1], point.x, _STEP)
    if np.isfinite(hessian).all():
        values, vectors = np.linalg.eigh(hessian)
        point.inverse = vectors / np.maximum(np.abs(values), _FLATTEST) @ vectors.T
    return point


def _release(problem: Problem, x: FloatArray, objective: Objective) -> bool:
    """Move any shapes off their bounds that gain by it, which BFGS cannot see."""
    spec, inside = problem.spec, x.copy()
    shapes, rows = problem.free_shapes(inside), bounds_table(spec.families, spec.path)
    stuck = at_bound(spec, shapes) & ~problem.restricted_shapes
    stuck[list(problem.held_shapes)] = False
    if not stuck.any():
        return False
    bounded = rows[0] + rows[1] * np.sin(rows[2] * shapes)
    shapes[stuck] = to_free(rows, bounded)[stuck]
    leaving = stuck & (problem.free_shapes(objective(inside)[1]) * shapes > 0)
    problem.free_shapes(x)[leaving] = to_free(rows, bounded, _OFF_BOUND)[leaving]
    return bool(leaving.any())


def integrated(
    problem: Problem,
    held: Problem,
    optimum: Optimum,
    regime: int | None,
    maxiter: int | None,
) -> tuple[Problem, Optimum] | None:
    """
    Return the problem with the shapes that `held` holds, and its nearest optimum.

    Each stage moves the draws of the one before, and doubles them. The more values are
    missing, the less one stage achieves.
    """
    if problem.cells is None:
        return held, optimum
    cells, spec = problem.cells, problem.spec
    problem = problem.holding(held.held_shapes)
    if spec.is_gaussian:
        exact = polish(problem, _start(problem, optimum, 0.0, maxiter), regime, maxiter)
        return exact and (problem, exact)
    # The draws blur a kink more than rounding does.
    width = max(np.max(kink_widths(problem, optimum[0].x)), _WIDTH * problem.is_kinked)
    point, nearby = _start(problem, optimum, width, maxiter), None
    for left in reversed(range(1 + round(4 * np.sqrt(cells.largest_share) - 0.5))):
        count = draws_for(cells, 0.5**left)
        nearby = NearbyLikelihood(cells, spec, width, count, nearby)
        own = problem.integrating(nearby)
        objective = own.renewed(optimum[1], width)
        objective(point.x)
        _release(problem, point.x, objective)
        goal = _ROUGH if left else _TOLERANCE
        found = polish(own, point, regime, maxiter, goal, [width], objective)
        if found and not left and _release(problem, found[0].x, found[1]):
            found = polish(own, found[0], regime, maxiter, goal, [width], found[1])
        if not found:
            return None
        optimum, point = found, found[0]
    return problem, optimum
