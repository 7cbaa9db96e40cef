"""
The paths of shocks that rebuild incomplete data.

They form an affine space, with a dimension for each cell and n q more for the sample's
ends. A *point* of it is a flat vector: the N + q shocks, and then the cells' moves.
Lengths count the shocks and the early cells, which are standard normal a priori.
"""

from functools import cached_property

import numpy as np
from scipy import linalg

from ..._base.typing import FloatArray
from ...volatility.base import INDEPENDENT
from ..likelihood._smoothed import Smoother
from ..likelihood.smoothed import singular, standardize
from ..smoothing import open_paths
from .cells import Cells


class Paths:
    """
    All points that rebuild the data, whose provisional residuals are `w`.

    Attributes
    ----------
    centre : ndarray
        The shortest point, which is the mean given the data if the shocks are normal.
    log_volume : float
        What the log-likelihood adds to the log integral of the points' density over
        the coordinates of `basis`.
    """

    def __init__(
        self, cells: Cells, w: FloatArray, ar: FloatArray, ma: FloatArray
    ) -> None:
        self.cells = cells
        self.w, self.ma, self.units = standardize(w, ma)
        (self.rows, self.n), self.q = w.shape, len(ma) - 1
        self.length = (self.rows + self.q) * self.n
        self._smoother = Smoother(self.rows, self.n, self.q)
        value = self._smoother.smooth(self.w, self.ma)[0]
        if not np.isfinite(value):
            raise singular()
        polynomial = np.concatenate([np.eye(self.n)[None], -ar])
        self._effects = cells.effects(polynomial / self.units[:, None])
        self._multipliers, self._shocks = self._solve(self._effects)
        precision = self._shocks @ self._shocks.T + np.diag(1.0 * cells.early)
        self._root, failed = linalg.lapack.dpotrf(precision, lower=True)
        if failed or not np.isfinite(self._root).all():
            raise singular()
        self.log_volume = float(
            value
            - np.log(self._root.diagonal()).sum()
            - self.rows * np.log(self.units).sum()
            + np.log(cells.spreads[~cells.early]).sum()
        )
        self.origin = np.append(np.zeros(self.length), cells.centres)
        self.counted = np.append(np.ones(self.length), cells.early)

    def _solve(self, rights: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return Omega^-1 times each flat row, and K' times that."""
        count = len(rights)
        rights = np.ascontiguousarray(rights).reshape(count, self.rows, self.n)
        solved = np.empty(rights.shape)
        shocks = np.empty((count, self.rows + self.q, self.n))
        for i in range(count):
            solved[i], shocks[i] = self._smoother.solve(rights[i], self.ma)
        return solved.reshape(count, -1), shocks.reshape(count, -1)

    def shocks(self, points: FloatArray) -> FloatArray:
        """Return the [..., date, shock] values of points."""
        own = np.ascontiguousarray(points[..., : self.length])
        return own.reshape(*points.shape[:-1], -1, self.n)

    def values(self, points: FloatArray) -> FloatArray:
        """Return the [..., cell] values of points, in the data's units."""
        return self.cells.values(points[..., self.length :])

    def nearest(
        self, points: FloatArray, with_data: FloatArray | float = 1.0
    ) -> tuple[FloatArray, FloatArray]:
        """
        Return the point of the space that is nearest to each, and its multipliers.

        Where `with_data` is 0, the space is that of the differences between points.
        """
        shocks, count = self.shocks(points), len(points)
        gaps = np.reshape(with_data, (-1, 1, 1)) * self.w
        for lag, matrix in enumerate(self.ma):
            gaps = gaps - shocks[:, self.q - lag :][:, : self.rows] @ matrix.T
        gaps = gaps.reshape(count, -1)
        pulls = points[:, self.length :] * self.cells.early - gaps @ self._multipliers.T
        moves = linalg.lapack.dpotrs(self._root, pulls.T, lower=True)[0]
        multipliers, changes = self._solve(gaps + moves.T @ self._effects)
        return np.hstack([points[:, : self.length] + changes, moves.T]), multipliers

    @cached_property
    def centre(self) -> FloatArray:
        return self.nearest(self.origin[None])[0][0]

    @cached_property
    def basis(self) -> FloatArray:
        """Orthonormal rows that span the space; the first belong to the cells."""
        count = len(self.cells)
        own = np.hstack([self._shocks, np.eye(count)])
        ends = open_paths(self.w, self.ma)[1].reshape(self.length, -1).T
        own = linalg.solve_triangular(self._root, own, lower=True)
        return np.vstack([own, np.pad(ends, [(0, 0), (0, count)])])

    def places(self, points: FloatArray) -> FloatArray:
        """Return the coordinates in `basis` of points of the space."""
        return (points - self.centre) * self.counted @ self.basis.T

    def gradient(
        self,
        points: FloatArray,
        multipliers: FloatArray,
        slopes: FloatArray,
        with_data: FloatArray,
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """
        Differentiate `log_volume` plus a function of what `nearest` gave.

        `slopes` are that function's, in each point. Return the derivatives in w, the
        A_i and the B_j.
        """
        back, pulls = self.nearest(slopes, 0.0)
        inverse = linalg.lapack.dpotri(self._root, lower=True)[0]
        inverse = inverse + np.tril(inverse, -1).T
        by_cell = inverse @ self._multipliers
        lefts = np.vstack([pulls, multipliers, by_cell]).reshape(-1, self.rows, self.n)
        own = np.hstack([self._shocks, np.eye(len(inverse))])
        rights = np.vstack([points, back, own])
        # With no data, the normal likelihood is the determinant of Omega alone.
        normal, zeros = INDEPENDENT.kernel(["normal"] * self.n), np.zeros_like(self.w)
        d_ma = self._smoother.loglike(normal, zeros, self.ma, np.zeros(0), True)[2]
        shocks = self.shocks(rights)
        for lag, slope in enumerate(d_ma):
            lagged = shocks[:, self.q - lag :][:, : self.rows]
            slope += (lefts.swapaxes(1, 2) @ lagged).sum(axis=0)
        d_ar = self.cells.by_lag(rights[:, self.length :], lefts)[1:]
        d_w = -(with_data @ pulls).reshape(self.w.shape)
        return d_w / self.units, d_ar / self.units[:, None], d_ma / self.units[:, None]
