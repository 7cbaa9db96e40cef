from ..._base.typing import FloatArray
from ...volatility._path import PathKernel

BUILDS: list[str]
POINTS: int

class Batch:
    lanes: int
    def log_densities(self, paths: FloatArray, shapes: FloatArray) -> FloatArray: ...
    def evaluate(
        self,
        x: FloatArray,
        shapes: FloatArray,
        xi: FloatArray | None = ...,
        beta: float | None = ...,
    ) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]: ...

def new_batch(
    y: FloatArray,
    regressors: FloatArray,
    q: int,
    densities: PathKernel,
    tolerance: float,
    single: bool = ...,
) -> Batch: ...
