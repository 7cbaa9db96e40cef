from .._typing import FloatArray
from ._densities import DensityKernel

def log_densities(
    density: DensityKernel,
    shapes: FloatArray,
    centre: FloatArray,
    direction: FloatArray,
    z: FloatArray,
) -> FloatArray: ...
def means(
    density: DensityKernel,
    shapes: FloatArray,
    centre: FloatArray,
    direction: FloatArray,
    z: FloatArray,
    shares: FloatArray,
) -> tuple[FloatArray, FloatArray]: ...
