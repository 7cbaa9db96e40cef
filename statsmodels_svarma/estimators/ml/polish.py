"""Take a point from the search's tolerance to the optimum, and make it an estimate."""

from typing import Any

import numpy as np

from ..._typing import FloatArray
from ...polynomials.algebra import ar_roots, is_inside, unsorted_roots
from ...polynomials.mirror import triangular_rotation
from ..estimate import Estimate
from ._objective import Objective
from .covariance import covariance
from .problem import Problem
from .search import Point
from .shapes import at_bound

# A root whose modulus is this close to 1 counts as on the circle.
ON_CIRCLE = 1e-3
TOLERANCE = 1e-11
_FIRST_MARGIN = 1e-7


def _trespass(problem: Problem, x: FloatArray, regime: int | None) -> float:
    """Return how far a root is on the wrong side of the circle; negative if none is."""
    worst = -np.inf
    with np.errstate(divide="ignore"):
        if regime is not None and problem.spec.q:
            levels = np.log(np.sort(np.abs(unsorted_roots(problem.ma(x)))))
            worst = np.max([*levels[:regime], *-levels[regime:]])
        if problem.impose_stability:
            ar = problem.ar(x)
            worst = max(worst, -np.log(np.abs(ar_roots(ar)[-1])))
    return float(worst)


def polish(
    problem: Problem,
    start: Point,
    regime: int | None,
    maxiter: int | None = None,
    tolerance: float = TOLERANCE,
) -> tuple[Point, Objective, bool] | None:
    """
    Return the optimum near a point, its objective and whether it converged.

    The optimum is strictly inside the regime. None means that there is no such point
    nearby at which the likelihood exists.
    """
    point = Point(start.x.copy(), start.inverse.copy(), steps=start.steps)
    point.hits = start.hits
    steps = 200 + 20 * len(point.x) if maxiter is None else maxiter
    # The truncated likelihoods jump at the circle, so their wall stands clear of it.
    truncated = problem.likelihood in ("schur", "whf")
    margin, converged = min(0.8 * ON_CIRCLE, 0.1 / problem.rows) * truncated, False
    if problem.likelihood != "smoothed" and _trespass(problem, point.x, regime) > -0.01:
        # The papers' filters break down on the circle, so start clear of it.
        guide = problem.objective(regime, 0.01, smoothed=True)
        guide.margin = 0.03
        point.descend(guide, steps, 1e-4)
    widths = (0.01, 0.001, 0.0) if tolerance <= TOLERANCE else (0.005, 0.0)
    for width in widths if problem.is_kinked else (0.0,):
        objective = problem.objective(regime, width)
        objective.stiffness *= 40
        for _ in range(12):
            objective.margin = margin
            goal = max(tolerance, width * 1e-4)
            if problem.is_kinked and not width:
                # On a kink no gradient vanishes: the rounded stages judge convergence.
                point.descend(objective, min(steps, 20), max(tolerance, 1e-8))
            else:
                point.descend(objective, steps, goal)
                converged = point.expected < max(1e-4, 10 * goal)
            if not np.isfinite(point.value):
                return None
            # The wall gives a little, so move it until it holds the roots.
            excess = _trespass(problem, point.x, regime)
            if excess < -_FIRST_MARGIN / 2:
                break
            if truncated:
                objective.stiffness *= 10
                point.inverse[:] = problem.default_inverse()
            else:
                margin = 1.3 * margin + min(1.1 * excess, 0.01) + _FIRST_MARGIN
        else:
            return None
    objective(point.x)
    point.value -= objective.wall_value
    return point, objective, converged


def _tidy(problem: Problem, x: FloatArray) -> list[tuple[int, int]]:
    """
    Choose among equivalent points, in place, and return the zeros imposed on B_0.

    Each mixture lists its lighter component. Normal shocks can be rotated among
    themselves at no cost, so they are made recursive.
    """
    spec = problem.spec
    for family, where in zip(spec.families, spec.shape_slices, strict=True):
        if (
            family == "mixture"
            and problem.to_theta(x)[spec.blocks.shapes][where][0] > 0.5
        ):
            problem.free_shapes(x)[where] *= -1
    normal = [j for j, family in enumerate(spec.families) if family == "normal"]
    ma = problem.ma(x)
    block = (problem.mixing @ ma[0])[np.ix_(normal, normal)]
    if normal:
        ma[:, :, normal] = ma[:, :, normal] @ triangular_rotation(block)
    return [(i, j) for i in normal for j in normal if i < j]


def to_estimate(
    problem: Problem,
    point: Point,
    objective: Objective,
    cov_type: str,
    info: dict[str, Any],
) -> Estimate:
    """Return the estimate at a polished point, with its covariance."""
    spec, x = problem.spec, point.x.copy()
    n = spec.k_endog
    zeros = [i * n + j for i, j in _tidy(problem, x)]
    held = [spec.blocks.ma.start + place for place in zeros]
    theta = problem.to_theta(x)
    theta[held] = 0.0  # rounding
    value = -objective(x)[0] + objective.wall_value - problem.log_det
    bound = at_bound(spec.families, problem.free_shapes(x))
    ma_roots = unsorted_roots(problem.ma(x))
    info = {
        "llf": value + objective.penalty_value,
        "iterations": point.steps,
        "hits": point.hits,
        "n_inside": int(is_inside(ma_roots).sum()),
        "on_circle": bool((np.abs(np.abs(ma_roots) - 1) < ON_CIRCLE).any()),
        "at_bound": (spec.blocks.shapes.start + np.flatnonzero(bound)).tolist(),
        "fixed": [spec.blocks.shapes.start - n * n + place for place in zeros],
        "n_restrictions": len(zeros),
        **info,
    }
    cov = None
    if cov_type != "none":
        cov = covariance(problem, x, objective, cov_type, problem.jacobian(x)[held])
    return Estimate(spec, theta, cov, "ml", value, cov_type, info)
