"""What the second-order estimates imply: ARMA forms, effects and responses."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._base.typing import FloatArray, IntArray
from .._base.validation import check_integer, check_level
from .._base.wald import normal_limits, normal_pvalue
from . import horizons, statespace
from .outputs import Responses, WeakARMA
from .state import MAX_HORIZON, State
from .structure import Structure


def _horizons(values: Any, name: str) -> IntArray:
    if np.ndim(values) == 0:
        values = [values]
    if np.ndim(values) != 1 or len(values) == 0:
        raise ValueError(f"{name} must be an integer or a flat sequence of integers.")
    return np.array([check_integer(value, name, 1, MAX_HORIZON) for value in values])


def regressions(
    state: State, leads: Any, lags: Any, dependent: Hashable, regressor: Hashable
) -> tuple[int, int, IntArray, IntArray]:
    """Return the two series and the pairs of horizons that a user asks for."""
    i = 0 if dependent is None else state.series(dependent, "dependent")
    j = i if regressor is None else state.series(regressor, "regressor")
    h = k = _horizons(leads, "leads")
    if lags is not None:
        k = _horizons(lags, "lags")
        check_integer(h.size * k.size, "The number of (lead, lag) pairs", 1, 250_000)
        h, k = np.repeat(h, k.size), np.tile(k, h.size)
    return i, j, h, k


def weak_arma(state: State, series: Hashable = None) -> WeakARMA:
    """
    Return the ARMA form of one series taken alone, by default the first.

    K sources give an ARMA(K, K - 1), and with noise an ARMA(K, K).
    """
    ar, ma, variance = statespace.weak_arma(
        state.structure.select([state.one_series(series)])
    )
    return WeakARMA(-ar[1:], ma[1:], variance)


def treatment_effect(
    state: State, outcome: Hashable, treatment: Hashable, alpha: float = 0.05
) -> pd.Series:
    """
    Estimate the effect of one series on another when the sources confound both.

    In D = a'X + u1 and Y = beta D + b'X + u2, with u1 and u2 independent white
    noises, beta is the slope of the noise of Y on the noise of D.

    Parameters
    ----------
    outcome, treatment : label or int
        The series Y and D. The direction is an assumption that the data cannot
        check, as is the absence of measurement error in D.
    alpha : float
        The significance level of the interval.

    Returns
    -------
    pandas.Series
        ``coef``, ``se``, ``pvalue``, ``lower`` and ``upper``.
    """
    y, d = state.series(outcome, "outcome"), state.series(treatment, "treatment")
    if y == d:
        raise ValueError("outcome and treatment must be two different series.")
    if state.structure.noise_or_zero[d, d] < 1e-6 * state.structure.acov(0)[d, d]:
        raise ValueError(
            "The effect is identified by the treatment's own noise, and there is "
            "none. Fit with noise=True and fewer sources."
        )

    def slope(structure: Structure) -> FloatArray:
        return structure.noise_or_zero[y, d] / structure.noise_or_zero[d, d]

    coef, se = float(slope(state.structure)), float(state.inference.stderr(slope))
    values = coef, se, normal_pvalue(coef / se), *normal_limits(coef, se, alpha)
    name = f"{state.endog_names[d]} on {state.endog_names[y]}"
    return pd.Series(values, ["coef", "se", "pvalue", "lower", "upper"], name=name)


def predictability(
    state: State,
    leads: ArrayLike,
    lags: ArrayLike | None = None,
    dependent: Hashable = None,
    regressor: Hashable = None,
) -> pd.DataFrame:
    """
    Regress the sum of the next h values on the sum of the last k (Proposition 6).

    Parameters
    ----------
    leads : int or sequence of int
        The values of h.
    lags : int or sequence of int, optional
        The values of k, each paired with every h. By default k = h.
    dependent, regressor : label or int, optional
        By default the first series, and the dependent one.

    Returns
    -------
    pandas.DataFrame
        Indexed by (lead, lag). The model implies ``beta`` and ``correlation``,
        with ``beta_se`` and ``correlation_se``. ``sample_beta`` and
        ``sample_correlation`` come from the overlapping sums themselves, and are
        erratic at long horizons.
    """
    i, j, h, k = regressions(state, leads, lags, dependent, regressor)

    def implied(structure: Structure) -> FloatArray:
        return horizons.predictability(structure, i, j, h, k)

    data = state.inference.data
    parts = [
        implied(state.structure),
        state.inference.stderr(implied),
        horizons.sample_predictability(data[:, i], data[:, j], h, k),
    ]
    columns = ["beta", "correlation", "beta_se", "correlation_se"]
    columns += ["sample_beta", "sample_correlation"]
    index = pd.MultiIndex.from_arrays([h, k], names=["lead", "lag"])
    return pd.DataFrame(np.vstack(parts).T, index, columns)


def irf(state: State, periods: int = 10, quantile: float | None = None) -> Responses:
    """
    Return the structural impulse responses and those of the weak ARMA forms.

    Parameters
    ----------
    periods : int
        The last horizon.
    quantile : float, optional
        A shock is this quantile of its error less the median; the paper takes
        0.95. By default it is one standard deviation.

    Returns
    -------
    Responses
        It has ``irfs``, ``reduced_form``, ``stderr()``, ``to_frame()``, ``plot()``.
    """
    periods = check_integer(periods, "periods", 0, MAX_HORIZON)
    structure = state.structure
    sizes, reduced = np.ones(structure.k_sources), np.ones(structure.k_series)
    if quantile is not None:
        levels = [0.5, check_level(quantile, "quantile")]
        for k, error in enumerate(state.errors.sources):
            sizes[k] = np.ptp(error.along(np.ones(1)).ppf(levels))
        for j in range(structure.k_series):
            resid = state.inference.alone(j).standardized_resid
            reduced[j] = np.ptp(np.quantile(resid, levels))
        sizes, reduced = (np.sign(quantile - 0.5) * v for v in (sizes, reduced))

    def responses(other: Structure) -> FloatArray:
        return horizons.structural_responses(other, periods) * sizes

    return Responses(
        responses(structure),
        horizons.reduced_responses(structure, periods) * reduced,
        state.endog_names,
        state.source_names,
        state.inference.stderr(responses),
    )
