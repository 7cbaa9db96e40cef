from collections.abc import Sequence

from numpy.typing import ArrayLike

from .._base.typing import FloatArray
from ..distributions._kernel import Density
from ._path import PathKernel

class ScaledPath(PathKernel):
    def __init__(
        self,
        densities: Sequence[Density],
        widths: ArrayLike,
        breaks: Sequence[int],
        dated: Sequence[int],
        garch: bool,
        common: bool,
        robust: bool,
        outliers: bool,
    ) -> None: ...
    def realized(
        self, x: FloatArray, shapes: FloatArray, weights: FloatArray
    ) -> FloatArray: ...
    def states(
        self, eta: FloatArray, shapes: FloatArray, lead: int
    ) -> tuple[float, FloatArray, FloatArray]: ...
    def variances(
        self, x: FloatArray, shapes: FloatArray, first: ArrayLike
    ) -> FloatArray: ...
