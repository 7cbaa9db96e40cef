from ..._base.typing import FloatArray

def separate(
    given: FloatArray,
    rotation: FloatArray,
    tables: FloatArray,
    width: float,
    sweeps: int,
) -> FloatArray: ...

class Coordinates:
    def __init__(
        self, k_fixed: int, q: int, inverse_map: FloatArray, base: FloatArray
    ) -> None: ...
    def of(
        self, a: FloatArray, b: FloatArray, left: FloatArray, right: FloatArray
    ) -> FloatArray: ...

class Assembler:
    def __init__(
        self,
        endog: FloatArray,
        regressors: FloatArray,
        q: int,
        shapes: list[FloatArray],
        tables: FloatArray,
        width: float,
    ) -> None: ...
    def shocks(self, point: FloatArray, ma: FloatArray) -> FloatArray: ...
    def start(
        self,
        point: FloatArray,
        ma: FloatArray,
        shocks: FloatArray,
        rotation: FloatArray,
        sweeps: int,
        noise: FloatArray,
    ) -> FloatArray: ...
