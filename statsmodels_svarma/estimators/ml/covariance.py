"""The covariance of the maximum likelihood estimate."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import null_space

from ..._typing import FloatArray
from ...likelihood import LIKELIHOODS, Inadmissible
from ...likelihood._densities import DensityKernel
from ..hac import default_lags, long_run_covariance
from ._objective import Objective
from .problem import Problem
from .search import Point

COV_TYPES = ("hessian", "robust", "none")
_STEP = 1e-6


def _differences(
    function: Callable[[FloatArray], FloatArray], x: FloatArray, basis: FloatArray
) -> FloatArray:
    """Return central differences along the columns of `basis`, as columns."""
    moves = _STEP * basis.T
    return np.array([function(x + h) - function(x - h) for h in moves]).T / (2 * _STEP)


def kink_widths(problem: Problem, x: FloatArray) -> FloatArray:
    """
    Return the widths over which to round each shock's density for its curvature.

    A sharp peak holds its curvature in a point, where estimated shocks gather. Rounding
    spreads it out, as a kernel estimate of the density at the peak would.
    """
    spec = problem.spec
    shapes = spec.split(problem.to_theta(x)).shapes
    sharp = [
        family == "laplace" or (family == "sgt" and shapes[where][1] < 1.8)
        for family, where in zip(spec.families, spec.shape_slices, strict=True)
    ]
    return np.array(sharp) * 0.6 * problem.rows ** (-1 / 3)


def covariance(
    problem: Problem,
    x: FloatArray,
    objective: Objective,
    cov_type: str,
    constraints: FloatArray,
    curvature: Callable[[FloatArray], FloatArray] | None = None,
) -> FloatArray:
    """
    Return the covariance of theta, all NaN unless the optimum is a strict one.

    The rows of `constraints` are the gradients in x of what is held fixed, and
    `curvature` is the gradient of their multiplier terms if they are not linear. A
    binding wall is part of `objective`, and a binding bound has a flat chart, so both
    hold their directions fixed by themselves.
    """
    size, widths = len(x), kink_widths(problem, x)
    basis, jacobian = np.eye(size), problem.jacobian(x)
    if len(constraints):
        lengths = np.linalg.norm(constraints, axis=1, keepdims=True)
        basis = null_space(constraints / lengths)
    if widths.any():
        rounded = problem.objective(objective.regime, widths)
        rounded.margin, rounded.stiffness = objective.margin, objective.stiffness
        objective = rounded
        if not len(constraints):
            # Curvature is only sure to be positive at the rounded function's optimum.
            point = Point(x.copy(), problem.default_inverse())
            point.descend(objective, 20 * size, 1e-8)
            x, jacobian = point.x, problem.jacobian(point.x)

    def gradient(at: FloatArray) -> FloatArray:
        value, slope = objective(at)
        if not np.isfinite(value):
            return np.full(size, np.nan)
        return slope if curvature is None else slope + curvature(at)

    failed = np.full((size, size), np.nan)
    hessian = basis.T @ _differences(gradient, x, basis)
    if not np.isfinite(hessian).all():
        return failed
    values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
    # Below this a standard error exceeds a hundred times the data's own scale.
    if values.size and values[0] < 1e-4:
        return failed
    inverse = (vectors / values) @ vectors.T
    if cov_type == "robust":
        try:
            scores = _differences(_terms(problem, widths), x, basis)
        except Inadmissible:
            return failed
        lags = default_lags(problem.rows, problem.spec.q)
        inverse = inverse @ long_run_covariance(scores, lags) @ inverse * problem.rows
    outer = jacobian @ basis
    result = outer @ inverse @ outer.T
    return (result + result.T) / 2


def _terms(problem: Problem, widths: FloatArray) -> Callable[[FloatArray], FloatArray]:
    """Return the function that gives each row's log-likelihood."""
    likelihood = LIKELIHOODS[problem.likelihood](problem.spec.families)
    likelihood.densities.kernel = DensityKernel(problem.spec.families, widths)

    def terms(x: FloatArray) -> FloatArray:
        parts = problem.spec.split(problem.to_theta(x))
        w = problem.residuals(x) @ problem.mixing.T
        return likelihood.local_terms(w, parts.ma, parts.shapes)

    return terms
