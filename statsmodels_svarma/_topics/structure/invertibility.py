"""How much of each shock the data recover."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._base.typing import FloatArray
from ..._core.definition import Definition
from ..state import State


def by_lead(model: Definition, values: FloatArray, name: str, leads: Any = 0) -> Any:
    """Label values for each shock, or [lead, shock] ones, if the data were labelled."""
    if not model.data.is_pandas:
        return values
    shocks = pd.Index(model.shock_names)
    if values.ndim == 1:
        return pd.Series(values, shocks, name=name)
    return pd.DataFrame(values, pd.Index(np.asarray(leads), name="leads"), shocks)


def invertibility(state: State, leads: int | Sequence[int] = 0) -> Any:
    """
    Return the R2 of each shock at t on all data up to t + `leads`.

    Without leads it is the most of a shock that a VAR of any length can recover. It
    takes the regime as known, and any `volatility` at its root mean square.

    Parameters
    ----------
    leads : int or sequence of int
        The number of later rows that are known.

    Returns
    -------
    Series, DataFrame or ndarray
        One value for each shock; for a sequence, a row for each number of leads.
    """
    values = state.process.invertibility(leads)
    return by_lead(state.definition, values, "invertibility", leads)


def leads_to_reveal(state: State, share: float = 0.95) -> Any:
    """
    Return how many later rows reveal each shock.

    Parameters
    ----------
    share : float
        The `invertibility` that counts as revealed.

    Returns
    -------
    Series or ndarray
        The fewest leads that reach it, for each shock.
    """
    return by_lead(state.definition, state.process.leads_to_reveal(share), "leads")
