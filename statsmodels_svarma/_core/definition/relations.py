"""The cointegrating vectors of a model: the user's, or Johansen's estimates."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._base.typing import FloatArray
from ..._base.validation import check_integer, real_array
from ..._inputs.data import Data
from ..._inputs.rank import check_regressors, ols_residuals
from ...polynomials.cointegration import Cointegration
from ..specification import Sample, Specification, trend_columns


def parse(rank: Any, vectors: Any, data: Data) -> tuple[int | None, Any]:
    """Return the checked rank, and any vectors as nested lists."""
    if rank is None and vectors is None:
        return None, None
    n = data.endog.shape[1]
    if vectors is not None:
        vectors = _vectors(vectors, data)
        rank = vectors.shape[1] if rank is None else rank
    if not 0 < check_integer(rank, "coint_rank") < n:
        raise ValueError(
            f"coint_rank is {rank}, but it must be above 0 and below the number of "
            f"series, {n}. Without relations, difference the data and use cumulative=; "
            "with one for each series, the levels are stationary and need no option."
        )
    if vectors is not None and vectors.shape[1] != rank:
        raise ValueError(
            f"coint_rank is {rank}, but coint_vectors has {vectors.shape[1]} columns. "
            "Leave one of the two out."
        )
    return int(rank), None if vectors is None else vectors.tolist()


def _by_position(given: Any, names: list[str]) -> Any:
    """Put weights by name in the order of the series, with 0 for those left out."""
    listed = given if isinstance(given, list | tuple) else ()
    if listed and all(isinstance(each, Mapping | pd.Series) for each in listed):
        return np.transpose([_by_position(each, names) for each in listed])
    given = pd.Series(dict(given)) if isinstance(given, Mapping) else given
    labelled = isinstance(given, pd.Series | pd.DataFrame)
    if not labelled or isinstance(given.index, pd.RangeIndex):
        return given
    given = given.rename(index=str)
    if not (given.index.is_unique and set(given.index) <= set(names)):
        raise ValueError(
            f"coint_vectors has weights for {given.index.tolist()}, but the series "
            f"are {names}. Give a dict of weights by name, or a list of such dicts."
        )
    return given.reindex(names, fill_value=0.0)


def _vectors(given: Any, data: Data) -> FloatArray:
    names = data.endog_names
    vectors = real_array(_by_position(given, names), "coint_vectors")
    vectors = vectors[:, None] if vectors.ndim == 1 else vectors
    if vectors.ndim != 2 or len(vectors) != len(names) or not vectors.size:
        raise ValueError(
            f"coint_vectors must have a row for each of the {len(names)} series and a "
            f"column for each relation, as VECM's beta, not the shape {vectors.shape}."
        )
    scaled = vectors * _scales(data.endog)[:, None]
    sizes = np.linalg.norm(scaled, axis=0)
    if not sizes.all() or np.linalg.matrix_rank(scaled / sizes) < len(sizes):
        raise ValueError(
            "The columns of coint_vectors are zero or linearly dependent. Drop one."
        )
    return vectors


def _scales(endog: FloatArray) -> FloatArray:
    """Return the size of each series' changes, which takes the units out."""
    if len(endog) < 3:
        return np.ones(endog.shape[1])
    sizes = np.diff(endog, axis=0).std(axis=0)
    return np.where(sizes > 0, sizes, 1.0)


def _lags(values: FloatArray, count: int) -> FloatArray:
    """Return lags 1 to `count` side by side, with zeros before the first row."""
    padded = np.pad(values, ((count, 0), (0, 0)))
    lagged = [padded[count - lag : -lag] for lag in range(1, count + 1)]
    return np.hstack([values[:, :0], *lagged])


def _plain(matrix: FloatArray) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, matrix.tolist()))


def _terms(sample: Sample, has_slopes: bool) -> tuple[FloatArray, FloatArray]:
    """Return the terms that enter every equation, and those of the relations alone."""
    free, restricted = np.hsplit(sample.trend, [sample.trend.shape[1] - has_slopes])
    return np.hstack([free, sample.exog]), restricted


def estimated_again(sample: Sample, spec: Specification) -> Specification:
    """Return the specification with another sample's vectors, if they are estimated."""
    if (old := spec.coint) is None or not old.errors:
        return spec
    lags = spec.stationary.p + spec.q
    beta, slopes, _ = _estimate(old.rank, sample, lags, bool(old.slopes))
    own = replace(old, vectors=_plain(beta), slopes=tuple(slopes.ravel().tolist()))
    return replace(spec, coint=own)


def resolve(
    rank: int, vectors: Any, data: Data, spec: Specification, offset: int
) -> Cointegration:
    """Return the relations of a model whose stationary form has the sizes of `spec`."""
    powers, rows = spec.trend_powers, len(data.endog)
    if powers != tuple(range(len(powers))):
        raise ValueError(
            "With cointegration a time trend needs the constant and all lower powers "
            'of time, as in trend="ct". For a drift in the levels, use trend="c".'
        )
    sample = Sample(data.endog, trend_columns(powers, rows, offset), data.exog)
    free, restricted = _terms(sample, any(powers))
    if vectors is None:
        _check_estimable(data, spec, np.hstack([free, restricted]))
        beta, slopes, errors = _estimate(rank, sample, spec.p + spec.q, any(powers))
    else:
        beta, time = np.array(vectors), ols_residuals(restricted, free)
        gaps = ols_residuals(data.endog @ beta, free)
        slopes, errors = -np.linalg.lstsq(time, gaps, rcond=None)[0], np.zeros((0, 0))
    coint = Cointegration.of(beta, _scales(data.endog))
    coint = replace(coint, slopes=tuple(slopes.ravel().tolist()), errors=_plain(errors))
    return _best_fitting(coint, data, spec, np.hstack([free, restricted]))


def _best_fitting(
    coint: Cointegration, data: Data, spec: Specification, terms: FloatArray
) -> Cointegration:
    """
    Difference the series with which the stationary form fits best.

    The choice changes the last AR lag, so it must not follow the order of the columns.
    Hannan and Rissanen's two regressions stand in for each choice's Gaussian fit.
    """
    y, terms, (rows, n) = data.endog, terms[1:], data.endog.shape
    room = ((rows - 1) // 2 - terms.shape[1]) // n - 1  # lags, with half the rows left
    if room < spec.p + spec.q:
        return coint
    changes, long = np.diff(y, axis=0), min(spec.p + 3 * spec.q, room)
    past = np.hstack([terms, y[:-1] @ np.array(coint.vectors), _lags(changes, long)])
    errors = np.pad(ols_residuals(changes[long:], past[long:]), ((long, 0), (0, 0)))
    shared = np.hstack([terms, _lags(errors, spec.q)])

    def log_variance(candidate: Cointegration) -> float:
        z = candidate.stationary(y)
        left = ols_residuals(z[long:], np.hstack([shared, _lags(z, spec.p)])[long:])
        return np.linalg.slogdet(left.T @ left)[1]

    return coint.minimizing(log_variance, _scales(data.endog))


def _check_estimable(data: Data, spec: Specification, terms: FloatArray) -> None:
    """Refuse data that cannot give the vectors; any restricted term is the last."""
    (rows, n), lags = data.endog.shape, spec.p + spec.q
    if rows < (needed := lags + 2 + n * (lags + 2) + spec.k_trend + spec.k_exog):
        raise ValueError(
            f"Too few observations: estimating the cointegrating vectors needs "
            f"{needed} rows, but there are {rows}. Give coint_vectors, or more data."
        )
    names = spec.trend_names + data.exog_names
    if any(spec.trend_powers):
        names.append(names.pop(spec.k_trend - 1))
    names += [f"D.{name}" for name in data.endog_names]
    check_regressors(np.hstack([terms[1:], np.diff(data.endog, axis=0)]), names)


def _estimate(
    rank: int, sample: Sample, lags: int, has_slopes: bool
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """
    Return Johansen's vectors, with the identity as their first r rows.

    Next come the weights of a restricted trend, and `Cointegration.errors`. The `lags`
    of the differences stand in for the MA part too.
    """
    free, restricted = _terms(sample, has_slopes)
    changes, sizes = np.diff(sample.endog, axis=0), _scales(sample.endog)
    regressors = np.hstack([free[1:], _lags(changes, lags)])[lags:]
    scales = np.append(sizes, np.ones(restricted.shape[1]))[:, None]
    levels = np.hstack([sample.endog, restricted])[lags:-1] / scales.T
    # Both sets of combinations are orthonormal, and only those in a pair correlate.
    explained = np.linalg.qr(ols_residuals(changes[lags:], regressors))[0]
    basis, triangle = np.linalg.qr(ols_residuals(levels, regressors))
    pairs, correlations, _ = np.linalg.svd(basis.T @ explained)
    best, others = np.hsplit(np.linalg.solve(triangle, pairs), [rank])
    turn = np.linalg.inv(best[:rank]) * sizes[:rank]
    beta = best @ turn / scales
    beta[:rank] = np.eye(rank)  # rounding
    # Given the common trends, each relation's weights on them are normal.
    spreads = np.sqrt((correlations[:rank] ** -2 - 1).clip(0) / len(levels))
    errors = np.kron((others / scales).T, spreads[:, None] * turn)
    return beta[: len(sizes)], beta[len(sizes) :], errors


def stationary_frame(
    coint: Cointegration, data: Data, trend: FloatArray
) -> pd.DataFrame:
    """Return the differences and the relations, from the second row on."""
    kept = list(coint.differenced)
    changes = np.diff(data.endog[:, kept], axis=0)
    relations = data.endog @ np.array(coint.vectors)
    if coint.slopes:
        relations += trend[:, -1:] * coint.slopes
    names = [f"D.{data.endog_names[i]}" for i in kept] + relation_names(coint)
    return pd.DataFrame(np.hstack([changes, relations[1:]]), data.index[1:], names)


def relation_names(coint: Cointegration) -> list[str]:
    return [f"ec{j + 1}" for j in range(coint.rank)]
