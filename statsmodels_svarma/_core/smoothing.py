"""
Estimate the shocks of a moving average whose scales change.

N rows of data leave n q directions of the N + q shocks open: at the start of the sample
for the MA roots outside the unit circle, and at its end for those inside. Given the
scales, the best linear estimate is the path with the least sum of standardised squares.
docs/reference/volatility.md has the method.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from .._base.typing import FloatArray, IntArray
from ..polynomials.filters import unit_averages
from ..volatility.base import INDEPENDENT, Scales
from .likelihood._smoothed import Smoother
from .likelihood.smoothed import Smoothed, singular, smooth, standardize, whiten
from .specification import Parameters, Specification

_ENUMERATED = 8  # rows for which every pattern of undated outliers is tried
_UNDAMPED, _MAX_ITERATIONS = 10, 200
_TOLERANCE = 1e-10  # of a standardised shock


class ShockEstimate(NamedTuple):
    """
    The N + q shocks given the data, from q dates before the sample.

    Their error is ``root @ u``, for n q uncorrelated variables u of variance 1. These
    are the sums of the true standardised shocks with the orthonormal `weights`.
    """

    shocks: FloatArray  # (N + q, n)
    root: FloatArray  # (N + q, n, n q)
    weights: FloatArray  # (N + q, n, n q)


def open_paths(w: FloatArray, ma: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return one path that rebuilds `w`, and a basis of the paths that add nothing."""
    (rows, n), q = w.shape, len(ma) - 1
    size, count = (rows + q) * n, n * q
    if not rows:
        return np.zeros((q, n)), np.eye(count).reshape(q, n, count)
    w, ma = whiten(w, ma)
    smoother = Smoother(rows, n, q)
    value, path = smoother.smooth(w, ma)
    if np.isnan(value):
        raise singular()
    if not q:
        return path, np.zeros((rows, n, 0))
    # No such path is zero at both ends, so what smoothing leaves of the unit shocks
    # there spans them all.
    ends = np.unique([*range(count), *range(size - count, size)])
    left = np.zeros((len(ends), size))
    left[np.arange(len(ends)), ends] = 1.0
    for unit, right in zip(left, unit_averages(ma, rows, ends), strict=True):
        unit -= smoother.solve(right, ma)[1].ravel()
    values, vectors = np.linalg.eigh(left[:, ends])
    basis = left.T @ (vectors[:, -count:] / np.sqrt(values[-count:]))
    return path, basis.reshape(-1, n, count)


def _least_squares(
    path: FloatArray, basis: FloatArray, scales: FloatArray
) -> ShockEstimate:
    """Move a path along the basis to the least sum of standardised squares."""
    columns = (basis / scales[:, :, None]).reshape(path.size, basis.shape[2])
    weights = np.linalg.qr(columns)[0].reshape(basis.shape)
    root = weights * scales[:, :, None]
    shocks = path - root @ np.tensordot(path / scales, weights)
    return ShockEstimate(shocks, root, weights)


def given_scales(
    w: FloatArray, ma: FloatArray, scales: FloatArray | None = None
) -> ShockEstimate:
    """Return the best linear estimate of shocks with known (N + q, n) `scales`."""
    path, basis = open_paths(w, ma)
    scales = np.ones(path.shape) if scales is None else scales
    return _least_squares(path, basis, scales)


def _over_outliers(
    spec: Specification,
    shapes: FloatArray,
    ordinary: ShockEstimate,
    scales: FloatArray,
    rows: IntArray,
) -> tuple[ShockEstimate, FloatArray]:
    """
    Average the estimate over all patterns of undated outliers in some rows.

    `ordinary` is the estimate with none there. Also return each row's probability.
    """
    chance, factor = max(shapes[-2], 0.0), shapes[-1]
    patterns = np.array(list(product([0.0, 1.0], repeat=len(rows))))
    weights, x = ordinary.weights[rows], (ordinary.shocks / scales)[rows]
    # An outlier takes this share of its row's weight out of the least squares.
    dropped = patterns * (1 - factor**-2)
    squares = weights.swapaxes(1, 2) @ weights
    precisions = np.eye(weights.shape[2]) - np.tensordot(dropped, squares, 1)
    pulls = dropped @ np.einsum("tja,tj->ta", weights, x)
    covariances = np.linalg.inv(precisions)
    moves = np.einsum("hab,hb->ha", covariances, pulls)

    # The evidence of each pattern: Gaussian in the other rows, and by the shocks' own
    # densities in these.
    moved = x + np.einsum("tja,ha->htj", weights, moves)
    elsewhere = (moves**2).sum(axis=1) - (moved**2).sum(axis=(1, 2))
    kernel, count = INDEPENDENT.kernel(spec.families), patterns.sum(axis=1)
    standardised = np.ascontiguousarray(moved / factor ** patterns[:, :, None])
    logs = kernel.evaluate_each(standardised, shapes[: kernel.k_shapes], 0)[0]
    logs = np.maximum(logs, -1e9)  # a density with a bounded support may exclude all
    logs -= (elsewhere + np.linalg.slogdet(precisions)[1]) / 2
    logs += special.xlogy(count, chance / (1 - chance) / factor**spec.k_endog)
    shares = special.softmax(logs)

    mean = shares @ moves
    gaps = moves - mean
    cov = np.tensordot(shares, covariances, 1) + (gaps.T * shares) @ gaps
    values, vectors = np.linalg.eigh(cov)
    root = ordinary.root @ (vectors * np.sqrt(values) @ vectors.T)
    shocks = ordinary.shocks + ordinary.root @ mean
    return ShockEstimate(shocks, root, ordinary.weights), shares @ patterns


def estimate_shocks(
    spec: Specification, parts: Parameters, w: FloatArray, tolerance: float = _TOLERANCE
) -> tuple[ShockEstimate, Scales]:
    """
    Return the shocks of the rows `w` under the model's volatility, and their scales.

    GARCH and undated outliers make the scales depend on the shocks, so the two are
    estimated in turn until they agree to the `tolerance`.
    """
    path, basis = open_paths(w, parts.ma)
    volatility, own = spec.path, parts.shapes[spec.path_slice]
    scales = spec.scales(path, parts.shapes)
    rows = np.zeros(0, dtype=int)
    if volatility.outliers and spec.q:
        # Where the data leave most open, an outlier could be at one of several dates,
        # and iterating would settle on whichever is nearest.
        dated = volatility.dated_factors(own, spec.k_endog, np.arange(-spec.q, len(w)))
        weights = _least_squares(path, basis, scales.regular * dated[:, None]).weights
        if volatility.outlier_inflation(own) == 1:
            rows = np.argsort(-(weights**2).sum(axis=(1, 2)))[:_ENUMERATED]
    for iteration in range(_MAX_ITERATIONS):
        if len(rows):
            scales.factors[rows] = dated[rows]
        found = _least_squares(path, basis, scales.total)
        if len(rows):
            found, chance = _over_outliers(
                spec, parts.shapes, found, scales.total, rows
            )
        step = found.shocks - path
        # Even if they never agree, the shocks are the best for the scales returned.
        is_last = iteration == _MAX_ITERATIONS - 1
        if is_last or np.abs(step / scales.total).max() < tolerance:
            break
        path = path + (step if iteration < _UNDAMPED else step / 2)
        scales = spec.scales(path, parts.shapes)
    if len(rows):
        scales.factors[rows] = dated[rows] / np.sqrt(1 - chance + chance / own[-1] ** 2)
        is_dated = np.isin(rows - spec.q, volatility.dated)
        scales.outlier_probability[rows] = np.where(is_dated, 1.0, chance)
    return found, scales


def smoothed_shocks(
    spec: Specification, parts: Parameters, w: FloatArray, tolerance: float = _TOLERANCE
) -> tuple[FloatArray, Scales]:
    """Return the N + q shocks that rebuild the rows `w`, and their scales."""
    if spec.path == INDEPENDENT or not spec.q:
        shocks = smooth(w, parts.ma).shocks
        return shocks, spec.scales(shocks, parts.shapes)
    found, scales = estimate_shocks(spec, parts, w, tolerance)
    return found.shocks, scales


def smooth_scaled(
    spec: Specification,
    parts: Parameters,
    w: FloatArray,
    shocks: FloatArray | None = None,
) -> tuple[Smoothed, Scales]:
    """
    Return the `smoothed_shocks` with the one-step predictions, and the shocks' scales.

    A prediction must use no later row. So it allows only for the scales that are known
    in advance, those of breaks and dated outliers. A posterior's draw brings its own
    `shocks`, which then set the scales.
    """
    volatility, q = spec.path, spec.q
    if volatility == INDEPENDENT:
        plain = smooth(w, parts.ma)
        return plain, spec.scales(plain.shocks, parts.shapes)
    if shocks is None:
        shocks, scales = smoothed_shocks(spec, parts, w)
    else:
        scales = spec.scales(shocks, parts.shapes)
    if not volatility.is_dated:
        return smooth(w, parts.ma)._replace(shocks=shocks), scales
    (rows, n), own = w.shape, parts.shapes[spec.path_slice]
    dates = np.arange(-q, rows)
    known = volatility.dated_factors(own, n, dates)[:, None] * np.ones(n)
    if volatility.breaks:
        known *= volatility.levels(own, n, dates)
    return Smoothed(shocks, *_predictions(w, parts.ma, known)), scales


def _predictions(
    w: FloatArray, ma: FloatArray, scales: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the errors, precisions and weights of `Smoothed`, by banded Cholesky."""
    (rows, n), q = w.shape, len(ma) - 1
    unit_w, unit_ma, units = standardize(w, ma)
    # blocks[t, h] is Cov(w_{t+h}, w_t), and later the same block of the factor.
    blocks = np.zeros((rows, q + 2, n, n))
    for lag in range(q + 1):
        weighted = unit_ma[lag] * scales[q - lag :][:rows, None] ** 2
        blocks[:, : q + 1 - lag] += unit_ma[lag:] @ weighted.swapaxes(1, 2)[:, None]
    columns, depth = blocks.reshape(rows, -1, n), n * (q + 1)
    band = np.stack([columns[:, j : j + depth, j] for j in range(n)], axis=1)
    try:
        factor = linalg.cholesky_banded(band.reshape(-1, depth).T, lower=True)
    except np.linalg.LinAlgError as error:
        raise singular() from error
    white = linalg.lapack.dtbtrs(factor, unit_w.reshape(-1, 1), uplo="L")[0]
    blocks[:] = 0.0
    for j in range(n):
        columns[:, j : j + depth, j] = factor.T[j::n]
    errors = (blocks[:, 0] @ white.reshape(rows, n, 1))[:, :, 0] * units
    inverses = np.linalg.inv(blocks[:, 0]) / units
    weights = np.zeros((rows, q, n, n))
    for lag in range(1, min(q + 1, rows)):
        weights[lag:, lag - 1] = units[:, None] * (blocks[:-lag, lag] @ inverses[:-lag])
    return errors, inverses.swapaxes(1, 2) @ inverses, weights
