"""The estimators by name, and the two ways to run one on arrays."""

from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches
from numbers import Integral
from typing import Any

import numpy as np

from .._base.parallel import long_work
from .._base.typing import FloatArray
from .._base.validation import check_choice
from .._core.definition import OPTIONS
from .._core.specification import Sample, Specification
from . import cointegration, ml, regression
from .estimate import Estimate, Fit
from .gmm import estimator as gmm
from .interface import Estimator, FitOptions
from .restrictions import Restrictions
from .univariate import cumulant, simulated

ESTIMATORS: dict[str, Estimator] = {
    "ml": ml.ESTIMATOR,
    "gmm": gmm.ESTIMATOR,
    "cumulant": cumulant.ESTIMATOR,
    "smm": simulated.SMM,
    "smd": simulated.SMD,
}
_COMMON = {"cov_type", "n_starts", "rng", "n_jobs", "disp"}
_TO_SELECT = (
    'To choose them, use model.select_order(maxlags=4, ic="aic"), which has the chosen '
    "order and its results."
)


def method_of(estimate: Estimate) -> str:
    """Return the method that refits an estimate; "ml" for given values."""
    return "ml" if estimate.is_given else estimate.method


def able_to(capability: str) -> str:
    """List, for a message, the methods that declare a capability."""
    *first, last = (
        f'"{name}"' for name, each in ESTIMATORS.items() if getattr(each, capability)
    )
    return f"{', '.join(first)} and {last}" if first else last


def check_keywords(method: str, options: Mapping[str, Any]) -> None:
    """Refuse an unknown method, and any keyword that the method does not use."""
    if isinstance(method, Integral):
        raise ValueError(
            f"The first argument of fit is the method, not {method} lags. Give the "
            f"lags to the model: SVARMANonGaussian(data, order=({method}, 1)).fit() "
            f"has one MA lag, and order=({method}, 0) is a VAR. {_TO_SELECT}"
        )
    check_choice(method, "method", ESTIMATORS)
    own = ESTIMATORS[method].keywords | _COMMON
    for name in options:
        if name in own:
            continue
        if name in ("maxlags", "ic"):
            hint = (
                "The lags are the model's, as in SVARMANonGaussian(data, order=(2, 1))"
                f". {_TO_SELECT}"
            )
        elif name in OPTIONS:
            hint = "Pass it to the model, not to fit()."
        elif users := [
            repr(m) for m, each in ESTIMATORS.items() if name in each.keywords
        ]:
            hint = f"It belongs to method {' and '.join(users)}."
        elif close := get_close_matches(name, [*own, "start_params", "method"], n=1):
            hint = f"Did you mean {close[0]!r}?"
        else:
            hint = f"Its keywords are {', '.join(sorted(own))}."
        raise UnknownKeyword(
            f"fit(method={method!r}) does not use the keyword {name!r}. {hint}"
        )


class UnknownKeyword(TypeError, ValueError):
    """A keyword that is misspelt, or that the chosen method does not use."""


def estimate(
    method: str, sample: Sample, spec: Specification, options: FitOptions
) -> Fit:
    """Run an estimator, which itself knows only stationary ARMAX models."""
    estimator = ESTIMATORS[method]
    if sample.missing is not None and not estimator.likelihood:
        raise ValueError(
            f"{estimator.title} cannot take missing values, which only a likelihood "
            'integrates out. Fit with method="ml", or use a complete stretch of rows.'
        )
    if spec.common_dist and not estimator.restrictions:
        raise ValueError(
            f"{estimator.title} cannot give the shocks one density. Fit with "
            'method="ml", or leave common_dist out.'
        )
    if spec.k_tied and options.restrictions is None:
        options = replace(options, restrictions=Restrictions.none(spec))
    if spec.is_integrated:
        return cointegration.fit(estimator, sample, spec, options)
    if sample.arma_errors:
        return regression.fit(estimator, sample, spec, options)
    return estimator(sample, spec, options)


def refit(
    sample: Sample,
    like: Estimate,
    *,
    n_inside: int | None,
    start: FloatArray | None,
    rng: np.random.Generator,
    n_starts: int | None = None,
    cov_type: str = "none",
    restrictions: Restrictions | None = None,
    optima: Mapping[int, FloatArray] | None = None,
) -> Fit:
    """
    Fit another sample in the way that gave `like`; the shocks are not put in order.

    With `start` alone this is one local fit. Given values are refitted by maximum
    likelihood. Any `restrictions` replace those of `like`.
    """
    options = FitOptions(
        rng=rng,
        n_inside=n_inside,
        start=start,
        n_starts=n_starts,
        cov_type=cov_type,
        likelihood=like.settings.get("likelihood", "smoothed"),
        restrictions=restrictions or Restrictions.of(like),
        optima=optima,
        shrinkage=like.settings.get("lag_shrinkage"),
        keywords=like.keywords,
    )
    with long_work("Refitting"):
        return estimate(method_of(like), sample, like.spec, options)
