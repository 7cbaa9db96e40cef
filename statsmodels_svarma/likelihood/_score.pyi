from numpy.typing import ArrayLike

from .._typing import FloatArray
from ._densities import DensityKernel

class PublicScore:
    def __init__(
        self,
        densities: DensityKernel,
        endog: FloatArray,
        regressors: FloatArray,
        places: ArrayLike,
        ma_places: ArrayLike,
    ) -> None: ...
    def __call__(self, params: FloatArray) -> FloatArray | None: ...
