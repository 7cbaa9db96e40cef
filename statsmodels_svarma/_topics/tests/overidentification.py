"""The J test of a moment estimator."""

import numpy as np
from scipy import stats

from ...hypothesis_tests import HypothesisTest, chi2_test
from ..state import State


class NoMoments(AttributeError, ValueError):
    """A J statistic was asked of results that matched no moments."""


def j_stat(state: State) -> float:
    """The J statistic: how far the model's moments are from the sample's."""
    if "weight_matrix" in state.estimate.settings:
        raise NoMoments(
            "There is no J test: with your weight_matrix the minimised distance is not "
            "chi-squared. Fit without it to test the moments."
        )
    if state.estimate.j_stat is None:
        raise NoMoments(
            "There is no J test: these results were not fitted by matching moments "
            f"in these data (method {state.estimate.method!r}). Use "
            "first_stage.test_overidentification() or the tests on the shocks, or "
            'fit with method="gmm".'
        )
    return float(state.estimate.j_stat)


def j_pvalue(state: State) -> float:
    """The p-value of `j_stat`; NaN with no more moments than parameters."""
    statistic, df = j_stat(state), state.estimate.j_df
    return float(stats.chi2.sf(statistic, df)) if df else np.nan


def test_overidentification(state: State, signif: float = 0.05) -> HypothesisTest:
    """
    Test that the model, in this regime, matches all the moments: the J test.

    It is for the methods "gmm", "cumulant", "smm" and "smd".

    Parameters
    ----------
    signif : float
        The significance level.

    Returns
    -------
    HypothesisTest
        Chi-squared, with as many degrees of freedom as there are moments to spare.
    """
    statistic, estimate = j_stat(state), state.estimate
    if not estimate.j_df:
        raise ValueError(
            "There are no more moments than parameters, so there is nothing to "
            "test. Fit with more moments."
        )
    edge = "A root is held at the unit circle, so the p-value is only a rough guide."
    return chi2_test(
        "J test of the over-identifying restrictions",
        f"the model with n_inside={state.regime} matches all the moments",
        statistic,
        int(estimate.j_df),
        signif,
        (edge,) if estimate.on_circle else (),
    )
