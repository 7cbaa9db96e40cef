"""The estimators by name, and the check of a caller's keywords against them."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np

from .._base.typing import FloatArray
from .._base.validation import check_choice
from .._core.definition import OPTIONS
from .._core.specification import Sample, Specification
from . import forms, ml
from .estimate import Estimate, Fit
from .gmm import estimator as gmm
from .interface import Estimator
from .univariate import cumulant, simulated

ESTIMATORS: dict[str, Estimator] = {
    "ml": ml.ESTIMATOR,
    "gmm": gmm.ESTIMATOR,
    "cumulant": cumulant.ESTIMATOR,
    "smm": simulated.SMM,
    "smd": simulated.SMD,
}
# What the model itself supplies.
_RESERVED = {"sample", "spec", "n_inside", "start", "likelihood", "choose_families"}
_RESERVED |= {"restrictions", "optima"}


def method_of(estimate: Estimate) -> str:
    """Return the method that refits an estimate; "ml" for given values."""
    return "ml" if estimate.is_given else estimate.method


def able_to(capability: str) -> str:
    """List, for a message, the methods that declare a capability."""
    *first, last = (
        f'"{name}"' for name, each in ESTIMATORS.items() if getattr(each, capability)
    )
    return f"{', '.join(first)} and {last}" if first else last


def _options(method: str) -> frozenset[str]:
    return ESTIMATORS[method].keywords - _RESERVED


def check_keywords(method: str, options: Mapping[str, Any]) -> None:
    """Refuse an unknown method, and any keyword that the method does not use."""
    check_choice(method, "method", ESTIMATORS)
    own = _options(method)
    for name in options:
        if name in own:
            continue
        if name in OPTIONS:
            hint = "Pass it to the model, not to fit()."
        elif users := [repr(m) for m in ESTIMATORS if name in _options(m)]:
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


def estimate(method: str, sample: Sample, spec: Specification, **options: Any) -> Fit:
    """Run an estimator; `n_jobs` and `disp` only reach those with use for them."""
    for name in ("n_jobs", "disp", "likelihood", "optima"):
        if name not in ESTIMATORS[method].keywords:
            options.pop(name, None)
    return forms.fit(ESTIMATORS[method], sample, spec, options)


def refit(
    sample: Sample,
    like: Estimate,
    *,
    n_inside: int | None,
    start: FloatArray | None,
    rng: np.random.Generator,
    n_starts: int | None = None,
    cov_type: str = "none",
    **changes: Any,
) -> Fit:
    """
    Fit another sample in the way that gave `like`; the shocks are not put in order.

    With `start` alone this is one local fit. Given values are refitted by maximum
    likelihood. `changes` replace its settings.
    """
    return estimate(
        method_of(like),
        sample,
        like.spec,
        n_inside=n_inside,
        start=start,
        n_starts=n_starts,
        cov_type=cov_type,
        rng=rng,
        **like.settings | changes,
    )
