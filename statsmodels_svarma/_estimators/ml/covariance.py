"""The covariance of the maximum likelihood estimate."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import null_space

from ..._base import differences
from ..._base.hac import default_lags, long_run_covariance
from ..._base.typing import FloatArray
from ..._core.likelihood import LIKELIHOODS, Inadmissible
from ._objective import Objective
from .problem import Problem
from .search import Point

COV_TYPES = ("hessian", "robust", "none")
_STEP = 1e-6
_IDLE = 0.02  # a curvature at which a coordinate's error exceeds its whole range
_NUDGE = 0.02  # off a saddle point
_NEAR = 0.5  # an optimum that gains less lies within a standard error


def kink_widths(problem: Problem, x: FloatArray) -> FloatArray:
    """
    Return the widths over which to round each shock's density for its curvature.

    A sharp peak holds its curvature in a point, where estimated shocks gather. Rounding
    spreads it out, as a kernel estimate of the density at the peak would.
    """
    spec, shapes = problem.spec, problem.shapes(x)
    sharp = [family.is_sharp(*own) for family, own in spec.by_family(shapes)]
    return np.array(sharp) * 0.6 * problem.rows ** (-1 / 3)


def covariance(
    problem: Problem,
    x: FloatArray,
    objective: Objective,
    cov_type: str,
    constraints: FloatArray,
    curvature: Callable[[FloatArray], FloatArray] | None = None,
    retries: int = 1,
) -> tuple[FloatArray, list[int]]:
    """
    Return the covariance of theta, all NaN unless the optimum is a strict one.

    The rows of `constraints` are the gradients in x of what is held fixed, and
    `curvature` is the gradient of their multiplier terms if they are not linear. A
    binding barrier is part of `objective`, and a shape on a bound has no slope in its
    free coordinate, so both hold their directions fixed by themselves.

    Next come the places of any parameters of the volatility that have no effect, such
    as the size of outliers where there are none. They are held fixed too, like
    the problem's `held_shapes`.
    """
    size, widths = len(x), kink_widths(problem, x)
    basis, jacobian = np.eye(size), problem.jacobian(x)
    if len(constraints):
        lengths = np.linalg.norm(constraints, axis=1, keepdims=True)
        basis = null_space(constraints / lengths)
    if widths.any() and problem.cells is None:  # whose objective is rounded already
        objective = problem.renewed(objective, widths)
        if not len(constraints):
            # Curvature is only sure to be positive at the rounded function's optimum.
            point = Point(x.copy(), problem.default_inverse())
            point.descend(objective, 20 * size, 1e-8)
            if point.value > objective(x)[0] - size:  # unless x is far from any optimum
                x, jacobian = point.x, problem.jacobian(point.x)

    objective(x)  # a sampled likelihood chooses its points here

    def slopes(at: FloatArray) -> FloatArray:
        value, slope = objective(at)
        if curvature is not None:
            slope = slope + curvature(at)
        result = np.concatenate([slope, objective.log_scales])
        return result if np.isfinite(value) else np.full_like(result, np.nan)

    failed: tuple[FloatArray, list[int]] = np.full((size, size), np.nan), []
    plain = problem.likelihood == "smoothed" and not problem.spec.path.has_levels
    is_simulated = problem.cells is not None and problem.is_sampled
    if plain and curvature is None and problem.free is problem and problem.lanes > 1:
        changes = differences.jacobian(
            objective.gradients, x, _STEP, basis, batched=True
        )
    elif is_simulated:
        # Half the work, for an error far below the simulation's.
        moved = np.array([slopes(x + _STEP * each) for each in basis.T])
        changes = (moved - slopes(x)).T / _STEP
    else:
        changes = differences.jacobian(slopes, x, _STEP, basis)
    if not np.isfinite(changes).all():
        return failed
    hessian = basis.T @ changes[:size]
    hessian = (hessian + hessian.T) / 2
    shapes = np.arange(size)[problem.spec.blocks.shapes]
    may_idle = np.zeros(len(shapes), bool)
    may_idle[list(problem.held_shapes)] = may_idle[problem.spec.path_slice] = True
    own = np.einsum("ia,ab,ib->i", basis[shapes], hessian, basis[shapes])
    # A shape has no slope on its bound, and stays where rounding makes that a saddle.
    is_idle = (may_idle & (abs(own) < _IDLE)) | (widths.any() & (own < 0))
    idle = shapes[is_idle & (abs(basis[shapes]) > 1e-6).any(axis=1)]
    # The shocks' root mean square scales are 1 in every sample.
    held = np.concatenate([changes[size:], basis[idle]])
    if held.size:
        free = null_space(held, 1e-9)
        basis, hessian = basis @ free, free.T @ hessian @ free
    values, vectors = np.linalg.eigh(hessian)
    # Below this a standard error exceeds a hundred times the data's own scale.
    if values.size and values[0] < 1e-4:
        if retries and is_simulated and not len(constraints):
            # Such a search is too costly to follow every gentle slope to its end.
            sizes = np.maximum(np.abs(values), _IDLE)
            axes = basis @ vectors / np.sqrt(sizes)
            inverse = axes @ axes.T + problem.default_inverse() / 100
            point = Point(x + basis @ vectors[:, 0] * _NUDGE, inverse)
            point.descend(objective, 2 * size, 1e-6)
            if abs(point.value - objective(x)[0]) < _NEAR:
                return covariance(
                    problem, point.x, objective, cov_type, constraints, retries=0
                )
        return failed
    inverse = (vectors / values) @ vectors.T
    if cov_type == "robust":
        try:
            scores = differences.jacobian(_terms(problem, widths), x, _STEP, basis)
        except Inadmissible:
            return failed
        lags = default_lags(problem.rows, problem.spec.q)
        inverse = inverse @ long_run_covariance(scores, lags) @ inverse * problem.rows
    outer = jacobian @ basis
    result = outer @ inverse @ outer.T
    return (result + result.T) / 2, idle.tolist()


def _terms(problem: Problem, widths: FloatArray) -> Callable[[FloatArray], FloatArray]:
    """Return the function that gives each row's log-likelihood."""
    spec = problem.spec
    likelihood = LIKELIHOODS[problem.likelihood](spec.families, spec.path, widths)
    likelihood.hold()

    def terms(x: FloatArray) -> FloatArray:
        parts = problem.spec.split(problem.to_theta(x))
        w = problem.residuals(x) @ problem.mixing.T
        return likelihood.local_terms(w, parts.ma, parts.shapes)

    return terms
