"""
The sampler's coordinates for missing values.

They are standard normal under the reference regression. The cells' precision is banded
there, so a short recursion turns the coordinates into the cells' moves.
"""

import numpy as np
from scipy import linalg

from ..._base.typing import FloatArray, IntArray
from ..._core.incomplete.cells import Cells
from .expressions import LINEAR, Array, join, squares
from .problem import Problem

_NEGLIGIBLE = 1e-3  # a weight of the recursion, which only preconditions
_LEAPS, _MOST_LEAPS = 5.0, 16.0  # more: if half of a series is missing, and at most


def more_leaps(cells: Cells, rng: np.random.Generator) -> int:
    """
    Return how much longer to make a trajectory.

    The masses measure a parameter's spread given the cells. Its own is far larger if
    much of a series is missing, and only a long trajectory moves both together.
    """
    share = cells.largest_share
    return int(rng.poisson(min(_LEAPS * share / (1 - share), _MOST_LEAPS)))


def _whitener(problem: Problem) -> tuple[FloatArray, FloatArray]:
    """Return the maps from the variables, and from their lags, to whitened ones."""
    units, spec = problem.units, problem.spec
    return np.linalg.inv(units.root), units.columns[spec.k_trend + spec.k_exog :].T


def moves(problem: Problem, cells: Cells, noise: Array) -> tuple[Array, Array]:
    """Return the cells' moves, and their terms of the Gaussian factor."""
    regression, recorder, n = problem.regression, noise.recorder, problem.spec.k_endog
    own, lags = _whitener(problem)
    ar = (regression.fitted @ lags).reshape(n, cells.p, n).swapaxes(0, 1)
    effects = cells.effects(np.concatenate([own[None], -ar]))
    weighted = effects * regression.weights.repeat(n)
    root = linalg.cholesky(weighted @ effects.T + np.diag(cells.early))
    pull = cells.centres - weighted @ regression.residuals.ravel()
    means, sizes = linalg.cho_solve((root, False), pull), root.diagonal()
    # Each node is a cell's distance from its mean, times its size.
    weights, nodes = -root / sizes, noise.nodes()
    for i in reversed(range(len(cells))):
        later = i + 1 + np.flatnonzero(np.abs(weights[i, i + 1 :]) > _NEGLIGIBLE)
        if len(later):
            terms = np.append(1.0, weights[i, later]), nodes[np.append(i, later)]
            count = np.array([len(later) + 1])
            nodes[i] = recorder.add(LINEAR, count, *terms, 0 * terms[1])[0]
    found = Array.of(recorder, nodes, 1 / sizes) + means
    gaps = (found - cells.centres)[cells.early]
    volume = np.log(cells.spreads[~cells.early] * np.sqrt(2 * np.pi)).sum()
    return found, (squares(noise) - squares(gaps)) / 2 + (volume - np.log(sizes).sum())


def changes(
    problem: Problem, cells: Cells, moves: Array, whitened: Array
) -> tuple[Array, IntArray]:
    """Return what the moves add to the whitened residuals, and at which flat places."""
    (total, n), p = cells.sample.endog.shape, cells.p
    nodes, weights = np.zeros((total, n), int), np.zeros((total, n))
    where = cells.rows, cells.columns
    count = len(cells.early_root)
    distances = cells.early_root @ moves[:count], moves[count:] * cells.spreads[count:]
    nodes[where], weights[where] = join(distances).simple()
    rows = np.unique(np.concatenate([own for _, own in cells.reached]))
    window = rows[:, None] + p - np.arange(p + 1)
    parts = (each[window].reshape(len(rows), n * (p + 1)) for each in (nodes, weights))
    own, lags = _whitener(problem)
    polynomial = join([moves.recorder.constant(own), -(whitened @ lags)], 1)
    found = Array.of(moves.recorder, *parts) @ polynomial.T
    return found.reshape(len(rows) * n), (n * rows[:, None] + np.arange(n)).ravel()
