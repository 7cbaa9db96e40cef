"""The 2SLS step of the moment estimator, with the diagnostics of its instruments."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.linear_model import OLS, RegressionResultsWrapper
from statsmodels.tools.sm_exceptions import EstimationWarning

from .._base.hypothesis import HypothesisTest, chi2_test
from .._base.typing import FloatArray
from .._base.validation import check_choice, check_level
from .._base.wald import Wald
from .._base.warn import warn
from .._core.specification import Sample, Specification
from .._estimators.gmm.tsls import Strength, TwoStage, two_stage, weak_message
from .._topics.text import Summary, header_table, make_table, params_table

_NOTHING_ENDOGENOUS = (
    "With p = 0 or q = 0 no regressor is endogenous: 2SLS is ordinary least squares, "
    "and there are no first-stage regressions."
)


class FirstStageResults:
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
        stage = self._stage
        x, z = stage.partialled
        count = z.shape[1]
        lags = stage.regressors[:, stage.endogenous]
        if 0 in self._spec.trend_powers:
            lags = lags - lags.mean(axis=0)
        sizes = np.linalg.norm(x, axis=0)
        x = x / sizes
        slopes = z.T @ x
        partial = (slopes**2).sum(axis=0)
        # The variance of each OLS coefficient over that of 2SLS, for the same errors.
        ols, tsls = (np.diag(np.linalg.inv(a.T @ a)) for a in (x, slopes))
        wald = np.array([stage.wald(column, z) for column in x.T])
        score = np.array([stage.score(column, z, self._spec.q) for column in x.T])
        columns = {
            "rsquared": 1 - (1 - partial) * sizes**2 / (lags**2).sum(axis=0),
            "partial_rsquared": partial,
            "shea_rsquared": ols / tsls,
            "f_stat": wald / count,
            "f_pvalue": stats.chi2.sf(score, count),
            "f_df": np.full(len(wald), count),
            "f_unadjusted": partial / (1 - partial) * stage.df_resid / count,
        }
        return pd.DataFrame(columns, index=self._endogenous)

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
        if self._stage.strength is None:
            raise ValueError(f"There is nothing to test. {_NOTHING_ENDOGENOUS}")
        return chi2_test(
            "Kleibergen-Paap test of under-identification",
            "the instruments do not identify the AR part",
            self._stage.strength.kleibergen_paap_lm,
            self._stage.strength.df,
            signif,
        )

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
        position, which = None, "the residuals"
        if equation is not None:
            name = check_choice(str(equation), "equation", self._equations)
            position, which = self._equations.index(name), f"the residuals of {name}"
        statistic, df = self._stage.overidentification(position)
        if not df:
            raise ValueError(
                "There are no more instruments than regressors, so there is nothing to "
                f"test. Use more instrument_lags than p = {self._spec.p}."
            )
        return chi2_test(
            "Hansen's J test of the 2SLS instruments",
            f"{which} are uncorrelated with the data beyond lag {self._spec.q}",
            statistic,
            df,
            signif,
        )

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
        alpha = check_level(alpha, "alpha")
        stage, spec = self._stage, self._spec
        lags = self.instrument_lags
        span = ", ".join(map(str, lags)) or "none"
        if len(lags) > 2 and lags[-1] - lags[0] == len(lags) - 1:
            span = f"{lags[0]} to {lags[-1]}"
        left = [
            ("Order (p, q):", f"({spec.p}, {spec.q})"),
            ("No. Observations:", self.nobs),
            ("Instrument lags:", span),
            ("HAC lags:", self.hac_lags),
        ]
        right = []
        if self._endogenous:
            right += [
                ("Cragg-Donald F:", f"{self.cragg_donald_f:.3f}"),
                ("Kleibergen-Paap F:", f"{self.kleibergen_paap_f:.3f}"),
                ("Prob(under-id.):", f"{self.test_underidentification().pvalue:.3f}"),
            ]
        if len(lags) > spec.p:
            test = self.test_overidentification()
            right += [
                (f"Hansen J (df {test.df}):", f"{test.statistic:.3f}"),
                ("Prob(J):", f"{test.pvalue:.3f}"),
            ]
        tables = [header_table(left, right, "Two-Stage Least Squares Results")]
        if self._endogenous:
            shown = self.diagnostics.iloc[:, :5]
            headers = ["R2", "partial R2", "Shea R2", "F (HAC)", "P (score)"]
            title = "First-stage regressions"
            tables.append(make_table(shown.to_numpy(), headers, shown.index, title))
        errors = np.sqrt(np.diag(stage.cov)).reshape(self._coefficients.shape)
        for i, name in enumerate(self._equations if self._regressors else []):
            title = f"Results for equation {name}"
            values = self._coefficients[i]
            tables.append(
                params_table(self._regressors, values, errors[i], alpha, title)
            )
        note = weak_message(stage) if self._endogenous else _NOTHING_ENDOGENOUS
        return Summary(tables, [note] if note else [])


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
