"""
The density at which the tempering starts: a wide Gaussian posterior of winsorised data.

Under normal shocks a few outliers decide the dynamics. They would lose that influence
only at the last temperatures, when the regimes no longer mix, and runs would disagree.
The base affects how soon the sampler is accurate, and not what it converges to.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import stats

from ..._base.typing import FloatArray

_POWER = 0.8  # below 1, so that the base is wider than the posterior
_CLIP = 0.98  # the normal quantile beyond which a row's errors are shrunk
_PASSES = 8
_END, _FAR = 8, 1e-4  # rows at each end, and the normal probability of an outlier there


def lagged(series: FloatArray, lags: int) -> FloatArray:
    """Return the lags side by side, with zeros before the first row."""
    padded = np.vstack([np.zeros((lags, series.shape[1])), series])
    columns = [padded[lags - lag : -lag] for lag in range(1, lags + 1)]
    return np.hstack([series[:, :0], *columns])


def ridge(y: FloatArray, x: FloatArray, tightness: FloatArray) -> FloatArray:
    return np.linalg.solve(x.T @ x + np.diag(tightness), x.T @ y)


class Base(NamedTuple):
    """Whitened variables and regressors, and the power of their Gaussian likelihood."""

    y: FloatArray
    x: FloatArray
    power: float = 1.0
    has_outlier_at_end: bool = False

    def winsorized(self, tightness: FloatArray, q: int, lags: FloatArray) -> Self:
        """
        Shrink the largest errors of a long VAR, and take their effects out of the data.

        `lags` maps the p lags of a change in the variables to that in the regressors.
        """
        y, x, n = self.y, self.x, self.y.shape[1]
        p, extra = len(lags) // n, 2 * q
        first = ridge(y, x, tightness)
        long = np.hstack([x, lagged(y - x @ first, extra)])
        long_tightness = np.append(tightness, np.full(n * extra, 4.0))
        kept, cov = np.ones((len(y), 1)), np.eye(n)
        limit, median = stats.chi2.ppf([_CLIP, 0.5], n)
        for _ in range(_PASSES):
            slopes = ridge(y * kept, long * kept, long_tightness * np.trace(cov) / n)
            errors = y - long @ slopes
            cov = (errors * kept).T @ (errors * kept) / len(y) + 1e-4 * np.eye(n)
            squares = np.sum(
                errors @ np.linalg.inv(cov) * errors, axis=1, keepdims=True
            )
            typical = max(
                np.median(squares) / median, 0.25
            )  # tied data have a median of 0
            kept = np.sqrt(np.minimum(limit * typical / (squares + 1e-300), 1.0))
        ends = np.concatenate([squares[:_END], squares[-_END:]])
        at_end = bool(q and ends.max() > typical * stats.chi2.isf(_FAR, n))
        # Each row of `change` is a change in the variables, then in the first errors.
        change, lead = np.zeros((len(y) + p + extra, 2, n)), p + extra
        removed, m = errors * (1 - kept**2), x.shape[1]
        bound = 10 * np.abs(y).max()
        for t in range(len(y)):
            past = change[t : lead + t][::-1]
            regressors = past[:p, 0].ravel() @ lags
            now = (
                removed[t]
                + regressors @ slopes[:m]
                + past[:extra, 1].ravel() @ slopes[m:]
            )
            change[lead + t] = now, now - regressors @ first
            if not abs(now[0]) <= bound:  # the VAR explodes
                return self._replace(power=_POWER, has_outlier_at_end=at_end)
        moved = change[lead:, 0]
        return type(self)(y - moved, x - lagged(moved, p) @ lags, _POWER, at_end)
