"""The distance test for one series, and its intervals, which look across regimes."""

import math
from collections.abc import Sequence
from numbers import Real

import numpy as np
import pandas as pd
from scipy import stats

from ..._base.progress import Progress
from ..._base.validation import check_choice, check_level
from ..._estimators import registry
from ..._estimators.regression import expanded
from ..._estimators.univariate.criterion import Criterion
from ..._estimators.univariate.profile import Profile
from ..._estimators.univariate.search import DistanceExtras
from ...hypothesis_tests import HypothesisTest, chi2_test
from ..state import State


def _distance_criterion(state: State) -> Criterion:
    """Return the fit's criterion, with its weights and random numbers."""
    sample, estimate = state.sample, state.estimate
    rebuild = registry.ESTIMATORS[registry.method_of(estimate)].distance
    if rebuild is None:
        raise ValueError(
            f"The distance test is for the methods {registry.able_to('distance')}, "
            f"not {state.estimate.method!r}. Use conf_int() or t_test()."
        )
    criterion = rebuild(expanded(sample, estimate), estimate)
    best = DistanceExtras.of(estimate).optima[:1]
    distance, fitted = np.sum(criterion.residuals(best) ** 2), estimate.j_stat
    if fitted is None or not math.isclose(distance, fitted, abs_tol=1e-4):
        raise ValueError(
            "The distance test needs the data that the model was fitted to, and "
            "these results hold others. Fit the model to them first."
        )
    return criterion


def _profiled_names(state: State) -> list[str]:
    spec = state.spec
    return state.param_names[spec.k_trend : spec.k_trend + spec.p + spec.q]


def _profiles(state: State, names: Sequence[str]) -> tuple[list[Profile], float]:
    """Return the profiles of some coefficients, and the smallest distance."""
    criterion, known = _distance_criterion(state), _profiled_names(state)
    fits = state.fit.regimes.values()
    optima = np.concatenate([DistanceExtras.of(each).optima for each in fits])
    chosen = [check_choice(name, "AR or MA coefficient", known) for name in names]
    profiles = [Profile(criterion, known.index(name), optima) for name in chosen]
    return profiles, -2 * state.fit.best.objective


def test_distance(
    state: State, param: str, value: float, signif: float = 0.05
) -> HypothesisTest:
    """
    Test the value of an AR or MA coefficient by the rise in the J statistic.

    The other parameters are estimated again, with the same weights and random
    numbers. It is for the methods "cumulant", "smm" and "smd".

    Parameters
    ----------
    param : str
        The coefficient's name, as in `param_names`.
    value : float
        Its value under the null hypothesis, which may put a root on the circle.
    signif : float
        The significance level.

    Returns
    -------
    HypothesisTest
        Chi-squared with one degree of freedom.
    """
    if not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"value must be a finite number, not {value!r}.")
    (profile,), smallest = _profiles(state, [param])
    # The restricted fit is free to leave the regimes that were searched.
    rise = max(profile.distance(float(value)) - smallest, 0.0)
    return chi2_test("Distance test", f"{param} = {value:g}", rise, 1, signif)


def conf_int_distance(
    state: State, alpha: float = 0.05, params: str | Sequence[str] | None = None
) -> pd.DataFrame:
    """
    Return the values of AR and MA coefficients that `test_distance` accepts.

    Unlike `conf_int`, this looks at every regime that was searched. Where the data
    do not settle the regime, a coefficient gets one interval for each, and an
    interval may be unbounded.

    Parameters
    ----------
    alpha : float
        One minus the confidence level.
    params : str or sequence of str, optional
        The coefficients' names. The default is all AR and MA coefficients.

    Returns
    -------
    DataFrame
        The columns ``lower`` and ``upper``, and one row per interval, indexed by
        the coefficient's name.
    """
    critical = stats.chi2.isf(check_level(alpha, "alpha"), 1)
    if params is None:
        params = _profiled_names(state)
    names = list(params) if np.ndim(params) else [str(params)]
    labels, intervals = [], []
    with Progress(None, "Intervals", len(names)) as progress:
        profiles, smallest = _profiles(state, names)
        for name, profile in zip(names, profiles, strict=True):
            pieces = profile.accepted(smallest + critical)
            labels += [name] * len(pieces)
            intervals += pieces
            progress.update()
    return pd.DataFrame(intervals, labels, ["lower", "upper"], dtype=float)
