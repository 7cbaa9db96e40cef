"""A model as the sampler sees it: whitened data, and one vector for each point."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import block_diag
from scipy.special import logit

from ..._base.typing import FloatArray
from ..._core.specification import Sample, Specification
from ...distributions.families import FAMILIES
from ...distributions.family import ShapePrior
from ._chain import Chain
from .base import Base
from .prior import MAPrior, Prior

_WALKS = 4


class Units(NamedTuple):
    """Coefficients are ``offset + root @ whitened @ columns.T``, and B_j alike."""

    root: FloatArray  # (n, n)
    offset: FloatArray  # (n, m)
    columns: FloatArray  # (m, m)

    @classmethod
    def of(cls, sample: Sample, spec: Specification) -> Self:
        """Take out trend and regressors, and whiten by the residuals of a VAR."""
        y, x = sample.endog[spec.p :], sample.regressors(spec.p)
        k, m, rows = spec.k_trend + spec.k_exog, spec.k_regressors, len(y)
        triangle = np.linalg.qr(np.hstack([x, y]), mode="r") / np.sqrt(rows)
        triangle *= np.sign(np.diag(triangle))[:, None]
        root = triangle[m:, m:].T * np.sqrt(rows / (rows - m))
        fixed = np.linalg.inv(triangle[:k, :k])
        fitted = fixed @ triangle[:k, k:]
        columns = block_diag(fixed, np.kron(np.eye(spec.p), np.linalg.inv(root).T))
        columns[:k, k:] = -fitted[:, : m - k] @ columns[k:, k:]
        offset = np.zeros((spec.k_endog, m))
        offset[:, :k] = fitted[:, m - k :].T
        return cls(root, offset, columns)


def _logits(shape_priors: list[ShapePrior]) -> FloatArray:
    """Return each range, both logits' means and spreads, and the second's source."""
    rows = np.empty((len(shape_priors), 7))
    for i, each in enumerate(shape_priors):
        source = shape_priors.index(each) if each.pooled else i
        rows[i] = *each[:4], *(each.shared or (each.median, each.spread)), source
    low, high = rows[:, :1], rows[:, 1:2]
    rows[:, [2, 4]] = logit((rows[:, [2, 4]] - low) / (high - low))
    return rows


@dataclass(frozen=True, eq=False)
class Problem:
    """All that a run needs. A point is the coefficients, the B_j and the shapes."""

    sample: Sample
    spec: Specification
    prior: Prior
    n_inside: int | None
    units: Units

    @cached_property
    def data(self) -> tuple[FloatArray, FloatArray]:
        """The whitened variables and regressors."""
        units, p = self.units, self.spec.p
        x = self.sample.regressors(p)
        y = np.linalg.solve(units.root, (self.sample.endog[p:] - x @ units.offset.T).T)
        return np.ascontiguousarray(y.T), np.ascontiguousarray(x @ units.columns)

    @cached_property
    def base(self) -> Base:
        """The data themselves if the shocks are Gaussian, and else winsorised data."""
        spec, plain = self.spec, Base(*self.data)
        if spec.is_gaussian:
            return plain
        lags = np.kron(np.eye(spec.p), self.units.root.T)
        lags = lags @ self.units.columns[spec.k_trend + spec.k_exog :]
        return plain.winsorized(self.tightness, spec.q, lags)

    @property
    def rows(self) -> int:
        return len(self.sample.endog) - self.spec.p

    @property
    def tightness(self) -> FloatArray:
        """The prior precision of the coefficients on each regressor."""
        spec = self.spec
        lags = np.repeat(np.arange(1, spec.p + 1) / self.prior.ar, spec.k_endog)
        return np.concatenate([np.ones(spec.k_trend + spec.k_exog), lags**2])

    @property
    def ma_prior(self) -> MAPrior:
        return MAPrior(self.spec.k_endog, self.spec.q, self.prior.ma)

    @property
    def regime_weights(self) -> FloatArray:
        regimes = np.arange(self.spec.n_roots + 1)
        if self.n_inside is not None:
            return 1.0 * (regimes == self.n_inside)
        return np.where(regimes, 1.0, self.prior.invertible_odds)

    @cached_property
    def shape_priors(self) -> tuple[FloatArray, FloatArray, bool]:
        """The free numbers' priors, their matrix, and if the last is the sharing."""
        spec, sharing = self.spec, self.spec.path.sharing
        own = [each for name in spec.families for each in FAMILIES[name].shape_priors]
        more, matrix = spec.path.shape_priors(spec.k_endog, self.rows)
        listed = own + more + ([sharing] if sharing else [])
        mixing = np.eye(len(own) + len(matrix), len(listed))
        mixing[len(own) :, len(own) :] = np.pad(matrix, [(0, 0), (0, bool(sharing))])
        return _logits(listed), mixing, sharing is not None

    @property
    def at_ma(self) -> int:
        return self.spec.k_endog * self.spec.k_regressors

    @property
    def at_shapes(self) -> int:
        return self.at_ma + (self.spec.q + 1) * self.spec.k_endog**2

    @property
    def size(self) -> int:
        return self.at_shapes + len(self.shape_priors[0])

    @cached_property
    def twin_places(self) -> FloatArray:
        """A point's entries that are free with a triangular B_0 and normal shocks."""
        n, used = self.spec.k_endog, np.ones(self.at_shapes, bool)
        used[self.at_ma : self.at_ma + n * n] = np.tri(n).ravel()
        return np.flatnonzero(used)

    def ma(self, points: FloatArray) -> FloatArray:
        """Return a view of the whitened B_j of each point."""
        n = self.spec.k_endog
        return points[:, self.at_ma : self.at_shapes].reshape(len(points), -1, n, n)

    def chain(self, base: Base | None = None, single: bool = False) -> Chain:
        densities = self.spec.path.kernel(self.spec.families)
        roots, (y, x), base = self.ma_prior.kernel(), self.data, base or self.base
        p, tightness = self.spec.p, self.tightness
        chain = Chain(
            y, x, p, base, tightness, roots, densities, *self.shape_priors, single
        )
        chain.walks = _WALKS if base.has_outlier_at_end else 0
        return chain

    def structural(self, points: FloatArray, shapes: FloatArray) -> FloatArray:
        """Return each point's structural vector, in the units of the data."""
        spec, (root, offset, columns) = self.spec, self.units
        own = points[:, : self.at_ma].reshape(len(points), *offset.shape)
        parts = offset + root @ own @ columns.T, root @ self.ma(points), shapes
        flat = np.hstack([each.reshape(len(points), each[0].size) for each in parts])
        places = np.split(np.arange(flat.shape[1]), [self.at_ma, self.at_shapes])
        return flat[:, spec.assemble(places[0].reshape(offset.shape), *places[1:])]

    def log_constant(self) -> tuple[float, float]:
        """Return what the kernel leaves out of the log evidence, and its error."""
        n = self.spec.k_endog
        total, error = self.ma_prior.log_constant(self.regime_weights)
        total += n * np.log(self.tightness / (2 * np.pi)).sum() / 2
        total -= self.rows * np.linalg.slogdet(np.sqrt(2 * np.pi) * self.units.root)[1]
        return total, error
