import numpy as np

from .._base.typing import FloatArray

def move(
    given: FloatArray,
    n_inside: int,
    swaps: int,
    rng: np.random.Generator,
) -> FloatArray: ...
