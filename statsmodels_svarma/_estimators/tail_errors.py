"""
Withhold the standard errors of shapes that rest on a few extreme shocks.

The error of a cumulant of order k is estimated from the shocks' powers 2k. A sample
that misses the tails understates both the cumulant and its error, and nothing in it
shows by how much. So no correction holds the level for every distribution.
"""

from dataclasses import replace

import numpy as np

from .._base.notes import Note
from .._base.typing import FloatArray
from .._core.likelihood.smoothed import smooth
from .._core.specification import Sample
from .estimate import Estimate

# With fewer, 95% intervals missed 8% to 30% of the time in simulations.
MIN_TERMS = 30
# The highest cumulant on which each shape of a family depends.
_ORDERS = {"cumulants3": (3,), "cumulants4": (3, 4), "gld": (4, 4)}

NOTE = Note(
    "errors_withheld",
    "Standard errors of the shocks' shapes that read nan are withheld. They would rest "
    f"on fewer than {MIN_TERMS} extreme shocks, and then 95% intervals for third "
    "and fourth cumulants can miss as often as they cover. The other parameters keep "
    "theirs.",
    'Use more data, or a density with method="ml".',
)


def effective_terms(shocks: FloatArray, order: int) -> float:
    """Return the effective number of terms in the sum of the powers 2 `order`."""
    terms = np.square(shocks - shocks.mean()) ** order
    return float(terms.sum() ** 2 / (terms @ terms))


def withheld(estimate: Estimate, sample: Sample) -> Estimate:
    """Return a moment estimate, marking the shapes whose errors must not be shown."""
    if estimate.cov is None or np.isnan(estimate.cov).all():
        return estimate
    spec, parts = estimate.spec, estimate.parts
    shocks = smooth(sample.residuals(parts), parts.ma).shocks[spec.q :]
    few = [
        effective_terms(shock, order) < MIN_TERMS
        for shock, family in zip(shocks.T, spec.families, strict=True)
        for order in _ORDERS[family]
    ]
    if not any(few):
        return estimate
    places = spec.blocks.shapes.start + np.flatnonzero(few)
    return replace(estimate, withheld=places.tolist(), notes=(*estimate.notes, NOTE))
