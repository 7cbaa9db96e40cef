"""Which shocks to report: the estimated ones, or a Gaussian VAR's, at any size."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular

from ..._base.progress import with_progress
from ..._base.typing import FloatArray
from ..._base.validation import check_choice
from ..._core.likelihood.smoothed import smooth
from ..._core.stack import Stack
from ...polynomials import algebra
from ...polynomials.filters import moving_average
from ...polynomials.mirror import fundamental_form, triangular_rotation
from . import sizes
from .failures import each_draw
from .statistics import long_run, long_run_derivatives

ROTATIONS = ("cholesky", "blanchard-quah")


@dataclass(frozen=True)
class Scheme:
    """
    An identification scheme.

    Attributes
    ----------
    rotation : {"cholesky", "blanchard-quah"} or None
        Make the impact or the long-run matrix lower triangular, with a positive
        diagonal. None keeps the estimated shocks.
    fundamental : bool
        Whether to mirror the roots inside the unit circle first.
    units : tuple of Unit
        The shocks that have another size than one standard deviation.
    """

    rotation: str | None = None
    fundamental: bool = False
    units: sizes.Units = ()

    @classmethod
    def parse(cls, rotation: object, fundamental: object) -> "Scheme":
        """Check the user's keywords. Mirrored shocks need a rotation: Cholesky's."""
        if not isinstance(fundamental, bool | np.bool_):
            raise ValueError(f"fundamental must be True or False, not {fundamental!r}.")
        if rotation is None:
            return cls("cholesky", True) if fundamental else cls()
        return cls(check_choice(rotation, "rotation", ROTATIONS), bool(fundamental))

    @property
    def unscaled(self) -> "Scheme":
        return replace(self, units=())

    def apply(self, stack: Stack) -> tuple[Stack, Counter[str]]:
        """Return the draws with these shocks, and the reasons why others have none."""
        failures = Counter[str]()
        if self.fundamental:
            stack = _mirrored(stack, failures)
        if self.rotation is not None:
            stack, matrices = each_draw(self._matrix, stack, failures)
            stack = stack.rotated(matrices)
        if self.rotation == "cholesky":
            stack.ma[:, 0] = np.tril(stack.ma[:, 0])  # rounding
        if self.units:
            stack = sizes.scaled(stack, self.units, failures)
        return stack, failures

    def differentiate(self, estimate: Stack, directions: Stack) -> Stack:
        """Differentiate `apply`."""
        if self.units:
            plain = self.unscaled
            directions = plain.differentiate(estimate, directions)
            estimate, _ = plain.apply(estimate)
            return sizes.scaled_derivatives(estimate, directions, self.units)
        if self.rotation is None:
            return directions
        ar, ma, changes = estimate.ar[0], estimate.ma[0], directions.ma
        if self.fundamental and algebra.count_inside(ma):
            mirrored = fundamental_form(ma)
            ma, changes = mirrored, _mirror_derivatives(ma, mirrored, changes)
        target, slopes = self._target(ar, ma), changes[:, 0]
        if self.rotation != "cholesky":
            process = Stack(estimate.ar, ma[None])
            slopes = long_run_derivatives(process, Stack(directions.ar, changes))
        matrix, scales = triangular_rotation(target), algebra.row_scales(ma)
        skew = _rotation_derivatives(target @ matrix / scales, slopes @ matrix / scales)
        changes = changes @ matrix + ma @ matrix @ skew[:, None]
        if self.rotation == "cholesky":
            changes[:, 0] = np.tril(changes[:, 0])  # rounding
        return Stack(directions.ar, changes)

    def _target(self, ar: FloatArray, ma: FloatArray) -> FloatArray:
        return ma[0] if self.rotation == "cholesky" else long_run(ar, ma)

    def _matrix(self, ar: FloatArray, ma: FloatArray) -> FloatArray:
        return triangular_rotation(self._target(ar, ma))


def _mirrored(stack: Stack, failures: Counter[str]) -> Stack:
    """Return the fundamental forms, whose shocks rebuild the same data."""
    stack, ma = each_draw(lambda _, ma: fundamental_form(ma), stack, failures)

    def shocks() -> FloatArray:
        rows = map(moving_average, stack.ma, stack.all_shocks)
        return np.array([each.shocks for each in map(smooth, rows, with_progress(ma))])

    return replace(stack, ma=ma, find_shocks=shocks)


def _rotation_derivatives(triangle: FloatArray, changes: FloatArray) -> FloatArray:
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


def _autocovariance_derivatives(ma: FloatArray, directions: FloatArray) -> FloatArray:
    """Return the changes of the distinct autocovariances of a moving average."""
    n, pieces = ma.shape[1], []
    for lag in range(len(ma)):
        early = slice(len(ma) - lag)
        change = (directions[:, lag:] @ ma[early].swapaxes(1, 2)).sum(axis=1)
        change += (ma[lag:] @ directions[:, early].swapaxes(2, 3)).sum(axis=1)
        pieces.append(
            change[:, np.ones((n, n), bool) if lag else np.tri(n, dtype=bool)]
        )
    return np.concatenate(pieces, axis=1)


def _mirror_derivatives(
    ma: FloatArray, mirrored: FloatArray, directions: FloatArray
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
    system = _autocovariance_derivatives(mirrored / scales, basis)
    wanted = _autocovariance_derivatives(ma / scales, directions / scales)
    result = np.zeros(directions.shape)
    result[:, free] = np.linalg.solve(system.T, wanted.T).T
    return result * scales
