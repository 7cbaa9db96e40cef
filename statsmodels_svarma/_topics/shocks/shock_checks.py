"""Tests of serial correlation, normality and constant variance, on (N, n) arrays."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import stats
from scipy.linalg import solve_triangular
from statsmodels.stats.diagnostic import normal_ad
from statsmodels.tsa.stattools import breakvar_heteroskedasticity_test

from ..._base.typing import FloatArray, IntArray
from ..._base.validation import check_choice, check_integer
from ..._estimators.cointegration import stationary
from ..._estimators.estimate import Estimate
from ...distributions import Distribution, Normal
from ...distributions.cumulants import ThirdCumulant
from ...hypothesis_tests import HypothesisTest, chi2_test
from . import normality
from .autocorrelations import lagged_products, unexplained

# Below this the normality tests have no null distribution.
MIN_ROWS = 8
_PERMUTATIONS, _LONG = 1000, 5000  # a sample of more rows gets fewer permutations
_BLOCK = 1_000_000  # the most shuffled values in memory at once
TRANSFORMS: dict[str, Callable[[FloatArray], FloatArray]] = {
    "level": np.asarray,
    "abs": np.abs,
    "square": np.square,
}
_ALTERNATIVES = {
    **dict.fromkeys(("two-sided", "2-sided", "2"), "two-sided"),
    **dict.fromkeys(("increasing", "inc", "i"), "increasing"),
    **dict.fromkeys(("decreasing", "dec", "d"), "decreasing"),
}


def require_rows(x: FloatArray) -> None:
    """Refuse a sample that is too short for any of the tests."""
    if len(x) < MIN_ROWS:
        raise ValueError(
            f"This needs at least {MIN_ROWS} rows of shocks, but there are {len(x)}. "
            "Use a longer sample."
        )


def default_lags(rows: int) -> int:
    """Return VARMAX's number of lags for a portmanteau test."""
    return max(min(10, rows // 5), 1)


def check_lags(lags: Any, rows: int, name: str = "lags") -> IntArray:
    """Return the lags that an integer (all up to it) or a list stands for."""
    if lags is None:
        lags = default_lags(rows)
    listed = list(lags) if np.ndim(lags) == 1 and len(lags) else [lags]
    chosen = [check_integer(lag, name, minimum=1) for lag in listed]
    if max(chosen) >= rows:
        raise ValueError(
            f"{name} must be less than the {rows} rows of shocks, not {max(chosen)}."
        )
    return np.array(chosen) if np.ndim(lags) else np.arange(1, chosen[0] + 1)


def _autocorrelations(x: FloatArray, last: int) -> FloatArray:
    """Return the autocorrelations along the last axis, at lags 1 to `last`."""
    centred = x - x.mean(axis=-1, keepdims=True)
    sums = [
        np.einsum("...t,...t", centred[..., lag:], centred[..., : x.shape[-1] - lag])
        for lag in range(last + 1)
    ]
    return np.stack(sums[1:], axis=-1) / sums[0][..., None]


def _portmanteau(
    correlations: FloatArray, rows: int, lags: IntArray, method: str
) -> FloatArray:
    terms = rows * correlations**2
    if method == "ljungbox":
        terms *= (rows + 2) / (rows - np.arange(1, terms.shape[-1] + 1))
    return terms.cumsum(axis=-1)[..., lags - 1]


def serial_correlation(
    x: FloatArray,
    lags: int | Sequence[int] | None = None,
    method: str = "ljungbox",
    model_df: int = 0,
    net_of: Estimate | None = None,
) -> FloatArray:
    """
    Return each column's Ljung-Box or Box-Pierce statistics and p-values: (n, 2, lags).

    P-values are NaN up to lag `model_df`. The figures are those of ``acorr_ljungbox``,
    whose cost is quadratic in the rows. With `net_of`, the estimate that gave these
    shocks, they leave out the autocorrelations that its errors can explain.
    """
    rows, chosen = len(x), check_lags(lags, len(x))
    last = int(chosen.max())
    if net_of is None:
        correlations = _autocorrelations(x.T, last)
    else:
        # Later lags help to tell errors of estimation from real autocorrelation.
        last = min(max(last, net_of.spec.p + net_of.spec.q + 10), rows - 1)
        spreads = x.std(axis=0)
        every = lagged_products((x - x.mean(axis=0)) / spreads, last) / rows
        left = unexplained(every, stationary(net_of), np.diag(spreads))
        correlations = left.diagonal(axis1=1, axis2=2).T
    statistics = _portmanteau(correlations, rows, chosen, method)
    freedom = np.where(chosen > model_df, chosen - model_df, np.nan)
    return np.stack([statistics, stats.chi2.sf(statistics, freedom)], axis=1)


def permutation_shares(
    x: FloatArray, lags: int | Sequence[int] | None, method: str
) -> FloatArray:
    """
    Return how often shuffled dates give a portmanteau statistic as large: (n, lags).

    For very skewed series, such as squares, the chi-squared tail is much too thin.
    """
    rows, chosen = len(x), check_lags(lags, len(x))

    def statistics(series: FloatArray) -> FloatArray:
        correlations = _autocorrelations(series, int(chosen.max()))
        return _portmanteau(correlations, rows, chosen, method)

    rng = np.random.default_rng(0)  # so that every call gives the same answer
    count = _PERMUTATIONS if rows <= _LONG else _PERMUTATIONS // 5
    size = max(_BLOCK // x.size, 1)
    own, larger = statistics(x.T)[:, None], np.zeros((x.shape[1], len(chosen)))
    for done in range(0, count, size):
        dates = np.tile(np.arange(rows), (min(size, count - done), 1))
        larger += (statistics(x.T[:, rng.permuted(dates, axis=1)]) >= own).sum(axis=1)
    return larger / count


def whitened(x: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the centred columns, made orthonormal by a Cholesky factor, and that."""
    centred = x - x.mean(axis=0)
    if np.linalg.matrix_rank(centred / np.linalg.norm(centred, axis=0)) < x.shape[1]:
        raise ValueError(
            f"The {x.shape[1]} series are collinear over these {len(x)} rows, so there "
            "is no joint test. Use a longer sample."
        )
    factor = np.linalg.cholesky(centred.T @ centred / len(x))
    return solve_triangular(factor, centred.T, lower=True).T, factor


def jarque_bera(x: FloatArray, estimate: Estimate | None = None) -> FloatArray:
    """
    Return each column's statistic, p-value, skewness and kurtosis: (n, 4).

    With the `estimate` that gave these shocks, the p-values allow for its search.
    """
    # statsmodels' function takes 20 times as long, which a grid of orders would feel.
    z = (x - x.mean(axis=0)) / x.std(axis=0)
    skew, kurtosis = np.mean(z**3, axis=0), np.mean(z**4, axis=0)
    statistic = len(x) / 6 * (skew**2 + (kurtosis - 3) ** 2 / 4)
    result = np.column_stack([statistic, np.exp(-statistic / 2), skew, kurtosis])
    if estimate is not None and normality.is_searched(estimate):
        q = estimate.spec.q
        result[:, 1] = normality.jarque_bera_pvalues(result[:, 0], len(x), q)
    return result


def shapiro_wilk(x: FloatArray, estimate: Estimate | None = None) -> FloatArray:
    """Return the same as `jarque_bera`, for Shapiro and Wilk's W."""
    result = jarque_bera(x)
    result[:, :2] = [tuple(stats.shapiro(column)) for column in x.T]
    if estimate is not None and normality.is_searched(estimate):
        result[:, 1] = normality.shapiro_wilk_pvalues(result[:, 1], estimate.spec.q)
    return result


def joint_normality(x: FloatArray, what: str, signif: float) -> HypothesisTest:
    """Return the test of Luetkepohl and Theilen (1991), with its two parts."""
    rows, n = x.shape
    white = whitened(x)[0]
    parts = {
        "skewness": rows * ((white**3).mean(axis=0) ** 2).sum() / 6,
        "kurtosis": rows * (((white**4).mean(axis=0) - 3) ** 2).sum() / 24,
    }
    title = "Luetkepohl-Theilen test of normality"
    null = f"the {what} are jointly normal"
    test = chi2_test(title, null, sum(parts.values()), 2 * n, signif)
    for name, statistic in parts.items():
        test.details[name] = chi2_test(f"{title}: {name}", null, statistic, n, signif)
    return test


def non_normality(x: FloatArray) -> FloatArray:
    """
    Return each column's evidence against normality, as -2 log of a p-value.

    It is the stronger of D'Agostino's test, which sees the tails, and Anderson and
    Darling's, which sees the centre. Unlike Jarque and Bera's, both keep their size far
    into the tail in short samples.
    """
    if len(x) < MIN_ROWS:
        return np.zeros(x.shape[1])
    # SciPy may warn below 20 rows, where no column can reach our thresholds.
    moments = stats.normaltest(x).statistic if len(x) >= 20 else 0.0
    with np.errstate(divide="ignore"):
        centre = -2 * np.log([normal_ad(column)[1] for column in x.T])
    return np.maximum(moments, centre)


def variance_break(
    x: FloatArray,
    method: str = "breakvar",
    alternative: str = "two-sided",
    use_f: bool = True,
) -> FloatArray:
    """
    Compare each column's last third with its first: (n, 2) statistics and p-values.

    "robust" lowers the degrees of freedom to match the variance of the squares (Box,
    1953), since "breakvar" rejects far too often under heavy tails.
    """
    check_choice(method, "method", ("breakvar", "robust"))
    side = _ALTERNATIVES[check_choice(alternative, "alternative", _ALTERNATIVES)]
    third = round(len(x) / 3)
    result = np.array(
        [tuple(breakvar_heteroskedasticity_test(c, third, side, use_f)) for c in x.T]
    )
    if method == "robust":
        squares = np.concatenate([x[:third], x[-third:]]) ** 2
        spread = (squares / squares.mean(axis=0)).var(axis=0)
        freedom, ratio = 2 * third / spread, result[:, 0]
        if use_f:
            upper = stats.f.sf(ratio, freedom, freedom)
            lower = stats.f.cdf(ratio, freedom, freedom)
        else:
            upper = stats.chi2.sf(ratio * freedom, freedom)
            lower = stats.chi2.cdf(ratio * freedom, freedom)
        # For "decreasing" the ratio is already the first third over the last.
        result[:, 1] = 2 * np.minimum(upper, lower) if side == "two-sided" else upper
    return result


def _gain(column: FloatArray, distribution: Distribution) -> float:
    """Return the likelihood ratio of a density against the normal; NaN without one."""
    if isinstance(distribution, ThirdCumulant):
        return np.nan
    return 2 * float((distribution.logpdf(column) - Normal().logpdf(column)).sum())


def scale_contrasts(scales: FloatArray) -> FloatArray:
    """
    Return the likelihood ratios that these scales would earn on normal shocks.

    On the diagonal the alternative is a constant scale; elsewhere, that two shocks'
    scales are proportional.
    """
    logs = np.log(scales) - np.log(scales).mean(axis=0)
    gaps = np.array(
        [np.log(np.cosh(logs - own[:, None])).sum(axis=0) for own in logs.T]
    )
    own = len(logs) * np.log(np.exp(2 * logs).mean(axis=0))
    return 2 * gaps + np.diag(own)


def digest(x: FloatArray, estimate: Estimate) -> dict[str, FloatArray]:
    """Return the figures behind the summary and its notes, one value per column."""
    keys = "q", "q_pvalue", "h", "h_pvalue", "jb", "jb_pvalue", "skewness", "kurtosis"
    values = np.full((x.shape[1], len(keys)), np.nan)
    if len(x) >= MIN_ROWS:
        net_of = None if estimate.has_likelihood else estimate
        portmanteau = serial_correlation(x, net_of=net_of)[:, :, -1]
        variances = variance_break(x, "robust")
        values = np.hstack([portmanteau, variances, jarque_bera(x, estimate)])
    distributions = estimate.spec.distributions(estimate.parts.shapes)
    return {
        **dict(zip(keys, values.T, strict=True)),
        "evidence": non_normality(x),
        "gain": np.array(list(map(_gain, x.T, distributions))),
    }
