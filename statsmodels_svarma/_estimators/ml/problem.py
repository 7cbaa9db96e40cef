"""
The estimation problem in coordinates that know nothing of the data's units.

The regressors are orthonormalised, and their coefficients measured from least squares.
The variables are mixed so that the least-squares residuals are white, and rotated by
their fourth moments. Any invertible linear map of the data gives the same problem.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from ..._base.typing import FloatArray
from ..._core.incomplete.cells import Cells
from ..._core.incomplete.likelihood import NearbyLikelihood, draws_for, evaluator_of
from ..._core.likelihood import LIKELIHOODS, Gradient, Inadmissible
from ..._core.likelihood._batch import POINTS
from ..._core.specification import Sample, Specification
from ...distributions.families import FAMILIES
from ...polynomials.algebra import spectral_radius
from ...volatility.base import Volatility
from ._objective import Objective
from .shapes import MARGIN, bounds_table, free_coordinates, shape_map, with_held
from .shrinkage import Shrinkage, held_places

_MOST_IN_LANES = 50_000  # values; more would take much memory and leave the cache


def _orthonormal(columns: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return Q and the upper triangular R with Q R = columns and Q'Q = N I."""
    basis, triangle = np.linalg.qr(columns)
    signs, root = np.copysign(1.0, triangle.diagonal()), math.sqrt(len(columns))
    return np.multiply(basis, signs * root, order="C"), triangle * signs[:, None] / root


class Problem:
    """
    Maximum likelihood for one sample and specification.

    A point x holds the (n, m) coefficients on `regressors`, then the B_j for the
    whitened `endog`, then the free coordinates of the shapes. With the settings of a
    `shrinkage`, the penalty shrinks all lags.
    """

    def __init__(
        self,
        sample: Sample,
        spec: Specification,
        likelihood: str = "smoothed",
        penalty: float = 1.0,
        shrinkage: Mapping[str, Any] | None = None,
    ) -> None:
        self.sample, self.spec = sample, spec
        self.likelihood, self.penalty = likelihood, penalty
        # Only the search, which is `smoothed`, takes provisional values for data.
        self.cells = None if sample.missing is None else Cells(sample, spec.p)
        if self.cells is not None:
            self.likelihood = "exact"
        self.held_shapes: dict[int, float] = {}
        self._nearby: NearbyLikelihood | None = None
        n, m, p = spec.k_endog, spec.k_regressors, spec.p
        self.k_fixed = first = m - n * p  # trend terms and regressors
        columns = np.concatenate([sample.regressors(p), sample.endog[p:]], axis=1)
        self.rows = len(columns)
        basis, triangle = _orthonormal(columns)
        if not triangle.diagonal().all():
            raise Inadmissible(
                "The variables, their lags and the regressors are collinear. Drop one."
            )
        white = basis[:, m:]
        weighted = (white.T * (white**2).sum(axis=1)) @ white
        rotation = np.linalg.eigh(weighted)[1]
        rotated = white @ rotation
        signs = np.where((rotated * rotated * rotated).sum(axis=0) < 0, -1.0, 1.0)
        rotation, self.endog = rotation * signs, rotated * signs
        self.mixing = triangle[m:, m:].T @ rotation
        self.unmixing = lapack.dtrtrs(triangle[m:, m:], rotation)[0].T
        # Orthonormalise the lags again, now as lags of the whitened variables.
        lags = triangle[first:m, first:m].reshape(-1, n) @ self.unmixing.T
        lags = lags.reshape(n * p, n * p)
        lag_rotation = np.eye(m)
        if p:
            lag_rotation[first:, first:], upper = _orthonormal(lags)
            lag_rotation[first:, first:] /= np.sqrt(n * p)
            self.ar_inverse_map = upper.T * np.sqrt(n * p)
        else:
            self.ar_inverse_map = lags
        self.regressors = basis[:, :m] @ lag_rotation
        self._from_columns = triangle[:m, :m].T @ lag_rotation
        self._to_columns = (
            lapack.dtrtrs(triangle[:m, :m], lag_rotation)[0].T if m else lag_rotation
        )
        self.least_squares = self.unmixing @ triangle[:m, m:].T @ lag_rotation
        self.ar_map = np.linalg.inv(self.ar_inverse_map)
        self.ar_base = self.least_squares[:, first:] @ self.ar_map
        self.log_det = self.rows * float(np.log(triangle.diagonal()[m:]).sum())
        self.ma_slice = slice(n * m, n * m + n * n * (spec.q + 1))
        # Data whose least-squares VAR explodes are not forced to look stable.
        self.impose_stability = bool(p and spectral_radius(self.ar_base) < 1)
        self.shrinkage, self._shrunk = shrinkage, None
        if shrinkage is not None:
            left, centre, right = Shrinkage.of(sample, spec)
            left = np.sqrt(penalty) * left
            gaps = self.mixing @ self.least_squares @ self._to_columns - centre
            self._shrunk = (
                left @ self.mixing,
                self._to_columns @ right,
                left @ gaps @ right,
                penalty * np.array(shrinkage["ma"], float),
            )
            for name, places in held_places(spec).items():
                self.held_shapes |= dict.fromkeys(places, np.log(shrinkage[name]))
            self.impose_stability = False  # as the prior does not

    def variant(
        self, families: Sequence[str] | str, path: Volatility | None = None
    ) -> "Problem":
        """Return the problem for other densities, in the same coordinates."""
        other = copy(self)
        other.spec = replace(
            self.spec.with_families(families), path=path or self.spec.path
        )
        if other.spec != self.spec:
            other.held_shapes = {}
        return other

    def holding(self, shapes: dict[int, float]) -> "Problem":
        """Return the problem with some shapes, by place, held at given coordinates."""
        other = copy(self)
        other.held_shapes = shapes
        return other

    @property
    def restricted_shapes(self) -> FloatArray:
        """Flags on the shapes that restrictions fix."""
        return np.zeros(self.spec.path_slice.stop, dtype=bool)

    def exact(self) -> "Problem":
        """Return the problem under the exact likelihood."""
        other = copy(self)
        other.likelihood = "exact"
        return other

    def provisional(self) -> "Problem":
        """Return the problem that takes any provisional values for data."""
        if self.cells is None:
            return self
        other = copy(self)
        other.cells, other.likelihood = None, "smoothed"
        return other

    def integrating(self, nearby: NearbyLikelihood) -> "Problem":
        """Return the problem whose objectives share these draws of missing values."""
        other = copy(self)
        other._nearby = nearby
        return other

    def head(self, rows: int) -> "Problem":
        """Return the problem of the first rows, in the same coordinates."""
        other = copy(self)
        other.rows, other.endog = rows, self.endog[:rows]
        other.regressors = self.regressors[:rows].copy()
        # Trends and regressors stay at their least-squares values for all rows.
        other.regressors[:, : self.k_fixed] = 0.0
        other.sample = self.sample.rows(slice(rows + self.spec.p))
        return other

    @property
    def free(self) -> "Problem":
        """The problem without any restrictions."""
        return self

    @property
    def is_kinked(self) -> bool:
        return any(FAMILIES[name].is_kinked for name in self.spec.families)

    def objective(
        self, regime: int | None = None, widths: ArrayLike = 0.0, smoothed: bool = False
    ) -> Objective:
        """
        Return a function to minimise, of its own for one thread.

        `smoothed` gives the one to search with: the smoothed likelihood whatever the
        variant, good to about 1e-4.
        """
        spec = self.spec
        callback: Callable[..., Gradient | None] | None = None
        densities = spec.path.kernel(spec.families, widths)
        if not smoothed and self.cells is not None:
            count = draws_for(self.cells)
            nearby = self._nearby or NearbyLikelihood(self.cells, spec, widths, count)
            callback = partial(self._of_observed, nearby)
        elif not smoothed and self.likelihood != "smoothed":
            variant = LIKELIHOODS[self.likelihood](spec.families, spec.path, widths)
            variant.hold()

            def callback(
                w: FloatArray, ma: FloatArray, shapes: FloatArray
            ) -> Gradient | None:
                # The truncated likelihoods depend on how the variables are mixed.
                mixing = self.mixing
                try:
                    llf, d_w, d_ma, d_shapes = variant.gradient(
                        w @ mixing.T, mixing @ ma, shapes
                    )
                except Inadmissible:
                    return None
                llf += self.log_det
                return Gradient(llf, d_w @ mixing, mixing.T @ d_ma, d_shapes)

        stable = self.impose_stability
        objective = Objective(
            self.endog,
            self.regressors,
            spec.q,
            densities,
            with_held(bounds_table(spec.families, spec.path), self.held_shapes),
            self.penalty,
            self.ar_base if stable else None,
            self.ar_map if stable else None,
            callback,
            2e-5 / self.rows if smoothed else 1e-14,
            spec.path.has_levels,
        )
        objective.regime = -1 if regime is None else regime
        if self._shrunk:
            objective.shrink(*self._shrunk)
        return objective

    def _of_observed(
        self,
        nearby: NearbyLikelihood,
        w: FloatArray,
        ma: FloatArray,
        shapes: FloatArray,
    ) -> Gradient | None:
        """Integrate missing values out. That needs the A_i, which `w` gives away."""
        mixing, lags = self.mixing, self.regressors[:, self.k_fixed :]
        x = ((self.endog - w).T @ self.regressors).ravel() / self.rows
        ar = mixing @ self.ar(x) @ self.unmixing
        try:
            found, d_ar = nearby.gradient(w @ mixing.T, ar, mixing @ ma, shapes)
        except Inadmissible:
            return None
        d_ar = (
            (mixing.T @ d_ar @ self.unmixing.T).swapaxes(0, 1).reshape(len(mixing), -1)
        )
        d_w = found.w @ mixing - lags @ (self.ar_map @ d_ar.T) / self.rows
        return Gradient(
            found.llf + self.log_det, d_w, mixing.T @ found.ma, found.shapes
        )

    def renewed(self, old: Objective, widths: ArrayLike = 0.0) -> Objective:
        """Return an objective with the barriers of another, and points of its own."""
        new = self.objective(old.regime, widths)
        new.margin, new.stiffness, new.target = old.margin, old.stiffness, old.target
        return new

    @property
    def lanes(self) -> int:
        """How many points to evaluate at once."""
        return POINTS if self.endog.size <= _MOST_IN_LANES else 1

    @property
    def is_sampled(self) -> bool:
        """Whether an objective holds only near the first point that it is given."""
        spec = self.spec
        if self.cells is not None:
            return not spec.is_gaussian
        if self.likelihood == "smoothed":
            return False
        return LIKELIHOODS[self.likelihood](spec.families, spec.path).is_sampled(spec.q)

    def loglike(self, theta: FloatArray, variant: str) -> float:
        """Return a likelihood at a structural vector, without any penalty."""
        return evaluator_of(self.sample, self.spec, variant).loglike(theta)

    def coefficients(self, x: FloatArray) -> FloatArray:
        """Return a view of the (n, m) coefficients."""
        return x[: self.ma_slice.start].reshape(self.spec.k_endog, -1)

    def ma(self, x: FloatArray) -> FloatArray:
        """Return a view of the whitened B_j."""
        return x[self.ma_slice].reshape(-1, self.spec.k_endog, self.spec.k_endog)

    def ar(self, x: FloatArray) -> FloatArray:
        """Return the whitened A_i."""
        n = self.spec.k_endog
        return self._side_by_side(x).reshape(n, self.spec.p, n).transpose(1, 0, 2)

    def _side_by_side(self, x: FloatArray) -> FloatArray:
        return self.ar_base + self.coefficients(x)[:, self.k_fixed :].dot(self.ar_map)

    def ar_radius(self, x: FloatArray) -> float:
        """Return the largest modulus of the inverse AR roots."""
        return spectral_radius(self._side_by_side(x))

    def free_shapes(self, x: FloatArray) -> FloatArray:
        """Return a view of the shapes' coordinates."""
        return x[self.ma_slice.stop :]

    def shapes(self, x: FloatArray) -> FloatArray:
        """Return the shapes, as in the structural vector."""
        return self._shapes_at(x)[0]

    def standardize_shapes(self, x: FloatArray) -> None:
        """Where two sets of shapes give one distribution, take the reported one."""
        shapes, spec = self.shapes(x), self.spec
        pairs = zip(spec.by_family(shapes), spec.shape_slices, strict=True)
        for (family, own), where in pairs:
            if family.is_swapped(*own):
                self.free_shapes(x)[where] *= -1

    def residuals(self, x: FloatArray) -> FloatArray:
        """Return the whitened moving-average part."""
        return self.endog - self.regressors @ self.coefficients(x).T

    def default_inverse(self) -> FloatArray:
        """Return the inverse Hessian from which BFGS starts."""
        size = self.spec.k_params
        inverse = np.zeros((size, size))
        inverse.flat[:: size + 1] = 1 / self.rows
        return inverse

    def _shapes_at(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        held = tuple(self.held_shapes.items())
        return shape_map(self.spec.families, self.spec.path, held)(x)

    def to_theta(self, x: FloatArray) -> FloatArray:
        """Return the structural vector, in the data's units."""
        total = self.mixing @ (self.least_squares + self.coefficients(x))
        ma = self.mixing @ self.ma(x)
        return self.spec.assemble(total @ self._to_columns, ma, self.shapes(x))

    def from_theta(self, theta: FloatArray, margin: float = MARGIN) -> FloatArray:
        """Return a starting point, with any shapes moved inside their bounds."""
        parts = self.spec.split(theta)
        total = self.unmixing @ parts.coefficients @ self._from_columns
        return np.concatenate(
            [
                (total - self.least_squares).ravel(),
                (self.unmixing @ parts.ma).ravel(),
                free_coordinates(self.spec, parts.shapes, margin),
            ]
        )

    @cached_property
    def _linear_slopes(self) -> FloatArray:
        n, ma = self.spec.k_endog, self.ma_slice
        result = np.zeros((ma.stop, ma.stop))
        result[: ma.start, : ma.start] = np.kron(self.mixing, self._to_columns.T)
        each = np.kron(self.mixing, np.eye(n))
        for first in range(ma.start, ma.stop, n * n):
            result[first : first + n * n, first : first + n * n] = each
        return result

    def jacobian(self, x: FloatArray) -> FloatArray:
        """Return the derivative of `to_theta`."""
        spec, ma = self.spec, self.ma_slice
        size = spec.k_params
        result = np.zeros((size, size))
        result[: ma.stop, : ma.stop] = self._linear_slopes
        result[ma.stop :, ma.stop :] = self._shapes_at(x)[1]
        places = np.arange(size)
        order = spec.assemble(self.coefficients(places), places[ma], places[ma.stop :])
        return result[order]
