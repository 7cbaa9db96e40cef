"""
Levenberg-Marquardt steps, for one problem with derivatives or many without.

SciPy's `least_squares` takes one start per call and a fixed number of terms, and its
overhead is up to some hundred times the cost of the residuals here.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from .interrupt import check_interrupt
from .typing import FloatArray, IntArray

# Half the gradient, half the Gauss-Newton curvature, and each coordinate's damping.
Slopes = tuple[FloatArray, FloatArray, FloatArray]

_STEP = 1e-6
# Each step tries these multiples of the damping and keeps the best.
_TRIALS = np.array([0.04, 1.0, 25.0])


class Optimum(NamedTuple):
    """The end of one local fit."""

    params: FloatArray
    value: float
    converged: bool
    iterations: int


def minimize(
    function: Callable[[FloatArray], tuple[float, Callable[[], Slopes]]],
    params: FloatArray,
    tolerance: float,
    limit: int,
    damping: float = 1e-2,
    longest: float | None = None,
) -> Optimum:
    """
    Minimise a sum of squares or a deviance, until a step gains less than `tolerance`.

    `function` returns its value and a way to get the slopes there, which a rejected
    step does not need. No coordinate moves by more than `longest` in one step.
    """
    value, slopes = function(params)
    for iteration in range(1, limit + 1):
        check_interrupt()
        gradient, hessian, sizes = slopes()
        while True:
            _, step, failed = lapack.dposv(hessian + np.diag(damping * sizes), gradient)
            if not failed:
                if longest is not None:
                    step /= max(np.abs(step).max() / longest, 1.0)
                trial = params - step
                reached, slopes = function(trial)
                if (gain := value - reached) > 0:
                    break
            damping *= 5
            if damping > 1e12:  # not even the smallest step downhill gains
                return Optimum(params, value, True, iteration)
        params, value = trial, reached
        if gain < tolerance and damping < 1e-1:
            return Optimum(params, value, True, iteration)
        # Damp less, the better the quadratic model predicted the gain.
        expected = step @ (2 * gradient - hessian @ step)
        ratio = min(gain / expected, 1.0) if expected > 0 else 1.0
        damping = max(damping * max(0.2, 1 - (2 * ratio - 1) ** 3), 1e-10)
    return Optimum(params, value, False, limit)


class Solutions(NamedTuple):
    """One entry per start."""

    points: FloatArray
    values: FloatArray  # sums of squares; infinite where the start is inadmissible
    converged: FloatArray
    iterations: IntArray


def _sums(residuals: FloatArray) -> FloatArray:
    values = np.einsum("...k,...k->...", residuals, residuals)
    return np.where(np.isnan(values), np.inf, values)


def minimize_batch(
    function: Callable[[FloatArray, IntArray], FloatArray],
    starts: FloatArray,
    labels: IntArray,
    bounds: tuple[FloatArray, FloatArray],
    *,
    tolerance: float,
    max_iterations: int = 200,
) -> Solutions:
    """
    Minimise sums of squares within a box, from each row of `starts`.

    ``function(points, labels)`` returns a row of residuals per point, with NaN for an
    inadmissible one. Starts with one label compete: those that could not catch up with
    their leader stop early. A start has converged when a step gains less than
    `tolerance`, relative to one plus its value. Coordinates should be of order one.
    """
    lower, upper = bounds
    points = np.clip(starts, lower, upper)
    count, size = points.shape
    residuals = function(points, labels)
    values = _sums(residuals)
    damping = np.full(count, 1e-2)
    converged = np.zeros(count, dtype=bool)
    iterations = np.zeros(count, dtype=int)
    rivals = labels[:, None] == labels
    identity = np.eye(size)
    live = np.flatnonzero(np.isfinite(values))

    def evaluate(block: FloatArray) -> FloatArray:
        flat = function(block.reshape(-1, size), labels[live].repeat(block.shape[1]))
        return flat.reshape(*block.shape[:2], -1)

    for iteration in range(1, max_iterations + 1):
        if not len(live):
            break
        check_interrupt()
        x, r, before = points[live], residuals[live], values[live]
        steps = np.where(x + _STEP > upper, -_STEP, _STEP)[:, :, None]
        slopes = (evaluate(x[:, None] + steps * identity) - r[:, None]) / steps
        slopes[np.isnan(slopes)] = 0.0  # no move across the edge of what is admissible
        gradient = slopes @ r[:, :, None]
        free = np.where(gradient > 0, (x > lower)[..., None], (x < upper)[..., None])
        slopes *= free
        curvature, axes = np.linalg.eigh(slopes @ slopes.transpose(0, 2, 1))
        rotated = (gradient * free).transpose(0, 2, 1) @ axes  # along the eigenvectors
        tried = damping[live, None] * _TRIALS
        ridge = tried * (curvature[:, -1:] + 1e-12)
        moves = rotated / (curvature[:, None] + ridge[:, :, None])
        trials = np.clip(x[:, None] - moves @ axes.transpose(0, 2, 1), lower, upper)
        outcomes = evaluate(trials)
        sums = _sums(outcomes)
        best = np.arange(len(live)), sums.argmin(axis=1)
        gain = before - sums[best]
        better = gain > 0
        moved = live[better]
        points[moved] = trials[best][better]
        residuals[moved] = outcomes[best][better]
        values[moved] = sums[best][better]
        damping[live] = np.where(
            better, np.maximum(tried[best] / 2, 1e-12), 25 * tried[:, -1]
        )
        iterations[live] = iteration
        predicted = (moves[:, 0] * rotated[:, 0]).sum(axis=1)
        done = np.where(better, gain, predicted) < tolerance * (1 + before)
        converged[live] = done
        if iteration >= 8:  # drop a start that 50 more such gains would leave behind
            leader = np.where(rivals[live], values, np.inf).min(axis=1)
            done |= better & (values[live] - 50 * gain > leader)
        live = live[~done]
    return Solutions(points, values, converged, iterations)
