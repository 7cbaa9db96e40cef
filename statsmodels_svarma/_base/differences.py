"""
Derivatives by central differences.

statsmodels' `approx_fprime` takes neither directions, nor batches, nor values of
several dimensions.
"""

from collections.abc import Callable

import numpy as np

from .typing import FloatArray


def jacobian(
    function: Callable[[FloatArray], FloatArray],
    at: FloatArray,
    steps: float | FloatArray,
    directions: FloatArray | None = None,
    *,
    batched: bool = False,
) -> FloatArray:
    """
    Return the derivatives of a function of any shape, along a new last axis.

    They are along the coordinates, or the columns of `directions`, with one step for
    all or one for each. A `batched` function takes its points as rows, all at once.
    """
    axes = np.eye(len(at)) if directions is None else directions
    moves = np.ascontiguousarray((steps * axes).T)
    if batched and len(moves):
        above, below = np.split(function(np.vstack([at + moves, at - moves])), 2)
        changes = above - below
    elif len(moves):
        # Filled in place, since the values may be as long as the data.
        first = function(at + moves[0]) - function(at - moves[0])
        changes = np.empty((len(moves), *np.shape(first)))
        changes[0] = first
        for i, move in enumerate(moves[1:], 1):
            changes[i] = function(at + move) - function(at - move)
    else:
        value = function(at[None])[0] if batched else function(at)
        changes = np.empty((0, *np.shape(value)))
    slopes = np.moveaxis(changes, 0, -1)
    slopes /= 2 * steps
    return slopes


def hessian(
    gradient: Callable[[FloatArray], FloatArray],
    at: FloatArray,
    steps: float | FloatArray,
    directions: FloatArray | None = None,
) -> FloatArray:
    """Return the symmetric Hessian H from a gradient, or D'HD for directions D."""
    slopes = jacobian(gradient, at, steps, directions)
    if directions is not None:
        slopes = directions.T @ slopes
    return (slopes + slopes.T) / 2
