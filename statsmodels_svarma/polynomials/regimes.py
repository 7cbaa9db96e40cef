"""Random moves between regimes, for the starting values of a search."""

import numpy as np

from .._base.typing import FloatArray
from ._regimes import move


def move_to_regime(
    b: FloatArray, n_inside: int, rng: np.random.Generator, swaps: int = 0
) -> FloatArray:
    """
    Return a random polynomial in the given regime with nearly the spectrum of `b`.

    As few roots as possible are mirrored, and then `swaps` more in each direction. The
    spectrum changes only where a complex pair has to be made real, which is how odd
    regimes get a start, or a root has to be moved off the circle. Raises LinAlgError
    for the rare draw whose roots cannot be separated.
    """
    return move(b, n_inside, swaps, rng) if len(b) > 1 else b.copy()
