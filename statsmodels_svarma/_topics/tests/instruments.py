"""Tests and tables of the instruments in the 2SLS step."""

import numpy as np
import pandas as pd
from scipy import stats

from ..._base.validation import check_choice
from ..._core.specification import Specification
from ..._estimators.gmm.tsls import TwoStage, weak_message
from ...hypothesis_tests import HypothesisTest, chi2_test
from ..text import Summary, header_table, make_table, params_table

_NOTHING_ENDOGENOUS = (
    "With p = 0 or q = 0 no regressor is endogenous: 2SLS is ordinary least squares, "
    "and there are no first-stage regressions."
)


def first_stage_fit(
    stage: TwoStage, spec: Specification, names: list[str]
) -> pd.DataFrame:
    """Return the R-squared and F statistics of each endogenous lag's regression."""
    x, z = stage.partialled
    count = z.shape[1]
    lags = stage.regressors[:, stage.endogenous]
    if 0 in spec.trend_powers:
        lags = lags - lags.mean(axis=0)
    sizes = np.linalg.norm(x, axis=0)
    x = x / sizes
    slopes = z.T @ x
    partial = (slopes**2).sum(axis=0)
    # The variance of each OLS coefficient over that of 2SLS, for the same errors.
    ols, tsls = (np.diag(np.linalg.inv(a.T @ a)) for a in (x, slopes))
    wald = np.array([stage.wald(column, z) for column in x.T])
    score = np.array([stage.score(column, z, spec.q) for column in x.T])
    columns = {
        "rsquared": 1 - (1 - partial) * sizes**2 / (lags**2).sum(axis=0),
        "partial_rsquared": partial,
        "shea_rsquared": ols / tsls,
        "f_stat": wald / count,
        "f_pvalue": stats.chi2.sf(score, count),
        "f_df": np.full(len(wald), count),
        "f_unadjusted": partial / (1 - partial) * stage.df_resid / count,
    }
    return pd.DataFrame(columns, index=names)


def underidentification_test(stage: TwoStage, signif: float = 0.05) -> HypothesisTest:
    """Return Kleibergen and Paap's rank test."""
    if stage.strength is None:
        raise ValueError(f"There is nothing to test. {_NOTHING_ENDOGENOUS}")
    return chi2_test(
        "Kleibergen-Paap test of under-identification",
        "the instruments do not identify the AR part",
        stage.strength.kleibergen_paap_lm,
        stage.strength.df,
        signif,
    )


def overidentification_test(
    stage: TwoStage,
    spec: Specification,
    equations: list[str],
    equation: str | None = None,
    signif: float = 0.05,
) -> HypothesisTest:
    """Return Hansen's J test, for one of the `equations` or for all."""
    position, which = None, "the residuals"
    if equation is not None:
        name = check_choice(str(equation), "equation", equations)
        position, which = equations.index(name), f"the residuals of {name}"
    statistic, df = stage.overidentification(position)
    if not df:
        raise ValueError(
            "There are no more instruments than regressors, so there is nothing to "
            f"test. Use more instrument_lags than p = {spec.p}."
        )
    return chi2_test(
        "Hansen's J test of the 2SLS instruments",
        f"{which} are uncorrelated with the data beyond lag {spec.q}",
        statistic,
        df,
        signif,
    )


def two_stage_summary(
    stage: TwoStage,
    spec: Specification,
    equations: list[str],
    regressors: list[str],
    alpha: float,
) -> Summary:
    """Return the tables of the tests, the first-stage regressions and the estimates."""
    lags = stage.instrument_lags
    span = ", ".join(map(str, lags)) or "none"
    if len(lags) > 2 and lags[-1] - lags[0] == len(lags) - 1:
        span = f"{lags[0]} to {lags[-1]}"
    left = [
        ("Order (p, q):", f"({spec.p}, {spec.q})"),
        ("No. Observations:", len(stage.dependent)),
        ("Instrument lags:", span),
        ("HAC lags:", stage.hac_lags),
    ]
    right = []
    if strength := stage.strength:
        right += [
            ("Cragg-Donald F:", f"{strength.cragg_donald_f:.3f}"),
            ("Kleibergen-Paap F:", f"{strength.kleibergen_paap_f:.3f}"),
            ("Prob(under-id.):", f"{underidentification_test(stage).pvalue:.3f}"),
        ]
    if len(lags) > spec.p:
        test = overidentification_test(stage, spec, equations)
        right += [
            (f"Hansen J (df {test.df}):", f"{test.statistic:.3f}"),
            ("Prob(J):", f"{test.pvalue:.3f}"),
        ]
    tables = [header_table(left, right, "Two-Stage Least Squares Results")]
    if strength:
        shown = first_stage_fit(stage, spec, regressors[stage.endogenous]).iloc[:, :5]
        headers = ["R2", "partial R2", "Shea R2", "F (HAC)", "P (score)"]
        title = "First-stage regressions"
        tables.append(make_table(shown.to_numpy(), headers, shown.index, title))
    errors = np.sqrt(np.diag(stage.cov)).reshape(stage.coefficients.shape)
    for i, name in enumerate(equations if regressors else []):
        title = f"Results for equation {name}"
        values = stage.coefficients[i]
        tables.append(params_table(regressors, values, errors[i], alpha, title))
    note = weak_message(stage) if strength else _NOTHING_ENDOGENOUS
    return Summary(tables, [note] if note else [])
