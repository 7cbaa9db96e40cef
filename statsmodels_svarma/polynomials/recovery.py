"""
How much of each shock a linear function of the data recovers.

Data up to t fix the shocks up to the paths eta_{t-k} = V L^k c, where V and L describe
the roots inside the circle as in `mirror`. Once those paths are orthonormal,
the rows of V L^h hold what is left of the shocks h dates before the last.
"""

from numbers import Real
from typing import Any

import numpy as np

from .._base.limits import check_horizon, check_size
from .._base.typing import FloatArray, IntArray
from .algebra import roots, row_scales
from .mirror import root_pair

# A root this near the circle hides a few millionths of a shock, and may be a repeated
# unit root that rounding has split.
_ON_CIRCLE = 1e-6
_DOUBLINGS = 32  # any root further from the circle has decayed after 2^32 dates
_ROUNDING = 1e-12


class Recovery:
    """The projections of a moving average's shocks on its whole past and some leads."""

    def __init__(self, b: FloatArray) -> None:
        values = roots(b)
        inside = values[np.abs(values) < 1 - _ON_CIRCLE]
        self._vectors, self._block = np.zeros((b.shape[1], 0)), np.zeros((0, 0))
        if inside.size:
            vectors, block = root_pair(b / row_scales(b), inside)
            factor = _gramian_root(block, vectors)
            inverse = np.linalg.inv(factor)
            self._vectors, self._block = vectors @ inverse, factor @ block @ inverse

    def r_squared(self, leads: Any) -> FloatArray:
        """Return each shock's R2 for some leads, or a row for each of several."""
        listed = np.ndim(leads) > 0
        counts = [check_horizon(h, "leads") for h in (leads if listed else [leads])]
        if not counts:
            raise ValueError(
                "leads is empty. Give a number, or several as in range(9)."
            )
        check_size("leads", len(counts), self._vectors.size)
        left = [self._vectors @ np.linalg.matrix_power(self._block, h) for h in counts]
        # Rounding can leave -1e-16 of a shock that is wholly hidden.
        shares = np.maximum(1 - np.square(left).sum(axis=2), 0.0)
        return shares if listed else shares[0]

    def leads_to_reveal(self, share: float) -> IntArray:
        """Return the fewest leads at which each shock's R2 reaches `share`."""
        if isinstance(share, bool) or not (isinstance(share, Real) and 0 < share < 1):
            raise ValueError(
                f"share must lie strictly between 0 and 1, such as 0.95, not {share!r}."
            )

        def hidden(rows: FloatArray) -> Any:
            return (rows**2).sum(axis=1) > 1 - share + _ROUNDING

        left, powers = self._vectors.copy(), [self._block]
        while hidden(left @ powers[-1]).any():
            powers.append(powers[-1] @ powers[-1])
        # The R2 never falls, so bisection finds the last lead that is too early.
        leads = hidden(left).astype(int)
        for k, power in reversed(list(enumerate(powers))):
            later = left @ power
            early = hidden(later)
            left[early] = later[early]
            leads[early] += 2**k
        return leads


def _gramian_root(a: FloatArray, c: FloatArray) -> FloatArray:
    """
    Return R with R'R = sum_k (C A^k)' C A^k, for a stable A.

    A Lyapunov solver would give the square, and lose half the digits of a small part.
    """
    root = c
    for _ in range(_DOUBLINGS):
        root = np.asarray(np.linalg.qr(np.vstack([root, root @ a]), mode="r"))
        a = a @ a
        if len(root) == len(a) and np.abs(a).max(initial=0.0) < 1e-40:
            break
    return root
