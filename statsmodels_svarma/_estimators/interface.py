"""What every estimator is given, and what it declares about itself."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._base.typing import FloatArray
from .._core.specification import Sample, Specification
from .estimate import Estimate, Fit
from .restrictions import Restrictions


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """
    How to fit a sample. An estimator reads the options that it has a use for.

    Attributes
    ----------
    n_inside : int or None
        The only regime to return, or None for all.
    start : ndarray or None
        A structural vector. Without `n_starts`, only the optimum next to it is found.
    n_starts : int or None
        The number of starting values in each regime, or None for the estimator's own.
    cov_type : str or None
        None is the estimator's default.
    optima : dict or None
        The regimes to search, each with its optimum under fewer restrictions.
    draws : dict or None
        The regimes to search, each with draws from its posterior to start from.
    shrinkage : dict or None
        The settings of a penalty that shrinks all lags.
    choose_families : bool
        Whether the estimator chooses each shock's family, as for ``dist="auto"``.
    keywords : dict
        The estimator's own keywords, which it checks itself.
    """

    rng: np.random.Generator
    n_inside: int | None = None
    start: FloatArray | None = None
    n_starts: int | None = None
    cov_type: str | None = None
    likelihood: str = "smoothed"
    restrictions: Restrictions | None = None
    optima: Mapping[int, FloatArray] | None = None
    draws: Mapping[int, Sequence[FloatArray]] | None = None
    shrinkage: Mapping[str, Any] | None = None
    choose_families: bool = False
    n_jobs: int = 1
    disp: bool | None = False
    keywords: Mapping[str, Any] = field(default_factory=dict)

    @property
    def is_local(self) -> bool:
        return self.start is not None and self.n_starts is None

    def with_copied_rng(self) -> Self:
        """Return the options of a trial fit, which leaves our random numbers unused."""
        return replace(self, rng=deepcopy(self.rng))

    def map_vectors(self, change: Callable[[FloatArray], FloatArray]) -> Self:
        """Return the options with all structural vectors in other coordinates."""
        start = None if self.start is None else change(self.start)
        optima = self.optima and {k: change(each) for k, each in self.optima.items()}
        draws = self.draws and {k: [*map(change, x)] for k, x in self.draws.items()}
        return replace(self, start=start, optima=optima, draws=draws)


@dataclass(frozen=True)
class Estimator:
    """
    An estimator, and what it can do.

    Attributes
    ----------
    title : str
        Its name in a summary.
    fit : callable
        Maps a `Sample`, a `Specification` and `FitOptions` to a `Fit`. Its keyword-only
        arguments become keywords of `SVARMANonGaussian.fit`.
    likelihood : bool
        Whether it maximises a likelihood, so that it uses the model's `dist` and its
        estimates have an `llf`.
    restrictions : bool
        Whether `fit` obeys the options' `restrictions`.
    volatility : bool
        Whether it estimates the specification's volatility.
    distance : callable, optional
        Rebuilds the criterion behind an estimate, for the distance test.
    """

    title: str
    fit: Callable[..., Fit]
    likelihood: bool = False
    restrictions: bool = False
    volatility: bool = False
    distance: Callable[[Sample, Estimate], Any] | None = None

    @cached_property
    def keywords(self) -> frozenset[str]:
        """The names of its own keywords."""
        arguments = inspect.signature(self.fit).parameters.values()
        return frozenset(a.name for a in arguments if a.kind is a.KEYWORD_ONLY)

    def __call__(self, sample: Sample, spec: Specification, options: FitOptions) -> Fit:
        return self.fit(sample, spec, options, **options.keywords)
