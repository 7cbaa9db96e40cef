"""
The VAR behind the sampler: the units of its prior, and its AR coordinates.

Both come from weighted least squares, so that a wild value decides neither.
"""

from itertools import product
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg, stats

from ..._base.typing import FloatArray, IntArray
from ..._core.specification import Sample, Specification
from .prior import Prior

_PASSES = 6
_CLIP = 0.999  # the normal quantile beyond which a row counts for less
_WILD = 5.0  # times the 90% quantile of a series' deviations
_MEMORY, _FLOOR = 0.88, 0.15  # of the rough common variance
_SMALL_SHIFT, _LARGEST_SHIFT = 0.02, 0.97


def _regressors_weights(endog: FloatArray, p: int) -> FloatArray:
    """Return small weights for rows with a value that is wild in level and change."""
    sizes = []
    for x in endog, np.diff(endog, axis=0, prepend=endog[1:2]):
        gaps = np.abs(x - np.median(x, axis=0))
        usual = np.maximum(np.quantile(gaps, 0.9, axis=0), 0.01 * gaps.mean(axis=0))
        sizes.append(gaps / (usual + 1e-300))
    weights = np.maximum(np.minimum(*sizes).max(axis=1) / _WILD, 1.0) ** -2
    return np.lib.stride_tricks.sliding_window_view(weights, p + 1).min(axis=1)


def _fit(y: FloatArray, x: FloatArray, weights: FloatArray) -> FloatArray:
    root = np.sqrt(weights)[:, None]
    scale = np.linalg.norm(x * root, axis=0)
    return np.linalg.lstsq(x * root / scale, y * root, None)[0] / scale[:, None]


def _solve(lower: FloatArray, right: FloatArray) -> FloatArray:
    """Without pivoting, so that other units change no rounding."""
    return linalg.solve_triangular(lower, right, lower=True) if len(lower) else right


def _root(x: FloatArray, weights: FloatArray, count: float) -> FloatArray:
    """Return the lower root of a weighted mean square, without forming that."""
    scaled = x * np.sqrt(weights / count)[:, None]
    upper = np.asarray(np.linalg.qr(scaled, mode="r"))
    return upper.T * np.sign(np.diag(upper))


def _clipped(squares: FloatArray, n: int) -> FloatArray:
    """Return the weights that winsorise squared lengths of n whitened errors."""
    limit, median = stats.chi2.ppf([_CLIP, 0.5], n)
    typical = max(np.median(squares) / median, 0.25)  # tied data have a median of 0
    return 1 / np.maximum(squares / (limit * typical), 1.0)


class Units(NamedTuple):
    """
    Coefficients are ``offset + root @ whitened @ columns.T``.

    The regressors become the trend and `exog`, the first lag, and for each later lag
    what its successor leaves of it. Each of these groups is made orthonormal.
    """

    root: FloatArray  # (n, n), of the errors' covariance
    offset: FloatArray  # (n, m)
    columns: FloatArray  # (m, m)
    weights: FloatArray  # of the rows

    @classmethod
    def of(cls, sample: Sample, spec: Specification) -> Self:
        n, p, k = spec.k_endog, spec.p, spec.k_trend + spec.k_exog
        y, x = sample.endog[p:], sample.regressors(p)
        rows = len(y)
        # A VAR with few degrees of freedom would give a poor scale.
        short = x[:, : k + n * min(p, max(rows // (3 * n), 1))]
        tame = np.ones(rows)
        if not spec.is_gaussian:
            tame = _regressors_weights(sample.endog, p)
        weights = tame
        for _ in range(1 if spec.is_gaussian else _PASSES):
            errors = y - short @ _fit(y, short, weights)
            root = _root(errors, weights, rows - short.shape[1])
            if not spec.is_gaussian:
                weights = _clipped((_solve(root, errors.T) ** 2).sum(0), n)
        tame = tame * weights
        fixed = _fit(np.hstack([y, x[:, k:]]), x[:, :k], tame)
        offset, columns = np.zeros((n, x.shape[1])), np.eye(x.shape[1])
        offset[:, :k], columns[:k, k:] = fixed[:, :n].T, -fixed[:, n:]
        if p > 1:
            now, before = (x @ columns[:, k : k + 2 * n]).T.reshape(2, n, rows)
            own = (now * before) @ tame / np.sqrt((now**2 @ tame) * (before**2 @ tame))
            # Least squares understates a unit root by about this much.
            own = np.tile(np.clip(own + 8 / rows, 0, 1), p - 1)
            columns[:, k + n :] -= columns[:, k:-n] * own
        for group in np.split(np.arange(x.shape[1]), k + n * np.arange(p)):
            scale = _root(x @ columns[:, group], tame, tame.sum())
            columns[:, group] = _solve(scale, columns[:, group].T).T
        return cls(root, offset, columns, weights)

    def whiten(self, sample: Sample, p: int) -> tuple[FloatArray, FloatArray]:
        """Return the variables and the regressors in these units."""
        x = sample.regressors(p)
        y = _solve(self.root, (sample.endog[p:] - x @ self.offset.T).T)
        return y.T, x @ self.columns

    def own_lags(self, k: int) -> tuple[FloatArray, FloatArray]:
        """
        Relate the whitened first lag, flat, to each series' coefficient on itself.

        Return the weights that give those coefficients, and the direction of each.
        """
        n = len(self.root)
        scale = self.columns[k : k + n, k : k + n]
        weights = self.root[:, :, None] * scale[:, None]
        rows, columns = _solve(self.root, np.eye(n)).T, _solve(scale.T, np.eye(n))
        directions = rows[:, :, None] * columns[:, None]
        return weights.reshape(n, -1), directions.reshape(n, -1)


def _lagged(series: FloatArray, lag: int) -> FloatArray:
    return np.pad(series, [(lag, 0), (0, 0)])[: len(series)]


def _volatility_weights(errors: FloatArray) -> FloatArray:
    """Return the reciprocal of a rough variance that all shocks share."""
    n = errors.shape[1]
    squares = (errors**2).sum(axis=1)
    squares = squares * _clipped(squares, n) / n
    memory = (1 - _MEMORY) * _MEMORY ** np.arange(len(squares))
    recent = np.convolve(squares - 1, memory[:60])[: len(squares)]
    return 1 / (1 + (1 - _FLOOR) * np.append(0, recent[:-1]))


class Regression(NamedTuple):
    """
    A normal approximation of the whitened AR coefficients, given all else.

    They are ``fitted + change @ basis.T``. In that basis the precision is 1 at the best
    shrinkage, and nearly diagonal at any other. ``precision[:, 0]`` is the part that
    does not depend on the shrinkage, and each further column is multiplied by a later
    lag's precision.
    """

    fitted: FloatArray  # (n, m)
    basis: FloatArray  # (m, m)
    precision: FloatArray  # (m, p), or one column
    residuals: FloatArray
    regressors: FloatArray  # in the basis
    weights: FloatArray
    centre: FloatArray  # of the ridge's penalty, like `fitted`
    tightness: FloatArray  # and its weight on each column

    @classmethod
    def of(
        cls, sample: Sample, spec: Specification, units: Units, prior: Prior
    ) -> Self:
        n, p, k = spec.k_endog, spec.p, spec.k_trend + spec.k_exog
        y, x = units.whiten(sample, p)
        lags = np.append(np.zeros(k, int), np.repeat(np.arange(1, p + 1), n))
        weights, centre = units.weights, np.zeros((x.shape[1], n))
        for _ in range(2):
            gram, cross = x.T * weights @ x, x.T * weights @ y
            if p:  # the prior leaves each series' own persistence almost free
                own, directions = units.own_lags(k)
                loose = np.linalg.solve(
                    gram + np.diag(np.maximum(lags - 1, 0) ** 2 * 10), cross
                )
                first = own @ loose[k : k + n].T.ravel()
                centre[k : k + n] = (first @ directions).reshape(n, n).T
            tightness = _best_tightness(gram, cross - gram @ centre, lags, prior)
            ridge = gram + np.diag(tightness)
            fitted = centre + np.linalg.solve(ridge, cross - gram @ centre)
            errors, used = y - x @ fitted, weights
            if not spec.is_gaussian:
                weights = np.ones(len(y))
                if spec.path.has_levels:
                    weights = _volatility_weights(errors)
                weights *= _clipped((errors**2).sum(axis=1) * weights, n)
        later = np.diag(tightness * (lags > 1))
        # A triangle keeps apart the long lags, which the shrinkage alone determines.
        basis = _solve(np.linalg.cholesky(ridge), np.eye(len(lags))).T
        by_lag = (basis**2).T @ (lags[:, None] == np.arange(2, p + 1))
        rest = np.einsum("ij,ij->j", basis, (ridge - later) @ basis)
        precision = np.column_stack([np.maximum(rest, 0), by_lag])
        return cls(
            fitted.T, basis, precision, errors, x @ basis, used, centre.T, tightness
        )

    def pulls(self, q: int) -> FloatArray:
        """
        Return how the best coefficients give way to each N_j, then to each N_j'.

        These are the slopes of the normal equations, so an MA part that the lags can
        imitate leaves the innovations almost as they were.
        """
        r, x, w = self.residuals, self.regressors, self.weights
        lags = range(1, q + 1)
        pairs = [(_lagged(r, j), x) for j in lags] + [(r, _lagged(x, j)) for j in lags]
        return np.vstack([x[:0], *(left.T * w @ right for left, right in pairs)])

    def shift(self) -> FloatArray:
        """Return the regression of yesterday's regressors on today's, made sparse."""
        x = self.regressors * np.sqrt(self.weights)[:, None]
        matrix = x[:-1].T @ x[1:]
        matrix[np.abs(matrix) < _SMALL_SHIFT] = 0
        radius = np.abs(np.linalg.eigvals(matrix)).max(initial=0)
        return matrix * _LARGEST_SHIFT / max(radius, _LARGEST_SHIFT)


def _best_tightness(
    gram: FloatArray, cross: FloatArray, lags: IntArray, prior: Prior
) -> FloatArray:
    """Return each regressor's prior precision at the mode of a Gaussian VAR."""
    p = lags.max(initial=0)
    grids = [np.arange(-2.0, 3) if p > i else [0.0] for i in range(3)]
    points = np.array([*product(*grids)])
    best = np.zeros(3)
    for width in 1.0, 0.3:
        near = best + width * points
        tightness = prior.spreads(near, p)[:, lags] ** -2
        ridge = gram + tightness[:, None] * np.eye(len(lags))
        volume = np.log(tightness).sum(axis=1) - np.linalg.slogdet(ridge)[1]
        fit = (np.linalg.solve(ridge, cross[None]) * cross).sum(axis=(1, 2))
        chosen = np.argmax(cross.shape[1] * volume + fit - (near**2).sum(axis=1))
        best = near[chosen]
    return tightness[chosen]
