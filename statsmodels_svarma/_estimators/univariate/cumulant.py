"""Cumulant matching for one series: Gospodinov and Ng (2015), section 4."""

import numpy as np

from ..._core.specification import Sample, Specification
from ..estimate import Estimate, Fit
from ..interface import Estimator, FitOptions
from .criterion import Criterion, require_one_series
from .search import fit_criterion
from .statistics import Statistics, check_lags, lag_products


def criterion(
    sample: Sample,
    spec: Specification,
    *,
    fourth: bool,
    lags: int | None,
    hac_lags: int | None,
) -> Criterion:
    """Return the distance that `fit` minimises."""
    require_one_series(spec, "cumulant")
    if not isinstance(fourth, bool | np.bool_):
        raise ValueError(f"fourth must be True or False, not {fourth!r}.")
    order = spec.p + spec.q
    lags = check_lags(order if lags is None else lags, order, len(sample.endog))
    spec = spec.with_families("cumulants4" if fourth else "cumulants3")
    return Criterion(sample, spec, Statistics(lag_products(lags, fourth)), hac_lags)


def fit(
    sample: Sample,
    spec: Specification,
    options: FitOptions,
    *,
    fourth: bool = False,
    lags: int | None = None,
    hac_lags: int | None = None,
) -> Fit:
    """
    Match the second and higher cumulants of an ARMA process to those of the data.

    Parameters
    ----------
    sample, spec, options
        As for every estimator. The `cov_type` is "hac" (the default) or "none".
    fourth : bool
        Whether to match fourth cumulants too, which symmetric shocks need.
    lags : int, optional
        The longest lag in a cumulant: at least p + q, the default.
    hac_lags : int, optional
        The lags of the Parzen kernel behind the weights.

    Returns
    -------
    Fit
        The best estimate in each regime.
    """
    distance = criterion(sample, spec, fourth=fourth, lags=lags, hac_lags=hac_lags)
    settings = {
        "fourth": bool(fourth),
        "lags": distance.statistics.first,
        "hac_lags": None if hac_lags is None else distance.hac_lags,
    }
    return fit_criterion(distance, sample, "cumulant", settings, None, options)


def _distance(sample: Sample, estimate: Estimate) -> Criterion:
    return criterion(sample, estimate.spec, **estimate.settings)


ESTIMATOR = Estimator("cumulant", fit, distance=_distance)
