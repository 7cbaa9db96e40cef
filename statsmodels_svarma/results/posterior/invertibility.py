"""How much of each shock the data recover, over the draws of all regimes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._base.limits import check_size
from ..._base.typing import FloatArray
from ..._topics.posterior_state import PosteriorState
from ..._topics.responses.bands import quantiles
from ..._topics.structure.invertibility import by_lead
from ...polynomials.recovery import Recovery


def _draws(state: PosteriorState, leads: Any) -> FloatArray:
    check_size("leads", state.count, np.size(leads), state.spec.k_endog)
    return np.array([Recovery(parts.ma).r_squared(leads) for parts, _ in state.each()])


def invertibility(state: PosteriorState, leads: int | Sequence[int] = 0) -> Any:
    """
    Return the median R2 of each shock at t on all data up to t + `leads`.

    It is 1 in every invertible draw, so read `invertibility_bands` beside it.
    """
    median = np.median(_draws(state, leads), axis=0)
    return by_lead(state.definition, median, "invertibility", leads)


def invertibility_bands(
    state: PosteriorState, leads: int | Sequence[int] = 0, signif: float = 0.05
) -> tuple[Any, ...]:
    """Return the lower and the upper limits of `invertibility`."""
    limits = zip(
        quantiles(_draws(state, leads), signif), ("lower", "upper"), strict=True
    )
    return tuple(by_lead(state.definition, *each, leads) for each in limits)


def leads_to_reveal(state: PosteriorState, share: float = 0.95) -> Any:
    """Return the median number of leads at which each shock's R2 reaches `share`."""
    each = [Recovery(parts.ma).leads_to_reveal(share) for parts, _ in state.each()]
    median = np.quantile(each, 0.5, axis=0, method="higher")
    return by_lead(state.definition, median, "leads")
