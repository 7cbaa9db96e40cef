"""Which shocks to report: the estimated ones, or those of a rotation, at any size."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular

from ..._base.typing import FloatArray
from ..._core.stack import Stack
from ...polynomials import algebra
from ...polynomials.mirror import fundamental_form, triangular_rotation
from . import sizes
from .derived import Derived, Rule
from .failures import each_draw
from .statistics import long_run, long_run_derivatives

STEP = 1e-4  # of finite differences, in standard errors


@dataclass(frozen=True)
class Scheme:
    """
    An identification scheme.

    Attributes
    ----------
    rotation : {"cholesky", "blanchard-quah"}, Rule or None
        Make the impact or the long-run matrix lower triangular, with a positive
        diagonal, or follow a rule. None keeps the estimated shocks.
    fundamental : bool
        Whether to mirror the roots inside the unit circle first.
    units : tuple of Unit
        The shocks that have another size than one standard deviation.
    names : tuple of str
        The user's names for the shocks of a rotation, if any.
    """

    rotation: str | Rule | None = None
    fundamental: bool = False
    units: sizes.Units = ()
    names: tuple[str, ...] = ()

    @property
    def rule(self) -> Rule | None:
        return self.rotation if isinstance(self.rotation, Rule) else None

    @property
    def unscaled(self) -> "Scheme":
        return replace(self, units=())

    def apply(self, stack: Stack) -> tuple[Stack, Counter[str]]:
        """Return the draws with these shocks, and the reasons why others have none."""
        failures = Counter[str]()
        if self.rotation is not None:
            stack = self._rotated(Derived.start(stack), failures)
        if self.units:
            stack = sizes.scaled(stack, self.units, failures)
        return stack, failures

    def _rotated(self, stack: Derived, failures: Counter[str]) -> Derived:
        if self.fundamental:
            stack = stack.mirrored(failures)
        if self.rule is not None:
            stack = self.rule.apply(stack, failures)
            self.rule.pin(stack.ma[:, :1])
            return stack
        stack, matrices = each_draw(self._matrix, stack, failures)
        stack = stack.rotated(matrices)
        if self.rotation == "cholesky":
            stack.ma[:, 0] = np.tril(stack.ma[:, 0])  # rounding
        return stack

    def differentiate(self, estimate: Stack, directions: Stack) -> Stack:
        """Differentiate `apply`."""
        if self.units:
            plain = self.unscaled
            directions = plain.differentiate(estimate, directions)
            estimate, _ = plain.apply(estimate)
            return sizes.scaled_derivatives(estimate, directions, self.units)
        if self.rotation is None:
            return directions
        if self.rule is not None:
            return self._differentiate_rule(self.rule, estimate, directions)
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

    def _differentiate_rule(
        self, rule: Rule, estimate: Stack, directions: Stack
    ) -> Stack:
        if self.fundamental:
            mirror = Scheme("cholesky", True)
            directions = mirror.differentiate(estimate, directions)
            estimate, _ = mirror.apply(estimate)
        ar, ma = STEP * directions.ar, STEP * directions.ma
        above = rule.weights(Stack(estimate.ar + ar, estimate.ma + ma))
        below = rule.weights(Stack(estimate.ar - ar, estimate.ma - ma))
        changes = directions.ma @ rule.weights(estimate)
        changes += estimate.ma @ (above - below)[:, None] / (2 * STEP)
        rule.pin(changes[:, :1])
        return replace(Derived.start(directions), ma=changes)

    def _target(self, ar: FloatArray, ma: FloatArray) -> FloatArray:
        return ma[0] if self.rotation == "cholesky" else long_run(ar, ma)

    def _matrix(self, ar: FloatArray, ma: FloatArray) -> FloatArray:
        return triangular_rotation(self._target(ar, ma))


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
