"""Filtering, forecasts, causality and simulation, with the fitted densities."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._base.parallel import spawn_seeds
from .._base.typing import Seed
from .._base.validation import check_choice, check_integer, check_rng
from .._inputs.data import clean_data
from .._topics.forecasts.labels import Layout
from . import filtering, horizons, mixtures
from .effects import regressions
from .mixtures import Errors
from .outputs import FilterResults, Forecast
from .state import MAX_HORIZON, State
from .structure import Structure

MAX_KEPT = 128
MAX_SIMULATED = 10_000_000


def _filter(state: State, method: str, max_components: int) -> filtering.GaussianSum:
    keep = check_integer(max_components, "max_components", 1, MAX_KEPT)
    normal = check_choice(method, "method", ("mixture", "kalman")) == "kalman"
    errors = Errors.normal(state.structure) if normal else state.errors
    return filtering.GaussianSum(state.structure, errors, keep)


def filter(
    state: State, endog: Any = None, method: str = "mixture", max_components: int = 8
) -> FilterResults:
    """
    Estimate the sources at each date from the data up to it (equation 6.16).

    Parameters
    ----------
    endog : array_like, optional
        Other rows of the same series; by default the fitted ones.
    method : {"mixture", "kalman"}
        Use the fitted error densities, or normal ones.
    max_components : int
        The normal components kept from one date to the next. More come closer to
        the exact filter, at a cost that grows at least in proportion.

    Returns
    -------
    FilterResults
        It has ``sources``, ``sources_se``, ``predicted`` and ``llf``.
    """
    own = state.data
    data = own if endog is None else clean_data(endog, check_rank=False)
    labelled = own.is_pandas and data.is_pandas
    if data.endog.shape[1] != len(own.endog_names) or (
        labelled and data.endog_names != own.endog_names
    ):
        raise ValueError(
            f"endog must have the fitted columns {own.endog_names}, in that order, "
            f"but it has {data.endog_names}."
        )
    structure, scale = state.structure, state.structure.loadings[0]
    filtered = _filter(state, method, max_components).run(data.endog - state.mean)
    before = np.vstack([np.zeros(scale.size), filtered.means[:-1]])
    predicted = state.mean + before @ (structure.loadings * structure.rho).T
    cov = filtered.covs * np.outer(scale, scale)
    # Where the data reveal a source, its variance is zero up to rounding.
    errors = np.sqrt(np.abs(np.einsum("tkk->tk", cov)))
    return FilterResults(
        state.frame(filtered.means * scale, state.source_names, data.index),
        state.frame(errors, state.source_names, data.index),
        cov,
        state.by_series(predicted, data.index),
        state.vector(filtered.llf, data.index),
    )


def smoothed_sources(state: State) -> Any:
    """The best linear estimates of the sources from the whole sample."""
    means = state.inference.smoothed()[0] * state.structure.loadings[0]
    return state.frame(means, state.source_names)


def get_forecast(
    state: State, steps: int = 1, method: str = "mixture", max_components: int = 8
) -> Forecast:
    """
    Forecast the series, with their predictive distributions.

    Parameters
    ----------
    steps : int
        The number of dates ahead.
    method, max_components
        As in `filter`. ``"kalman"`` gives the best linear forecast.

    Returns
    -------
    Forecast
        It has ``predicted_mean``, ``se_mean``, ``conf_int()``, ``distribution()``.
    """
    steps = check_integer(steps, "steps", 1, MAX_HORIZON)
    engine = _filter(state, method, max_components)
    mixture = engine.run(state.inference.data).last
    mean, cov = filtering.forecast_moments(state.structure, mixture, steps)
    layout = Layout.of(state.data, state.nobs, state.nobs + steps)
    return Forecast(
        layout.label(state.mean + mean),
        layout.label(np.sqrt(np.einsum("hii->hi", cov))),
        layout.covariances(cov),
        state.mean,
        state.data.endog_labels,
        lambda: engine.predictions(mixture),
    )


def forecast(
    state: State, steps: int = 1, method: str = "mixture", max_components: int = 8
) -> Any:
    """Return the conditional means of `get_forecast`."""
    return get_forecast(state, steps, method, max_components).predicted_mean


def forecast_sum(
    state: State,
    leads: ArrayLike,
    lags: ArrayLike | None = None,
    dependent: Hashable = None,
    regressor: Hashable = None,
    method: str = "mixture",
    max_components: int = 8,
) -> pd.DataFrame:
    """
    Forecast the sum of the next h values from the sum of the last k (section 6.2).

    The slope is the one that the model implies, which stays reliable at horizons where
    a regression on overlapping sums does not.

    Parameters
    ----------
    leads, lags, dependent, regressor
        As in `predictability`.
    method, max_components
        As in `filter`.

    Returns
    -------
    pandas.DataFrame
        Indexed by (lead, lag). ``forecast`` is the paper's predictor, with its slope
        ``beta`` and its error's standard deviation ``se``. ``filtered`` and
        ``filtered_se`` use all the data instead. The parameters are taken as known.
    """
    i, j, h, k = regressions(state, leads, lags, dependent, regressor)
    data, engine = state.inference.data, _filter(state, method, max_components)
    if k.max() > len(data):
        raise ValueError(
            f"The sum of the last {k.max()} values needs more than the {len(data)} "
            "rows of data. Give smaller lags; by default they equal the leads."
        )
    cov, future, past, loadings = horizons.sums_of(state.structure, i, j, h, k)
    sources, doubt = engine.run(data).last.moments()
    known = ((loadings @ (np.eye(len(doubt)) - doubt)) * loadings).sum(axis=1)
    level, beta = h * state.mean[i], cov / past
    table = {
        "forecast": level + beta * np.cumsum(data[::-1, j])[k - 1],
        "se": np.sqrt(future - beta * cov),
        "beta": beta,
        "filtered": level + loadings @ sources,
        "filtered_se": np.sqrt(future - known),
    }
    return pd.DataFrame(table, pd.MultiIndex.from_arrays([h, k], names=["lead", "lag"]))


def causality(
    state: State,
    caused: Hashable,
    causing: Hashable | list[Hashable] = None,
    nsimulations: int = 5000,
    max_components: int = 8,
    rng: Seed = None,
) -> pd.DataFrame:
    """
    Compare Granger causality with and without the noise (section 6.4).

    The measure is the expected gain in the log predictive density of `caused` from
    adding the past of `causing` to its own. It is zero under non-causality. Noise
    can create causality that the noise-free series lack, or hide it.

    Parameters
    ----------
    caused : label or int
        The series to predict.
    causing : label, int or a list of them, optional
        By default all the others. Series in neither argument are left out.
    nsimulations : int
        The length of the path, simulated from the fit, that gives the expectation.
    max_components : int
        As in `filter`.
    rng : int or numpy.random.Generator, optional
        The seed of that path. By default it is fixed.

    Returns
    -------
    pandas.DataFrame
        Rows ``observed`` and ``noise-free``. ``linear`` is the measure for normal
        errors (half of Geweke's), ``nonlinear`` uses the fitted densities, and
        ``mc_se`` is its simulation error. They describe the fit and test nothing.
    """
    first = state.series(caused, "caused")
    if causing is None:
        others = [j for j in range(len(state.endog_names)) if j != first]
    else:
        listed = causing if isinstance(causing, list) else [causing]
        others = [state.series(name, "causing") for name in listed]
    if not others or len({first, *others}) != len(others) + 1:
        raise ValueError("causing must name distinct series other than caused.")
    nobs = check_integer(nsimulations, "nsimulations", 100, MAX_SIMULATED)
    keep = check_integer(max_components, "max_components", 1, MAX_KEPT)
    seed = spawn_seeds(0 if rng is None else rng, 1)[0]

    def measure(structure: Structure, errors: Errors) -> tuple[float, float, float]:
        series, generator = [first, *others], np.random.default_rng(seed)
        return filtering.causality(structure, errors, series, nobs, keep, generator)

    observed = clean = measure(state.structure, state.errors)
    if state.noise:
        signal = Structure(state.structure.rho, state.structure.loadings, None)
        clean = measure(signal, Errors(state.errors.sources, None))
    columns = ["linear", "nonlinear", "mc_se"]
    return pd.DataFrame([observed, clean], ["observed", "noise-free"], columns)


def simulate(
    state: State, nsimulations: int, rng: Seed = None, return_sources: bool = False
) -> Any:
    """
    Draw a stationary path with the fitted densities.

    Parameters
    ----------
    nsimulations : int
        The number of rows.
    rng : int or numpy.random.Generator, optional
        The seed or source of randomness.
    return_sources : bool
        Whether to return the pair (series, sources).

    Returns
    -------
    DataFrame or ndarray
        The series, with rows counted from 0.
    """
    nobs = check_integer(nsimulations, "nsimulations", 1, MAX_SIMULATED)
    generator = check_rng(rng)
    series, sources = mixtures.simulate(state.structure, state.errors, nobs, generator)
    index = pd.RangeIndex(nobs)
    path = state.by_series(series + state.mean, index)
    if not return_sources:
        return path
    return path, state.frame(
        sources * state.structure.loadings[0], state.source_names, index
    )
