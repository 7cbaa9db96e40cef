from collections.abc import Callable

from ..._typing import FloatArray
from ...likelihood import Gradient
from ...likelihood._densities import DensityKernel

class Objective:
    size: int
    evaluations: int
    regime: int
    margin: float
    stiffness: float
    wall_value: float
    penalty_value: float
    def __init__(
        self,
        endog: FloatArray,
        regressors: FloatArray,
        q: int,
        densities: DensityKernel,
        chart: FloatArray,
        penalty: float,
        ar_base: FloatArray | None = ...,
        ar_map: FloatArray | None = ...,
        callback: Callable[[FloatArray, FloatArray, FloatArray], Gradient | None]
        | None = ...,
        tolerance: float = ...,
    ) -> None: ...
    def __call__(self, x: FloatArray) -> tuple[float, FloatArray]: ...
    def minimize(
        self, x: FloatArray, inverse: FloatArray, steps: int, tolerance: float
    ) -> tuple[float, int, float]: ...
    def shapes_at(self, x: FloatArray) -> tuple[FloatArray, FloatArray]: ...
