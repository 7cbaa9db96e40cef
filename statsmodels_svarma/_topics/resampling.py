"""Rebuild a sample from shocks, given or resampled."""

from dataclasses import replace

import numpy as np

from .._base.typing import FloatArray
from .._core.specification import Parameters, Sample
from ..polynomials.filters import autoregress, moving_average


def rebuild(sample: Sample, parts: Parameters, shocks: FloatArray) -> Sample:
    """
    Return the sample that these shocks would have produced.

    It keeps the first p rows, the trend and the regressors. `shocks` has N + q rows,
    from q dates before the first of the N = T - p, so the smoothed ones give the data.
    """
    p = len(parts.ar)
    forcing = moving_average(parts.ma, shocks) + sample.forcing(parts)
    rows = autoregress(parts.ar, forcing, sample.endog[:p])
    return replace(sample, endog=np.concatenate([sample.endog[:p], rows]))


def shock_pool(shocks: FloatArray, rescale: bool = True) -> FloatArray:
    """
    Return estimated shocks with mean 0 and, if `rescale`, variance 1.

    A maximum likelihood fit needs no rescaling: its own shocks solve its score
    equations, so its estimate is the true value of the samples drawn from them.
    """
    centred = shocks - shocks.mean(axis=0)
    return centred / centred.std(axis=0) if rescale else centred


def resample(pool: FloatArray, rows: int, rng: np.random.Generator) -> FloatArray:
    """
    Draw (rows, n) shocks with replacement, each from its own column of `pool`.

    That makes them independent, as the model says, and keeps their skewness.
    """
    dates = rng.integers(len(pool), size=(rows, pool.shape[1]))
    return np.take_along_axis(pool, dates, axis=0)


def resampled_sample(
    sample: Sample,
    parts: Parameters,
    pool: FloatArray,
    rng: np.random.Generator,
    burn: int = 0,
    scales: FloatArray | None = None,
) -> Sample:
    """
    Return one bootstrap sample, from a `shock_pool`.

    With `burn`, its first p rows are not the data's but the end of that many simulated
    ones, during which the trend and the regressors stay at their first values.

    `scales` multiply the shocks, those of the `burn` included.
    """
    p, q = len(parts.ar), len(parts.ma) - 1
    shocks = resample(pool, burn + len(sample.endog) - p + q, rng)
    if scales is not None:
        shocks *= scales
    if not burn:
        return rebuild(sample, parts, shocks)
    longer = Sample(
        np.pad(sample.endog, ((0, burn), (0, 0))),
        np.pad(sample.trend, ((burn, 0), (0, 0)), "edge"),
        np.pad(sample.exog, ((burn, 0), (0, 0)), "edge"),
        sample.arma_errors,
    )
    return rebuild(longer, parts, shocks).rows(slice(burn, None))
