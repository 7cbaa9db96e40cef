import numpy as np

from ..._base.typing import FloatArray, IntArray
from ...volatility._path import PathKernel
from ._roots import MovingAverage
from .base import Base

CHAINS: int

class Chain:
    size: int
    length: int
    tilt: float
    walks: int
    single: bool
    def __init__(
        self,
        y: FloatArray,
        regressors: FloatArray,
        p: int,
        base: Base,
        tightness: FloatArray,
        roots: MovingAverage,
        densities: PathKernel,
        ranges: FloatArray,
        mixing: FloatArray,
        shares: bool,
        single: bool,
    ) -> None: ...
    def use(self, single: bool) -> None: ...
    def from_gaussian(
        self, alpha: float, beta: float, odds: FloatArray, by_pair: float
    ) -> None: ...
    def from_reference(
        self, alpha: float, beta: float, centre: FloatArray, precision: FloatArray
    ) -> None: ...
    def run(
        self,
        x: FloatArray,
        xi: FloatArray,
        sweeps: int = ...,
        metric: FloatArray | None = ...,
        step: float = ...,
        steps: int = ...,
        rng: np.random.Generator | None = ...,
    ) -> tuple[
        FloatArray, FloatArray, FloatArray, FloatArray, FloatArray, IntArray, float
    ]: ...
    def sharing(self, x: FloatArray) -> FloatArray: ...
    def unpack(
        self, x: FloatArray, xi: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]: ...
