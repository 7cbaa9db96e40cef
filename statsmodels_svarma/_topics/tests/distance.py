"""The distance test for one series, and its intervals, which look across regimes."""

import math
from collections.abc import Sequence
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ..._base.progress import Progress
from ..._base.typing import FloatArray
from ..._base.validation import check_choice, check_level
from ..._core.specification import Sample
from ..._estimators import registry
from ..._estimators.estimate import Fit
from ..._estimators.regression import expanded
from ..._estimators.univariate.criterion import Criterion
from ..._estimators.univariate.profile import Profile
from ..._estimators.univariate.search import DistanceExtras, all_optima
from ...hypothesis_tests import HypothesisTest
from ..replications import replicate, shocks_and_scales
from ..resampling import resampled_sample, shock_pool
from ..state import State

_DRAWS = 60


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


def _rises(
    sample: Sample, fit: Fit, pool: FloatArray, rng: np.random.Generator
) -> list[float]:
    """Return the statistics of the true values in one sample from the best fit."""
    best = fit.best
    spec = best.spec
    sample = resampled_sample(sample, best.parts, pool, rng)
    rebuild = registry.ESTIMATORS[best.method].distance
    assert rebuild is not None
    criterion = rebuild(expanded(sample, best), best).without_simulation()
    smallest, optima = all_optima(criterion, sorted(fit.regimes), rng)
    truth = spec.to_public(best.theta)[spec.k_trend :][: spec.p + spec.q]
    distances = [Profile(criterion, i, optima).distance(x) for i, x in enumerate(truth)]
    if not np.isfinite(distances).all():
        raise ValueError("The AR part is not stable.")
    return [max(each - smallest, 0.0) for each in distances]


def _laws(state: State) -> list[Any]:
    """
    Return the law of each coefficient's statistic under its null hypothesis.

    The weights come from the same sample as the moments, and partly fit their errors.
    In 200 observations that doubles the statistic. So its scale is its mean in a
    bootstrap, and the F distribution allows for the error of that mean.
    """
    sample, best = state.sample, state.fit.best
    pool = shock_pool(shocks_and_scales(sample, best)[0][best.spec.q :])
    draw = partial(_rises, sample, state.fit, pool)
    outcomes = replicate(draw, repl=_DRAWS, rng=0, per_task=1, n_jobs=1, disp=None)
    rises = [each for each in outcomes if not isinstance(each, str)]
    if not rises:
        raise ValueError(
            f"The distance test's bootstrap failed. {outcomes[0]} Lower the order, or "
            "difference the series."
        )
    return [stats.f(1, len(rises), scale=max(x, 1.0)) for x in np.mean(rises, axis=0)]


def _profiles(state: State, names: Sequence[str]) -> list[tuple[Profile, Any]]:
    """Return the profiles of some coefficients, each with the law of its rise."""
    criterion, known = _distance_criterion(state), _profiled_names(state)
    fits = state.fit.regimes.values()
    optima = np.concatenate([DistanceExtras.of(each).optima for each in fits])
    chosen = [check_choice(name, "AR or MA coefficient", known) for name in names]
    if "_distance_laws" not in vars(state):
        vars(state)["_distance_laws"] = _laws(state)
    laws, places = vars(state)["_distance_laws"], map(known.index, chosen)
    return [(Profile(criterion, place, optima), laws[place]) for place in places]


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
        The statistic is chi-squared in a long sample. A bootstrap of the fit gives its
        scale in this one, and is the same in every call.
    """
    if not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"value must be a finite number, not {value!r}.")
    signif = check_level(signif, "signif")
    ((profile, law),) = _profiles(state, [param])
    # The restricted fit is free to leave the regimes that were searched.
    rise = max(profile.distance(float(value)) + 2 * state.fit.best.objective, 0.0)
    figures = rise, float(law.sf(rise)), float(law.isf(signif))
    return HypothesisTest("Distance test", f"{param} = {value:g}", *figures, 1, signif)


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
    alpha = check_level(alpha, "alpha")
    if params is None:
        params = _profiled_names(state)
    names = list(params) if np.ndim(params) else [str(params)]
    labels, intervals = [], []
    profiles = _profiles(state, names)
    with Progress(None, "Intervals", len(names)) as progress:
        for name, (profile, law) in zip(names, profiles, strict=True):
            pieces = profile.accepted(law.isf(alpha) - 2 * state.fit.best.objective)
            labels += [name] * len(pieces)
            intervals += pieces
            progress.update()
    return pd.DataFrame(intervals, labels, ["lower", "upper"], dtype=float)
