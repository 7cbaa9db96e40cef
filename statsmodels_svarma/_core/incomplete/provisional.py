"""
Provisional values for the cells: a draw from a Gaussian VAR.

They only serve the searches' starting values and the sampler's coordinates. A mean in
their place would understate the residuals' variance.
"""

from dataclasses import replace

import numpy as np

from ..specification import Sample
from .cells import Cells, step_sizes
from .paths import Paths

_PASSES = 4, 30  # at least, and more if a whole series were missing
_FIRST_SPREAD, _LATER_SPREAD = 1.4, 0.3  # of the coefficients; lag l has 1 / (l - 1)


def with_provisional_values(sample: Sample, p: int) -> Sample:
    """Return a sample whose `endog` has NaN, with those flagged and filled in."""
    missing, (total, n) = np.isnan(sample.endog), sample.endog.shape
    dates, rng = np.arange(total), np.random.default_rng(0)
    pairs = zip(sample.endog.T, ~missing.T, strict=True)
    lines = np.column_stack([np.interp(dates, dates[own], y[own]) for y, own in pairs])
    sizes = step_sizes(sample.endog)
    sample = replace(sample, endog=lines, missing=missing)
    fixed = sample.trend.shape[1] + sample.exog.shape[1]
    lags = min(max(p, 1), (total - fixed) // (4 * n))
    if lags < 0 or total - lags <= fixed + n:
        return sample
    noise = missing * rng.standard_normal(lines.shape) * sizes
    sample = replace(sample, endog=lines + noise)
    spreads = np.append(_FIRST_SPREAD, _LATER_SPREAD / np.arange(1, lags))[:lags]
    ridge = np.diag(np.append(np.zeros(fixed), sizes / spreads[:, None]))
    passes = _PASSES[0] + round(_PASSES[1] * missing.mean(axis=0).max())
    for _ in range(passes):  # of the stochastic EM algorithm
        x, y = sample.regressors(lags), sample.endog[lags:]
        scale = np.linalg.norm(x, axis=0) + np.finfo(float).tiny
        padded = np.vstack([x, ridge]) / scale, np.pad(y, [(0, len(ridge)), (0, 0)])
        fitted = np.linalg.lstsq(*padded, rcond=None)[0] / scale[:, None]
        w, cells = y - x @ fitted, Cells(sample, lags)
        root = np.linalg.cholesky((w.T @ w + 1e-6 * np.diag(sizes**2)) / len(w))
        ar = fitted[fixed:].reshape(lags, n, n).swapaxes(1, 2)
        paths = Paths(cells, w, ar, root[None])
        # A draw from an early cell's wide prior would be an outlier among the lags.
        start = paths.origin.copy()
        start[: paths.length] = rng.standard_normal(paths.length)
        sample = cells.completed(paths.values(paths.nearest(start[None])[0][0]))
    return sample
