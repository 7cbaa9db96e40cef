from ..._base.typing import FloatArray

def separate(
    given: FloatArray, turn: FloatArray, tables: FloatArray, width: float, sweeps: int
) -> FloatArray: ...
