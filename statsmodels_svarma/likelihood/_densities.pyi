from collections.abc import Sequence

from numpy.typing import ArrayLike

from .._typing import FloatArray

FAMILIES: dict[str, tuple[int, int]]

class DensityKernel:
    n: int
    k_shapes: int
    def __init__(self, families: Sequence[str], widths: ArrayLike = ...) -> None: ...
    def evaluate(
        self, x: FloatArray, shapes: FloatArray, each: bool
    ) -> tuple[float, FloatArray, FloatArray, FloatArray]: ...
