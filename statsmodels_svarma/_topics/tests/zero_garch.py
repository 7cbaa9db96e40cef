"""The Wald test that GARCH terms are 0, a value on the edge of their range."""

from collections.abc import Mapping

import numpy as np
from scipy import optimize, stats

from ...hypothesis_tests import HypothesisTest
from ..covariances import params_cov
from ..state import State

_LEAST_VARIANCE = 1e-6  # a term on its bound has none, and is 0 only up to rounding


def is_zero_garch(null: Mapping[str, float], state: State) -> bool:
    """Say whether a hypothesis is only that some GARCH terms are 0."""
    own = [
        f"{term}.{shock}" for term in ("arch", "garch") for shock in state.shock_names
    ]
    return set(null) <= {*own, "common_arch"} and not any(null.values())


def _tail(statistic: float, df: int) -> float:
    """Return Kodde and Palm's (1986) bound on the p-value; it is exact for one term."""
    if statistic < _LEAST_VARIANCE:
        return 1.0
    fewer = stats.chi2.sf(statistic, df - 1) if df > 1 else 0.0
    return float(fewer + stats.chi2.sf(statistic, df)) / 2


def zero_garch_test(
    state: State, names: list[str], signif: float, ratio: float
) -> HypothesisTest:
    """
    Return the one-sided test of the terms with these names.

    A term that is estimated at 0, or that the data may not identify, is no evidence.
    The statistic is at most the likelihood `ratio`.
    """
    places = np.array([state.param_names.index(name) for name in names])
    public = params_cov(state)
    estimates, errors = state.params[places], np.sqrt(np.diag(public))[places]
    used = places[~np.isin(places, state.estimate.withheld)]
    # Unlike the public covariance, this one has the variances along a bound.
    cov = np.where(np.isnan(public), state.require_cov(), public)
    cov = np.nan_to_num(cov[np.ix_(used, used)])
    values, cov = state.params[used], cov + _LEAST_VARIANCE * np.eye(len(used))
    statistic, df = min(float(values @ np.linalg.solve(cov, values)), ratio), len(names)
    notes = ["The terms cannot be negative, so the law is a mixture of chi-squareds."]
    if statistic == ratio:
        notes.append("The statistic is the likelihood ratio, which is smaller.")
    highest = stats.chi2.isf(signif, df)
    critical = optimize.brentq(lambda x: _tail(x, df) - signif, 0.0, highest)
    return HypothesisTest(
        "One-sided Wald test of GARCH terms",
        ", ".join(f"{name} = 0" for name in names),
        statistic,
        _tail(statistic, df),
        critical,
        df,
        signif,
        tuple(notes),
        {
            "estimates": dict(zip(names, estimates.tolist(), strict=True)),
            "std_errors": dict(zip(names, errors.tolist(), strict=True)),
        },
    )
