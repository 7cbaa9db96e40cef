"""Go from an optimum for provisional values to that of the observed values alone."""

import numpy as np

from .covariance import kink_widths
from .polish import polish
from .problem import Problem
from .sizes import Optimum

_TOLERANCE = 1e-3  # a gain in log-likelihood that is far below the simulation's error
_WIDTH = 0.01


def integrated(
    problem: Problem,
    held: Problem,
    optimum: Optimum,
    regime: int | None,
    maxiter: int | None,
) -> tuple[Problem, Optimum] | None:
    """
    Return the problem with the shapes that `held` holds, and its nearest optimum.

    Each stage draws the missing values anew. The more there are, the less one achieves.
    """
    if problem.cells is None:
        return held, optimum
    point, share = optimum[0], problem.cells.share
    problem = problem.holding(held.held_shapes)
    if problem.spec.is_gaussian:
        found = polish(problem, point, regime, maxiter)
    else:
        # The draws blur a kink more than rounding does.
        width = max(np.max(kink_widths(problem, point.x)), _WIDTH * problem.is_kinked)
        stages = [width] * (1 + round(4 * np.sqrt(share)))
        found = polish(problem, point, regime, maxiter, _TOLERANCE, stages)
    return found and (problem, found)
