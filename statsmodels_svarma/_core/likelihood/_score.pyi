from numpy.typing import ArrayLike

from ..._base.typing import FloatArray
from ...volatility._path import PathKernel

class PublicScore:
    def __init__(
        self,
        densities: PathKernel,
        endog: FloatArray,
        regressors: FloatArray,
        places: ArrayLike,
        ma_places: ArrayLike,
    ) -> None: ...
    def __call__(self, params: FloatArray) -> FloatArray | None: ...
