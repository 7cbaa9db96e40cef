"""Values that the user gives, treated as a fit would treat its own."""

import numpy as np

from ..._base.typing import FloatArray
from ..._core.incomplete.likelihood import evaluator_of
from ..._core.specification import Sample, Specification
from ...volatility.base import INDEPENDENT
from ..estimate import GIVEN, Estimate
from .covariance import covariance, kink_widths
from .problem import Problem
from .shapes import at_bound
from .sizes import at_size_limit, holding_tails


def _cholesky_zeros(spec: Specification, theta: FloatArray) -> list[int]:
    """Return the places in B_0 of zeros that are just those normal shocks need."""
    impact, normal = spec.split(theta).ma[0], np.flatnonzero(spec.rotatable)
    zeros = (impact == 0) & spec.rotatable
    # After a relabelling they are a triangle in other rows and columns.
    counts = np.sort(zeros.sum(axis=0)[normal])
    is_recursive = np.array_equal(counts, np.arange(len(normal)))
    return np.flatnonzero(zeros).tolist() if is_recursive else []


def given_estimate(
    spec: Specification, theta: FloatArray, llf: float, cov_type: str, likelihood: str
) -> Estimate:
    """Return the estimate of given values, whose covariance is left for later."""
    zeros = _cholesky_zeros(spec, theta)
    first = spec.blocks.shapes.start - spec.k_endog**2
    normal = int(spec.rotatable.sum())
    return Estimate(
        spec,
        theta,
        None,
        GIVEN,
        llf,
        cov_type,
        settings={"likelihood": likelihood},
        llf=llf,
        fixed=[first + place for place in zeros],
        # The rotations of normal shocks never count, however they are pinned.
        n_restrictions=normal * (normal - 1) // 2 + spec.k_normalized,
    )


def given_covariance(sample: Sample, estimate: Estimate, likelihood: str) -> FloatArray:
    """Return the inverse information at given values; NaN unless they are a peak."""
    spec, theta = estimate.spec, estimate.theta
    held = [spec.blocks.ma.start + place for place in _cholesky_zeros(spec, theta)]
    is_sharp = any(
        each.is_sharp(*own) for each, own in spec.by_family(estimate.parts.shapes)
    )
    limited = at_size_limit(sample, spec, theta)
    if held or is_sharp or limited.any() or spec.path != INDEPENDENT:
        # These need the fit's own treatment of zeros, kinks, tails and scales.
        problem = Problem(sample, spec, likelihood, 0.0)
        x = problem.from_theta(theta, margin=0.0)
        if np.allclose(problem.to_theta(x)[spec.blocks.shapes], estimate.parts.shapes):
            problem = holding_tails(problem, x, limited)
            rounded = 0.0 if problem.cells is None else kink_widths(problem, x)
            objective = problem.objective(widths=rounded)
            objective(x)
            objective.target = objective.log_scales
            cov, idle = covariance(
                problem, x, objective, "hessian", problem.jacobian(x)[held]
            )
            bound = spec.blocks.shapes.start + np.flatnonzero(
                at_bound(spec, problem.free_shapes(x))
            )
            cov[[*idle, *bound]] = cov[:, [*idle, *bound]] = np.nan
            return cov
    return evaluator_of(sample, spec, likelihood).inverse_information(theta)
