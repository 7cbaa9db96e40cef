from .._typing import FloatArray
from ._densities import DensityKernel

class Smoother:
    def __init__(self, rows: int, n: int, q: int, tolerance: float = ...) -> None: ...
    def smooth(
        self, w: FloatArray, b: FloatArray
    ) -> tuple[float, FloatArray, FloatArray, FloatArray]: ...
    def loglike(
        self,
        densities: DensityKernel,
        w: FloatArray,
        b: FloatArray,
        shapes: FloatArray,
        gradient: bool,
    ) -> tuple[float, FloatArray, FloatArray, FloatArray]: ...
