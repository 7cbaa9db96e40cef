from ..._base.typing import FloatArray
from ...volatility._path import PathKernel

def log_densities(
    density: PathKernel,
    shapes: FloatArray,
    centre: FloatArray,
    direction: FloatArray,
    z: FloatArray,
) -> FloatArray: ...
def means(
    density: PathKernel,
    shapes: FloatArray,
    centre: FloatArray,
    direction: FloatArray,
    z: FloatArray,
    shares: FloatArray,
) -> tuple[FloatArray, FloatArray]: ...
