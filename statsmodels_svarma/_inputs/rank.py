"""Refuse columns that are constant or linearly dependent."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from .._base.typing import FloatArray

_EPS = float(np.finfo(float).eps)
# In standard deviations. Wide enough to catch a sum rounded to single precision.
_COLLINEAR = 1e-6
# The same for residuals. Closer ones leave the likelihood only half its digits.
_NEARLY = 2e-4


def _is_constant(matrix: FloatArray) -> FloatArray:
    return np.ptp(matrix, axis=0) <= 8 * _EPS * np.abs(matrix).max(axis=0)


def _dependent_columns(matrix: FloatArray, centre: bool) -> list[int]:
    """Return columns, none of them zero, of which a combination vanishes."""
    if matrix.shape[1] < 2:
        return []
    scaled = matrix / np.abs(matrix).max(axis=0)
    spread = np.where(_is_constant(scaled), 1.0, scaled.std(axis=0))
    if centre:
        scaled = scaled - scaled.mean(axis=0)
    scaled /= spread * np.sqrt(len(scaled))
    triangle = np.asarray(np.linalg.qr(scaled, mode="r"))
    # A level far above the spread leaves fewer digits, and so more rounding.
    rounding = 4 * _EPS / spread

    def null_weights(count: int) -> FloatArray | None:
        _, values, vectors = np.linalg.svd(triangle[:count, :count])
        weights = np.abs(vectors[-1])
        vanishes = values[-1] <= _COLLINEAR + weights @ rounding[:count]
        return weights if vanishes else None

    # One decomposition clears most matrices; bisection finds the first bad column.
    counts = range(2, matrix.shape[1] + 1)
    if np.linalg.svd(triangle, compute_uv=False)[-1] > _COLLINEAR + rounding.sum():
        return []
    first = bisect_left(counts, True, key=lambda count: null_weights(count) is not None)
    for count in counts[first:] or counts:
        if (weights := null_weights(count)) is not None:
            size = weights * np.linalg.norm(triangle[:count, :count], axis=0)
            return np.flatnonzero(size > 1e-4 * size.max()).tolist()
    return []


def _listed(names: Sequence[str], columns: Sequence[int]) -> str:
    return ", ".join(repr(str(names[j])) for j in columns)


def check_variables(endog: FloatArray, names: Sequence[str]) -> None:
    """Refuse a constant variable, and collinear ones."""
    constant = np.flatnonzero(_is_constant(endog))
    if constant.size:
        raise ValueError(
            f"endog column {names[constant[0]]!r} is constant, so it has no shock to "
            "estimate. Drop it."
        )
    dependent = _dependent_columns(endog, centre=True)
    if dependent:
        raise ValueError(
            f"endog columns {_listed(names, dependent)} are collinear: one is a linear "
            "function of the rest, so there are fewer shocks than variables. Drop one."
        )


def check_regressors(matrix: FloatArray, names: Sequence[str]) -> None:
    """Refuse linearly dependent columns, such as trend terms beside regressors."""
    rows, count = matrix.shape
    if count == 0:
        return
    if rows < count:
        raise ValueError(
            f"Too few observations: {rows} rows for {count} trend terms and "
            "regressors. Use more rows or fewer regressors."
        )
    zero = np.flatnonzero(~matrix.any(axis=0))
    if zero.size:
        raise ValueError(
            f"Column {names[zero[0]]!r} is constant at zero in the rows that the model "
            "uses, so its coefficient cannot be estimated. Drop it."
        )
    is_constant = _is_constant(matrix)
    constant = np.flatnonzero(is_constant).tolist()
    if len(constant) > 1:
        raise ValueError(
            f"Columns {_listed(names, constant)} are each constant, and so collinear. "
            'Drop the constant from exog, or pass trend="n".'
        )
    varying = np.flatnonzero(~is_constant)
    dependent = _dependent_columns(matrix[:, varying], centre=bool(constant))
    if dependent:
        beside = " (with the constant)" if constant else ""
        raise ValueError(
            f"Columns {_listed(names, varying[dependent].tolist())} are collinear"
            f"{beside}: one is a linear function of the rest. Drop one of them, or "
            "change the trend."
        )


def _last_digit(values: FloatArray) -> float:
    """Return the power of ten that the values were rounded to, or 0."""
    for step in 10.0 ** (np.floor(np.log10(np.abs(values).max())) - np.arange(9)):
        if np.abs(values / step - np.round(values / step)).max() < 1e-6:
            return step
    return 0.0


def ols_residuals(values: FloatArray, regressors: FloatArray) -> FloatArray:
    """Return the residuals of least squares, whatever the regressors' units."""
    sizes = np.linalg.norm(regressors, axis=0)
    scaled = regressors / np.where(sizes > 0, sizes, 1.0)
    return values - scaled @ np.linalg.lstsq(scaled, values, rcond=None)[0]


def check_residuals(
    y: FloatArray, x: FloatArray, endog: FloatArray, names: Sequence[str]
) -> None:
    """Refuse a combination of `y` that `x` explains almost, or but for rounding."""
    # A huge outlier in several series would make them look collinear.
    gaps = np.abs((both := np.hstack([x, y])) - np.median(both, axis=0))
    typical = np.median(gaps, axis=0)
    usual = ((gaps <= 100 * typical) | (typical == 0)).all(axis=1)
    if (df := usual.sum() - x.shape[1]) <= len(names):
        return
    residuals = ols_residuals(y[usual], x[usual])
    sizes = np.linalg.norm(residuals, axis=0) + np.finfo(float).tiny
    _, values, vectors = np.linalg.svd(residuals / sizes, full_matrices=False)
    least, weights = values[-1], vectors[-1]
    steps = np.array([_last_digit(column) for column in endog.T])
    rounding = np.linalg.norm(weights * steps / sizes) * np.sqrt(df / 12)
    # Counts and other coarse data are as small as their rounding, but not collinear.
    rounded = least < min(2 * rounding, 0.1)
    if rounded or least < _NEARLY:
        involved = np.flatnonzero(np.abs(weights) > 2 * least + 0.01).tolist()
        how = "but for their rounding" if rounded else "to four digits"
        raise ValueError(
            f"endog columns {_listed(names, involved)} are collinear {how}, given the "
            "lags and regressors, as a total and its parts are. Drop one, or replace "
            "it by the gap between them if that has a shock of its own."
        )
