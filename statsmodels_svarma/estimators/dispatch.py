"""Choose an estimator by name, and check the keywords against it."""

import inspect
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from functools import cache
from typing import Any

import numpy as np

from .._typing import FloatArray
from .._validation import check_choice
from ..specification import Sample, Specification
from . import cumulant, gmm, ml, simulated
from .estimate import Estimate, Fit

ESTIMATORS: dict[str, Callable[..., Fit]] = {
    "ml": ml.fit,
    "gmm": gmm.fit,
    "cumulant": cumulant.fit,
    "smm": simulated.fit_smm,
    "smd": simulated.fit_smd,
}
# What the model itself supplies.
_RESERVED = {"sample", "spec", "n_inside", "start", "likelihood", "choose_families"}
_RESERVED |= {"restrictions"}


@cache
def keywords(method: str) -> frozenset[str]:
    """Return the names that an estimator accepts."""
    return frozenset(inspect.signature(ESTIMATORS[method]).parameters)


def check_keywords(method: str, options: Mapping[str, Any]) -> None:
    """Refuse an unknown method, and any keyword that the method does not use."""
    check_choice(method, "method", ESTIMATORS)
    own = keywords(method) - _RESERVED
    for name in options:
        if name in own:
            continue
        if name in ("n_inside", "likelihood", "dist", "order", "trend"):
            hint = "Pass it to the model, not to fit()."
        elif users := [repr(m) for m in ESTIMATORS if name in keywords(m) - _RESERVED]:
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
    for name in ("n_jobs", "disp", "likelihood"):
        if name not in keywords(method):
            options.pop(name, None)
    return ESTIMATORS[method](sample, spec, **options)


def refit(
    sample: Sample,
    like: Estimate,
    *,
    n_inside: int | None,
    start: FloatArray | None,
    rng: np.random.Generator,
    n_starts: int | None = None,
    cov_type: str = "none",
) -> Fit:
    """
    Fit another sample in the way that gave `like`; the shocks are not put in order.

    With `start` alone this is one local fit. Given values are refitted by maximum
    likelihood.
    """
    return estimate(
        "ml" if like.method == "given" else like.method,
        sample,
        like.spec,
        n_inside=n_inside,
        start=start,
        n_starts=n_starts,
        cov_type=cov_type,
        rng=rng,
        **like.settings,
    )
