"""The 2SLS step of the moment estimator, with the diagnostics of its instruments."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS, RegressionResultsWrapper
from statsmodels.tools.sm_exceptions import EstimationWarning

from .._base.display import Displayed
from .._base.typing import FloatArray
from .._base.validation import check_level
from .._base.wald import Wald
from .._base.warn import warn
from .._core.specification import Sample, Specification
from .._estimators.gmm.tsls import Strength, TwoStage, two_stage, weak_message
from .._topics.state import State
from .._topics.tests.instruments import (
    first_stage_fit,
    overidentification_test,
    two_stage_summary,
    underidentification_test,
)
from .._topics.text import Summary
from ..hypothesis_tests import HypothesisTest


class FirstStageResults(Displayed):
    """
    The 2SLS estimates of the AR part, and the quality of their instruments.

    Get it from ``results.first_stage`` or ``model.first_stage()``. Lags 1 to min(p, q)
    are endogenous, and lags beyond q are the instruments. Trends and regressors are
    their own instruments.

    Attributes
    ----------
    nobs : int
        The number of rows in the regressions.
    instrument_lags : tuple of int
        The lags that serve as instruments.
    hac_lags : int
        The lags of the Bartlett kernel in the robust statistics.
    """

    def __init__(
        self,
        stage: TwoStage,
        spec: Specification,
        endog_names: Sequence[str],
        exog_names: Sequence[str],
    ) -> None:
        self._stage, self._spec = stage, spec
        self._equations = list(endog_names)
        self._regressors = [
            *spec.trend_names,
            *(f"beta.{name}" for name in exog_names),
            *self._lag_names(range(1, spec.p + 1)),
        ]
        self._endogenous = self._regressors[stage.endogenous]
        self._coefficients = stage.coefficients
        self.nobs = len(stage.dependent)
        self.instrument_lags = stage.instrument_lags
        self.hac_lags = stage.hac_lags

    def __repr__(self) -> str:
        return (
            f"FirstStageResults(nobs={self.nobs}, instrument_lags="
            f"{self.instrument_lags}, weak_instruments={self.weak_instruments})"
        )

    def _lag_names(self, lags: Sequence[int]) -> list[str]:
        return [f"L{lag}.{name}" for lag in lags for name in self._equations]

    @property
    def _wald(self) -> Wald:
        """The estimates in the model's order: trend, AR, regressors."""
        spec = self._spec
        grid = np.arange(self._coefficients.size).reshape(self._coefficients.shape)
        trend, beta, ar = np.split(grid, [spec.k_trend, spec.k_trend + spec.k_exog], 1)
        order = np.concatenate([trend.ravel(), ar.ravel(), beta.ravel()])
        names = [f"{term}.{eq}" for eq in self._equations for term in self._regressors]
        params, cov = self._coefficients.ravel(), self._stage.cov[np.ix_(order, order)]
        return Wald(params[order], cov, [names[i] for i in order])

    def _series(self, name: str) -> pd.Series:
        wald = self._wald
        return pd.Series(getattr(wald, name), index=wald.names)

    @property
    def params(self) -> pd.Series:
        """The 2SLS estimates, under their names in the model."""
        return self._series("params")

    def cov_params(self) -> pd.DataFrame:
        """Return the HAC covariance of `params`."""
        wald = self._wald
        return pd.DataFrame(wald.cov, wald.names, wald.names)

    @property
    def bse(self) -> pd.Series:
        """The HAC standard errors."""
        return self._series("bse")

    @property
    def tvalues(self) -> pd.Series:
        """The estimates over their standard errors."""
        return self._series("zvalues")

    @property
    def pvalues(self) -> pd.Series:
        """The two-sided normal p-values of `tvalues`."""
        return self._series("pvalues")

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return normal intervals at level 1 - `alpha`, in the columns 0 and 1."""
        return pd.DataFrame(self._wald.conf_int(alpha), self._wald.names)

    @property
    def coefficient_matrices_var(self) -> FloatArray:
        """The AR matrices, as [lag, equation, regressor]."""
        n, start = self._spec.k_endog, self._stage.endogenous.start
        ar = self._coefficients[:, start:].reshape(n, self._spec.p, n)
        return ar.transpose(1, 0, 2).copy()

    @property
    def intercept(self) -> FloatArray:
        """The intercept of each equation; zero if the model has none."""
        if 0 not in self._spec.trend_powers:
            return np.zeros(self._spec.k_endog)
        return self._coefficients[:, self._spec.trend_powers.index(0)].copy()

    @cached_property
    def individual(self) -> dict[str, RegressionResultsWrapper]:
        """The OLS fit of each endogenous lag on all instruments, with HAC errors."""
        stage = self._stage
        included = self._regressors.copy()
        del included[stage.endogenous]
        older = [lag for lag in self.instrument_lags if lag > self._spec.p]
        instruments = pd.DataFrame(
            np.concatenate([stage.included, stage.excluded], axis=1),
            columns=included + self._lag_names(older),
        )
        lags = stage.regressors[:, stage.endogenous].T
        options = {"maxlags": self.hac_lags, "use_correction": False}
        return {
            name: OLS(pd.Series(lag, name=name), instruments).fit(
                method="qr", cov_type="HAC", cov_kwds=options
            )
            for name, lag in zip(self._endogenous, lags, strict=True)
        }

    @property
    def diagnostics(self) -> pd.DataFrame:
        """
        The fit of each first-stage regression, one row for each endogenous lag.

        ``rsquared`` is that of the whole regression. ``partial_rsquared`` is what the
        excluded instruments add, and ``shea_rsquared`` what they add that does not also
        serve the other lags. ``f_stat`` is the HAC Wald statistic of the excluded
        instruments over their number ``f_df``, and ``f_unadjusted`` is the classical F
        statistic. ``f_pvalue`` comes from the robust score test of the same hypothesis,
        since the Wald test rejects far too often in short samples.
        """
        return first_stage_fit(self._stage, self._spec, self._endogenous)

    def _strength(self) -> Strength:
        return self._stage.strength or Strength(np.nan, np.nan, np.nan, 0)

    @property
    def cragg_donald_f(self) -> float:
        """The weak-instrument F for independent errors; NaN if none is endogenous."""
        return self._strength().cragg_donald_f

    @property
    def kleibergen_paap_f(self) -> float:
        """The HAC counterpart of `cragg_donald_f`."""
        return self._strength().kleibergen_paap_f

    @property
    def weak_instruments(self) -> bool:
        """Whether `cragg_donald_f` or `kleibergen_paap_f` is below 10."""
        return weak_message(self._stage) is not None

    def test_underidentification(self, signif: float = 0.05) -> HypothesisTest:
        """
        Test that the instruments miss some combination of the endogenous lags.

        This is the Kleibergen-Paap rank LM test. A rejection does not show that the
        instruments are strong.

        Parameters
        ----------
        signif : float
            The significance level.

        Returns
        -------
        HypothesisTest
            The chi-squared test.
        """
        return underidentification_test(self._stage, signif)

    def test_overidentification(
        self, signif: float = 0.05, equation: str | None = None
    ) -> HypothesisTest:
        """
        Test that the residuals are uncorrelated with the instruments.

        This is Hansen's J test with HAC weights. A rejection suggests that p or q is
        too small.

        Parameters
        ----------
        signif : float
            The significance level.
        equation : str, optional
            The variable whose equation to test. The default tests all jointly.

        Returns
        -------
        HypothesisTest
            The chi-squared test.
        """
        stage, spec = self._stage, self._spec
        return overidentification_test(stage, spec, self._equations, equation, signif)

    def summary(self, alpha: float = 0.05) -> Summary:
        """
        Return the estimates, the first-stage fits and the tests as tables.

        Parameters
        ----------
        alpha : float
            One minus the level of the intervals.

        Returns
        -------
        Summary
            It prints as text and has ``as_html`` and ``as_latex``.
        """
        names = self._equations, self._regressors
        return two_stage_summary(
            self._stage, self._spec, *names, check_level(alpha, "alpha")
        )


def first_stage(
    sample: Sample,
    spec: Specification,
    endog_names: Sequence[str],
    exog_names: Sequence[str],
    instrument_lags: int | Sequence[int] | None = None,
    *,
    hac_lags: int | None = None,
) -> FirstStageResults:
    """Run the 2SLS step, and warn if its instruments are weak."""
    stage = two_stage(sample, spec, instrument_lags, hac_lags)
    results = FirstStageResults(stage, spec, endog_names, exog_names)
    if message := weak_message(stage):
        warn(
            message,
            EstimationWarning,
        )
    return results


def of_fit(state: State) -> FirstStageResults:
    """
    The 2SLS estimates of the AR part, with diagnostics of their instruments.

    After ``method="gmm"`` it has that fit's instrument lags, and otherwise the
    default ones. Weak instruments raise an ``EstimationWarning``.
    """
    state.definition.require_armax("first_stage")
    own = state.estimate.settings
    if "instrument_lags" not in own:  # another estimator's hac_lags do not apply
        own = {}
    return first_stage(
        state.sample,
        state.definition.spec,
        state.endog_names,
        state.data.exog_names,
        own.get("instrument_lags"),
        hac_lags=own.get("hac_lags"),
    )
