"""What an estimator declares about itself."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .._core.specification import Sample
from .estimate import Estimate, Fit


@dataclass(frozen=True)
class Estimator:
    """
    An estimator, and what it can do.

    Attributes
    ----------
    title : str
        Its name in a summary.
    fit : callable
        Maps a `Sample` and a `Specification` to a `Fit`. It takes the keywords
        ``n_inside``, ``start``, ``n_starts``, ``cov_type`` and ``rng``. Any others are
        its own options, but for ``likelihood``, ``n_jobs`` and ``disp``, which it gets
        from the model if it names them.
    likelihood : bool
        Whether it maximises a likelihood, so that it uses the model's `dist` and its
        estimates have an `llf`.
    restrictions : bool
        Whether `fit` takes ``restrictions``. If it names ``optima`` too, a ratio test
        gives it the regimes to search, each with its less restricted optimum.
    volatility : bool
        Whether it estimates the specification's path density.
    j_test : bool
        Whether its estimates have a `j_stat`.
    distance : callable, optional
        Rebuilds the criterion behind an estimate, for the distance test.
    """

    title: str
    fit: Callable[..., Fit]
    likelihood: bool = False
    restrictions: bool = False
    volatility: bool = False
    j_test: bool = False
    distance: Callable[[Sample, Estimate], Any] | None = None

    @cached_property
    def keywords(self) -> frozenset[str]:
        """The names that `fit` accepts."""
        return frozenset(inspect.signature(self.fit).parameters)
