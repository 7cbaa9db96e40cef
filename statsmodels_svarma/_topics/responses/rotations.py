"""The identification schemes of Gaussian VARs, applied to any fit."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from ..._base.typing import FloatArray
from ..._base.validation import check_choice
from ...polynomials import algebra
from ...polynomials.mirror import fundamental_form, triangular_rotation
from .statistics import Dynamics, long_run, long_run_moves

ROTATIONS = ("cholesky", "blanchard-quah")


@dataclass(frozen=True)
class Scheme:
    """
    Which shocks to report.

    Attributes
    ----------
    rotation : {"cholesky", "blanchard-quah"} or None
        Make the impact or the long-run matrix lower triangular, with a positive
        diagonal. None keeps the estimated shocks.
    fundamental : bool
        Whether to mirror the roots inside the unit circle first.
    """

    rotation: str | None = None
    fundamental: bool = False

    @classmethod
    def parse(cls, rotation: object, fundamental: object) -> "Scheme":
        """Check the user's keywords. Mirrored shocks need a rotation: Cholesky's."""
        if not isinstance(fundamental, bool | np.bool_):
            raise ValueError(f"fundamental must be True or False, not {fundamental!r}.")
        if rotation is None:
            return cls("cholesky", True) if fundamental else cls()
        return cls(check_choice(rotation, "rotation", ROTATIONS), bool(fundamental))

    def apply(self, dynamics: Dynamics) -> Dynamics:
        """Return the matrices of these shocks; the autocovariances do not change."""
        if self.rotation is None:
            return dynamics
        if self.fundamental:
            dynamics = dynamics._replace(ma=fundamental_form(dynamics.ma))
        ma = dynamics.ma @ triangular_rotation(self._target(dynamics))
        if self.rotation == "cholesky":
            ma[0] = np.tril(ma[0])  # rounding
        return dynamics._replace(ma=ma)

    def moves(self, dynamics: Dynamics, moves: Dynamics) -> Dynamics:
        """Differentiate `apply`."""
        if self.rotation is None:
            return moves
        if self.fundamental and algebra.count_inside(dynamics.ma):
            mirrored = fundamental_form(dynamics.ma)
            moves = moves._replace(ma=_mirror_moves(dynamics.ma, mirrored, moves.ma))
            dynamics = dynamics._replace(ma=mirrored)
        target = self._target(dynamics)
        changes = moves.ma[:, 0]
        if self.rotation != "cholesky":
            changes = long_run_moves(dynamics, moves)
        rotation = triangular_rotation(target)
        scales = algebra.row_scales(dynamics.ma)
        turns = _turns(target @ rotation / scales, changes @ rotation / scales)
        ma = moves.ma @ rotation + dynamics.ma @ rotation @ turns[:, None]
        if self.rotation == "cholesky":
            ma[:, 0] = np.tril(ma[:, 0])  # rounding
        return moves._replace(ma=ma)

    def _target(self, dynamics: Dynamics) -> FloatArray:
        return dynamics.ma[0] if self.rotation == "cholesky" else long_run(dynamics)


def _turns(triangle: FloatArray, changes: FloatArray) -> FloatArray:
    """Return the skew matrices S that keep ``changes + triangle @ S`` triangular."""
    # The last row has no zeros to keep, so the last pivot may vanish.
    last = len(triangle) - 1
    if (np.diag(triangle)[:last] < 1e-10).any():
        raise ValueError(
            "The matrix to be made triangular is singular before its last row, so the "
            "rotation is not unique and has no standard errors. Reorder the variables, "
            "or use the estimated shocks."
        )
    upper = np.zeros_like(changes)
    if last:
        inverse = solve_triangular(triangle[:last, :last], np.eye(last), lower=True)
        upper[:, :last] = np.triu(inverse @ changes[:, :last], 1)
    return upper.swapaxes(1, 2) - upper


def _autocovariance_moves(ma: FloatArray, moves: FloatArray) -> FloatArray:
    """Return the changes of the distinct autocovariances of a moving average."""
    n, pieces = ma.shape[1], []
    for lag in range(len(ma)):
        early = slice(len(ma) - lag)
        change = (moves[:, lag:] @ ma[early].swapaxes(1, 2)).sum(axis=1)
        change += (ma[lag:] @ moves[:, early].swapaxes(2, 3)).sum(axis=1)
        pieces.append(
            change[:, np.ones((n, n), bool) if lag else np.tri(n, dtype=bool)]
        )
    return np.concatenate(pieces, axis=1)


def _mirror_moves(
    ma: FloatArray, mirrored: FloatArray, moves: FloatArray
) -> FloatArray:
    """Return the changes of the fundamental form that match the autocovariances'."""
    if (np.abs(np.abs(algebra.roots(mirrored)) - 1) < 1e-5).any():
        raise ValueError(
            "An MA root is on the unit circle, where the fundamental form has no "
            'derivative and so no standard errors. Use method="bootstrap".'
        )
    scales = algebra.row_scales(ma)
    free = np.ones(ma.shape, dtype=bool)
    free[0] = np.tril(free[0])
    basis = np.eye(ma.size)[free.ravel()].reshape(-1, *ma.shape)
    system = _autocovariance_moves(mirrored / scales, basis)
    wanted = _autocovariance_moves(ma / scales, moves / scales)
    result = np.zeros(moves.shape)
    result[:, free] = np.linalg.solve(system.T, wanted.T).T
    return result * scales
