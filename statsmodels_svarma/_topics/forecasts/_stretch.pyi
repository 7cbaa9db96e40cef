from ..._base.typing import FloatArray

NODES: FloatArray

class Stretch:
    def __init__(
        self,
        tables: FloatArray,
        garch: FloatArray,
        outliers: FloatArray,
        counted: FloatArray,
        robust: bool,
    ) -> None: ...
    def evaluate(self, x: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]: ...
