from collections.abc import Callable

from ..._base.typing import FloatArray

class Callback:
    size: int
    evaluations: int
    def __init__(
        self, size: int, function: Callable[[FloatArray], tuple[float, FloatArray]]
    ) -> None: ...
    def __call__(self, x: FloatArray) -> tuple[float, FloatArray]: ...
    def minimize(
        self, x: FloatArray, inverse: FloatArray, steps: int, tolerance: float
    ) -> tuple[float, int, float]: ...
