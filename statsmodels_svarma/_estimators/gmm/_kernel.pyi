from ..._base.typing import FloatArray, IntArray

class ModelCumulants:
    n: int
    q: int
    size: int
    k_ma: int
    k_params: int
    def __init__(self, forms: FloatArray, factors: IntArray, q: int) -> None: ...
    def values(self, params: FloatArray) -> FloatArray: ...
    def jacobian(self, params: FloatArray) -> FloatArray: ...
