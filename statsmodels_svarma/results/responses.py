"""Responses, their bootstrap and the decompositions, of a fit or a posterior."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from .._base.limits import check_horizon, check_size
from .._base.typing import FloatArray, Seed
from .._base.validation import real_array
from .._base.warn import warn
from .._inputs.labels import check_flag, cumulated, position
from .._topics.posterior_state import Source
from .._topics.responses.failures import surviving
from .._topics.responses.schemes import parse_scheme
from .._topics.responses.statistics import reduced_form
from .._topics.state import State
from ..process import SVARMAProcess
from .bootstrap import Bootstrap
from .decompositions import FEVD, Counterfactual, HistoricalDecomposition
from .irf import ImpulseResponses


def irf(
    state: Source,
    periods: int = 10,
    *,
    rotation: Any = None,
    fundamental: bool = False,
    unit: Mapping[Any, Sequence[Any]] | None = None,
) -> ImpulseResponses:
    """
    Return the responses to structural shocks of one standard deviation, or of `unit`.

    Parameters
    ----------
    periods : int
        The last horizon.
    rotation : str, Instrument, MaxShare, Signs or array_like, optional
        Replace the estimated shocks by others. "cholesky" and "blanchard-quah" make
        the impact matrix, or the long-run matrix, lower triangular with a positive
        diagonal; Cholesky shocks are named after the variables, as in VAR. A rule from
        ``statsmodels_svarma.naming``, or a list of `Signs`, defines one shock, which
        ``{"policy": rule}`` also names. A matrix has a row for each estimated shock,
        and an orthonormal column for each new one. The result's ``identification``
        tells what the data say of these shocks.
    fundamental : bool
        Whether to mirror the MA roots inside the unit circle first, which gives
        what a long VAR would find. The rotation is then Cholesky's by default.
    unit : dict, optional
        Other sizes for some shocks. ``{"policy": ("rate", 0.25)}`` is the policy shock
        that moves the rate by 0.25 on impact, and ``("rate", 0.25, 4)`` does so at
        horizon 4. Errors and bands allow for the scaling, so that response has none.
        It warns if that response cannot be told from 0.

    Returns
    -------
    ImpulseResponses
        With ``irfs``, ``cum_effects``, ``lr_effects``, ``stderr()``, ``bands()``,
        ``to_frame()`` and plots.

    Examples
    --------
    >>> from statsmodels_svarma import SVARMANonGaussian
    >>> from statsmodels_svarma.datasets import load_us_macro
    >>> results = SVARMANonGaussian(load_us_macro(), order=(2, 0), dist="t").fit()
    >>> irf = results.irf(20)
    >>> irf.irfs.shape  # [horizon, response, shock]
    (21, 2, 2)
    >>> figure = irf.plot(cumulative="growth")  # the level of output, with bands
    """
    return ImpulseResponses(
        state, periods, parse_scheme(rotation, fundamental, state), unit
    )


def bootstrap(
    state: State,
    repl: int = 999,
    rng: Seed = None,
    *,
    search_regimes: bool = False,
    n_starts: int | None = None,
    burn: int = 0,
    n_jobs: int = 1,
    disp: bool | None = None,
) -> Bootstrap:
    """
    Refit the model to samples rebuilt from its shocks, each resampled on its own.

    The draws keep the estimator, its options, the order and the families. They are
    corrected for the estimator's bias (Kilian, 1998), which takes 100 further refits.

    Parameters
    ----------
    repl : int
        The number of samples.
    rng : int or numpy.random.Generator, optional
        The seed. Without it every call gives the same draws.
    search_regimes : bool
        By default each draw is a local fit in the estimate's regime. True searches
        all regimes afresh, so that bands carry that uncertainty too; each draw then
        costs as much as the fit did.
    n_starts : int, optional
        The number of starts in each regime of that search.
    burn : int
        By default each sample starts from the data's first p rows. Otherwise it
        starts this many simulated dates after them.
    n_jobs : int
        The number of processes, -1 for all cores. It never changes the result.
    disp : bool, optional
        Whether to show a progress bar; by default on long work only.

    Returns
    -------
    Bootstrap
        The draws, the failures and how often each regime won. Pass it to the
        ``bands`` of `irf` and `fevd`.

    Examples
    --------
    >>> from statsmodels_svarma import SVARMANonGaussian
    >>> from statsmodels_svarma.datasets import load_us_macro
    >>> results = SVARMANonGaussian(load_us_macro(), order=(2, 0), dist="t").fit()
    >>> refits = results.bootstrap(repl=20)  # use 999 for a paper
    >>> results.irf(8).bands(refits).lower.shape
    (9, 2, 2)
    """
    return Bootstrap(state, repl, rng, search_regimes, n_starts, burn, n_jobs, disp)


def fevd(
    state: Source,
    periods: int = 10,
    *,
    cumulative: Any = False,
    rotation: Any = None,
    fundamental: bool = False,
) -> FEVD:
    """
    Return each shock's share of the forecast error variances.

    Parameters
    ----------
    periods : int
        The number of horizons, from the impact period on.
    cumulative : bool, str, int or list
        The variables to sum first, such as a growth rate whose level matters.
    rotation, fundamental
        As for `irf`.

    Returns
    -------
    FEVD
        With ``decomp``, ``bands()``, ``to_frame()``, ``summary()`` and ``plot()``.

    Examples
    --------
    >>> from statsmodels_svarma import SVARMANonGaussian
    >>> from statsmodels_svarma.datasets import load_us_macro
    >>> results = SVARMANonGaussian(load_us_macro(), order=(2, 0), dist="t").fit()
    >>> shares = results.fevd(8).to_frame()["unemp"]
    >>> shares.columns.tolist()
    ['shock1', 'shock2']
    """
    return FEVD(state, periods, parse_scheme(rotation, fundamental, state), cumulative)


def historical_decomposition(
    state: Source,
    *,
    start: Any = None,
    end: Any = None,
    cumulative: Any = False,
    earlier_shocks: bool = False,
    rotation: Any = None,
    fundamental: bool = False,
) -> HistoricalDecomposition:
    """
    Split the last T - p rows of data into a baseline and each shock's contribution.

    Parameters
    ----------
    start, end : optional
        The first and the last date to split; by default all. Where the index has
        dates, an integer is a row of the data, from 0.
    cumulative : bool, str, int or list
        The variables to sum from `start` on: a growth rate becomes the level's change.
    earlier_shocks : bool
        Whether shocks before `start` count as contributions, which then only cuts the
        window out of the whole. By default their effects are part of the baseline.
    rotation, fundamental
        As for `irf`.

    Returns
    -------
    HistoricalDecomposition
        With ``contributions``, ``baseline``, ``to_frame()`` and ``plot()``.

    Examples
    --------
    >>> from statsmodels_svarma import SVARMANonGaussian
    >>> from statsmodels_svarma.datasets import load_us_macro
    >>> results = SVARMANonGaussian(load_us_macro(), order=(2, 0), dist="t").fit()
    >>> history = results.historical_decomposition(start="2007Q1", end="2008Q4")
    >>> history.contributions.shape  # [date, variable, shock]
    (8, 2, 2)
    """
    scheme = parse_scheme(rotation, fundamental, state)
    return HistoricalDecomposition(
        state, scheme, start, end, cumulative, earlier_shocks
    )


def counterfactual(
    state: Source, without: Any, start: Any = None, end: Any = None
) -> Counterfactual:
    """
    Return the path that the variables would have taken without some shocks.

    Parameters
    ----------
    without : str, int or list
        The shocks to set to zero, by name or position.
    start, end : optional
        The first and the last date at which they are zero; by default all. Where
        the index has dates, an integer is a row of the data, from 0.

    Returns
    -------
    Counterfactual
        With ``values``, ``actual``, ``to_frame()`` and ``plot()``.

    Examples
    --------
    >>> from statsmodels_svarma import SVARMANonGaussian
    >>> from statsmodels_svarma.datasets import load_us_macro
    >>> results = SVARMANonGaussian(load_us_macro(), order=(2, 0), dist="t").fit()
    >>> path = results.counterfactual(without="shock1", start="2008Q1")
    >>> figure = path.plot(response="unemp")
    """
    return historical_decomposition(state).counterfactual(without, start, end)


def ma_rep(state: Source, maxn: int = 10) -> FloatArray:
    """
    Return the responses to a unit of each error ``e = impact @ shocks``, as in VAR.

    Outside the fundamental regime these errors are not the forecast errors.

    Parameters
    ----------
    maxn : int
        The last horizon.

    Returns
    -------
    ndarray
        Of shape (maxn + 1, n, n), starting with the identity; a posterior's medians.
    """
    return state.matrix(np.median(_unit_responses(state, maxn), axis=0), "error")


def _unit_responses(state: Source, maxn: int) -> FloatArray:
    maxn = check_horizon(maxn, "maxn")
    check_size("maxn", maxn + 1, state.stack.ma[:, 0].size)
    return surviving(lambda ar, ma: reduced_form(ar, ma, maxn), state.stack)


def acf(state: Source, nlags: int | None = None) -> FloatArray:
    """
    Return the model's autocovariances, which VAR too calls ``acf``.

    Parameters
    ----------
    nlags : int, optional
        The last lag; p + q by default.

    Returns
    -------
    ndarray
        Of shape (nlags + 1, n, n). Entry h is Cov(y_t, y_{t-h}), given the trend
        and the regressors; a posterior's medians.
    """
    nlags = check_horizon(
        sum(state.definition.order) if nlags is None else nlags, "nlags"
    )
    check_size("nlags", nlags + 1, state.stack.ma[:, 0].size)
    draws = surviving(lambda ar, ma: SVARMAProcess(ar, ma).acovf(nlags), state.stack)
    return state.matrix(np.median(draws, axis=0), "with")


def impulse_responses(
    state: Source,
    steps: int = 1,
    impulse: Any = 0,
    orthogonalized: bool = False,
    cumulative: Any = False,
) -> Any:
    """
    Return the responses to one impulse, as VARMAX does; a posterior's medians.

    Parameters
    ----------
    steps : int
        The last horizon.
    impulse : int, str or array_like
        A position or a variable's name gives a unit of that error in ``e = impact @
        shocks``, and a vector a mix of them. A shock's name gives that structural
        shock, as in `irf`.
    orthogonalized : bool
        Whether the impulse is to the Cholesky-orthogonalised errors. It has no effect
        on a structural shock.
    cumulative : bool, str, int or list
        The variables whose responses are summed.

    Returns
    -------
    DataFrame or ndarray
        Of shape (steps + 1, n); a Series or a flat array for one variable.
    """
    steps, names = check_horizon(steps, "steps"), state.endog_names
    orthogonalized = check_flag(orthogonalized, "orthogonalized")
    if isinstance(impulse, str) and impulse in set(state.shock_names) - set(names):
        if orthogonalized:
            warn(
                f"orthogonalized has no effect: {impulse!r} is a structural shock. For "
                "a Cholesky shock, give a variable's name or position as impulse.",
                ValueWarning,
            )
        values = irf(state, steps).draws[..., state.shock_names.index(impulse)]
    else:
        weights = _impulse_weights(impulse, names, state.shock_names)
        if orthogonalized:
            values = irf(state, steps, rotation="cholesky").draws @ weights
        else:
            values = _unit_responses(state, steps) @ weights
    values = np.where(cumulated(cumulative, names), values.cumsum(axis=1), values)
    labels = state.data.endog_labels
    table = state.frame(np.median(values, axis=0), labels, pd.RangeIndex(steps + 1))
    return table.squeeze(axis=1) if len(names) == 1 else table


def _impulse_weights(impulse: Any, names: list[str], shocks: list[str]) -> FloatArray:
    """Return a unit vector for a variable, or the user's own vector."""
    n = len(names)
    if isinstance(impulse, str) and impulse not in names:
        raise ValueError(
            f"impulse {impulse!r} is neither a variable ({names}) nor a shock "
            f"({shocks})."
        )
    if not np.iterable(impulse) or str(impulse) in names:
        return np.eye(n)[position(impulse, names, "impulse")]
    weights = real_array(list(impulse), "impulse")
    if weights.shape not in ((n,), (n, 1)):
        raise ValueError(
            f"An impulse vector must have shape ({n},), not {weights.shape}."
        )
    return weights.ravel()
