from ..._base.typing import FloatArray
from ...volatility._path import PathKernel

class Smoother:
    def __init__(
        self, rows: int, n: int, q: int, tolerance: float = ..., by_rows: bool = ...
    ) -> None: ...
    def smooth(self, w: FloatArray, b: FloatArray) -> tuple[float, FloatArray]: ...
    def predictions(self) -> tuple[FloatArray, FloatArray]: ...
    def solve(
        self, right: FloatArray, b: FloatArray
    ) -> tuple[FloatArray, FloatArray]: ...
    def loglike(
        self,
        densities: PathKernel,
        w: FloatArray,
        b: FloatArray,
        shapes: FloatArray,
        gradient: bool,
    ) -> tuple[float, FloatArray, FloatArray, FloatArray]: ...
