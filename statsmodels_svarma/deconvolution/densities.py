"""The distributions of the errors."""

from collections.abc import Hashable
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from .._base.typing import FloatArray
from .._base.validation import check_choice, real_array
from .closed_form import ClosedForm
from .mixtures import Mixture, NormalMixture
from .state import State, locate


def _noise(state: State, j: int) -> NormalMixture:
    errors, direction = state.errors, np.eye(len(state.endog_names))[j]
    # With more than two series the joint mixture has few components for each, so the
    # marginal is fitted to its own series, given the sources' densities.
    if direction.size > 2 and state.n_components > 1:
        errors, direction = state.fit_errors(j, errors.sources), np.ones(1)
    return cast(Mixture, errors.noise).along(direction)


def noise_names(state: State) -> list[str]:
    return [f"noise.{name}" for name in state.endog_names] if state.noise else []


def _component(state: State, source: int | str) -> tuple[int, int]:
    """Return (k, 0) for source k, and (k_sources, j) for the noise of series j."""
    k, noises = state.structure.k_sources, noise_names(state)
    if not isinstance(source, str):
        return locate(source, state.source_names, "source"), 0
    if source.startswith("noise") and not noises:
        raise ValueError("The model has no noise; build it with noise=True.")
    if source == "noise" and len(noises) == 1:
        return k, 0
    position = locate(source, state.source_names + noises, "source")
    return (position, 0) if position < k else (k, position - k)


def error_distribution(state: State, source: int | str) -> NormalMixture:
    """
    Return the fitted distribution of a source's error, or of a series' noise.

    Parameters
    ----------
    source : int or str
        A position from 0, a name such as ``"source1"``, or ``"noise.<series>"``.
        With one series ``"noise"`` will do.

    Returns
    -------
    NormalMixture
        Its mean is 0, and its variance is the entry of `sigma2` or `noise_cov`.
    """
    k, j = _component(state, source)
    if k < state.structure.k_sources:
        return state.errors.sources[k].along(np.sqrt(state.structure.sigma2[[k]]))
    if not state.structure.noise_or_zero[j, j] > 0:
        raise ValueError(f"{source!r} has no variance, and so no density.")
    return _noise(state, j)


def error_density(
    state: State,
    source: int | str,
    x: ArrayLike,
    method: str = "mixture",
    bandwidth: float | None = None,
) -> FloatArray:
    """
    Return the estimated density of a source's error, or of a series' noise.

    Parameters
    ----------
    source : int or str
        A position from 0, a name such as ``"source1"``, or ``"noise.<series>"``.
        With one series ``"noise"`` will do.
    x : array_like
        The points, in the units of the first series (for noise, of its own).
    method : {"mixture", "kernel"}
        Normal mixtures fitted to the pairwise characteristic functions, or the
        paper's closed form, which needs at most three sources and is much noisier.
    bandwidth : float, optional
        For ``"kernel"`` only; see `ClosedForm.density`.

    Returns
    -------
    ndarray
        The density, in the shape of `x`.
    """
    points = real_array(x, "x")
    if check_choice(method, "method", ("mixture", "kernel")) == "kernel":
        table = closed_form(state, source).density(points.ravel(), bandwidth)
        return table["density"].to_numpy(copy=True).reshape(points.shape)[()]
    if bandwidth is not None:
        raise ValueError('bandwidth applies only to method="kernel".')
    return error_distribution(state, source).pdf(points)


def closed_form(state: State, source: int | str, series: Hashable = None) -> ClosedForm:
    """
    Return the paper's estimators of a cumulant generating function and a density.

    Parameters
    ----------
    source : int or str
        As in `error_density`. There can be three at most, the noise included.
    series : label or int, optional
        The one series that they use: by default the first, or the noise's own.

    Returns
    -------
    ClosedForm
        It has ``cgf(w)``, ``density(x)`` and ``bandwidth``.
    """
    k, own = _component(state, source)
    j = own if series is None else state.series(series)
    if k == state.structure.k_sources and j != own:
        raise ValueError("A series' noise shows in that series only; omit series.")
    return ClosedForm(state.inference, k, j)
