from ..._base.typing import FloatArray
from ...volatility._path import PathKernel

BUILDS: list[str]
POINTS: int

class Batch:
    lanes: int
    def log_densities(
        self, paths: FloatArray, shapes: FloatArray, with_slopes: bool = False
    ) -> tuple[FloatArray, FloatArray, FloatArray]: ...
    def evaluate(
        self, x: FloatArray, shapes: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]: ...

def build_name() -> str: ...
def path_batch(rows: int, q: int, densities: PathKernel) -> Batch: ...
def new_batch(
    y: FloatArray,
    regressors: FloatArray,
    q: int,
    densities: PathKernel,
    tolerance: float,
) -> Batch: ...
