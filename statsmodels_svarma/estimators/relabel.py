"""Give one estimate's shocks the order and signs of another's."""

import numpy as np

from ..polynomials.filters import impulse_responses
from .estimate import Estimate
from .normalize import match_shocks, reorder
from .restrictions import Restrictions


def match_to(estimate: Estimate, old: Estimate) -> Estimate:
    """Return the estimate labelled like `old`, as far as its restrictions allow."""
    spec, parts = estimate.spec, estimate.parts
    groups: list[object] = list(spec.families)
    signed = np.zeros(spec.k_endog, dtype=bool)
    if held := Restrictions.of(estimate):
        groups, signed = held.groups(spec), held.signed(spec)
    horizon = spec.p + spec.q
    order, signs = match_shocks(
        impulse_responses(parts.ar, parts.ma, horizon),
        impulse_responses(old.parts.ar, old.parts.ma, horizon),
        groups,
    )
    return reorder(estimate, order, np.where(signed, 1.0, signs))
