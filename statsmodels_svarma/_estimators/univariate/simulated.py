"""Simulation estimators for one series: Gospodinov and Ng (2015), section 5."""

from functools import partial
from typing import Any

from ..._base.validation import check_integer
from ..._core.specification import Sample, Specification
from ..estimate import Estimate, Fit
from ..interface import Estimator, FitOptions
from .criterion import Criterion, require_one_series
from .search import DistanceExtras, fit_criterion
from .statistics import Statistics, check_lags, lag_products

# Simulated values in all paths together; each takes about 70 bytes.
_MAX_DRAWS = 50_000_000


def criterion(
    sample: Sample,
    spec: Specification,
    method: str,
    seed: int,
    *,
    n_simulations: int,
    lags: int | None,
    ar_lags: int | None,
    hac_lags: int | None,
) -> Criterion:
    """Return the distance that "smm" or "smd" minimises, with these random numbers."""
    require_one_series(spec, method)
    n_simulations = check_integer(n_simulations, "n_simulations", 1)
    if n_simulations * len(sample.endog) > _MAX_DRAWS:
        raise ValueError(
            f"{n_simulations} paths of {len(sample.endog)} rows exceed the limit of "
            f"{_MAX_DRAWS} simulated values. Lower n_simulations."
        )
    order = max(spec.p + spec.q, 1)
    if ar_lags is None:
        ar_lags = max(4, 2 * order)
    if method == "smm":
        lags = check_lags(order if lags is None else lags, order, len(sample.endog))
        products = lag_products(lags, fourth=True)
        statistics = Statistics(products, check_integer(ar_lags, "ar_lags", 1))
    else:
        lags = check_lags(order if lags is None else lags, 1, len(sample.endog))
        # Regression (19b) sees the third cumulants in one direction of time only. That
        # is enough for an MA(1), but leaves an all-pass process weakly identified.
        products = tuple((0, j, j) for j in range(1, lags + 1)) if order > 1 else ()
        if spec.p and spec.q:
            # Squares cannot tell an all-pass process from the one with opposite roots.
            products += (0, 0, 0, 1), (0, 1, 1, 1)
        statistics = Statistics(
            products, check_integer(ar_lags, "ar_lags", order), lags
        )
    spec = spec.with_families("gld")
    return Criterion(sample, spec, statistics, hac_lags, n_simulations, seed)


def _fit(
    method: str,
    sample: Sample,
    spec: Specification,
    options: FitOptions,
    *,
    n_simulations: int = 20,
    lags: int | None = None,
    ar_lags: int | None = None,
    hac_lags: int | None = None,
) -> Fit:
    """
    Match the statistics of simulated paths to those of the data.

    For "smm" they are the moments (17), and for "smd" the auxiliary regressions (19).
    Beyond the MA(1), "smd" also matches the covariances of the series with its lagged
    squares, and with both an AR and an MA part those with its cube one date away.

    Parameters
    ----------
    sample, spec, options
        As for every estimator. The `cov_type` is "hac" (the default) or "none".
    n_simulations : int
        The number S of paths. Simulation multiplies the covariance by 1 + 1/S.
    lags : int, optional
        For "smm" the longest lag in a moment, at least p + q. For "smd" the lags of the
        level and of the square in the regression (19b). The default is p + q.
    ar_lags : int, optional
        The order of the autoregression (19a), whose residuals' skewness and kurtosis
        are matched. The default is 2 (p + q), and at least 4.
    hac_lags : int, optional
        The lags of the Parzen kernel behind the weights.

    Returns
    -------
    Fit
        The best estimate in each regime.
    """
    own: dict[str, Any] = dict(
        n_simulations=n_simulations, lags=lags, ar_lags=ar_lags, hac_lags=hac_lags
    )
    seed = int(options.rng.integers(2**63))
    distance = criterion(sample, spec, method, seed, **own)
    settings = {k: None if value is None else int(value) for k, value in own.items()}
    return fit_criterion(distance, sample, method, settings, seed, options)


def _distance(sample: Sample, estimate: Estimate) -> Criterion:
    seed = DistanceExtras.of(estimate).simulation_seed
    assert seed is not None
    return criterion(sample, estimate.spec, estimate.method, seed, **estimate.settings)


fit_smm, fit_smd = partial(_fit, "smm"), partial(_fit, "smd")
SMM = Estimator("SMM", fit_smm, distance=_distance)
SMD = Estimator("SMD", fit_smd, distance=_distance)
