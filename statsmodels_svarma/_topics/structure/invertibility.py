"""How much of each shock the data recover."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._base.limits import check_size
from ..._base.progress import with_progress
from ..._base.typing import FloatArray
from ..._core.definition import Definition
from ...polynomials.recovery import Recovery
from ..posterior_state import PosteriorState, Source
from ..responses.bands import quantiles


def by_lead(model: Definition, values: FloatArray, name: str, leads: Any = 0) -> Any:
    """Label values for each shock, or [lead, shock] ones, if the data were labelled."""
    if not model.data.is_pandas:
        return values
    shocks = pd.Index(model.shock_names)
    if values.ndim == 1:
        return pd.Series(values, shocks, name=name)
    return pd.DataFrame(values, pd.Index(np.asarray(leads), name="leads"), shocks)


def _r_squared(state: Source, leads: Any) -> FloatArray:
    check_size("leads", len(state.stack), np.size(leads), state.spec.k_endog)
    return np.array(
        [Recovery(ma).r_squared(leads) for ma in with_progress(state.stack.ma)]
    )


def invertibility(state: Source, leads: int | Sequence[int] = 0) -> Any:
    """
    Return the R2 of each shock at t on all data up to t + `leads`.

    Without leads it is the most of a shock that a VAR of any length can recover. It
    takes any `volatility` at its root mean square. A fit takes the regime as known. A
    posterior gives the median, so read its `invertibility_bands` too.

    Parameters
    ----------
    leads : int or sequence of int
        The number of later rows that are known.

    Returns
    -------
    Series, DataFrame or ndarray
        One value for each shock; for a sequence, a row for each number of leads.
    """
    values = np.median(_r_squared(state, leads), axis=0)
    return by_lead(state.definition, values, "invertibility", leads)


def invertibility_bands(
    state: PosteriorState, leads: int | Sequence[int] = 0, signif: float = 0.05
) -> tuple[Any, Any]:
    """Return the lower and the upper limits of `invertibility`."""
    lower, upper = quantiles(_r_squared(state, leads), signif)
    model = state.definition
    return by_lead(model, lower, "lower", leads), by_lead(model, upper, "upper", leads)


def leads_to_reveal(state: Source, share: float = 0.95) -> Any:
    """
    Return how many later rows reveal each shock.

    Parameters
    ----------
    share : float
        The `invertibility` that counts as revealed.

    Returns
    -------
    Series or ndarray
        The fewest leads that reach it, for each shock; a posterior's median.
    """
    each = [Recovery(ma).leads_to_reveal(share) for ma in with_progress(state.stack.ma)]
    median = np.quantile(each, 0.5, axis=0, method="higher")
    return by_lead(state.definition, median, "leads")
