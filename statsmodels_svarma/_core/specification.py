"""
Orders, names, and the two flat forms of the parameters.

The *structural* vector ``theta`` holds trend, AR, B_0..B_q, regressors and shapes. It
exists for every process, so all the mathematics uses it. The *public* vector ``params``
is in VARMAX's terms: trend, AR, M_j = B_j C^-1, regressors, C = B_0 and shapes.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from .._base.typing import BoolArray, FloatArray, IntArray
from ..distributions import Distribution
from ..distributions.families import FAMILIES
from ..distributions.family import Family
from ..polynomials.cointegration import Cointegration
from ..process import SVARMAProcess
from ..volatility.base import INDEPENDENT, Scales, Volatility
from ..volatility.reading import as_terms


class Parameters(NamedTuple):
    """Named views of a structural vector."""

    trend: FloatArray  # (n, k_trend)
    ar: FloatArray  # (p, n, n)
    ma: FloatArray  # (q + 1, n, n): B_0, ..., B_q
    beta: FloatArray  # (n, k_exog)
    shapes: FloatArray  # flat: shock after shock, then the volatility's parameters

    @property
    def coefficients(self) -> FloatArray:
        """The (n, m) coefficients on the columns of `Sample.regressors`."""
        return np.concatenate([self.trend, self.beta, _side_by_side(self.ar)], axis=1)


def _side_by_side(matrices: FloatArray) -> FloatArray:
    lags, n, _ = matrices.shape
    return matrices.transpose(1, 0, 2).reshape(n, lags * n)


def _stacked(flat: FloatArray, lags: int, n: int) -> FloatArray:
    return flat.reshape(n, lags, n).transpose(1, 0, 2)


@dataclass(frozen=True)
class Sample:
    """
    The data as arrays with T rows each; `trend` and `exog` may have no columns.

    With `arma_errors` the AR part acts on ``endog - exog @ beta.T``, so the residuals
    are not linear in the coefficients on `regressors`. Where it is `missing`, `endog`
    holds provisional values.
    """

    endog: FloatArray
    trend: FloatArray
    exog: FloatArray
    arma_errors: bool = False
    missing: BoolArray | None = None

    def regressors(self, p: int) -> FloatArray:
        """Return trend, regressors and lags 1 to p, for the last T - p rows."""
        rows = len(self.endog)
        lags = [self.endog[p - lag : rows - lag] for lag in range(1, p + 1)]
        return np.concatenate([self.trend[p:], self.exog[p:], *lags], axis=1)

    def residuals(self, parts: Parameters) -> FloatArray:
        """Return the T - p rows w_t, the moving-average part of the model."""
        p = len(parts.ar)
        linear = self.endog[p:] - self.regressors(p) @ parts.coefficients.T
        return linear + self.lagged_effect(parts) if self.arma_errors else linear

    def lagged_effect(self, parts: Parameters) -> FloatArray:
        """Return the sum of A_i beta x_{t-i} with `arma_errors`, for T - p rows."""
        p, effect = len(parts.ar), self.exog @ parts.beta.T
        total = np.zeros_like(effect[p:])
        for lag, matrix in enumerate(parts.ar if self.arma_errors else (), 1):
            total += effect[p - lag : len(effect) - lag] @ matrix.T
        return total

    def forcing(self, parts: Parameters) -> FloatArray:
        """Return what the trend and the regressors add to the last T - p equations."""
        p = len(parts.ar)
        own = self.trend[p:] @ parts.trend.T + self.exog[p:] @ parts.beta.T
        return own - self.lagged_effect(parts)

    def recentred(self, parts: Parameters, like: Parameters, terms: int) -> Parameters:
        """
        Return `parts` with its first trend `terms` set to keep `like`'s residuals.

        In levels far from zero, a small change of an AR coefficient acts like a drift.
        """
        gaps, p = self.residuals(parts) - self.residuals(like), len(parts.ar)
        columns = self.trend[p:, :terms]
        sizes = np.linalg.norm(columns, axis=0)
        trend = parts.trend.copy()
        trend[:, :terms] += (
            np.linalg.lstsq(columns / sizes, gaps, rcond=None)[0].T / sizes
        )
        return parts._replace(trend=trend)

    def stationary(self, coint: Cointegration) -> "Sample":
        """Return the stationary form of cointegrated levels, which has a row less."""
        z, trend = coint.stationary(self.endog), self.trend[1:]
        if coint.slopes:
            z, trend = z + trend[:, -1:] * coint.drift, trend[:, :-1]
        return Sample(z, trend, self.exog[1:])

    def rows(self, which: slice) -> "Sample":
        """Return a stretch of the sample."""
        arrays = self.endog[which], self.trend[which], self.exog[which]
        missing = None if self.missing is None else self.missing[which]
        return Sample(*arrays, self.arma_errors, missing)


@dataclass(frozen=True)
class Specification:
    """The sizes of a model, its trend terms and one family for each shock."""

    k_endog: int
    p: int
    q: int
    trend_powers: tuple[int, ...]  # the powers of time; (0,) is a constant
    k_exog: int
    families: tuple[str, ...]
    path: Volatility = INDEPENDENT
    coint: Cointegration | None = None
    common_dist: bool = False

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> "Specification":
        path = Volatility(**state["path"])
        coint = state["coint"] and Cointegration(**state["coint"])
        return cls(**{**state, "path": path, "coint": coint})

    @property
    def is_integrated(self) -> bool:
        """Whether the variables are cointegrated levels, and p counts their lags."""
        return self.coint is not None and self.coint.in_levels

    @property
    def stationary(self) -> "Specification":
        """The system that is estimated; for cointegrated levels it has a lag less."""
        if self.coint is None or not self.coint.in_levels:
            return self
        powers = self.trend_powers[:-1] if self.coint.slopes else self.trend_powers
        coint = replace(self.coint, in_levels=False)
        return replace(self, p=self.p - 1, trend_powers=powers, coint=coint)

    @property
    def k_tied(self) -> int:
        """The shapes that follow from the first shock's, if all share its density."""
        shapes = self.shape_slices
        return (shapes[-1].stop - shapes[0].stop) * self.common_dist

    @property
    def k_trend(self) -> int:
        return len(self.trend_powers)

    @property
    def trend_names(self) -> list[str]:
        known = {0: "intercept", 1: "drift"}
        return [known.get(power, f"trend.{power}") for power in self.trend_powers]

    @property
    def k_regressors(self) -> int:
        """The number of columns of `Sample.regressors`."""
        return self.k_trend + self.k_exog + self.k_endog * self.p

    @property
    def k_params(self) -> int:
        return self.blocks.shapes.stop

    @property
    def n_roots(self) -> int:
        return self.k_endog * self.q

    @property
    def k_normalized(self) -> int:
        """The parameters that only scale the shocks to a root mean square of 1."""
        return self.k_endog * self.path.has_levels

    @property
    def is_gaussian(self) -> bool:
        """Whether the data are Gaussian and stationary, and so hide the regime."""
        return set(self.families) == {"normal"} and self.path == INDEPENDENT

    @property
    def rotatable(self) -> FloatArray:
        """Flags on the normal shocks, unless their volatility tells them apart."""
        return (np.array(self.families) == "normal") & (not self.path.separates)

    def with_families(self, families: Sequence[str] | str) -> "Specification":
        """Return this specification with one family for all shocks, or one each."""
        if isinstance(families, str):
            families = (families,) * self.k_endog
        return replace(self, families=tuple(families))

    @cached_property
    def shape_slices(self) -> tuple[slice, ...]:
        """Where each shock's shapes lie within `Parameters.shapes`."""
        return _consecutive([FAMILIES[name].k_shapes for name in self.families])

    @cached_property
    def path_slice(self) -> slice:
        """Where the volatility's parameters lie within `Parameters.shapes`."""
        first = self.shape_slices[-1].stop
        return slice(first, first + len(self.path.bounds(self.k_endog)))

    @cached_property
    def blocks(self) -> "Blocks":
        """Where each block lies in the structural vector."""
        n = self.k_endog
        sizes = [n * self.k_trend, n * n * self.p, n * n * (self.q + 1)]
        sizes += [n * self.k_exog, self.path_slice.stop]
        return Blocks(*_consecutive(sizes))

    @cached_property
    def _public_blocks(self) -> tuple[slice, slice, slice]:
        """Where M, the regressors and C lie in the public vector."""
        n = self.k_endog
        sizes = [self.blocks.ar.stop, n * n * self.q, n * self.k_exog, n * n]
        _, vma, beta, impact = _consecutive(sizes)
        return vma, beta, impact

    @cached_property
    def public_order(self) -> IntArray:
        """For each public parameter, the place of its structural counterpart."""
        places = np.arange(self.k_params)
        parts = self.split(places.copy())
        vma, beta, impact = self._public_blocks
        places[vma] = _side_by_side(parts.ma[1:]).ravel()
        places[beta], places[impact] = parts.beta.ravel(), parts.ma[0].ravel()
        return places

    def split(self, theta: FloatArray) -> Parameters:
        """Return named views of a structural vector."""
        n, blocks = self.k_endog, self.blocks
        return Parameters(
            theta[blocks.trend].reshape(n, self.k_trend),
            _stacked(theta[blocks.ar], self.p, n),
            theta[blocks.ma].reshape(self.q + 1, n, n),
            theta[blocks.beta].reshape(n, self.k_exog),
            theta[blocks.shapes],
        )

    def join(self, parts: Parameters) -> FloatArray:
        """Return the structural vector."""
        trend, ar, *rest = parts
        return np.concatenate([trend, _side_by_side(ar), *rest], axis=None)

    def assemble(
        self, coefficients: FloatArray, ma: FloatArray, shapes: FloatArray
    ) -> FloatArray:
        """Return the structural vector, from coefficients on `Sample.regressors`."""
        first, second = self.k_trend, self.k_trend + self.k_exog
        trend, beta = coefficients[:, :first], coefficients[:, first:second]
        pieces = trend, coefficients[:, second:], ma, beta, shapes
        return np.concatenate(pieces, axis=None)

    def by_family(self, shapes: FloatArray) -> list[tuple[Family, FloatArray]]:
        """Return each shock's family with a view of its shapes, or of coordinates."""
        pairs = zip(self.families, self.shape_slices, strict=True)
        return [(FAMILIES[name], shapes[where]) for name, where in pairs]

    def distributions(self, shapes: FloatArray) -> tuple[Distribution, ...]:
        """Return one distribution for each shock; bad shapes raise ValueError."""
        return tuple(family.build(*own) for family, own in self.by_family(shapes))

    def scales(self, shocks: FloatArray, shapes: FloatArray) -> Scales:
        """Return the scales of N + q shocks, from q dates before the sample."""
        return self.path.scales(self.families, shocks, shapes, self.q)

    def process(self, theta: FloatArray) -> SVARMAProcess:
        """Return the process, without time trends and regressors."""
        parts = self.split(theta)
        intercept = parts.trend[:, 0] if 0 in self.trend_powers else None
        own, laws = parts.shapes[self.path_slice], self.distributions(parts.shapes)
        volatility = as_terms(self.path.shifted(self.p), own, self.k_endog) or None
        return SVARMAProcess(parts.ar, parts.ma, laws, intercept, volatility)

    def to_public(self, theta: FloatArray) -> FloatArray:
        """Return the public vector; the M_j are NaN where B_0 is singular."""
        parts = self.split(theta)
        vma, beta, impact = self._public_blocks
        params = theta.copy()
        params[vma] = _side_by_side(parts.ma[1:] @ _inverse(parts.ma[0])).ravel()
        params[beta] = parts.beta.ravel()
        params[impact] = parts.ma[0].ravel()
        return params

    def _public_matrices(self, params: FloatArray) -> tuple[FloatArray, FloatArray]:
        vma, _, impact = self._public_blocks
        n = self.k_endog
        return _stacked(params[vma], self.q, n), params[impact].reshape(n, n)

    def from_public(self, params: FloatArray) -> FloatArray:
        """Return the structural vector."""
        vma, impact = self._public_matrices(params)
        theta = params.copy()
        theta[self.blocks.ma] = np.concatenate([impact[None], vma @ impact]).ravel()
        theta[self.blocks.beta] = params[self._public_blocks[1]]
        return theta

    def public_gradient(self, params: FloatArray, gradient: FloatArray) -> FloatArray:
        """Turn a gradient in the structural vector into one in the public vector."""
        vma, beta, impact = self._public_blocks
        matrices, c = self._public_matrices(params)
        slopes = gradient[self.blocks.ma].reshape(self.q + 1, *c.shape)
        result = gradient.copy()
        result[vma] = _side_by_side(slopes[1:] @ c.T).ravel()
        result[beta] = gradient[self.blocks.beta]
        through_vma = (matrices.transpose(0, 2, 1) @ slopes[1:]).sum(axis=0)
        result[impact] = (slopes[0] + through_vma).ravel()
        return result

    def public_jacobian(self, theta: FloatArray) -> FloatArray:
        """Return the derivative of the public vector in the structural one."""
        n, ma = self.k_endog, self.split(theta).ma
        vma, beta, impact = self._public_blocks
        start, inverse = self.blocks.ma.start, _inverse(ma[0])
        jacobian = np.eye(self.k_params)
        jacobian[vma.start : impact.stop] = 0.0
        jacobian[beta, self.blocks.beta] = np.eye(n * self.k_exog)
        jacobian[impact, start : start + n * n] = np.eye(n * n)
        rows = _stacked(np.arange(vma.start, vma.stop), self.q, n)
        for lag in range(1, self.q + 1):
            these, own = rows[lag - 1].ravel(), start + lag * n * n
            through_impact = np.kron(ma[lag] @ inverse, inverse.T)
            jacobian[these, own : own + n * n] = np.kron(np.eye(n), inverse.T)
            jacobian[these, start : start + n * n] = -through_impact
        return jacobian

    def param_names(
        self, endog: Sequence[str], exog: Sequence[str], shocks: Sequence[str]
    ) -> list[str]:
        """Return the names of the public vector; the equation comes last."""
        terms = [
            self.trend_names,
            [f"L{lag + 1}.{name}" for lag in range(self.p) for name in endog],
            [f"L{lag + 1}.e({name})" for lag in range(self.q) for name in endog],
            [f"beta.{name}" for name in exog],
            [f"impact.{shock}" for shock in shocks],
        ]
        names = [f"{term}.{eq}" for block in terms for eq in endog for term in block]
        for family, shock in zip(self.families, shocks, strict=True):
            names += [f"{shape}.{shock}" for shape in FAMILIES[family].shape_names]
        return names + self.path.names(shocks)


class Blocks(NamedTuple):
    """Positions in the structural vector."""

    trend: slice
    ar: slice
    ma: slice
    beta: slice
    shapes: slice


def _consecutive(sizes: Sequence[int]) -> tuple[slice, ...]:
    return tuple(slice(*ends) for ends in pairwise(accumulate(sizes, initial=0)))


def _inverse(matrix: FloatArray) -> FloatArray:
    """Return the inverse, or NaN if the matrix is singular whatever its rows' units."""
    scales = np.linalg.norm(matrix, axis=1, keepdims=True)
    if scales.all() and np.linalg.matrix_rank(matrix / scales) == len(matrix):
        return np.linalg.inv(matrix / scales) / scales.T
    return np.full_like(matrix, np.nan)


def trend_columns(powers: Sequence[int], rows: int, offset: int = 1) -> FloatArray:
    """Return the trend terms, with time counted from `offset` as in VARMAX."""
    time = np.arange(offset, offset + rows, dtype=float)
    return time[:, None] ** np.array(powers, dtype=float)
