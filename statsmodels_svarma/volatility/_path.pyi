from collections.abc import Sequence

from numpy.typing import ArrayLike

from .._base.typing import FloatArray
from ..distributions._kernel import Density

class PathKernel:
    n: int
    k_shapes: int
    def __init__(
        self, densities: Sequence[Density], widths: ArrayLike = ..., k_own: int = ...
    ) -> None: ...
    def evaluate(
        self, x: FloatArray, shapes: FloatArray, lead: int = ..., each: bool = ...
    ) -> tuple[float, FloatArray, FloatArray, FloatArray]: ...
    def evaluate_each(
        self, x: FloatArray, shapes: FloatArray, lead: int
    ) -> tuple[FloatArray, FloatArray, FloatArray]: ...
    def log_sizes(self, x: FloatArray, shapes: FloatArray, lead: int) -> FloatArray: ...
