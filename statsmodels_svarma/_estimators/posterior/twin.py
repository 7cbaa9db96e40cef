"""
The twin from its rank-one factors, and the all-pass filter that mirrors its roots.

docs/reference/posterior-methods.md derives both.
"""

import numpy as np

from .expressions import Array, cholesky, join, outer, solve_lower, squares


class _Updated:
    """A matrix plus outer products, which are cheaper to apply than to add."""

    def __init__(self, matrix: Array) -> None:
        self.matrix, self.left, self.right = matrix, matrix[:, :0], matrix[:0]

    def add(self, column: Array, row: Array) -> None:
        self.left = join([self.left, column[:, None]], 1)
        self.right = join([self.right, row[None]])

    def times(self, vector: Array, transposed: bool = False) -> Array:
        if transposed:
            return vector @ self.matrix + (vector @ self.left) @ self.right
        return self.matrix @ vector + self.left @ (self.right @ vector)

    def total(self) -> Array:
        return self.matrix + self.left @ self.right


def twin(roots: Array, ranges: Array, across: Array) -> Array:
    """
    Return N_1, ..., N_q side by side, from factors given as [lag, factor, ...].

    Alone, a factor is ``w (tanh(root) w + across)'`` for its unit vector w in `ranges`.
    Each is a hyperbolic rotation of the polynomial with its delayed mirror image, which
    keeps all roots outside the unit circle (Whittle, 1963).
    """
    q, n = roots.shape
    recorder = roots.recorder
    growth = roots.exp()
    cosh = (growth + growth.inverse()) / 2
    tanh = 1 - growth.inverse() / cosh
    rows = tanh[..., None] * ranges + across
    sizes = (rows * rows).sum(-1)
    damping = ((cosh * (1 + (across * across).sum(-1)).sqrt()) + 1).inverse()
    gains = cosh * cosh * damping
    pushes = ranges + (tanh * gains)[..., None] * rows
    returns = sizes * damping
    inverse = polynomial = image = recorder.constant(np.eye(n))
    blank = recorder.constant(np.zeros((n, n)))
    for lag in range(q):
        new = _Updated(join([polynomial, blank]))
        delayed, undone = _Updated(join([blank, image])), _Updated(inverse)
        for i in range(n):
            row, push = rows[lag, i], pushes[lag, i]
            own, other = new.times(row), delayed.times(push)
            change = own * gains[lag, i] + other
            new.add(change, row)
            if (lag, i) != (q - 1, n - 1):
                delayed.add(own + other * returns[lag, i], push)
            pulled = undone.times(change[:n])
            undone.add(-pulled / (1 + row @ pulled), undone.times(row, transposed=True))
        polynomial, image, inverse = new.total(), delayed.total(), undone.total()
    return join([inverse @ polynomial[n * j : n * j + n] for j in range(1, q + 1)], 1)


def all_pass(slots: Array, whitener: Array) -> tuple[Array, list[tuple[Array, Array]]]:
    """
    Return the states' orthonormal columns of an all-pass filter's system matrix.

    Each row of `slots` is a mirrored root as `_roots.pyx` lays it out. Also return the
    Householder reflections that complete those columns to an orthogonal matrix. That
    filter is the identity at z = 1, so it has no jump where a root passes through 0.
    """
    k, n = len(slots), len(whitener)
    real, imag, link, unused = (slots[:, i] for i in range(4))
    a, b = (slots[:, first : first + n] @ whitener.T for first in (4, 4 + n))
    # The Gramian of the free responses Re(vector root^t) is two geometric sums.
    aa, bb, ab = a @ a.T, b @ b.T, a @ b.T
    rr, ii, ri = outer(real, real), outer(imag, imag), outer(real, imag)
    gram = unused[:, None] * np.eye(k)
    for sign in 1, -1:
        across, up = 1 - rr + sign * ii, ri + sign * ri.T
        top = (aa - sign * bb) * across - (ab + sign * ab.T) * up
        gram = gram + top / (across * across + up * up) / 2
    turn = (link * imag)[:, None] * np.eye(k, k=1)
    dynamics = (real - unused)[:, None] * np.eye(k) + turn - turn.T
    root = cholesky(gram)
    system = solve_lower(root, join([dynamics.T @ root, a], 1)).T
    reflections, rest = [], system
    for j in range(k):
        column = rest[:, 0] * (np.arange(k + n) >= j)
        normal = column - np.eye(k + n)[j]
        reflections.append((normal, normal * (2 * squares(normal).inverse())))
        rest = reflect(rest[:, 1:], reflections[-1:])
    return system, reflections


def reflect(matrix: Array, reflections: list[tuple[Array, Array]]) -> Array:
    """Multiply a matrix by a product of reflections."""
    for normal, scaled in reversed(reflections):
        matrix = matrix - outer(scaled, normal @ matrix)
    return matrix
