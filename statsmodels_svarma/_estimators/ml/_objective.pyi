from collections.abc import Callable, Sequence

from ..._base.typing import FloatArray, IntArray
from ..._core.likelihood import Gradient
from ...volatility._path import PathKernel

class Objective:
    size: int
    evaluations: int
    regime: int
    margin: float
    stiffness: float
    barrier_value: float
    penalty_value: float
    log_scales: FloatArray
    target: FloatArray
    def __init__(
        self,
        endog: FloatArray,
        regressors: FloatArray,
        q: int,
        densities: PathKernel,
        bounds: FloatArray,
        penalty: float,
        ar_base: FloatArray | None = ...,
        ar_map: FloatArray | None = ...,
        callback: Callable[[FloatArray, FloatArray, FloatArray], Gradient | None]
        | None = ...,
        tolerance: float = ...,
        normalize_scales: bool = ...,
    ) -> None: ...
    def __call__(self, x: FloatArray) -> tuple[float, FloatArray]: ...
    def minimize(
        self, x: FloatArray, inverse: FloatArray, steps: int, tolerance: float
    ) -> tuple[float, int, float]: ...
    def shrink(
        self,
        left: FloatArray,
        right: FloatArray,
        offset: FloatArray,
        ma_weights: FloatArray,
    ) -> None: ...
    def gradients(self, x: FloatArray) -> FloatArray: ...
    def shapes_at(self, x: FloatArray) -> tuple[FloatArray, FloatArray]: ...

class BatchOptimizer:
    evaluations: int
    rounds: int
    def __init__(self, objectives: Sequence[Objective]) -> None: ...
    def run(
        self,
        x: FloatArray,
        inverses: FloatArray,
        regimes: IntArray,
        steps: int,
        tolerance: float,
        interval: int = ...,
        bests: FloatArray | None = ...,
        first: int = ...,
    ) -> tuple[FloatArray, IntArray, FloatArray]: ...
