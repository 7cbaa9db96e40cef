"""Standard errors, confidence intervals, Wald tests and information criteria."""

import re
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from statsmodels.stats.contrast import ContrastResults, WaldTestResults
from statsmodels.tools import eval_measures

from ..._base.wald import Wald
from ..covariances import params_cov
from ..state import State


def criterion(state: State, name: str) -> float:
    """Return one of statsmodels' information criteria."""
    state.require_likelihood(name.upper())
    llf, nobs, count = state.estimate.loglike, state.nobs, state.estimate.df_model
    if name == "aicc" and nobs <= count + 1:
        return np.inf
    if name == "hqic" and nobs == 1:
        return np.nan
    return float(getattr(eval_measures, name)(llf, nobs, count))


def _wald(state: State) -> Wald:
    df_resid = state.nobs - state.estimate.df_model
    return Wald(state.params, params_cov(state), state.param_names, df_resid)


def bse(state: State) -> Any:
    """
    The standard errors; NaN for a parameter that is fixed or on a bound.

    If the fit keeps a posterior, they are wide enough to cover its draws.
    """
    return state.by_parameter(_wald(state).bse)


def tvalues(state: State) -> Any:
    """The estimates over their standard errors."""
    return state.by_parameter(_wald(state).zvalues)


def pvalues(state: State) -> Any:
    """Two-sided p-values from the normal distribution."""
    return state.by_parameter(_wald(state).pvalues)


def cov_params(
    state: State,
    r_matrix: Any = None,
    column: Any = None,
    scale: float | None = None,
    cov_p: Any = None,
    other: Any = None,
) -> Any:
    """
    Return the covariance of the parameters, or of combinations of them.

    Parameters
    ----------
    r_matrix, column, scale, cov_p, other
        As in statsmodels' ``LikelihoodModelResults.cov_params``.

    Returns
    -------
    DataFrame or ndarray
        Rows and columns are NaN for a parameter that is fixed or on a bound.
    """
    if r_matrix is not None and cov_p is None:
        state.require_cov()
    result = _wald(state).cov_params(r_matrix, column, scale, cov_p, other)
    if r_matrix is None and column is None:
        return state.frame(result, state.param_names, pd.Index(state.param_names))
    return result


def conf_int(state: State, alpha: float = 0.05) -> Any:
    """
    Return confidence intervals from the normal distribution.

    Parameters
    ----------
    alpha : float
        One less the coverage.

    Returns
    -------
    DataFrame or ndarray
        The lower and the upper limit of each parameter.
    """
    limits = _wald(state).conf_int(alpha)
    return state.frame(limits, [0, 1], pd.Index(state.param_names))


def t_test(
    state: State, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None
) -> ContrastResults:
    """
    Test linear hypotheses one at a time.

    Parameters
    ----------
    r_matrix : str, array_like or tuple
        Text such as ``"impact.shock2.growth = 0"``, a matrix R for R params = 0,
        or a pair (R, q).
    cov_p : array_like, optional
        Another covariance of the parameters.
    use_t : bool, optional
        Whether to use the t distribution rather than the normal.

    Returns
    -------
    ContrastResults
        The effects, their errors, statistics and p-values.
    """
    if cov_p is None:
        state.require_cov()
    return _wald(state).t_test(r_matrix, cov_p, use_t)


def wald_test(
    state: State,
    r_matrix: Any,
    cov_p: Any = None,
    invcov: Any = None,
    use_f: bool | None = None,
    df_constraints: int | None = None,
    scalar: bool = True,
) -> ContrastResults:
    """
    Test linear hypotheses jointly.

    Parameters
    ----------
    r_matrix : str, array_like or tuple
        As for `t_test`; separate hypotheses by commas.
    cov_p, invcov, use_f, df_constraints, scalar
        As in statsmodels' ``LikelihoodModelResults.wald_test``.

    Returns
    -------
    ContrastResults
        The chi-squared statistic and its p-value.
    """
    if cov_p is None:
        state.require_cov()
    return _wald(state).wald_test(
        r_matrix, cov_p, invcov, use_f, df_constraints, scalar
    )


def wald_test_terms(
    state: State,
    skip_single: bool = False,
    extra_constraints: list[tuple[str, Any]] | None = None,
    combine_terms: list[str] | None = None,
    scalar: bool = True,
) -> WaldTestResults:
    """
    Test each trend term, regressor and lag of a variable or error in all equations.

    Parameters
    ----------
    skip_single : bool
        Leave out terms with only one parameter.
    extra_constraints : list of tuple, optional
        Further pairs of a name and a hypothesis.
    combine_terms : list of str, optional
        Also test jointly all terms that contain each text, such as ``"L2."``.
    scalar : bool
        As for `wald_test`.

    Returns
    -------
    WaldTestResults
        Its `table` has a row for each test.
    """
    spec, names = state.spec, state.param_names
    free = np.flatnonzero(np.isfinite(np.diag(state.public_cov)))
    state.require_cov()
    longest_first = sorted(state.endog_names, key=len, reverse=True)
    equation = re.compile(rf"\.({'|'.join(map(re.escape, longest_first))})$")
    groups: dict[str, list[int]] = {}
    for place in free[free < spec.blocks.shapes.start - spec.k_endog**2]:
        groups.setdefault(equation.sub("", names[place]), []).append(place)
    tested = {k: v for k, v in groups.items() if len(v) > 1 or not skip_single}
    for text in combine_terms or ():
        tested[text] = [i for k, places in groups.items() if text in k for i in places]
    hypotheses = {k: np.eye(len(names))[v] for k, v in tested.items()}
    hypotheses.update(extra_constraints or ())
    tests = [wald_test(state, each, scalar=scalar) for each in hypotheses.values()]
    table = pd.DataFrame(
        [(test.statistic, test.pvalue, int(test.df_denom)) for test in tests],
        index=list(hypotheses),
        columns=["statistic", "pvalue", "df_constraint"],
    )
    return WaldTestResults(None, "chi2", None, table=table)


def t_test_pairwise(state: State, *args: Any, **kwargs: Any) -> NoReturn:
    """Raise NotImplementedError: levels of a factor differ by equation."""
    raise NotImplementedError(
        "A categorical regressor has coefficients in every equation, so there is "
        "no one set of pairs to compare. Use t_test with the names in param_names."
    )
