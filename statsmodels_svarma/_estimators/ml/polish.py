"""Take a point from the search's tolerance to the optimum, and make it an estimate."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..._base.typing import FloatArray
from ...polynomials.algebra import is_inside, unsorted_roots
from ...polynomials.mirror import triangular_rotation
from ..estimate import Estimate, Search
from ._objective import Objective
from .covariance import covariance
from .problem import Problem
from .search import Point
from .shapes import at_bound

# A root whose modulus is this close to 1 counts as on the circle.
ON_CIRCLE = 1e-3
TOLERANCE = 1e-11
_FIRST_MARGIN = 1e-7
_TINY = 1e-300
# Steps without rounding. Those between the two add about 0.005 to a log-likelihood.
_ON_KINKS, _ROUGHLY_ON_KINKS = 20, 6
_SETTLING = 80  # steps to follow a barrier that has moved, once `maxiter` is spent


def _violation(problem: Problem, x: FloatArray, regime: int | None) -> float:
    """Return how far a root is on the wrong side of the circle; negative if none is."""
    ratios = []  # each is above 1 for a root on the wrong side
    if regime is not None and problem.spec.q:
        moduli = sorted(np.abs(unsorted_roots(problem.ma(x))).tolist())
        ratios += moduli[:regime] + [1 / max(each, _TINY) for each in moduli[regime:]]
    if problem.impose_stability:
        ratios.append(problem.ar_radius(x))
    return math.log(max([_TINY, *ratios]))


def _widths(problem: Problem, tolerance: float) -> list[float]:
    """Return the width over which each stage of the polish rounds the kinks."""
    widths = [0.0]
    if problem.is_kinked:
        widths = [0.01, 0.001, 0.0] if tolerance <= TOLERANCE else [0.005, 0.0]
    if problem.is_sampled:  # each stage chooses its points anew, nearer the optimum
        return [widths[0], widths[0], *widths]
    return widths


def polish(
    problem: Problem,
    start: Point,
    regime: int | None,
    maxiter: int | None = None,
    tolerance: float = TOLERANCE,
    widths: list[float] | None = None,
    like: Objective | None = None,
) -> tuple[Point, Objective, bool] | None:
    """
    Return the optimum near a point, its objective and whether it converged.

    The optimum is strictly inside the regime. None means that there is no such point
    nearby at which the likelihood exists. Each stage rounds kinks over one of `widths`.
    The soft barriers start where they stand in `like`.
    """
    point = Point(start.x.copy(), start.inverse.copy(), steps=start.steps)
    steps = 200 + 20 * len(point.x) if maxiter is None else maxiter
    # The truncated likelihoods jump at the circle, so their barrier stands clear of it.
    truncated = problem.likelihood in ("schur", "whf")
    margin = min(0.8 * ON_CIRCLE, 0.1 / problem.rows) if truncated else 0.0
    sampled, converged = problem.is_sampled, False
    if (
        problem.likelihood != "smoothed"
        and problem.cells is None
        and not sampled
        and _violation(problem, point.x, regime) > -0.01
    ):
        # The papers' filters break down on the circle, so start clear of it.
        guide = problem.objective(regime, 0.01, smoothed=True)
        guide.margin = 0.03
        point.descend(guide, steps, 1e-4)
    target = np.zeros(problem.spec.k_endog)
    if like is not None:
        margin, target = like.margin, like.target
    for width in widths or _widths(problem, tolerance):
        objective = problem.objective(regime, width)
        objective.stiffness *= 40
        for attempt in range(30 if problem.spec.path.has_levels else 12):
            objective.margin, objective.target = margin, target
            goal = max(tolerance, width * 1e-4)
            if problem.is_kinked and not width:
                # On a kink no gradient vanishes: the rounded stages judge convergence.
                last = _ON_KINKS if tolerance <= TOLERANCE else _ROUGHLY_ON_KINKS
                inverse = point.inverse.copy()  # which the kinks would spoil
                point.descend(objective, min(steps, last), max(tolerance, 1e-8))
                point.inverse = inverse
            else:
                if not point.descend(objective, steps, goal) and maxiter is not None:
                    steps = min(steps, _SETTLING)
                converged = point.expected < max(1e-4, 10 * goal)
            if not math.isfinite(point.value):
                return None
            # The barrier is soft, so move it until the roots are on their own side.
            excess = _violation(problem, point.x, regime)
            held = excess < -_FIRST_MARGIN / 2
            if problem.spec.path.has_levels:
                # The scales' penalty is soft too, so move its target until they are 1.
                objective(point.x)
                scales = objective.log_scales
                if np.abs(scales).max() > max(1e-6, np.sqrt(goal / problem.rows)):
                    target = target - scales
                    if held and attempt < 24:
                        continue
            if held:
                break
            if truncated:
                objective.stiffness *= 10
                point.inverse[:] = problem.default_inverse()
            else:
                margin = 1.3 * margin + min(1.1 * excess, 0.01) + _FIRST_MARGIN
        else:
            return None
    objective(point.x)
    point.value -= objective.barrier_value
    return point, objective, converged


def _tidy(problem: Problem, x: FloatArray) -> list[tuple[int, int]]:
    """
    Choose among equivalent points, in place, and return the zeros imposed on B_0.

    Each mixture lists its lighter component. Normal shocks can be rotated among
    themselves at no cost, so they are made recursive.
    """
    spec = problem.spec
    problem.standardize_shapes(x)
    normal = spec.rotatable.nonzero()[0].tolist()
    if normal:
        ma = problem.ma(x)
        block = (problem.mixing @ ma[0])[np.ix_(normal, normal)]
        ma[:, :, normal] = ma[:, :, normal] @ triangular_rotation(block)
    return [(i, j) for i in normal for j in normal if i < j]


def _on_bounds(problem: Problem, x: FloatArray) -> list[int]:
    """Return the places of the shapes whose coordinates are on a bound."""
    spec = problem.spec
    flags = at_bound(spec, problem.free_shapes(x))
    flags[list(problem.held_shapes)] = True
    if flags[spec.path_slice].size:
        # The volatility's coordinates are not one to a parameter, so a bound may hold
        # another parameter too. Its slopes then vanish.
        where = spec.blocks.shapes.start + spec.path_slice.start
        slopes = np.abs(problem.jacobian(x)[where:, where:]).max(axis=1)
        sizes = np.minimum(np.abs(problem.to_theta(x)[where:]) + 1, 2)
        flags[spec.path_slice] |= slopes < 1e-3 * sizes
    return (spec.blocks.shapes.start + flags.nonzero()[0]).tolist()


def _barred(problem: Problem, x: FloatArray, on_ma_barrier: bool) -> list[int]:
    """Return the places in `params` of the coefficients that a barrier holds."""
    spec = problem.spec
    places: list[int] = []
    if problem.impose_stability and problem.ar_radius(x) * (1 + ON_CIRCLE) > 1:
        places += range(spec.blocks.ar.start, spec.blocks.ar.stop)
    # A Gaussian likelihood is symmetric about the circle, so no barrier binds there.
    if on_ma_barrier and not spec.is_gaussian:
        places += range(spec.blocks.ma.start, spec.blocks.ma.stop - spec.k_endog**2)
    return places


def to_estimate(
    problem: Problem,
    point: Point,
    objective: Objective,
    cov_type: str,
    search: Search,
) -> Estimate:
    """Return the estimate at a polished point, with its covariance."""
    spec, x = problem.spec, point.x.copy()
    n = spec.k_endog
    zeros = [i * n + j for i, j in _tidy(problem, x)]
    held = [spec.blocks.ma.start + place for place in zeros]
    theta = problem.to_theta(x)
    theta[held] = 0.0  # rounding
    if problem.is_sampled and problem.cells is None:  # `with_exact` values those anew
        objective = problem.renewed(objective)
    value = -objective(x)[0] + objective.barrier_value - problem.log_det
    llf = value + objective.penalty_value
    bound = _on_bounds(problem, x)
    ma_roots = unsorted_roots(problem.ma(x))
    on_circle = bool((np.abs(np.abs(ma_roots) - 1) < ON_CIRCLE).any())
    cov = None
    idle: list[int] = []
    if cov_type != "none":
        zeros_slopes = problem.jacobian(x)[held] if held else np.zeros((0, len(x)))
        cov, idle = covariance(problem, x, objective, cov_type, zeros_slopes)
    settings: dict[str, Any] = {"likelihood": problem.likelihood}
    settings["penalty"] = problem.penalty
    if problem.shrinkage is not None:
        settings["lag_shrinkage"] = dict(problem.shrinkage)
    return Estimate(
        spec,
        theta,
        cov,
        "ml",
        value,
        cov_type,
        settings=settings,
        search=replace(search, iterations=point.steps),
        llf=llf,
        regime=int(is_inside(ma_roots).sum()),
        on_circle=on_circle,
        at_bound=sorted({*bound, *idle}),
        barred=_barred(problem, x, on_circle and objective.regime >= 0),
        fixed=[spec.blocks.shapes.start - n * n + place for place in zeros],
        n_restrictions=len(zeros) + spec.k_normalized,
    )
