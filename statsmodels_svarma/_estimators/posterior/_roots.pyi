from collections.abc import Iterable

from ..._base.typing import FloatArray

class MovingAverage:
    def __init__(
        self,
        n: int,
        q: int,
        by_gram: float,
        by_twin: float,
        scale: float,
        lags: FloatArray,
    ) -> None: ...
    def evaluate(self, b: FloatArray) -> tuple[float, FloatArray]: ...
    def flip(self, b: FloatArray, reciprocals: Iterable[complex]) -> bool: ...
